/* The user's own time stepper. */
#include "base/memory.h"
#include "base/vector.h"
#include "propagator/propagator.h"

typedef struct custom_propagator {
    paratime_propagator base;
    paratime_advance_fn advance;
    pt_context_source contexts;
    double cost; /* of one step; 0 until it is declared */
} custom_propagator;

typedef struct custom_stepper {
    pt_stepper base;
    size_t dim;
    paratime_advance_fn advance;
    pt_context context;
    double step, step_work;
    double *u; /* the callback works here, so that a failure leaves the job's end alone */
} custom_stepper;

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const custom_propagator *custom = (const custom_propagator *)propagator;
    traits->step_work = custom->cost * (double)propagator->dim;
    traits->counts_work = custom->cost > 0;
    traits->keeps_consensus = true;
    traits->fingerprint = pt_hash(0, 1, &custom->cost);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    const custom_propagator *custom = (const custom_propagator *)propagator;
    custom_stepper *stepper = (custom_stepper *)base;
    stepper->dim = propagator->dim;
    stepper->advance = custom->advance;
    stepper->step = propagator->step;
    stepper->step_work = custom->cost * (double)propagator->dim;
    PT_NEW(stepper->u, propagator->dim, "a state");
    return pt_context_open(&stepper->context, &custom->contexts);
}

static void close_stepper(pt_stepper *base)
{
    custom_stepper *stepper = (custom_stepper *)base;
    pt_context_close(&stepper->context);
    free(stepper->u);
}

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
        const size_t steps = stepper->step > 0 ? pt_step_count(job->t0, job->t1, stepper->step) : 0;
        job->work = (double)steps * stepper->step_work;
    }
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .stepper_size = sizeof(custom_stepper),
    .stepper = {.advance = advance_job, .close = close_stepper},
};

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
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods == &methods,
               "this propagator is not a custom one; its cost is counted");
    PT_REQUIRE(isfinite(step) && step > 0, "step is %g; it must be positive and finite", step);
    PT_REQUIRE(isfinite(cost) && cost > 0, "cost is %g; it must be positive and finite", cost);
    propagator->step = step;
    ((custom_propagator *)propagator)->cost = cost;
    return PARATIME_OK;
}
