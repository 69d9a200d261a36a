/** @file
 * What a solve found, and what it cost. A result never changes, and owns the arrays it returns. */
#ifndef PARATIME_RESULT_H
#define PARATIME_RESULT_H

#include <stddef.h>

#include <paratime/export.h>
#include <paratime/tableau.h>

PARATIME_BEGIN_DECLS

/** The outcome of paratime_solve(). */
typedef struct paratime_result paratime_result;

/** Why a solve stopped. Values never change; new ones go at the end. The serial fine run is the
 * fine propagator applied chunk after chunk, except as paratime_criterion_create_jump() says. */
typedef enum paratime_stop {
    PARATIME_STOP_FAILED = 0,    /**< An error; the status and the message say which. */
    PARATIME_STOP_CRITERION = 1, /**< It reached t1 with jumps that the criterion accepts. */
    PARATIME_STOP_EXACT = 2,    /**< It reached t1 with no jump: this is the serial fine run, or for
                                   PFASST that run up to the tolerance of SDC. */
    PARATIME_STOP_BUDGET = 3,   /**< It reached the iteration limit. */
    PARATIME_STOP_CANCELLED = 4 /**< The caller asked it to stop. */
} paratime_stop;

/** Kinds of work that a solve counts. Values never change; new ones go at the end. */
typedef enum paratime_counter {
    PARATIME_COUNT_RHS = 0,             /**< Calls of the scalar right-hand side. */
    PARATIME_COUNT_BATCH_RHS = 1,       /**< Calls of the batch right-hand side. */
    PARATIME_COUNT_JACOBIAN = 2,        /**< Calls of the Jacobian callback, or of its product. */
    PARATIME_COUNT_ADVANCE = 3,         /**< Calls of a custom propagator, scalar or batch. */
    PARATIME_COUNT_FACTORISATION = 4,   /**< LU factorisations, or a linear solver's set-ups. */
    PARATIME_COUNT_LINEAR_ITERATION = 5 /**< Iterations of GMRES. */
} paratime_counter;

/** @name The solution
 * @{ */

/** Why the solve stopped. */
PARATIME_API paratime_stop paratime_result_stop_reason(const paratime_result *result);

/** The number of values in a state. */
PARATIME_API size_t paratime_result_dim(const paratime_result *result);

/** The time of the last accepted boundary: t1 after success. */
PARATIME_API double paratime_result_final_time(const paratime_result *result);

/** The state at that time: the fine end of the last accepted chunk. */
PARATIME_API const double *paratime_result_final_state(const paratime_result *result);

/** The number of chunks in the result; 0 for an empty span. */
PARATIME_API size_t paratime_result_chunks(const paratime_result *result);

/** How many of them were accepted: all, except after #PARATIME_ERR_BUDGET. */
PARATIME_API size_t paratime_result_accepted_chunks(const paratime_result *result);

/** The time of boundary n = 0..chunks. NaN if n is out of range or states were not kept. */
PARATIME_API double paratime_result_time(const paratime_result *result, size_t n);

/** The state from which the chunk after boundary n started, and the last fine end for n = chunks.
 * NULL if n is out of range or states were not kept. */
PARATIME_API const double *paratime_result_state(const paratime_result *result, size_t n);

/** The unweighted jump at boundary n, 0 at both ends. NaN if n is out of range or states were not
 * kept. */
PARATIME_API double paratime_result_jump(const paratime_result *result, size_t n);

/** The largest unweighted jump between the result's chunks. */
PARATIME_API double paratime_result_max_jump(const paratime_result *result);

/** The first accepted boundary whose unweighted jump exceeds the criterion's tolerance, else the
 * final time. Small jumps can still add up to a large error: see paratime_result_error_estimate().
 */
PARATIME_API double paratime_result_trusted_time(const paratime_result *result);

/** The estimated distance, in the solve's norm, from the final state to that of the serial fine
 * run. It is no bound, and leaves out the fine method's own error. Under chaos it levels off at the
 * size of the attractor. NaN unless paratime_solver_set_error_estimate() asked for it, and if a
 * failure or a cancel interrupted it. */
PARATIME_API double paratime_result_error_estimate(const paratime_result *result);

/** The first boundary at which that estimate exceeded paratime_solver_set_error_level(), else the
 * final time. NaN without an estimate. */
PARATIME_API double paratime_result_error_time(const paratime_result *result);

/** The largest secant of the fine propagator over a chunk, which estimates its Lipschitz constant
 * from below. 0 if no chunk was solved from two different starts. */
PARATIME_API double paratime_result_max_secant(const paratime_result *result);

