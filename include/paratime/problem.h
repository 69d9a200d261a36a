/** @file
 * The problem u' = f(t, u).
 *
 * The right-hand sides and Jacobians return 0 on success, a positive value for "cannot be
 * evaluated at this state", and a negative value to fail the call. A solve survives a positive
 * value wherever the state was only a guess. With a pool they run on several threads at once.
 *
 * Settings are read when a solve starts, so they may follow the creation of a propagator. Do not
 * change them while another thread starts a solve on the problem. */
#ifndef PARATIME_PROBLEM_H
#define PARATIME_PROBLEM_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>

/** The largest order of a dense matrix, which then takes 512 MiB for each worker. A call that needs
 * a larger one is #PARATIME_ERR_ARGUMENT: see paratime_problem_set_banded_jacobian() and linear.h.
 */
#define PARATIME_MAX_DENSE_ORDER 8192

PARATIME_BEGIN_DECLS

/** A system of ordinary differential equations. */
typedef struct paratime_problem paratime_problem;

/** Writes f(t, u) to `dudt`. The arrays hold `dim` values each and do not overlap. */
typedef int (*paratime_rhs_fn)(double t, const double *u, double *dudt, void *user);

/** Writes df/du. Row-major by default: `jacobian[i * dim + j]` = df_i/du_j. The array is zeroed
 * before each call. paratime_problem_set_banded_jacobian() describes the banded form. */
typedef int (*paratime_jacobian_fn)(double t, const double *u, double *jacobian, void *user);

/** The same f for many states at once: component i of lane j is `u[i * lanes + j]`, at time `t[j]`.
 * `lanes` is a multiple of 8, the arrays are 64-byte aligned and do not overlap, and spare lanes
 * repeat a real one. After a positive value the scalar callback is asked which lane it meant. */
typedef int (*paratime_batch_rhs_fn)(size_t lanes, const double *t, const double *u, double *dudt,
                                     void *user);

/** Makes a context from the `user` pointer of the problem or propagator. NULL means failure. */
typedef void *(*paratime_context_create_fn)(void *user);

/** Frees a context. `user` is the pointer that the context was made from. */
typedef void (*paratime_context_destroy_fn)(void *context, void *user);

/** Writes the norm of the finite vector `v` to `*norm`. Non-zero, or a norm that is negative,
 * fails the call with #PARATIME_ERR_CALLBACK. Runs on the thread that called the library. */
typedef int (*paratime_norm_fn)(const double *v, double *norm, void *user);

/** How a Jacobian callback stores its matrix. */
typedef enum paratime_layout {
    PARATIME_ROW_MAJOR = 0,   /**< As C does. */
    PARATIME_COLUMN_MAJOR = 1 /**< As Fortran and LAPACK do. */
} paratime_layout;

/** A problem of `dim` >= 1 equations. `user` goes to the callbacks and stays the caller's. */
PARATIME_API paratime_status paratime_problem_create(paratime_problem **out, size_t dim,
                                                     paratime_rhs_fn rhs, void *user);

/** The problem u' = stiff(t, u) + nonstiff(t, u). An additive (IMEX) tableau treats the first part
 * implicitly and the second explicitly, and counts each call of a part as one of the right-hand
 * side. Every other method sees their sum, and so does a batch right-hand side.
 *
 * All settings of the Jacobian and the linear solver describe the stiff part. An implicit method
 * that is not additive takes finite differences of the sum: for a dense matrix if the stiff part's
 * is dense, and otherwise for GMRES, with the stiff part's solver as the preconditioner. */
PARATIME_API paratime_status paratime_problem_create_split(paratime_problem **out, size_t dim,
                                                           paratime_rhs_fn stiff,
                                                           paratime_rhs_fn nonstiff, void *user);

/** A dense Jacobian, in place of any other form. Default, and with NULL: finite differences. */
PARATIME_API paratime_status paratime_problem_set_jacobian(paratime_problem *problem,
                                                           paratime_jacobian_fn fn);

/** Declares that df_i/du_j is zero unless i - `lower` <= j <= i + `upper`; both are below `dim`.
 *
 * With width = lower + upper + 1, `fn` writes df_i/du_j to `jacobian[i * width + lower + j - i]`,
 * or in column-major layout to `jacobian[j * width + upper + i - j]`. With NULL the band comes from
 * finite differences, in `width` calls of the right-hand side. */
PARATIME_API paratime_status paratime_problem_set_banded_jacobian(paratime_problem *problem,
                                                                  size_t lower, size_t upper,
                                                                  paratime_jacobian_fn fn);

