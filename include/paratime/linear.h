/** @file
 * How implicit methods solve their linear systems (I - gamma J) x = b, where J is the Jacobian.
 * A problem gets the first of these that applies:
 *
 * 1. the solver given to paratime_problem_set_linear_solver();
 * 2. GMRES, if it is matrix-free or has a preconditioner;
 * 3. KLU, if its Jacobian is sparse, or GMRES in a library that was built without KLU;
 * 4. banded or dense LU.
 *
 * The callbacks return what a right-hand side does, and get `user` or a context in the same way.
 * Their arrays hold `dim` values each and do not overlap. */
#ifndef PARATIME_LINEAR_H
#define PARATIME_LINEAR_H

#include <paratime/problem.h>

PARATIME_BEGIN_DECLS

/** Writes J v to `product`, where J is df/du at (t, u). */
typedef int (*paratime_jacobian_product_fn)(double t, const double *u, const double *v,
                                            double *product, void *user);

/** Prepares to solve with I - `gamma` J, where J is df/du at (t, u), and keeps what it needs in the
 * context `user`. `gamma` is negative if time runs backwards. */
typedef int (*paratime_linear_setup_fn)(double t, const double *u, double gamma, void *user);

/** Writes the x of (I - `gamma` J) x = b. `t`, `u` and `gamma` are those of the latest set-up in
 * this context, whether or not there is a callback for it. */
typedef int (*paratime_linear_solve_fn)(double t, const double *u, double gamma, const double *b,
                                        double *x, void *user);

/** Declares that df_i/du_j is zero outside a pattern, in place of any other form of Jacobian.
 *
 * The pattern is in compressed rows, and is copied. Row i has the entries `columns[starts[i]]` to
 * `columns[starts[i + 1] - 1]`, so `starts` has `dim` + 1 values, the first of them 0. Columns
 * count from 0 and may come in any order, and the diagonal may be left out. One that is out of
 * range, or that a row lists twice, is #PARATIME_ERR_ARGUMENT with a message that names the row.
 * After any failure the problem is as it was.
 *
 * `fn` writes the entries' values in the order of `columns`, whatever the layout. With NULL they
 * come from finite differences, in one call of the right-hand side for each set of columns that
 * share no row: about 7 for a five-point stencil. */
PARATIME_API paratime_status paratime_problem_set_sparse_jacobian(paratime_problem *problem,
                                                                  const size_t *starts,
                                                                  const size_t *columns,
                                                                  paratime_jacobian_fn fn);

/** Declares that J is known only by its products with vectors, in place of any other form of
 * Jacobian. With NULL each product is a finite difference, which calls the right-hand side once. */
PARATIME_API paratime_status paratime_problem_set_matrix_free(paratime_problem *problem,
                                                              paratime_jacobian_product_fn product);

/** A preconditioner for GMRES. `solve` applies an approximate inverse of I - gamma J, which must be
 * the same linear map from one set-up to the next. GMRES multiplies by the Jacobian's matrix if the
 * problem has a pattern, a band or a callback for it, and is otherwise matrix-free.
 *
 * `setup` may be NULL. If it is not, the problem needs paratime_problem_set_context() by the time
 * it is solved: a worker may have several matrices in use at once, and gets a context for each.
 * Default, and with both NULL: none. */
PARATIME_API paratime_status paratime_problem_set_preconditioner(paratime_problem *problem,
                                                                 paratime_linear_setup_fn setup,
                                                                 paratime_linear_solve_fn solve);

/** GMRES restarts after every `restart` >= 1 iterations, and so keeps about that many vectors. It
 * stops when the residual has fallen by the factor `tolerance`, between 0 and 1, in the Euclidean
 * norm after division by the scales, or by inferred ones. Newton's method goes on to its own
 * tolerances whatever this one is. If `max_iterations` >= 1 are not enough for one system, the step
 * fails with #PARATIME_ERR_STEP, which a solve survives wherever the state was only a guess.
 *
 * Defaults: 30, 2000 and 1e-3. */
PARATIME_API paratime_status paratime_problem_set_gmres(paratime_problem *problem, size_t restart,
                                                        size_t max_iterations, double tolerance);

/** A linear solver of the caller's own, such as an FFT or multigrid. `setup` is as for
 * paratime_problem_set_preconditioner(). Results are independent of scheduling if x depends only on
 * the arguments of `solve`. With paratime_problem_set_constant_jacobian(), x must be exact.
 *
 * A method whose stages are coupled, such as "radau5", has a larger system. GMRES solves that, with
 * this solver as its preconditioner and products as in paratime_problem_set_matrix_free().
 *
 * Default, and with both NULL: a built-in solver. */
PARATIME_API paratime_status paratime_problem_set_linear_solver(paratime_problem *problem,
                                                                paratime_linear_setup_fn setup,
                                                                paratime_linear_solve_fn solve);

PARATIME_END_DECLS

#endif