/** @}
 * @name The iterations
 * Iterations count from 1. A result remembers the last 1024, or as many as the window holds chunks
 * if that is more, so all of a classic run. Others give NaN or 0; a monitor sees every one.
 * @{ */

/** K: the number of iterations. Each has one fine batch, or two with #PARATIME_RELAX_FCF. */
PARATIME_API size_t paratime_result_iterations(const paratime_result *result);

/** The criterion's value after that iteration's batch. */
PARATIME_API double paratime_result_criterion_value(const paratime_result *result,
                                                    size_t iteration);

/** The weight w that the criterion used; 1 if it has none. */
PARATIME_API double paratime_result_weight(const paratime_result *result, size_t iteration);

/** The number of chunks in that iteration's batch. */
PARATIME_API size_t paratime_result_window_chunks(const paratime_result *result, size_t iteration);

/** The length of time that those chunks covered. */
PARATIME_API double paratime_result_window_length(const paratime_result *result, size_t iteration);

/** The length of time that the automatic window stepped serially, because iterating could not win
 * by its cost model. */
PARATIME_API double paratime_result_fallback_length(const paratime_result *result);

/** @}
 * @name The library's choices
 * They may change during a run. These tell of the one that lasted for the longest stretch of time.
 * @{ */

/** The built-in method that paratime_solver_create_auto() chose as the coarse propagator. NULL if
 * the coarse propagator was given, or the solve never iterated. */
PARATIME_API const paratime_tableau *paratime_result_coarse_tableau(const paratime_result *result);

/** Its step; NaN where that is NULL. */
PARATIME_API double paratime_result_coarse_step(const paratime_result *result);

/** A sentence or two for a person, whose wording may change: the chunks, the window and the coarse
 * propagator, and why the solve stepped serially if it did. */
PARATIME_API const char *paratime_result_plan_text(const paratime_result *result);

/** @}
 * @name Work done
 * @{ */

/** Chunks solved with the fine propagator, over all batches. */
PARATIME_API size_t paratime_result_fine_solves(const paratime_result *result);

/** A count of the fine propagator's work, that for output included. With a pool the number of batch
 * calls varies from run to run, since an idle worker takes over lanes from a busy one. */
PARATIME_API size_t paratime_result_fine_count(const paratime_result *result,
                                               paratime_counter counter);

/** A count of the coarse propagator's work, and of that of any added levels. */
PARATIME_API size_t paratime_result_coarse_count(const paratime_result *result,
                                                 paratime_counter counter);

/** The number of levels: 2, and one more for each paratime_solver_add_level(). For
 * paratime_solver_create_auto() it is the most that the solve has had. */
PARATIME_API size_t paratime_result_levels(const paratime_result *result);

/** A count of the work on one level: 0 is the fine propagator, 1 the coarse one, and the added ones
 * follow. 0 if there is no such level. */
PARATIME_API size_t paratime_result_level_count(const paratime_result *result, size_t level,
                                                paratime_counter counter);

/** Wall-clock seconds in fine batches, not counting their overlap with the coarse passes. */
PARATIME_API double paratime_result_fine_seconds(const paratime_result *result);

/** Wall-clock seconds in coarse passes. */
PARATIME_API double paratime_result_coarse_seconds(const paratime_result *result);

/** @}
 * @name Models
 * These suppose a processor for every chunk and free communication. None is a measurement. They
 * are NaN for a result without chunks.
 * @{ */

/** N / K. */
PARATIME_API double paratime_result_ideal_speedup(const paratime_result *result);

/** 1 / (K (1/N + 1/xi) (1 - (K - 1) / (2N))) for classic Parareal, and N / (K + fine solves / xi)
 * for a moving window. xi is the counted cost of a fine solve over that of a coarse one, with a
 * secant correction's algebra. Levels that the library has added count with their critical path in
 * place of the coarse pass. For MGRIT it is the counted cost of the serial fine run over that of
 * the critical path, which is the costliest solve of each batch on any level, and every solve of
 * the coarsest level's passes. PFASST has the same ratio, with a serial cost that is estimated from
 * a few sweeps of the first step. NaN if a custom propagator has not declared its cost. */
PARATIME_API double paratime_result_model_speedup(const paratime_result *result);

/** K dT, with the mean length of a chunk: the span that has to be stepped in sequence. */
PARATIME_API double paratime_result_serial_work(const paratime_result *result);

/** @} */

/** Frees the result. NULL is allowed. */
PARATIME_API void paratime_result_destroy(paratime_result *result);

PARATIME_END_DECLS

#endif
