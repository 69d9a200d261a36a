/** @file
 * Butcher tableaux of Runge-Kutta methods. A tableau never changes, so threads may share it. */
#ifndef PARATIME_TABLEAU_H
#define PARATIME_TABLEAU_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** The coefficients of a Runge-Kutta method. */
typedef struct paratime_tableau paratime_tableau;

/** A built-in tableau (never destroyed), in any letter case; NULL for an unknown name.
 *
 * Explicit: euler, heun, midpoint, ssprk3, rk4, and the embedded pairs dopri5, tsit5 and dop853.
 * Implicit: backward-euler, implicit-midpoint, trapezoidal, sdirk2, gauss4, radau5, and the
 * embedded pair esdirk4.
 * Additive (IMEX): imex-euler, ars222, and the embedded pair ark4. */
PARATIME_API const paratime_tableau *paratime_tableau_find(const char *name);

/** The built-in tableaux in turn, from `index` 0; NULL past the last. New ones go at the end. */
PARATIME_API const paratime_tableau *paratime_tableau_builtin(size_t index);

/** The caller's own method, of 1 to 256 stages. `a` is stages x stages, row-major; the arrays are
 * copied. The coefficients must be finite, `b` must sum to 1 and each row of `a` to its `c`, to
 * nine digits. */
PARATIME_API paratime_status paratime_tableau_create(paratime_tableau **out, size_t stages,
                                                     const double *a, const double *b,
                                                     const double *c);

/** The same with a second set of weights, which must sum to 1 and differ from `b`. The solution
 * advances with `b`; the difference between the two estimates its error. */
PARATIME_API paratime_status paratime_tableau_create_embedded(paratime_tableau **out, size_t stages,
                                                              const double *a, const double *b,
                                                              const double *c,
                                                              const double *b_embedded);

/** The caller's own additive (IMEX) pair, for paratime_problem_create_split(). `stiff` must be
 * diagonally implicit and `nonstiff` explicit, with equally many stages; their weights and nodes
 * may differ. The pair has embedded weights if both have. Its order comes from the order
 * conditions, those that couple the two included, which are checked up to order 6.
 *
 * The accessors below give the coefficients of `stiff`. On a problem that is not split, any
 * additive pair treats all of f as stiff. */
PARATIME_API paratime_status paratime_tableau_create_additive(paratime_tableau **out,
                                                              const paratime_tableau *stiff,
                                                              const paratime_tableau *nonstiff);

/** The implicit collocation method on `nodes` nodes, up to 16, computed to full precision.
 *
 * | `family`  | Method       | Fewest nodes | Order on n nodes | Its nodes include |
 * | --------- | ------------ | ------------ | ---------------- | ----------------- |
 * | "gauss"   | Gauss        | 1            | 2n               | neither end       |
 * | "radau"   | Radau IIA    | 1            | 2n - 1           | the step's end    |
 * | "lobatto" | Lobatto IIIA | 2            | 2n - 2           | both ends         |
 *
 * Its `c` and `b` are also the nodes, in rising order, and weights of that quadrature on [0, 1]. */
PARATIME_API paratime_status paratime_tableau_create_collocation(paratime_tableau **out,
                                                                 const char *family, size_t nodes);

/** The name of a built-in tableau, and "custom" for any other. The string is static. */
PARATIME_API const char *paratime_tableau_name(const paratime_tableau *tableau);

/** The number of stages. */
PARATIME_API size_t paratime_tableau_stages(const paratime_tableau *tableau);

/** The classical order. For the caller's own method it is found from the order conditions, which
 * are checked up to order 10. */
PARATIME_API size_t paratime_tableau_order(const paratime_tableau *tableau);

/** The order of the embedded weights; 0 if there are none. */
PARATIME_API size_t paratime_tableau_embedded_order(const paratime_tableau *tableau);

/** Whether `a` is strictly lower triangular. */
PARATIME_API bool paratime_tableau_is_explicit(const paratime_tableau *tableau);

/** The stage coefficients, stages x stages, row-major. Like the other arrays, they belong to the
 * tableau. */
PARATIME_API const double *paratime_tableau_a(const paratime_tableau *tableau);

/** The weights. */
PARATIME_API const double *paratime_tableau_b(const paratime_tableau *tableau);

/** The nodes. */
PARATIME_API const double *paratime_tableau_c(const paratime_tableau *tableau);

/** The embedded weights; NULL if there are none. */
PARATIME_API const double *paratime_tableau_b_embedded(const paratime_tableau *tableau);

/** The explicit half of an additive pair, which belongs to the pair; NULL for any other tableau. */
PARATIME_API const paratime_tableau *paratime_tableau_nonstiff(const paratime_tableau *tableau);

/** Gives up the caller's reference. NULL and built-in tableaux are allowed. */
PARATIME_API void paratime_tableau_destroy(paratime_tableau *tableau);

PARATIME_END_DECLS

#endif
