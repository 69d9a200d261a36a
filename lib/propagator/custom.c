/* The user's own time stepper, for one job at a time or for many in lanes. */
#include "propagator/custom.h"

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"

enum {
    LANE_MULTIPLE = 8, /* which paratime_batch_advance_fn promises */
    /* A whole step in registers hides its latency with a few vectors, and more lanes only lengthen
     * the window. With 128, Lorenz-63 took 1.14 times as long. */
    MAX_LANES = 32,
    /* The states of a batch take at most this, so that they stay in a first-level cache of 32 KiB
     * along with a few arrays of the callback's own. */
    BATCH_BYTES = 8 * 1024,
};

typedef struct custom_propagator {
    paratime_propagator base;
    paratime_advance_fn advance;
    paratime_batch_advance_fn batch_advance; /* may be NULL */
    pt_context_source contexts;
    double cost; /* of one step; 0 until it is declared */
} custom_propagator;

typedef struct custom_stepper {
    pt_stepper base;
    size_t dim;
    paratime_advance_fn advance;
    paratime_batch_advance_fn batch_advance;
    pt_context context;
    double step, step_work;
    double *u;       /* the callbacks work here, so that a failure leaves the jobs' ends alone */
    double *t0, *t1; /* of each lane; NULL if there is only one */
} custom_stepper;

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const custom_propagator *custom = (const custom_propagator *)propagator;
    traits->step_work = custom->cost * (double)propagator->dim;
    traits->counts_work = custom->cost > 0;
    traits->keeps_consensus = true;
    traits->fingerprint = pt_hash(custom->batch_advance != NULL, 1, &custom->cost);
    if (custom->batch_advance != NULL) {
        const size_t vectors = BATCH_BYTES / sizeof(double) / LANE_MULTIPLE / propagator->dim;
        traits->lanes = pt_size_min(pt_size_max(vectors, 1) * LANE_MULTIPLE, MAX_LANES);
        traits->lane_multiple = LANE_MULTIPLE;
        /* Steps from batch.h gained 8 to 15 with up to 4 components, 5 with 12, and 4 with 40, on
         * 256-bit units. The smallest also take under half the time that the planner supposes for
         * their declared cost, which counts here. A step of many components may vectorise alone,
         * and gain less. */
        traits->lane_gain = fmin(24, fmax(2, 64 / (double)propagator->dim));
    }
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    const custom_propagator *custom = (const custom_propagator *)propagator;
    custom_stepper *stepper = (custom_stepper *)base;
    stepper->dim = propagator->dim;
    stepper->advance = custom->advance;
    stepper->batch_advance = custom->batch_advance;
    stepper->step = propagator->step;
    stepper->step_work = custom->cost * (double)propagator->dim;
    size_t lanes = 1;
    if (base->stepping.lanes > 1) {
        lanes = pt_round_up(base->stepping.lanes, LANE_MULTIPLE);
        PT_NEW(stepper->t0, 2 * lanes, "the lanes' times");
        stepper->t1 = stepper->t0 + lanes;
    }
    PT_NEW(stepper->u, pt_size_product(lanes, propagator->dim), "a custom propagator's states");
    return pt_context_open(&stepper->context, &custom->contexts);
}

static void close_stepper(pt_stepper *base)
{
    custom_stepper *stepper = (custom_stepper *)base;
    pt_context_close(&stepper->context);
    free(stepper->u);
    free(stepper->t0);
}

static double work_of(const custom_stepper *stepper, const pt_job *job)
{
    const size_t steps = stepper->step > 0 ? pt_step_count(job->t0, job->t1, stepper->step) : 0;
    return (double)steps * stepper->step_work;
}

/* ---- One job. ---- */

static pt_outcome call(custom_stepper *stepper, const pt_job *job)
{
    pt_copy(stepper->dim, job->start, stepper->u);
    stepper->base.counts.of[PARATIME_COUNT_ADVANCE]++;
    const int code = stepper->advance(job->t0, job->t1, stepper->u, stepper->context.user);
    if (code == 0 && !pt_all_finite(stepper->dim, stepper->u)) {
        return pt_output_outcome(PT_CALLBACK_ADVANCE, 0, job->t1, stepper->dim, job->start,
                                 stepper->dim, stepper->u);
    }
    return pt_callback_outcome(PT_CALLBACK_ADVANCE, code, job->t0, stepper->dim, job->start);
}

static void advance_job(pt_stepper *base, pt_job *job)
{
    custom_stepper *stepper = (custom_stepper *)base;
    job->outcome = pt_stepper_agree(
        base, pt_stepper_cancelled(base) ? pt_fault_at(PT_FAULT_CANCELLED, job->t0) : PT_SUCCESS);
    if (pt_succeeded(job->outcome)) {
        job->outcome = pt_stepper_agree(base, call(stepper, job));
    }
    if (pt_succeeded(job->outcome)) {
        pt_copy(stepper->dim, stepper->u, job->end);
        job->work = work_of(stepper, job);
    }
}

/* ---- Many jobs. Ranks that share a state have no lanes, so nothing here needs a consensus. ----
 */

/* How many leading jobs have the length and direction of the first, up to rounding. */
static size_t count_alike(const pt_job *jobs, size_t count)
{
    const double length = jobs[0].t1 - jobs[0].t0;
    size_t alike = 1;
    for (; alike < count; alike++) {
        const pt_job *job = &jobs[alike];
        const double own = job->t1 - job->t0;
        const double rounding =
            pt_time_rounding(jobs[0].t0, jobs[0].t1) + pt_time_rounding(job->t0, job->t1);
        if (fabs(own - length) > rounding || (own > 0) != (length > 0)) {
            break;
        }
    }
    return alike;
}

