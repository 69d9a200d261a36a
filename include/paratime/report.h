/** @file
 * Before a solve: whether Parareal will converge, in how many iterations, and how coarse the coarse
 * step may be. After it: how far to trust the answer.
 *
 * paratime_predict_iterations() gives the iterations alone, for any window and method. The
 * rest of this comment is about paratime_analyse() and paratime_design_coarse_step().
 *
 * The analysis is that of classic Parareal from a coarse pass, so the solver's number of chunks
 * must be set, and any guess callback is ignored. If a smaller window is set, it is that of the
 * first window's chunks. It runs on the solver's pool, and does not depend on it. A solver with a
 * space communicator or a correction is refused. Derivatives, norms and failures are as in
 * estimate.h, and the symbols are those of bounds.h. It rehearses the solve too, as
 * paratime_predict_iterations() does, so the callbacks of a criterion or a norm are called, for
 * several runs.
 *
 * Errors are measured against the serial fine run, in the norm max_n w^-n |U_n - U*_n|. The weight
 * w is the criterion's: its own for proximity and lyapunov, the largest of 1 and |DF| after the
 * first chunk for lipschitz, and 1 for the others. Iterations are fine batches, as in
 * paratime_result_iterations(), so K of them hold K - 1 corrections. */
#ifndef PARATIME_REPORT_H
#define PARATIME_REPORT_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/result.h>
#include <paratime/solver.h>
#include <paratime/status.h>

PARATIME_BEGIN_DECLS

/** Predicts the paratime_result_iterations() of the solve of the same arguments, for the whole span
 * and as if there were no limit on iterations. On failure `*iterations` is unchanged.
 *
 * It rehearses the solve, on the solver's pool, with a cheap stand-in for the fine propagator that
 * it has compared with that on a few chunks. The count is then usually exact. Over a long
 * chaotic span it is that of a similar run. The fine propagator itself is used, for an
 * exact count at the cost of the solve, if no stand-in is close and cheap enough, if the chunks,
 * the window or the coarse propagator are automatic, for PFASST, if there is a guess callback,
 * if an adaptive one on a stiff problem is less accurate than the criterion, or
 * if chaos grows rounding to near the update criterion's tolerance in classic Parareal.
 *
 * Output and the monitor are not called, and paratime_solver_cancel() has no effect on it. The
 * callbacks of a criterion, a norm or a guess are called as in a solve, and perhaps for more than
 * one run. It runs on this process alone, and refuses a space communicator. Other failures are
 * those of paratime_solve(), as far as the stand-in meets them too. */
PARATIME_API paratime_status paratime_predict_iterations(const paratime_solver *solver, double t0,
                                                         double t1, const double *u0,
                                                         size_t *iterations);

/** What paratime_analyse() found. It never changes. */
typedef struct paratime_report paratime_report;

/** The numbers in a report. Values never change; new ones go at the end. */
typedef enum paratime_quantity {
    /** max |J|. NaN, like the next two, if neither propagator has a problem. */
    PARATIME_REPORT_MU = 0,
    PARATIME_REPORT_NU = 1,          /**< max |dJ/dt|. */
    PARATIME_REPORT_MU_DT = 2,       /**< mu times the length of a chunk. */
    PARATIME_REPORT_FINE_NORM = 3,   /**< max |DF|. */
    PARATIME_REPORT_COARSE_NORM = 4, /**< max |DG|. */
    PARATIME_REPORT_MISMATCH = 5,    /**< max |DF - DG|, measured. */
    /** Theorem 4.2's leading term. NaN unless both propagators are fixed-step Runge-Kutta methods
     * on one right-hand side and `user`, with xi >= 1 and a step that meets the theorem's
     * condition. */
    PARATIME_REPORT_MISMATCH_TERM = 6,
    PARATIME_REPORT_BETA = 7,           /**< Theorem 4.1's factor, from the measured mismatch. */
    PARATIME_REPORT_LOG_BETA = 8,       /**< Its natural logarithm. */
    PARATIME_REPORT_WEIGHT = 9,         /**< w. */
    PARATIME_REPORT_WEIGHTED_BETA = 10, /**< beta_W. */
    /** r: the criterion's tolerance, beside the smallest state of the pass after `u0`. */
    PARATIME_REPORT_TOLERANCE = 11,
    /** The error of the coarse pass, to first order. Under chaos it can far exceed the size of the
     * attractor, which means that the pass has lost the fine trajectory. */
    PARATIME_REPORT_INITIAL_ERROR = 12,
    /** R = r / beta_W^(K - 1), where K is the solver's iteration limit, at most N, if it has one,
     * and otherwise the predicted number. */
    PARATIME_REPORT_OUTER_RADIUS = 13,
    /** paratime_result_model_speedup() at paratime_report_iterations(). It is no measurement,
     * and is NaN if a custom propagator has not declared its cost. */
    PARATIME_REPORT_MODEL_SPEEDUP = 14,
    /** |I + Dv|, the contraction factor that beta bounds: the 2-norm, over all boundaries, of the
     * derivative of one iteration at the coarse pass. It is approached from below. NaN if N times
     * the dimension exceeds 131072, or if the derivatives are by differences and too large to
     * keep as matrices. */
    PARATIME_REPORT_CONTRACTION = 15
} paratime_quantity;

