/** @file
 * The solver, for Parareal, MGRIT and PFASST. It is reusable, and every setting is optional.
 *
 * Settings are read when a solve starts. Several threads may solve with one solver at once, as
 * long as none changes it meanwhile. The callbacks declared here run on the thread that called
 * paratime_solve(), and their `user` pointers stay the caller's. */
#ifndef PARATIME_SOLVER_H
#define PARATIME_SOLVER_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/criterion.h>
#include <paratime/pool.h>
#include <paratime/propagator.h>
#include <paratime/result.h>
#include <paratime/status.h>

/** Leaves a number to the library. */
#define PARATIME_AUTO ((size_t)-1)

PARATIME_BEGIN_DECLS

/** A fine and a coarse propagator, and how to iterate with them. */
typedef struct paratime_solver paratime_solver;

/** Receives the accepted solution at time `t`; `u` is valid during the call. Non-zero cancels the
 * solve: no more output follows, and the result ends with the chunk that holds `t`. */
typedef int (*paratime_output_fn)(double t, const double *u, void *user);

/** Follows each iteration, counted from 1, with the time up to which the solution is accepted and
 * the criterion's value. Non-zero cancels what is left of the solve. */
typedef int (*paratime_monitor_fn)(size_t iteration, double accepted_time, double value,
                                   void *user);

/** Writes a first guess of the state at boundary `n` >= 1, time `t`, to all of `u`. A positive
 * value, or a guess that is not finite, leaves this boundary to the coarse propagator. A negative
 * value fails the solve with #PARATIME_ERR_CALLBACK. */
typedef int (*paratime_guess_fn)(size_t n, double t, double *u, void *user);

/** What each level of MGRIT does before it turns to the next coarser one. Values never change. */
typedef enum paratime_relaxation {
    PARATIME_RELAX_F = 0,  /**< It crosses all the intervals of that level at once. */
    PARATIME_RELAX_FCF = 1 /**< It then crosses them again, each from the end of the one before. */
} paratime_relaxation;

/** The order in which an iteration of MGRIT visits the levels. Values never change. */
typedef enum paratime_cycle {
    PARATIME_CYCLE_V = 0, /**< To the coarsest and back. */
    PARATIME_CYCLE_F = 1  /**< On the way back, each level but the fine one adds a V-cycle. */
} paratime_cycle;

/** What Parareal adds to its update of a guess, for how F - G changes with a chunk's start. F and
 * G are the fine and the coarse propagator across the chunk. Values never change. */
typedef enum paratime_correction {
    PARATIME_CORRECTION_PLAIN = 0,  /**< Nothing. */
    PARATIME_CORRECTION_SECANT = 1, /**< Learned from the iterates, with no further fine solves. */
    PARATIME_CORRECTION_TANGENT = 2 /**< From derivatives of F - G, made in the fine batch. */
} paratime_correction;

/** A solver whose answer is that of `fine`; `coarse` only decides how fast it is found. They have
 * the same dimension. Norms are those of `fine`. */
PARATIME_API paratime_status paratime_solver_create(paratime_solver **out,
                                                    paratime_propagator *fine,
                                                    paratime_propagator *coarse);

/** The same with a coarse propagator that the library builds from the problem of `fine`, which is
 * therefore not a custom or reduced one. Each solve chooses its method and step, and tunes them as
 * it runs, by counted work. It uses an implicit method where explicit ones are unstable and that
 * pays, so declare a band if there is one.
 *
 * Where the coarse pass limits the speed on a diffusive problem, it adds levels of MGRIT, unless
 * there is a guess callback or the secant or tangent correction is set. It uses the secant
 * correction where that pays, unless paratime_solver_set_correction() has been called. Declare a
 * constant Jacobian if there is one.
 *
 * The problem's callbacks are then also called for short trials, which are in the result's counts,
 * and some of their contexts are made during the solve. With the chunks and the window both set,
 * the choice does not depend on the workers, lanes or ranks in time. With states shared between
 * ranks it is an explicit method. paratime_analyse() and the design loop refuse such a solver. */
PARATIME_API paratime_status paratime_solver_create_auto(paratime_solver **out,
                                                         paratime_propagator *fine);

/** N equal chunks, from 1 to #PARATIME_MAX_STEPS; fewer if the span does not hold N + 1 distinct
 * times. Default: #PARATIME_AUTO, for chunks whose length adapts during the run. */