static void load(custom_stepper *stepper, const pt_job *jobs, size_t count, size_t lanes)
{
    /* Another thread wrote the states, so start to fetch them all before waiting for one. */
    for (size_t j = 0; j < count; j++) {
        __builtin_prefetch(jobs[j].start);
    }
    for (size_t j = 0; j < lanes; j++) {
        const pt_job *job = &jobs[j < count ? j : 0];
        stepper->t0[j] = job->t0;
        stepper->t1[j] = job->t1;
        pt_copy_strided(stepper->dim, job->start, 1, stepper->u + j, lanes);
        pt_claim(job->end, stepper->dim < PT_SHORT_VECTOR ? stepper->dim * sizeof(double) : 0);
    }
}

static void unload(const custom_stepper *stepper, pt_job *jobs, size_t count, size_t lanes)
{
    for (size_t j = 0; j < count; j++) {
        if (!pt_all_finite_strided(stepper->dim, stepper->u + j, lanes)) {
            jobs[j].outcome = pt_fault_at(PT_FAULT_NONFINITE, jobs[j].t1);
            continue;
        }
        pt_copy_strided(stepper->dim, stepper->u + j, lanes, jobs[j].end, 1);
        jobs[j].outcome = PT_SUCCESS;
        jobs[j].work = work_of(stepper, &jobs[j]);
    }
}

/* One call of the batch callback. A failure belongs to all the jobs, and is only returned. */
static pt_outcome call_batch(custom_stepper *stepper, pt_job *jobs, size_t count)
{
    if (pt_stepper_cancelled(&stepper->base)) {
        return pt_fault_at(PT_FAULT_CANCELLED, jobs[0].t0);
    }
    const size_t lanes = pt_round_up(count, LANE_MULTIPLE);
    load(stepper, jobs, count, lanes);
    stepper->base.counts.of[PARATIME_COUNT_ADVANCE]++;
    const int code =
        stepper->batch_advance(lanes, stepper->t0, stepper->t1, stepper->u, stepper->context.user);
    if (code == 0) {
        unload(stepper, jobs, count, lanes);
    }
    return pt_callback_outcome(PT_CALLBACK_BATCH_ADVANCE, code, jobs[0].t0, 0, NULL);
}

/* A batch does not say which lane it refused. Its jobs are tried again a vector at a time, so that
 * most stay in lanes, and those of a vector that is refused go to the scalar callback. */
static void advance_lanes(pt_stepper *base, pt_job *jobs, size_t count, pt_sharing *sharing)
{
    (void)sharing; /* a call cannot be interrupted, so there is no moment to hand lanes over */
    custom_stepper *stepper = (custom_stepper *)base;
    size_t most = count;     /* jobs in one call */
    size_t scalar_until = 0; /* the end of the last vector that was refused */
    for (size_t next = 0; next < count;) {
        pt_job *first = &jobs[next];
        const size_t taken =
            next < scalar_until ? 1 : count_alike(first, pt_size_min(most, count - next));
        if (taken == 1) {
            advance_job(base, first);
        }
        const pt_outcome outcome = taken == 1 ? first->outcome : call_batch(stepper, first, taken);
        if (pt_is_fatal(outcome)) {
            first->outcome = outcome;
            for (size_t j = next + 1; j < count; j++) {
                jobs[j].outcome = pt_fault_at(PT_FAULT_CANCELLED, jobs[j].t0);
            }
            return;
        }
        if (taken == 1 || pt_succeeded(outcome)) {
            next += taken;
        } else if (taken > LANE_MULTIPLE) {
            most = LANE_MULTIPLE;
        } else {
            scalar_until = next + taken;
        }
    }
}

/* ---- The propagator. ---- */

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .stepper_size = sizeof(custom_stepper),
    .stepper = {.advance = advance_job, .advance_lanes = advance_lanes, .close = close_stepper},
};

bool pt_propagator_is_custom(const paratime_propagator *propagator)
{
    return propagator->methods == &methods;
}

paratime_status paratime_propagator_create_custom(paratime_propagator **out, size_t dim,
                                                  paratime_advance_fn advance, void *user)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_dim(__func__, dim));
    PT_REQUIRE_POINTER(advance);
    PT_TRY(pt_propagator_new(out, &methods, sizeof(custom_propagator), dim));
    custom_propagator *custom = (custom_propagator *)*out;
    custom->advance = advance;
    custom->contexts.user = user;
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_batch_advance(paratime_propagator *propagator,
                                                      paratime_batch_advance_fn fn)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods == &methods,
               "this propagator is not a custom one; call paratime_problem_set_batch_rhs");
    ((custom_propagator *)propagator)->batch_advance = fn;
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_context(paratime_propagator *propagator,
                                                paratime_context_create_fn create,
                                                paratime_context_destroy_fn destroy)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods == &methods,
               "this propagator is not a custom one; call paratime_problem_set_context");
    return pt_context_source_set(__func__, &((custom_propagator *)propagator)->contexts, create,
                                 destroy);
}

paratime_status paratime_propagator_set_cost(paratime_propagator *propagator, double step,
                                             double cost)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods == &methods,
               "this propagator is not a custom one; its cost is counted");
    PT_REQUIRE(isfinite(step) && step > 0, "step is %g; it must be positive and finite", step);
    PT_REQUIRE(isfinite(cost) && cost > 0, "cost is %g; it must be positive and finite", cost);
    propagator->step = step;
    ((custom_propagator *)propagator)->cost = cost;
    return PARATIME_OK;
}
