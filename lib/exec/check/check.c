/* Checks a custom propagator against what a solve relies on. */
#include "base/float_env.h"
#include "base/memory.h"
#include "exec/check/at_once.h"
#include "exec/check/end_time.h"
#include "pool/pool.h"
#include "propagator/custom.h"

/* What rounding can add up to in a call, beside the state: 4096 units in the last place of a
 * double, which allows for millions of steps. In single precision it is 128. */
static const double double_rounding = 0x1p-40;
static const double float_rounding = 0x1p-16;

/* The span is at least this many times the rounding of its ends, so that the shortest intervals
 * that are tried fit into it many times. */
static const double min_roundings = 0x1p16;

static bool is_single_precision(size_t dim, const double *v)
{
    size_t i = 0;
    while (i < dim && fabs(v[i]) <= FLT_MAX && (double)(float)v[i] == v[i]) {
        i++;
    }
    return i == dim;
}

/* Makes a call again, with that stepper. `when` tells in the message how it differs from the first.
 */
static paratime_status check_repeated(const pt_stepper_check *check, size_t stepper, pt_job job,
                                      const double *first, const char *when)
{
    job.end = check->scratch[1];
    pt_stepper_advance(check->steppers.of_worker[stepper], &job);
    if (!pt_succeeded(job.outcome)) {
        const paratime_status status = pt_check_job_status(&job);
        return PT_FAIL(status,
                       "the stepper keeps state between calls: a call that has succeeded fails %s. "
                       "Reset it at the start of each call (%s)",
                       when, paratime_error_message());
    }
    const size_t i = pt_check_first_difference(check->dim, first, job.end);
    if (i < check->dim) {
        return PT_FAIL(
            PARATIME_ERR_CALLBACK,
            "the stepper keeps state between calls: from t = %.15g to %.15g, u[%zu] ends "
            "as %.17g, but as %.17g %s. Reset its time, step size, history and matrices "
            "at the start of each call",
            job.t0, job.t1, i, first[i], job.end[i], when);
    }
    return PARATIME_OK;
}

/* Also finds the states at `t_inner` and `t1`. Some steppers keep their history only if a call goes
 * on from the last, and some keep only what their first call made. */
static paratime_status check_no_state(const pt_stepper_check *check)
{
    const pt_job whole = {.t0 = check->t0, .t1 = check->t1, .start = check->u};
    const pt_job rest = {.t0 = check->t_inner, .t1 = check->t1, .start = check->inner};
    double *continued = check->scratch[0];
    PT_TRY(pt_check_advance(check, whole.t0, whole.t1, whole.start, check->end));
    PT_TRY(check_repeated(check, 0, whole, check->end, "when the call is repeated"));
    PT_TRY(pt_check_advance(check, check->t0, check->t_inner, check->u, check->inner));
    PT_TRY(pt_check_advance(check, rest.t0, rest.t1, rest.start, continued));
    PT_TRY(check_repeated(check, 0, whole, check->end, "after other calls"));
    PT_TRY(check_repeated(check, 0, rest, continued, "if the last call did not end at its start"));
    return check_repeated(check, 1, rest, continued, "in a new context");
}

static paratime_status open_check(pt_stepper_check *check, const paratime_propagator *propagator)
{
    const size_t dim = check->dim;
    PT_NEW_UNTOUCHED(check->end, pt_size_product(3 + PT_CHECK_SCRATCH_STATES, dim), "states");
    check->inner = check->end + dim;
    check->work = check->inner + dim;
    for (size_t k = 0; k < PT_CHECK_SCRATCH_STATES; k++) {
        check->scratch[k] = check->work + (1 + k) * dim;
    }
    return pt_steppers_open(&check->steppers, propagator, 2,
                            (pt_stepping){.lanes = PT_CHECK_MANY_LANES});
}

static paratime_status run(pt_stepper_check *check, const paratime_propagator *propagator,
                           paratime_pool *pool)
{
    const size_t dim = check->dim;
    PT_TRY(open_check(check, propagator));
    check->t_inner = check->t0 + pt_check_length(check, PT_GOLDEN_SECTION);
    PT_TRY(check_no_state(check));
    if (pt_check_first_difference(dim, check->u, check->end) == dim) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "u is the same at t1 as at t0, so the check would show nothing. The stepper "
                       "must write its result to u, and u must not be at rest");
    }
    check->rounding = is_single_precision(dim, check->end) ? float_rounding : double_rounding;
    check->size = fmax(pt_scaled_distance(check->norm, dim, check->u, NULL, check->work),
                       pt_scaled_distance(check->norm, dim, check->end, NULL, check->work));
    PT_TRY(pt_check_end_time(check));
    return pt_check_at_once(check, pool);
}

paratime_status paratime_propagator_check(paratime_propagator *propagator, paratime_pool *pool,
                                          double t0, double t1, const double *u)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(pt_propagator_is_custom(propagator),
               "this propagator is not a custom one; call paratime_problem_check");
    PT_TRY(pt_check_span(__func__, t0, t1));
    PT_REQUIRE(fabs(t1 - t0) > min_roundings * pt_time_rounding(t0, t1),
               "t0 is %.17g and t1 is %.17g; they must be some steps apart", t0, t1);
    PT_TRY(pt_check_finite(__func__, "u", propagator->dim, u));
    PT_TRY(pt_check_step_count(__func__, "step", t0, t1, propagator->step));
    /* A callback may give up the caller's references. */
    pt_retain(&propagator->refs);
    pt_pool_retain(pool);
    pt_stepper_check check = {
        .norm = pt_propagator_norm(propagator), .dim = propagator->dim, .t0 = t0, .t1 = t1, .u = u};
    const paratime_status status = run(&check, propagator, pool);
    pt_steppers_close(&check.steppers);
    free(check.end);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(propagator);
    return status == PARATIME_OK ? status
                                 : PT_FAIL(status, "%s: %s", __func__, paratime_error_message());
}
