/* A propagator on a smaller model: restrict, advance, interpolate. */
#include "propagator/reduced.h"

#include "base/memory.h"
#include "base/vector.h"

typedef struct reduced_propagator {
    paratime_propagator base;
    paratime_propagator *inner; /* retained */
    pt_transfers transfers;
} reduced_propagator;

typedef struct reduced_stepper {
    pt_stepper base;
    pt_stepper *inner;
    pt_transfers transfers;
    double *small;
    double *full; /* interpolation writes here, so that a failure leaves the job's end alone */
} reduced_stepper;

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const paratime_propagator *inner = ((const reduced_propagator *)propagator)->inner;
    const pt_traits its = pt_propagator_traits(inner);
    traits->step = its.step;
    traits->step_work = its.step_work;
    traits->start_work = its.start_work;
    traits->kept_work = its.kept_work;
    traits->implicit = its.implicit;
    traits->counts_work = its.counts_work;
    traits->keeps_consensus = its.keeps_consensus;
    /* Not the inner dimension, which differs between the ranks that share a state. */
    traits->fingerprint = ~its.fingerprint;
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    const reduced_propagator *reduced = (const reduced_propagator *)propagator;
    reduced_stepper *stepper = (reduced_stepper *)base;
    stepper->transfers = reduced->transfers;
    PT_TRY(pt_stepper_create(&stepper->inner, reduced->inner, base->stepping));
    PT_NEW(stepper->small, stepper->transfers.inner_dim, "a restricted state");
    PT_NEW(stepper->full, stepper->transfers.dim, "a state");
    return PARATIME_OK;
}

static void close_stepper(pt_stepper *base)
{
    reduced_stepper *stepper = (reduced_stepper *)base;
    pt_stepper_destroy(stepper->inner);
    free(stepper->small);
    free(stepper->full);
}

pt_outcome pt_transfer(const pt_transfers *transfers, const pt_stepper *stepper, pt_callback which,
                       double t, const double *from, double *to)
{
    const bool down = which == PT_CALLBACK_RESTRICTION;
    const paratime_transfer_fn fn = down ? transfers->restriction : transfers->interpolation;
    const size_t from_dim = down ? transfers->dim : transfers->inner_dim;
    const size_t to_dim = down ? transfers->inner_dim : transfers->dim;
    if (fn == NULL) {
        pt_copy(to_dim, from, to);
        return PT_SUCCESS;
    }
    /* A callback that adds to its output, or skips some, must not see an earlier job's. */
    memset(to, 0, to_dim * sizeof *to);
    const int code = fn(t, from, to, transfers->user);
    return pt_stepper_agree(stepper, pt_output_outcome(which, code, t, from_dim, from, to_dim, to));
}

static pt_outcome advance_inner(reduced_stepper *stepper, const pt_job *job, double *work)
{
    pt_job inner = {job->t0, job->t1, stepper->small, stepper->small, .max_work = job->max_work};
    pt_stepper_advance(stepper->inner, &inner);
    for (size_t k = 0; k < PT_COUNTERS; k++) {
        stepper->base.counts.of[k] += stepper->inner->counts.of[k];
    }
    stepper->inner->counts = (pt_counts){0};
    *work = inner.work;
    return inner.outcome;
}

static void advance(pt_stepper *base, pt_job *job)
{
    reduced_stepper *stepper = (reduced_stepper *)base;
    double work = 0;
    job->outcome = pt_transfer(&stepper->transfers, base, PT_CALLBACK_RESTRICTION, job->t0,
                               job->start, stepper->small);
    if (pt_succeeded(job->outcome)) {
        job->outcome = advance_inner(stepper, job, &work);
    }
    if (pt_succeeded(job->outcome)) {
        job->outcome = pt_transfer(&stepper->transfers, base, PT_CALLBACK_INTERPOLATION, job->t1,
                                   stepper->small, stepper->full);
    }
    if (pt_succeeded(job->outcome)) {
        pt_copy(stepper->transfers.dim, stepper->full, job->end);
        /* Each transfer counts as an evaluation of the full system. */
        job->work = work + 2 * (double)stepper->transfers.dim;
    }
}

static void free_reduced(paratime_propagator *propagator)
{
    paratime_propagator_destroy(((reduced_propagator *)propagator)->inner);
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .free = free_reduced,
    .stepper_size = sizeof(reduced_stepper),
    .stepper = {.advance = advance, .close = close_stepper},
};

const paratime_propagator *pt_reduced_inner(const paratime_propagator *propagator,
                                            pt_transfers *transfers)
{
    if (propagator->methods != &methods) {
        *transfers = (pt_transfers){.dim = propagator->dim, .inner_dim = propagator->dim};
        return propagator;
    }
    const reduced_propagator *reduced = (const reduced_propagator *)propagator;
    *transfers = reduced->transfers;
    return reduced->inner;
}

paratime_status paratime_propagator_create_reduced(paratime_propagator **out, size_t dim,
                                                   paratime_propagator *inner,
                                                   paratime_transfer_fn restriction,
                                                   paratime_transfer_fn interpolation, void *user)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_dim(__func__, dim));
    PT_REQUIRE_POINTER(inner);
    PT_REQUIRE_POINTER(restriction);
    PT_REQUIRE_POINTER(interpolation);
    PT_TRY(pt_propagator_new(out, &methods, sizeof(reduced_propagator), dim));
    reduced_propagator *reduced = (reduced_propagator *)*out;
    pt_retain(&inner->refs);
    reduced->inner = inner;
    reduced->transfers = (pt_transfers){restriction, interpolation, user, dim, inner->dim};
    return PARATIME_OK;
}
