#include "propagator/subdivided.h"

#include "base/memory.h"
#include "base/vector.h"

typedef struct subdivided_propagator {
    paratime_propagator base;
    paratime_propagator *inner;               /* retained */
    size_t runs;                              /* across each interval; 1 without extrapolation */
    double weights[PT_MAX_EXTRAPOLATED_RUNS]; /* of their ends */
} subdivided_propagator;

typedef struct subdivided_stepper {
    pt_stepper base;
    pt_stepper *inner;
    size_t dim;
    const subdivided_propagator *settings; /* borrowed */

    /* For each lane. */
    double *u;      /* the state between pieces, so that a failure leaves the job's end alone */
    double *sum;    /* of the weighted ends so far */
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
    const size_t runs = ((const subdivided_propagator *)propagator)->runs;
    traits->step_work = its.step_work * (double)(runs * (runs + 1)) / 2;
    traits->counts_work = its.counts_work;
    traits->lanes = its.lanes;
    traits->lane_multiple = its.lane_multiple;
    traits->lane_gain = its.lane_gain;
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    subdivided_stepper *stepper = (subdivided_stepper *)base;
    stepper->dim = propagator->dim;
    stepper->settings = (const subdivided_propagator *)propagator;
    const size_t lanes = base->stepping.lanes;
    PT_NEW(stepper->u, pt_size_product(2 * lanes, stepper->dim), "the lanes' states");
    stepper->sum = stepper->u + lanes * stepper->dim;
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

/* Crosses every job with `run` + 1 times the pieces, and adds the ends to the sums. */
static void add_run(subdivided_stepper *stepper, pt_job *jobs, size_t count, size_t run)
{
    const size_t dim = stepper->dim;
    for (size_t j = 0; j < count; j++) {
        const pt_job *job = &jobs[j];
        const size_t pieces = pt_step_count(job->t0, job->t1, stepper->settings->base.step);
        stepper->grids[j] = pt_grid_make(job->t0, job->t1, (run + 1) * pieces);
        pt_copy(dim, job->start, stepper->u + j * dim);
    }
    size_t index = 0;
    while (advance_pieces(stepper, jobs, count, index)) {
        index++;
    }
    const double weight = stepper->settings->weights[run];
    for (size_t k = 0; k < count * dim; k++) {
        stepper->sum[k] =
            run > 0 ? stepper->sum[k] + weight * stepper->u[k] : weight * stepper->u[k];
    }
}

static void advance_lanes(pt_stepper *base, pt_job *jobs, size_t count, pt_sharing *sharing)
{
    (void)sharing;
    subdivided_stepper *stepper = (subdivided_stepper *)base;
    const size_t dim = stepper->dim;
    for (size_t j = 0; j < count; j++) {
        jobs[j].outcome = PT_SUCCESS;
        jobs[j].work = 0;
    }
    for (size_t run = 0; run < stepper->settings->runs; run++) {
        add_run(stepper, jobs, count, run);
    }
    for (size_t j = 0; j < count; j++) {
        if (pt_succeeded(jobs[j].outcome) && !pt_all_finite(dim, stepper->sum + j * dim)) {
            jobs[j].outcome = pt_fault_at(PT_FAULT_NONFINITE, jobs[j].t1);
        }
        if (pt_succeeded(jobs[j].outcome)) {
            pt_copy(dim, stepper->sum + j * dim, jobs[j].end);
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

/* The weights add up to 1, and cancel the error's terms in h^order, h^(order + 1), and so on. Run k
 * has h = 1 / k, so they are those of a divided difference in h, each divided by h^order. */
static void set_weights(subdivided_propagator *self, int order)
{
    double total = 0;
    for (size_t k = 1; k <= self->runs; k++) {
        double weight = pow((double)k, order);
        for (size_t m = 1; m <= self->runs; m++) {
            weight /= m == k ? 1 : 1 / (double)k - 1 / (double)m;
        }
        self->weights[k - 1] = weight;
        total += weight;
    }
    pt_divide(self->runs, total, self->weights);
}

paratime_status pt_extrapolated_create(paratime_propagator **out, paratime_propagator *inner,
                                       double piece, size_t runs, int order)
{
    PT_TRY(pt_propagator_new(out, &methods, sizeof(subdivided_propagator), inner->dim));
    subdivided_propagator *self = (subdivided_propagator *)*out;
    pt_retain(&inner->refs);
    self->inner = inner;
    self->base.step = piece;
    self->runs = runs;
    set_weights(self, order);
    return PARATIME_OK;
}

paratime_status pt_subdivided_create(paratime_propagator **out, paratime_propagator *inner,
                                     double piece)
{
    return pt_extrapolated_create(out, inner, piece, 1, 0);
}