/** The layout of the Jacobian callback, dense or banded. Default: #PARATIME_ROW_MAJOR. */
PARATIME_API paratime_status paratime_problem_set_jacobian_layout(paratime_problem *problem,
                                                                  paratime_layout layout);

/** A batch right-hand side, with which explicit fixed-step propagators advance many chunks in
 * vector registers, and collocation its nodes. Results are independent of scheduling if it gives
 * the scalar callback's bits. Default, and with NULL: none. */
PARATIME_API paratime_status paratime_problem_set_batch_rhs(paratime_problem *problem,
                                                            paratime_batch_rhs_fn fn);

/** Declares that f does not depend on t. Callbacks may then get any time inside the span, which
 * saves computing it. Default: false. */
PARATIME_API paratime_status paratime_problem_set_autonomous(paratime_problem *problem,
                                                             bool autonomous);

/** Declares that the Jacobian depends on neither t nor u: f, or the stiff part of a split problem,
 * is J u + g(t). Default: false.
 *
 * Each worker then evaluates J once. Unless GMRES is the solver, each stage is one linear solve,
 * whatever Newton's tolerances, and a fixed-step method factorises, or sets the caller's solver up,
 * only when its step size changes by more than rounding.
 * Results still do not depend on the workers, but the counts of Jacobians and factorisations do.
 * Finite differences call f at zero and at very large states; if it refuses them with a positive
 * value, the declaration is not used. A false declaration gives wrong results, and
 * paratime_problem_check() looks for one. */
PARATIME_API paratime_status paratime_problem_set_constant_jacobian(paratime_problem *problem,
                                                                    bool constant);

/** Gives each worker a context of its own, which replaces `user` in the right-hand sides, the
 * Jacobian and the callbacks of linear.h. No two threads use a context at once, but a worker may
 * have several.
 *
 * Contexts are made when a solve or another call starts, or the automatic solver changes its plan,
 * and freed before it returns, on the thread that made the call. `destroy` may be NULL. Default,
 * and with both NULL: no contexts. */
PARATIME_API paratime_status paratime_problem_set_context(paratime_problem *problem,
                                                          paratime_context_create_fn create,
                                                          paratime_context_destroy_fn destroy);

/** The norm in which a solve measures jumps, updates and secants when this is the fine
 * propagator's problem. Default, and with NULL: Euclidean, after division by any scales. */
PARATIME_API paratime_status paratime_problem_set_norm(paratime_problem *problem,
                                                       paratime_norm_fn fn, void *user);

/** The typical size of each component: `dim` positive, finite values, copied. They divide the
 * components in the default norm, multiply the absolute tolerances of Newton's method and step-size
 * control, and size finite differences. Default, and with NULL: 1 in the norm and in those
 * tolerances, while Newton's method and finite differences find each component's size from its own
 * value and change, whatever its unit and origin. */
PARATIME_API paratime_status paratime_problem_set_scales(paratime_problem *problem,
                                                         const double *scales);

/** The `count` finite `times` at which f or a derivative of it may jump, copied, in place of any
 * earlier ones. They may be unsorted, repeated or outside the span. Default, and with a `count` of
 * 0, for which `times` may be NULL: none. A failure keeps the earlier ones.
 *
 * An adaptive propagator ends a step at each and starts afresh there, in either direction of time.
 * It gives the callbacks times a few roundings short of a breakpoint or past it, also at the ends
 * of a span or chunk. So each side sees its own f, whichever value f takes at the breakpoint
 * itself. Propagators with a fixed step ignore breakpoints. */
PARATIME_API paratime_status paratime_problem_set_breakpoints(paratime_problem *problem,
                                                              size_t count, const double *times);

/** Tests the callbacks against each other at and around the finite state `u`, at times from `t0` to
 * `t1`, which may be equal. Choose a `u` at which no term of f vanishes.
 *
 * The right-hand side must set every component and give the same twice, and at other times too if
 * it is declared autonomous. The Jacobian at `t0` must match finite differences, to five digits
 * where they are that accurate, with nothing outside a declared band or pattern. The batch callback
 * must match the scalar one up to rounding. Otherwise it is #PARATIME_ERR_CALLBACK, and the message
 * names the first entry that is wrong, counting rows and columns from 0.
 *
 * The parts of a split problem are tested one by one. If the Jacobian is declared constant, f or
 * the stiff part must be linear in u, with the same slope at all times. */
PARATIME_API paratime_status paratime_problem_check(const paratime_problem *problem, double t0,
                                                    double t1, const double *u);

/** The number of equations. */
PARATIME_API size_t paratime_problem_dim(const paratime_problem *problem);

/** Gives up the caller's reference. NULL is allowed. */
PARATIME_API void paratime_problem_destroy(paratime_problem *problem);

PARATIME_END_DECLS

#endif
