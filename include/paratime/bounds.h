/** @file
 * The formulas of "Finite-Time Convergence Guarantees for Time-Parallel Methods"
 * (arXiv:2604.00855), whose numbering this file follows. F and G are the fine and coarse maps over
 * one chunk, and N is the number of chunks. Norms are 2-norms.
 *
 * Unless a function says otherwise, its numbers must be finite and not negative, its counts and
 * weights w at least 1, and after a failure it has written nothing. A value too large for a double
 * is +infinity, never NaN. */
#ifndef PARATIME_BOUNDS_H
#define PARATIME_BOUNDS_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>
#include <paratime/tableau.h>

/** What paratime_iterations_needed() gives when no number of iterations is enough. */
#define PARATIME_NO_CONTRACTION ((size_t)-1)

PARATIME_BEGIN_DECLS

/** @name The contraction factor (Theorem 4.1)
 * beta is a transport factor, which carries errors along the chunks, times a source factor, the
 * `mismatch` sup |DF - DG|. `coarse_norm` is sup |DG|. Only beta < 1 shows contraction.
 * @{ */

/** The transport factor, sum_{i<N} coarse_norm^i. */
PARATIME_API paratime_status paratime_transport_factor(double coarse_norm, size_t chunks,
                                                       double *factor);

/** beta; 0 for zero mismatch, however large the transport factor. */
PARATIME_API paratime_status paratime_beta_bound(double coarse_norm, double mismatch, size_t chunks,
                                                 double *beta);

/** The natural logarithm of beta, which is finite where beta overflows; -infinity for beta = 0. */
PARATIME_API paratime_status paratime_log_beta_bound(double coarse_norm, double mismatch,
                                                     size_t chunks, double *log_beta);

/** The factor in the norm of paratime_weighted_norm(), for any p:
 * beta_W = (mismatch / w) sum_{i<N} (coarse_norm / w)^i. */
PARATIME_API paratime_status paratime_weighted_beta_bound(double coarse_norm, double mismatch,
                                                          size_t chunks, double w, double *beta);

/** @}
 * @name The mismatch of two Runge-Kutta methods (Theorem 4.2)
 * The fine step is `h` > 0 and the coarse step `xi` h, with xi >= 1. A chunk holds L =
 * `coarse_steps` of those, so dT = L xi h. `mu` bounds |J| and `nu` bounds |dJ/dt|, where J is the
 * Jacobian of the right-hand side along the solution.
 * @{ */

/** The leading term of sup |DF - DG|: L xi (h mu)^2 (C1 + C2 + C3), and its limit at mu = 0.
 * #PARATIME_ERR_ARGUMENT unless h is below paratime_mismatch_step_limit(). It is no bound unless
 * paratime_mismatch_applies(). */
PARATIME_API paratime_status paratime_mismatch_bound(const paratime_tableau *fine,
                                                     const paratime_tableau *coarse, double h,
                                                     double xi, size_t coarse_steps, double mu,
                                                     double nu, double *bound);

/** C1 (coupling of stages), C2 (variation of J) and C3 (curvature). C2 holds nu / mu^2, which is
 * taken as 0 for nu = 0 and is otherwise infinite at mu = 0. */
PARATIME_API paratime_status paratime_mismatch_constants(const paratime_tableau *fine,
                                                         const paratime_tableau *coarse, double xi,
                                                         size_t coarse_steps, double mu, double nu,
                                                         double *c1, double *c2, double *c3);

/** The step condition: h must be below 1 / (mu max(|A_F|, xi |A_G|)), where A holds a tableau's
 * stage coefficients. Infinite for mu = 0, and for two explicit Euler methods. */
PARATIME_API paratime_status paratime_mismatch_step_limit(const paratime_tableau *fine,
                                                          const paratime_tableau *coarse, double xi,
                                                          double mu, double *limit);