PARATIME_API paratime_status paratime_solver_set_chunks(paratime_solver *solver, size_t chunks);

/** How many chunks are iterated at once, at least 1. Default: all of them if their number was set
 * (classic Parareal), else #PARATIME_AUTO, for a window that adapts during the run and steps
 * serially where iterating cannot win. */
PARATIME_API paratime_status paratime_solver_set_window(paratime_solver *solver, size_t chunks);

/** Adds a level, coarser than all so far, and so makes the solver MGRIT. Level 0 is the fine
 * propagator's steps, and level 1 the coarse propagator from chunk to chunk. `propagator` crosses
 * `factor` intervals of the level before at once. It is of any kind, and has the fine one's
 * dimension. `factor` is from 2 to #PARATIME_MAX_STEPS, and need not divide the chunks. A level
 * lies idle while the window is too short for two of its intervals.
 *
 * Only the coarsest level is stepped in sequence. The others use lanes, the pool and ranks as the
 * fine one does, so their callbacks, and those of the coarse propagator, may run on several threads
 * at once. Boundaries that a guess callback leaves out are filled in sequence on level 1.
 *
 * Automatic chunks and windows do not adapt under MGRIT. A chunk is one coarse step, or less if the
 * levels or the workers need more chunks, and the window is wide enough for the levels, the workers
 * and their lanes, as far as memory allows.
 *
 * A solver from paratime_solver_create_auto() chooses its own levels, and is refused.
 * paratime_analyse() and paratime_design_coarse_step() refuse an MGRIT solver. For the levels of
 * PFASST, see paratime_solver_create_pfasst(). */
PARATIME_API paratime_status paratime_solver_add_level(paratime_solver *solver,
                                                       paratime_propagator *propagator,
                                                       size_t factor);

/** The relaxation on every level. FCF doubles the fine solves of an iteration, retires at least two
 * chunks in each, and keeps the iterations from growing with the levels. It makes the solver MGRIT,
 * as paratime_solver_add_level() describes. Default: #PARATIME_RELAX_F, which with no level added
 * is Parareal. A solver from paratime_solver_create_auto() refuses FCF. */
PARATIME_API paratime_status paratime_solver_set_relaxation(paratime_solver *solver,
                                                            paratime_relaxation relaxation);

/** It has an effect only with added levels. An F-cycle takes fewer iterations, each with a longer
 * critical path. Default: #PARATIME_CYCLE_V. */
PARATIME_API paratime_status paratime_solver_set_cycle(paratime_solver *solver,
                                                       paratime_cycle cycle);

/** The threads for fine batches. Default, and with NULL: none, so callbacks run on the calling
 * thread alone. */
PARATIME_API paratime_status paratime_solver_set_pool(paratime_solver *solver, paratime_pool *pool);

/** One with matrices must have the propagators' dimension. Default, and with NULL: jump, atol
 * 1e-12, rtol 1e-10.
 *
 * If the fine propagator has neither a norm nor scales, the default also holds the jump of each
 * component to 1e-10 of its own size or variation, whichever is less, so that units and origins do
 * not matter. It asks no less than 1e-12 of that variation, nor than rounding allows, and holds the
 * tail of a field of many components only to the tolerance of its bulk. */
PARATIME_API paratime_status paratime_solver_set_criterion(paratime_solver *solver,
                                                           paratime_criterion *criterion);

/** A correction saves iterations where the coarse propagator is rough, as under chaos and on waves.
 * It moves only guesses: the criterion accepts by the same rule, and N chunks still take at most N
 * iterations. It is withheld where it is not finite, and for as long as it widens the leading
 * jumps. Default: #PARATIME_CORRECTION_PLAIN, but paratime_solver_create_auto() chooses.
 *
 * The secant correction is exact, on the span of the changes that it has seen, if the Jacobian is
 * constant and the steps are fixed. It learns faster from a problem that is declared autonomous, or
 * to have a constant Jacobian. Every process keeps 13 states for each chunk in the window, 2 for
 * each unit of the rank, and a square matrix of that order.
 *
 * The tangent correction takes, for each unit of its rank, one more fine and one more coarse solve
 * of each chunk in each iteration, from a slightly moved start, and about 4 more states. These
 * solves may run in lanes and on the pool's threads. They are in the result's counts of calls, but
 * not in its fine solves or modelled speed-up. One that fails loses only its direction, unless a
 * callback returned a negative value.
 *
 * Both measure with the scales of the fine propagator, and not with a norm callback. With a space
 * communicator their rounding depends on how the state is split. Only Parareal takes a correction;
 * a solve by MGRIT, or any other method, then gives #PARATIME_ERR_ARGUMENT. */
