/** @file
 * Propagators: maps from the state at t0 to the state at t1.
 *
 * A propagator is a pure function of (t0, t1, u): nothing carries over from one call to the next,
 * so threads and solves may share it. Its settings are read when a solve starts; do not change
 * them while another thread starts one. */
#ifndef PARATIME_PROPAGATOR_H
#define PARATIME_PROPAGATOR_H

#include <stddef.h>

#include <paratime/pool.h>
#include <paratime/problem.h>
#include <paratime/status.h>
#include <paratime/tableau.h>

/** The most fixed steps, chunks or output times that one call takes on. A span that needs more is
 * #PARATIME_ERR_ARGUMENT. */
#define PARATIME_MAX_STEPS 1000000000000

PARATIME_BEGIN_DECLS

/** A time stepper. */
typedef struct paratime_propagator paratime_propagator;

/** Advances `u` in place from `t0` to `t1`, which differ. The result must depend on nothing else.
 * Returns 0 on success, a positive value for "cannot be evaluated at this state", and a negative
 * value to fail the call. With a pool it runs on several threads at once. */
typedef int (*paratime_advance_fn)(double t0, double t1, double *u, void *user);

/** The same for many states at once: component i of lane j is `u[i * lanes + j]`, and goes from
 * `t0[j]` to `t1[j]`. `lanes` is a multiple of 8, the arrays are 64-byte aligned and do not
 * overlap, and spare lanes repeat a real one. The intervals of one call have the same length and
 * direction, up to the rounding of their ends. No lane's result may depend on another lane.
 *
 * A lane that ends not finite fails alone. After a positive value `u` is discarded, and the lanes
 * are advanced again, in smaller batches or by the scalar callback, whose answer then counts. */
typedef int (*paratime_batch_advance_fn)(size_t lanes, const double *t0, const double *t1,
                                         double *u, void *user);

/** Maps the state `from` of one model at time `t` to the state `to` of another. `to` is zeroed
 * before each call. Returns as a #paratime_advance_fn does. Solves that share the propagator may
 * call it at once. */
typedef int (*paratime_transfer_fn)(double t, const double *from, double *to, void *user);

/** A Runge-Kutta method, explicit or implicit, with a fixed step.
 *
 * Crosses an interval in the fewest equal steps no longer than `step` (> 0), up to the rounding of
 * t0 and t1, in either direction of time. Callbacks never see a time outside the interval, so a
 * tableau with nodes outside [0, 1] needs a problem that is declared autonomous.
 *
 * Implicit stages are solved by Newton's method, one after another where the tableau allows. Its
 * matrix has the order of the dimension times the number of coupled stages; if it is dense and
 * beyond #PARATIME_MAX_DENSE_ORDER, calls that use the propagator are #PARATIME_ERR_ARGUMENT.
 * While they run, OpenBLAS may be held to one thread in the whole process. */
PARATIME_API paratime_status paratime_propagator_create_rk(paratime_propagator **out,
                                                           paratime_problem *problem,
                                                           const paratime_tableau *tableau,
                                                           double step);

/** Lets Newton's method stop once it estimates the error of every stage value y_i to be at most
 * `atol` * scale_i + `rtol` * |y_i|. Both are finite and not negative; the propagator is implicit,
 * with a fixed step. Default: both 0, to iterate until only rounding is left. Keep them well below
 * the tolerance of a solve's criterion, whose jumps cannot close much further than this. */
PARATIME_API paratime_status paratime_propagator_set_newton_tolerances(
    paratime_propagator *propagator, double atol, double rtol);

/** A Runge-Kutta method with step-size control. The tableau is an explicit embedded pair (dop853,
 * dopri5, tsit5) or, for a stiff problem, radau5, a diagonally implicit pair (esdirk4) or an
 * additive one (ark4). The built-in dop853 and radau5 have error estimates of their own, which a
 * copy of their coefficients lacks.
 *
 * The implicit methods use the problem's Jacobian, or finite differences, in matrices of the
 * problem's order and band; see paratime_propagator_create_rk() for their limits. Newton's method
 * takes its tolerances from these, and a step in which it fails is retried shorter. They do not let
 * their error take a component below zero if f, with it at zero, does not lower it.
 *
 * The estimated error of each step, divided by `atol` * scale_i + `rtol` * |u_i|, is at most 1 in
 * the root mean square. The tolerances are finite, not negative and not both 0. Each call chooses
 * its first step afresh. A step is retried shorter if the right-hand side returns a positive value
 * or something is not finite; #PARATIME_ERR_STEP if no step meets the tolerance.
 *
 * Far from t = 0, if the rounding of the time forces tiny steps, f is interpolated between
 * neighbouring doubles in time, at two calls for each stage. If the steps stay too many for the
 * step limit, the call is #PARATIME_ERR_STEP as soon as a trial run with loose tolerances shows
 * that. */