/** Whether the leading term can stand for the mismatch: h is at most half of
 * paratime_mismatch_step_limit(), and mu dT <= 1. The terms that it leaves out grow without bound
 * towards that limit, and like exp(mu dT). This is no proof, and it takes `mu` and `nu` on trust:
 * sampled ones can be far too low for a Jacobian that varies within a coarse step. */
PARATIME_API paratime_status paratime_mismatch_applies(const paratime_tableau *fine,
                                                       const paratime_tableau *coarse, double h,
                                                       double xi, size_t coarse_steps, double mu,
                                                       bool *applies);

/** @}
 * @name Outer and inner balls (Section 3)
 * An iteration takes an error e to at most beta e^q, with q >= 1. `beta` may be +infinity. These
 * iterations are corrections of the first guess; a solve takes one more fine batch to judge the
 * last of them.
 * @{ */

/** The radius R of the outer ball: the largest first error that `iterations` (K >= 0) bring down to
 * `r`. It is r / beta^K at q = 1, and r at K = 0. */
PARATIME_API paratime_status paratime_outer_radius(double r, double beta, size_t iterations,
                                                   double q, double *radius);

/** The inverse: the least K whose outer ball has at least this `radius`, up to rounding. The radius
 * may be +infinity. It is 0 if radius <= r, and #PARATIME_NO_CONTRACTION if there is no such K: for
 * instance when beta radius^(q - 1) >= 1. */
PARATIME_API paratime_status paratime_iterations_needed(double radius, double r, double beta,
                                                        double q, size_t *iterations);

/** The order q and factor beta that a sequence of `count` >= 2 errors shows (Definition 3.1).
 *
 * q is the least-squares slope of log e_k against log e_(k-1), or 1 if that is less or the errors
 * do not determine it. beta is then the least factor with e_k <= beta e_(k-1)^q throughout. The
 * first error must be positive, and a zero ends the sequence. Leave out errors that have stalled
 * at the level of rounding. */
PARATIME_API paratime_status paratime_observed_order(const double *errors, size_t count, double *q,
                                                     double *beta);

/** @}
 * @name The weighted error (Theorem 5.1)
 * For a trajectory U from the true start, c psi(U) <= |U - U*|_W <= C_N psi(U), where U* is the
 * serial fine one.
 * @{ */

/** How C_N grows, by theta = lipschitz / w. Values never change. */
typedef enum paratime_regime {
    PARATIME_REGIME_STABLE = 0,   /**< theta < 1: C_N / N stays below 1 / (1 - theta). */
    PARATIME_REGIME_CRITICAL = 1, /**< theta = 1: C_N = N^2. */
    PARATIME_REGIME_UNSTABLE = 2  /**< theta > 1: C_N grows exponentially. */
} paratime_regime;

/** The proximity function psi = (1/N) sum_n w^-n jump_n. `jumps[n - 1]` is |U_n - F(U_(n-1))| for
 * n = 1..chunks. */
PARATIME_API paratime_status paratime_proximity(const double *jumps, size_t chunks, double w,
                                                double *psi);

/** |U|_W = (sum_n (w^-n |U_n|)^p)^(1/p) for p >= 1, and the largest term for p = +infinity.
 * `states` holds U_1..U_chunks one after another, each of `dim` finite values of either sign. For
 * another norm of the states, pass their sizes with `dim` = 1. */
PARATIME_API paratime_status paratime_weighted_norm(const double *states, size_t chunks, size_t dim,
                                                    double w, double p, double *norm);

/** c = 1 / (1 + theta), C_N = N sum_{i<N} theta^i and the regime, for a fine map with the Lipschitz
 * constant `lipschitz`. They hold for every p. */
PARATIME_API paratime_status paratime_equivalence_constants(double lipschitz, double w,
                                                            size_t chunks, double *c, double *c_n,
                                                            paratime_regime *regime);

/** @} */

PARATIME_END_DECLS

#endif