PARATIME_API paratime_status paratime_solver_set_correction(paratime_solver *solver,
                                                            paratime_correction correction);

/** The most directions that a correction covers, at least 1; more than the dimension count as that.
 * For the tangent correction they are the leading Lyapunov directions. For the secant one they span
 * the changes that it keeps of a linear problem, and it starts afresh when it needs more.
 *
 * Default, and with #PARATIME_AUTO: the tangent correction takes the dimension up to 64, and 16
 * beyond. The secant one takes the dimension up to 1024, and beyond that 8 for each chunk in the
 * window, but from 128 to 512. A state that is split over ranks counts as beyond. */
PARATIME_API paratime_status paratime_solver_set_correction_rank(paratime_solver *solver,
                                                                 size_t rank);

/** A limit on iterations, at least 1. Default, and with #PARATIME_AUTO: none. */
PARATIME_API paratime_status paratime_solver_set_max_iterations(paratime_solver *solver,
                                                                size_t iterations);

/** Keep the time, state and jump of every chunk boundary in the result. Memory then grows with the
 * length of the run. Default: false. */
PARATIME_API paratime_status paratime_solver_set_keep_states(paratime_solver *solver, bool keep);

/** Whether a solve also estimates its error, for paratime_result_error_estimate(). It carries the
 * accepted jumps forward through the linearised propagator, and has no effect on the solution.
 *
 * That takes about one more coarse solve for each chunk, and 8 more states for each chunk in the
 * window. Part of it may be steps of another length or method on the coarse propagator's problem.
 * A chunk that is stepped serially, or on which the coarse propagator fails, is far off or is
 * unstable, takes one more fine solve, on the calling thread, and so do a few others where errors
 * grow. Where there is a problem, f may also be evaluated up to seven times in each chunk. All
 * this is in the result's counts. Default: false. */
PARATIME_API paratime_status paratime_solver_set_error_estimate(paratime_solver *solver,
                                                                bool estimate);

/** The error, not negative, that paratime_result_error_time() refers to. It has an effect only if
 * the error is estimated. Default: infinity. */
PARATIME_API paratime_status paratime_solver_set_error_level(paratime_solver *solver, double level);

/** The accepted solution at t0, then every `interval` (> 0), then t1: each once, in order, as
 * chunks retire. It has no effect on the trajectory, and between steps the fine method's order
 * (for adaptive collocation and SDC, that of their polynomial).
 * Default, and with a NULL `fn`: none. */
PARATIME_API paratime_status paratime_solver_set_output(paratime_solver *solver, double interval,
                                                        paratime_output_fn fn, void *user);

/** Default, and with NULL: none. */
PARATIME_API paratime_status paratime_solver_set_monitor(paratime_solver *solver,
                                                         paratime_monitor_fn fn, void *user);

/** The caller's own first guess of the boundaries, in place of the coarse pass. It is asked at
 * most once for each. Default, and with NULL: none. */
PARATIME_API paratime_status paratime_solver_set_guess(paratime_solver *solver,
                                                       paratime_guess_fn fn, void *user);

/** Stops the solves that are running on `solver` with #PARATIME_ERR_CANCELLED, or the next one if
 * none is. Safe from any thread and from a signal handler. It takes effect within a step, or when
 * a custom propagator returns. NULL is allowed. */
PARATIME_API void paratime_solver_cancel(paratime_solver *solver);

/** Gives up the caller's reference. NULL is allowed. */
PARATIME_API void paratime_solver_destroy(paratime_solver *solver);

/** Solves from the finite state `u0` at `t0` to `t1`, in either direction of time. No callback
 * sees a time outside that span.
 *
 * A start that is not settled is a guess, and a failure on it only cuts the window there for a
 * while. A start is settled when it is the fine end of the last accepted chunk.
 *
 * `*out` is NULL only if the solve never started; otherwise the caller destroys it, whatever the
 * status. After a failure the result's final time and state are those of the last accepted
 * boundary, and a new solve can go on from there. After #PARATIME_ERR_BUDGET its chunks also hold
 * the last iterate beyond that boundary. */
PARATIME_API paratime_status paratime_solve(paratime_solver *solver, double t0, double t1,
                                            const double *u0, paratime_result **out);

PARATIME_END_DECLS

#endif