PARATIME_API paratime_status paratime_propagator_create_adaptive(paratime_propagator **out,
                                                                 paratime_problem *problem,
                                                                 const paratime_tableau *tableau,
                                                                 double atol, double rtol);

/** Gauss collocation on eight nodes, of order 16, with step-size control: for a smooth problem that
 * is not stiff, and above all for tight tolerances.
 *
 * The stages are iterated to a fixed point, which needs no Jacobian. Each iteration is one call of
 * the batch right-hand side, with the nodes as its lanes, or else eight calls of the scalar one.
 * The tolerances, retries and failures are those of paratime_propagator_create_adaptive(), and so
 * are the settings; an `rtol` above 1e-4 would save nothing, so both tolerances are then scaled
 * down to that. The error estimate assumes that f is smooth: declare its jumps in time as
 * breakpoints. If stiffness would force thousands of steps, it gives up early with
 * #PARATIME_ERR_STEP.
 *
 * A solve's output between steps comes from the collocation polynomial, with no further calls. That
 * has order 10, so at tight tolerances it is less accurate than the ends of the steps. */
PARATIME_API paratime_status paratime_propagator_create_collocation(paratime_propagator **out,
                                                                    paratime_problem *problem,
                                                                    double atol, double rtol);

/** The same method with a fixed `step`, as for paratime_propagator_create_rk(), and its stages
 * iterated until only rounding is left. It is symplectic and symmetric, and keeps quadratic
 * invariants. #PARATIME_ERR_STEP if the step is too long for the iteration to converge. */
PARATIME_API paratime_status paratime_propagator_create_fixed_collocation(paratime_propagator **out,
                                                                          paratime_problem *problem,
                                                                          double step);

/** Spreads the nodes of a collocation propagator over up to eight workers of `pool`, with the
 * scalar right-hand side and a context for each. That pays if one call takes a microsecond or
 * more, and does not change the result. A solver may use the same pool. Default, and with NULL: the
 * nodes stay on the thread that takes the step. SDC does the same, with any number of workers, if
 * its preconditioner is diagonal. */
PARATIME_API paratime_status paratime_propagator_set_pool(paratime_propagator *propagator,
                                                          paratime_pool *pool);

/** The most `steps` (>= 1), kept or not, that an adaptive propagator tries in one interval or chunk
 * before it gives up with #PARATIME_ERR_STEP. Default: 10^7. A solve gives up sooner on a guess
 * that costs far more than the chunks that it has accepted. */
PARATIME_API paratime_status paratime_propagator_set_max_steps(paratime_propagator *propagator,
                                                               size_t steps);

/** The longest `step` that an adaptive propagator takes: positive, in either direction of time.
 * Default: infinite. Step-size control sees f only at the stages, so it can step over a short pulse
 * without a sign. Set this below the pulse's length, or see paratime_problem_set_breakpoints(). */
PARATIME_API paratime_status paratime_propagator_set_longest_step(paratime_propagator *propagator,
                                                                  double step);

/** A propagator for states of `dim` >= 1 values that works on a smaller model, as a coarse one may.
 * It applies `restriction`, advances the result with `inner`, and applies `interpolation`. `user`
 * goes to those two and stays the caller's. */
PARATIME_API paratime_status paratime_propagator_create_reduced(
    paratime_propagator **out, size_t dim, paratime_propagator *inner,
    paratime_transfer_fn restriction, paratime_transfer_fn interpolation, void *user);

/** The caller's own time stepper, for states of `dim` >= 1 values. `user` stays the caller's. */
PARATIME_API paratime_status paratime_propagator_create_custom(paratime_propagator **out,
                                                               size_t dim,
                                                               paratime_advance_fn advance,
                                                               void *user);

