#include "propagator/subdivided.h"

#include "base/memory.h"
#include "base/vector.h"

typedef struct subdivided_propagator {
    paratime_propagator base;
    paratime_propagator *inner; /* retained */
} subdivided_propagator;

typedef struct subdivided_stepper {
    pt_stepper base;
    pt_stepper *inner;
    size_t dim;
    double piece; /* the longest */

    /* For each lane. */
    double *u;      /* the state between pieces, so that a failure leaves the job's end alone */
    pt_grid *grids; /* of the job's pieces */
    pt_job *pieces; /* the present ones, of those jobs that have not ended */
} subdivided_stepper;

static paratime_propagator *inner_of(const paratime_propagator *propagator)
{
    return ((const subdivided_propagator *)propagator)->inner;
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const pt_traits its = pt_propagator_traits(inner_of(propagator));
    traits->step_work = its.step_work;
    traits->counts_work = its.counts_work;
    traits->lanes = its.lanes;
    traits->lane_multiple = its.lane_multiple;
    traits->lane_gain = its.lane_gain;
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    subdivided_stepper *stepper = (subdivided_stepper *)base;
    stepper->dim = propagator->dim;
    stepper->piece = propagator->step;
    const size_t lanes = base->stepping.lanes;
    PT_NEW(stepper->u, pt_size_product(lanes, stepper->dim), "the lanes' states");
    PT_NEW(stepper->grids, lanes, "the lanes' times");
    PT_NEW(stepper->pieces, lanes, "the lanes' jobs");
    return pt_stepper_create(&stepper->inner, inner_of(propagator), base->stepping);
}

static void close_stepper(pt_stepper *base)
{
    subdivided_stepper *stepper = (subdivided_stepper *)base;
    pt_stepper_destroy(stepper->inner);
    free(stepper->u);
    free(stepper->grids);
    free(stepper->pieces);
}

/* Crosses piece `index` of every job that has one and has not failed. Returns whether any did. */
static bool advance_pieces(subdivided_stepper *stepper, pt_job *jobs, size_t count, size_t index)
{
    size_t active = 0;
    for (size_t j = 0; j < count; j++) {
        const pt_grid *grid = &stepper->grids[j];
        double *u = stepper->u + j * stepper->dim;
        if (pt_succeeded(jobs[j].outcome) && index < grid->cells) {
            stepper->pieces[active++] = (pt_job){.t0 = pt_grid_time(grid, index),
                                                 .t1 = pt_grid_time(grid, index + 1),
                                                 .start = u,
                                                 .end = u};
        }
    }
    if (active > 0) {
        pt_stepper_advance_all(stepper->inner, stepper->pieces, active, NULL);
    }
    for (size_t k = 0; k < active; k++) {
        const pt_job *piece = &stepper->pieces[k];
        pt_job *job = &jobs[(size_t)(piece->end - stepper->u) / stepper->dim];
        job->outcome = piece->outcome;
        job->work += piece->work;
    }
    return active > 0;
}

static void advance_lanes(pt_stepper *base, pt_job *jobs, size_t count, pt_sharing *sharing)
{
    (void)sharing;
    subdivided_stepper *stepper = (subdivided_stepper *)base;
    const size_t dim = stepper->dim;
    for (size_t j = 0; j < count; j++) {
        pt_job *job = &jobs[j];
        stepper->grids[j] =
            pt_grid_make(job->t0, job->t1, pt_step_count(job->t0, job->t1, stepper->piece));
        pt_copy(dim, job->start, stepper->u + j * dim);
        job->outcome = PT_SUCCESS;
        job->work = 0;
    }
    size_t index = 0;
    while (advance_pieces(stepper, jobs, count, index)) {
        index++;
    }
    for (size_t j = 0; j < count; j++) {
        if (pt_succeeded(jobs[j].outcome)) {
            pt_copy(dim, stepper->u + j * dim, jobs[j].end);
        }
    }
}

static void advance(pt_stepper *base, pt_job *job)
{
    advance_lanes(base, job, 1, NULL);
}

static void free_subdivided(paratime_propagator *propagator)
{
    paratime_propagator_destroy(inner_of(propagator));
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .free = free_subdivided,
    .stepper_size = sizeof(subdivided_stepper),
    .stepper = {.advance = advance, .advance_lanes = advance_lanes, .close = close_stepper},
};

paratime_status pt_subdivided_create(paratime_propagator **out, paratime_propagator *inner,
                                     double piece)
{
    PT_TRY(pt_propagator_new(out, &methods, sizeof(subdivided_propagator), inner->dim));
    pt_retain(&inner->refs);
    ((subdivided_propagator *)*out)->inner = inner;
    (*out)->step = piece;
    return PARATIME_OK;
}
