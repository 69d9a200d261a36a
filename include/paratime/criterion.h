/** @file
 * Stopping criteria. A criterion never changes, so solves may share it.
 *
 * After each fine batch the criterion says how many leading chunks it accepts. The first chunk
 * started from a settled state and retires whatever the answer. The jump at boundary n is
 * |U_n - F_n|, between the start of one chunk and the fine end of the one before.
 *
 * The proximity function is psi = (1/N) sum_n w^-n jump_n. Criteria built on it accept the whole
 * window or nothing, and nothing while a failed guess cuts it short. In classic Parareal n and N
 * count from t0; in a moving window, from the window's start. With w > 1 they bound only a weighted
 * error: read paratime_result_trusted_time() and paratime_result_max_jump().
 *
 * Tolerances are finite and not negative. */
#ifndef PARATIME_CRITERION_H
#define PARATIME_CRITERION_H

#include <stddef.h>

#include <paratime/iterate.h>
#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** A rule that accepts chunks. */
typedef struct paratime_criterion paratime_criterion;

/** Writes the number of leading chunks that it accepts, at most paratime_iterate_chunks(), and may
 * write a value for the monitor and the result; they start as 0 and NaN. Non-zero, or too many
 * chunks, fails the solve with #PARATIME_ERR_CALLBACK. Runs on the thread that called
 * paratime_solve(). */
typedef int (*paratime_criterion_fn)(const paratime_iterate *iterate, size_t *accepted,
                                     double *value, void *user);

/** Every jump <= atol + rtol * |U_n|. It accepts the leading chunks that pass. Its value is the
 * largest jump in the window.
 *
 * With both 0 the answer is the serial fine one, bit for bit. For automatic chunks and a fine
 * propagator from paratime_propagator_create_rk(), that is one paratime_propagate() call over the
 * span, and the solve steps serially. Otherwise it is one such call for each chunk in turn, which
 * rounds differently. */
PARATIME_API paratime_status paratime_criterion_create_jump(paratime_criterion **out, double atol,
                                                            double rtol);

/** Every jump is at most `fraction` > 0 of the fine propagator's own error over the chunk before
 * it, plus 1e-13 times the size of the state. 0.1 suits most uses. The run is then about as
 * accurate as the serial one, and a low-order method needs far fewer iterations than for a tight
 * tolerance.
 *
 * The error comes from crossing each chunk once more with half the step, which costs two fine
 * solves. They are in the result's counts, but not in its fine solves or modelled speed-ups. A
 * custom or reduced fine propagator must have a declared step, or the solve is
 * #PARATIME_ERR_ARGUMENT, and is called for one half step at a time. paratime_analyse() and the
 * design loop refuse this criterion. */
PARATIME_API paratime_status paratime_criterion_create_fine_error(paratime_criterion **out,
                                                                  double fraction);

/** The standard check, on the change between iterations: every |U_n - U_n^old| <=
 * atol + rtol * max(|U_n|, |U_n^old|). In classic Parareal it accepts all chunks or none, and in a
 * moving window the leading ones that pass. Its value is the largest change in the window, which is
 * infinite while a chunk has been solved only once. */
PARATIME_API paratime_status paratime_criterion_create_update(paratime_criterion **out, double atol,
                                                              double rtol);

/** psi <= eps, with a fixed, finite w >= 1. */
PARATIME_API paratime_status paratime_criterion_create_proximity(paratime_criterion **out,
                                                                 double eps, double w);

/** psi <= eps, with w = max(1, exp(lambda |dT|)) for a finite Lyapunov exponent `lambda`. */
PARATIME_API paratime_status paratime_criterion_create_lyapunov(paratime_criterion **out,
                                                                double eps, double lambda);

/** The same with lambda estimated as the solve goes: the mean growth rate of the latest secants
 * |F_n - F_n^old| / |U_(n-1) - U_(n-1)^old|, and 0 before there are any. */
PARATIME_API paratime_status paratime_criterion_create_local_lyapunov(paratime_criterion **out,
                                                                      double eps);

/** psi <= eps, with w = max(1, all secants so far). */
PARATIME_API paratime_status paratime_criterion_create_lipschitz(paratime_criterion **out,
                                                                 double eps);

/** psi = (1/N) sum_n |W_n (U_n - F_n)| <= eps. `matrices` holds W_1..W_count, each `dim` x `dim`,
 * symmetric and positive definite, and is copied. W_count also serves every later boundary. */
PARATIME_API paratime_status paratime_criterion_create_matrix_proximity(paratime_criterion **out,
                                                                        double eps, size_t dim,
                                                                        size_t count,
                                                                        const double *matrices);

/** The caller's own rule. `tolerance` is only the jump at which paratime_result_trusted_time()
 * ends. `user` stays the caller's. */
PARATIME_API paratime_status paratime_criterion_create_custom(paratime_criterion **out,
                                                              double tolerance,
                                                              paratime_criterion_fn fn, void *user);

/** Gives up the caller's reference. NULL is allowed. */
PARATIME_API void paratime_criterion_destroy(paratime_criterion *criterion);

PARATIME_END_DECLS

#endif