/** A batch form of a custom propagator's callback, with which a solve advances many of its fine
 * chunks in vector registers; #PARATIME_DEFINE_BATCH_ADVANCE makes one. It gets the same `user` or
 * context. The scalar callback still takes single intervals, output times, and states that are
 * split over ranks. Results are independent of scheduling if the two give the same bits. Default,
 * and with NULL: none. */
PARATIME_API paratime_status paratime_propagator_set_batch_advance(paratime_propagator *propagator,
                                                                   paratime_batch_advance_fn fn);

/** As paratime_problem_set_context(), for a custom propagator. */
PARATIME_API paratime_status paratime_propagator_set_context(paratime_propagator *propagator,
                                                             paratime_context_create_fn create,
                                                             paratime_context_destroy_fn destroy);

/** As paratime_problem_set_norm(), for a propagator that has no problem to take a norm from. */
PARATIME_API paratime_status paratime_propagator_set_norm(paratime_propagator *propagator,
                                                          paratime_norm_fn fn, void *user);

/** As paratime_problem_set_scales(), for a propagator that has no problem to take them from. */
PARATIME_API paratime_status paratime_propagator_set_scales(paratime_propagator *propagator,
                                                            const double *scales);

/** Declares a custom propagator's natural `step` and the `cost` of one such step, counted in
 * evaluations of a right-hand side of its dimension (4 for RK4). Both are positive. Automatic
 * chunks then lie on that step's grid, and the cost model has something to count. */
PARATIME_API paratime_status paratime_propagator_set_cost(paratime_propagator *propagator,
                                                          double step, double cost);

/** Tests a custom propagator from the finite state `u` at `t0`, on parts of the span to `t1`.
 * Choose a span of ten to a few thousand steps, in which the state moves. The check takes some
 * dozens of times as long as a call across it, and makes two contexts.
 *
 * It is #PARATIME_ERR_CALLBACK, with the cause and the remedy in the message, if
 * - a call gives other bits after other calls, or in another context;
 * - the stepper does not end at its `t1`: it takes whole steps only, or one too many or too few, or
 *   ignores its `t0`. The equations are not known, so a stepper that is merely inaccurate passes,
 *   and so may one whose step-size control takes it past `t1`;
 * - the batch callback differs from the scalar one by more than rounding;
 * - a call gives other bits while another runs. This is tried only with a `pool` of two workers or
 *   more, for about a tenth of a second. A rare race may be missed, and a bad one may crash.
 *
 * `pool` may be NULL. The stepper may refuse the check's very short intervals with a positive
 * value; its other failures are as for paratime_propagate(). It is #PARATIME_ERR_ARGUMENT if the
 * state does not change, and #PARATIME_ERR_SYSTEM if no second worker gets to run. The check does
 * not communicate, so the stepper must not need other ranks. */
PARATIME_API paratime_status paratime_propagator_check(paratime_propagator *propagator,
                                                       paratime_pool *pool, double t0, double t1,
                                                       const double *u);

/** Forces the instruction set of an explicit fixed-step or collocation propagator: "avx512", "avx2"
 * or "portable". All give the same bits. One that this processor lacks is #PARATIME_ERR_ARGUMENT.
 * Default, and with NULL: the widest that it has. */
PARATIME_API paratime_status paratime_propagator_set_kernel(paratime_propagator *propagator,
                                                            const char *name);

/** The static name of that instruction set; NULL for other kinds of propagator. */
PARATIME_API const char *paratime_propagator_kernel(const paratime_propagator *propagator);

/** The number of values in a state. */
PARATIME_API size_t paratime_propagator_dim(const paratime_propagator *propagator);

/** Advances the finite state `u` from `t0` to `t1`: serial, in place. On failure `u` is unchanged
 * and the message gives the time: #PARATIME_ERR_CALLBACK if a callback returned non-zero,
 * #PARATIME_ERR_NONFINITE if the state blew up or a callback wrote a value that is not finite,
 * #PARATIME_ERR_STEP if the method gave up. The message names a callback that wrote such a value.
 */
PARATIME_API paratime_status paratime_propagate(paratime_propagator *propagator, double t0,
                                                double t1, double *u);

/** Gives up the caller's reference. NULL is allowed. */
PARATIME_API void paratime_propagator_destroy(paratime_propagator *propagator);

PARATIME_END_DECLS

#endif
