/** @file
 * Estimates from the caller's own problem: derivatives of chunk maps, and how fast errors grow.
 *
 * A fixed-step Runge-Kutta propagator, explicit or implicit, is differentiated step by step, which
 * is as exact as the problem's Jacobian. Any other is differentiated by central differences, which
 * move each component by a millionth of its size or scale, whichever is larger, or without scales
 * by an increment that is found to suit its unit and origin. So is an additive pair, an implicit
 * method with GMRES or the caller's linear solver, and a problem of more than 512 equations that
 * has no Jacobian callback, band or pattern.
 *
 * Norms are 2-norms, after division by the scales of the first propagator or problem argument; a
 * norm callback plays no part. Up to 128 equations they come from the singular values of a matrix.
 * Past 512, and in between for a band, they come from an iteration that forms no matrix and
 * approaches from below. With differences it has no transpose to work with, and can then fall far
 * short for a map that is far from normal.
 *
 * Functions that take `chunks` (>= 1) divide the span from `t0` to `t1`, which is not empty, into
 * that many equal ones, and start from the finite state `u0`. `pool` may be NULL, and results do
 * not depend on it. Failures are those of paratime_propagate(), and name the chunk. A norm too
 * large for a double is +infinity. Maxima over a trajectory are estimates, not proofs. After a
 * failure, what a function was to write is unspecified unless it says otherwise. */
#ifndef PARATIME_ESTIMATE_H
#define PARATIME_ESTIMATE_H

#include <stddef.h>

#include <paratime/pool.h>
#include <paratime/problem.h>
#include <paratime/propagator.h>
#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** The derivative at `u` of the map from `t0` to `t1`. Row-major: `matrix[i * dim + j]` is that of
 * component i at `t1` by component j at `t0`. #PARATIME_ERR_NONFINITE if it overflows. On failure
 * `matrix` is unchanged. */
PARATIME_API paratime_status paratime_chunk_derivative(paratime_propagator *propagator, double t0,
                                                       double t1, const double *u, double *matrix);

/** The largest |DF|, |DG| and |DF - DG| over the chunks of a coarse pass, which is what
 * paratime_beta_bound() needs. With one chunk they are the norms at `u0`. */
PARATIME_API paratime_status paratime_chunk_norms(paratime_propagator *fine,
                                                  paratime_propagator *coarse, paratime_pool *pool,
                                                  double t0, double t1, const double *u0,
                                                  size_t chunks, double *fine_norm,
                                                  double *coarse_norm, double *mismatch);

/** mu = max |J| and nu = max |dJ/dt| for the Jacobian J of `problem`, along a pass of `coarse`,
 * which is what paratime_mismatch_bound() needs. J is sampled at every step, or 16 times in a chunk
 * if `coarse` has no fixed or declared step. dJ/dt is the difference quotient of those samples. */
PARATIME_API paratime_status paratime_jacobian_bounds(paratime_problem *problem,
                                                      paratime_propagator *coarse,
                                                      paratime_pool *pool, double t0, double t1,
                                                      const double *u0, size_t chunks, double *mu,
                                                      double *nu);

/** The largest finite-time Lyapunov exponent of each chunk, log |DF| / |dT|, in `exponents[0]` to
 * `exponents[chunks - 1]`. */
PARATIME_API paratime_status paratime_finite_time_exponents(paratime_propagator *propagator,
                                                            paratime_pool *pool, double t0,
                                                            double t1, const double *u0,
                                                            size_t chunks, double *exponents);

/** The `count` largest Lyapunov exponents, 1 <= count <= dim, in falling order: mean growth rates
 * over the span, of directions that a QR factorisation makes orthonormal after each chunk. They
 * are so in units of the scales, or without scales, in units found from a first pass over the span.
 *
 * They converge as the span grows, and sooner from a `u0` on the attractor. A chunk so long that
 * the directions become dependent to rounding is #PARATIME_ERR_ARGUMENT, and one in which they
 * overflow is #PARATIME_ERR_NONFINITE. The pool helps for a small system, when `count` is at least
 * a quarter of its dimension. */
PARATIME_API paratime_status paratime_lyapunov_spectrum(paratime_propagator *propagator,
                                                        paratime_pool *pool, double t0, double t1,
                                                        const double *u0, size_t chunks,
                                                        size_t count, double *exponents);

/** The largest of them alone, for paratime_criterion_create_lyapunov(). */
PARATIME_API paratime_status paratime_lyapunov_exponent(paratime_propagator *propagator,
                                                        paratime_pool *pool, double t0, double t1,
                                                        const double *u0, size_t chunks,
                                                        double *lambda);

PARATIME_END_DECLS

#endif