/** Analyses the solve of the same arguments, over a span that is not empty. It makes the serial
 * fine run, solves two or three times, and differentiates the fine propagator over every chunk.
 * That costs from several solves to hundreds: for a long run, analyse a typical stretch. The caller
 * destroys `*out`.
 *
 * It fails if the serial fine run does. If the coarse pass blows up, or anything along it that a
 * solve would survive, the iterations are still found. What cannot be had is then NaN, or
 * infinite for the initial error, and the text gives the cause. Without a whole pass, r is taken
 * beside the serial run. */
PARATIME_API paratime_status paratime_analyse(const paratime_solver *solver, double t0, double t1,
                                              const double *u0, paratime_report **out);

/** One of the numbers; NaN for an unknown `quantity`. */
PARATIME_API double paratime_report_value(const paratime_report *report,
                                          paratime_quantity quantity);

/** N: the number of chunks that were analysed. */
PARATIME_API size_t paratime_report_chunks(const paratime_report *report);

/** The predicted K, from 1 to N: how many iterations bring the error down to r if no chunk retires
 * before it is exact, and one more for the update criterion. It is never below
 * paratime_report_iterations(). The search ends with N after 1000 iterations. */
PARATIME_API size_t paratime_report_error_iterations(const paratime_report *report);

/** The predicted paratime_result_iterations() of classic Parareal on those N chunks, without a
 * limit. It can be well below that K: under chaos every jump closes long before the error is small.
 * For the whole run of a moving window, call paratime_predict_iterations(). */
PARATIME_API size_t paratime_report_iterations(const paratime_report *report);

/** Whether the initial error is at most R, and the solve's answer is within r after at most K
 * iterations. Theorem 4.1 promises that only of the K-th iterate, as far as the sampled maxima
 * hold. Chunks that the criterion retires sooner keep larger errors, so the answer is measured.
 * False promises nothing, and the solve may still be fast. */
PARATIME_API bool paratime_report_in_outer_ball(const paratime_report *report);

/** Whether Theorem 4.2's term exists, paratime_mismatch_applies(), and the measured mismatch does
 * not exceed the term. */
PARATIME_API bool paratime_report_mismatch_applies(const paratime_report *report);

/** All of that as lines of text for a person, whose wording may change. The report owns it. */
PARATIME_API const char *paratime_report_text(const paratime_report *report);

/** Frees the report. NULL is allowed. */
PARATIME_API void paratime_report_destroy(paratime_report *report);

/** The largest coarse step that is found to bring the error down to `tolerance` (finite, not
 * negative) within `iterations` (>= 1), or 0 if none is. The solver is not changed.
 *
 * The error is that of a solve with the solver's criterion and that limit. A criterion that accepts
 * jumps as large as `tolerance` holds within the limit too, but may need a short step, since
 * accepted jumps grow into larger errors. A stricter one may still end in #PARATIME_ERR_BUDGET, and
 * the error is then that of the last iterate.
 *
 * The coarse propagator must be a fixed-step Runge-Kutta method; its own step plays no part. The
 * candidates divide a chunk evenly, and are at least twice the fine step, or 1/4096 of a chunk if
 * there is none. A step at which the coarse pass blows up does not do. The search is by bisection,
 * so if a shorter step does worse it can miss the largest. It costs the serial fine run and one
 * solve for each trial, and with the lipschitz criterion also the derivatives for each. */
PARATIME_API paratime_status paratime_design_coarse_step(const paratime_solver *solver, double t0,
                                                         double t1, const double *u0,
                                                         double tolerance, size_t iterations,
                                                         double *step);

/** Theorem 5.1's bounds, c psi and C_N psi, on the weighted error |U - U*|_W of a result that kept
 * its states. They hold for every p, in the solve's own norm of a state.
 *
 * `w` is finite and at least 1; with 1 the error is unweighted. `lipschitz`, finite and not
 * negative, is the Lipschitz constant of the fine map over a chunk, and the bounds are as good as
 * it is. #PARATIME_REPORT_FINE_NORM estimates it. paratime_result_max_secant() does not serve: it
 * sees only the directions in which the iterates moved, or none, and can make `upper` far smaller
 * than the error. Both bounds are 0 for a result without jumps. */
PARATIME_API paratime_status paratime_result_error_bounds(const paratime_result *result,
                                                          double lipschitz, double w, double *lower,
                                                          double *upper);

PARATIME_END_DECLS

#endif
