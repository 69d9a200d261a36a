/* The explicit fixed-step propagator: its traits, and the memory of its steppers. */
#include "propagator/rk/explicit.h"

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/rk/kernel.h"
#include "propagator/rk/lanes.h"
#include "propagator/tableau.h"

enum {
    /* The arrays of a batch should stay in a first-level cache of 32 KiB. */
    LEVEL_ONE_BYTES = 32 * 1024,
    /* If even the fewest lanes need more than this, they run from memory, and one job is faster. */
    LEVEL_TWO_BYTES = 512 * 1024,
    /* Without a batch callback, lanes call the scalar one in turn. That hides the latency of a
     * small system, but gains nothing for a large one. */
    INTERLEAVED_VALUES = 192, /* lanes times dimension */
    MAX_INTERLEAVED_LANES = 64,
    MAX_INTERLEAVED_DIM = 48,
    MAX_LATENCY_BOUND_DIM = 8, /* up to this dimension the traits promise a gain from it */
    PAGE_DOUBLES = 4096 / sizeof(double),
};

/* Stages after the last one with a weight serve only an error estimate. */
static size_t stages_in_use(const paratime_tableau *tableau)
{
    size_t stages = tableau->stages;
    while (stages > 1 && tableau->b[stages - 1] == 0) {
        stages--;
    }
    return stages;
}

/* The memory that one lane works in: the state, the input of a stage, and the slopes. */
static size_t lane_bytes(const paratime_propagator *propagator)
{
    return pt_size_product(stages_in_use(propagator->tableau) + 2,
                           propagator->dim * sizeof(double));
}

static bool uses_batch(const paratime_propagator *propagator)
{
    return propagator->problem->equations.batch_rhs != NULL &&
           lane_bytes(propagator) <= LEVEL_TWO_BYTES / PT_LANE_MULTIPLE;
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const size_t dim = propagator->dim;
    traits->step_work = (double)stages_in_use(propagator->tableau) * (double)dim;
    traits->counts_work = true;
    traits->probes = true;
    traits->fixed_step_rk = true;
    traits->crosses_in_pieces = true;
    traits->keeps_consensus = true;
    if (uses_batch(propagator)) {
        const size_t vectors = LEVEL_ONE_BYTES / lane_bytes(propagator) / PT_LANE_MULTIPLE;
        traits->lanes = pt_size_min(pt_size_max(vectors, 1) * PT_LANE_MULTIPLE, PT_MAX_LANES);
        traits->lane_multiple = PT_LANE_MULTIPLE;
        /* A small system is limited by latency, and gains most. A large one vectorises alone.
         * Systems of 2 to 4 equations gained 8 to 15 on 256-bit units. */
        traits->lane_gain = fmin(16, fmax(3, 48 / (double)dim));
    } else if (dim <= MAX_INTERLEAVED_DIM) {
        traits->lanes = pt_size_min(INTERLEAVED_VALUES / dim, MAX_INTERLEAVED_LANES);
        /* A cheap callback gains about this, and a costly one nothing. Telling them
         * apart would need a clock, and results must not depend on one. */
        traits->lane_gain = dim <= MAX_LATENCY_BOUND_DIM ? 3.5 : 1;
    }
}

/* The distance between arrays: an odd number of cache lines, and never close to a whole number of
 * pages, since a load waits for any earlier store whose address agrees with its own in the low
 * twelve bits. */
static size_t array_stride(size_t values)
{
    size_t stride = pt_round_up(values, PT_LINE_DOUBLES) | PT_LINE_DOUBLES;
    if (stride >= PAGE_DOUBLES / 2 && stride <= PT_MAX_BYTES) {
        const size_t spread = (size_t)9 * PT_LINE_DOUBLES;
        stride += (spread + PAGE_DOUBLES - stride % PAGE_DOUBLES) % PAGE_DOUBLES;
    }
    return stride;
}

/* Lists the coefficients of each row that are not zero, and finds whether they form a chain. */
static void build_rows(pt_explicit_stepper *stepper, const paratime_tableau *tableau)
{
    const size_t stride = stepper->stride;
    double *slopes = stepper->u + 2 * stride;
    pt_term *next = stepper->terms;
    stepper->chain = stepper->stages == PT_CHAIN_STAGES;
    for (size_t i = 0; i <= stepper->stages; i++) {
        pt_row *row = &stepper->rows[i];
        const bool is_stage = i < stepper->stages;
        const double *weights = is_stage ? &tableau->a[i * tableau->stages] : tableau->b;
        row->terms = next;
        for (size_t j = 0; j < i; j++) {
            if (weights[j] != 0) {
                next[row->term_count++] = (pt_term){slopes + j * stride, weights[j]};
            }
        }
        next += row->term_count;
        row->u = stepper->u;
        stepper->chain &= is_stage ? i == 0 || (row->term_count == 1 && weights[i - 1] != 0)
                                   : row->term_count == i;
        if (is_stage) {
            row->slope = slopes + i * stride;
            row->node = fmin(fmax(tableau->c[i], 0), 1);
            row->new_node = i > 0 ? row->node != row[-1].node
                                  : row->node != 0 || tableau->c[stepper->stages - 1] != 1;
        }
    }
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    pt_explicit_stepper *stepper = (pt_explicit_stepper *)base;
    const size_t stages = stages_in_use(propagator->tableau);
    const bool batch = base->stepping.lanes > 1 && uses_batch(propagator);
    const size_t lanes = pt_round_up(base->stepping.lanes, batch ? PT_LANE_MULTIPLE : 1);
    const size_t stride = array_stride(pt_size_product(propagator->dim, lanes));
    const size_t terms = stages * (stages + 1) / 2;
    const size_t columns = batch || lanes == 1 ? pt_round_up(lanes, PT_LANE_MULTIPLE) : stride;
    stepper->kernel = PT_KERNEL_FOR(propagator->instruction_set, pt_kernel);
    stepper->step = propagator->step;
    stepper->stages = stages;
    stepper->lanes.batch = batch;

    PT_NEW(stepper->rows, stages + 1, "a tableau's rows");
    PT_NEW(stepper->terms, terms, "a tableau's terms");
    PT_NEW(stepper->u, pt_size_sum(pt_size_product(stages + 2, stride), (1 + terms) * columns),
           "Runge-Kutta stages");
    stepper->stride = stride;
    stepper->lanes.column_h = stepper->u + (stages + 2) * stride + terms * columns;
    PT_TRY(pt_system_open(&stepper->system, propagator->problem, &base->counts));
    build_rows(stepper, propagator->tableau);
    return PARATIME_OK;
}

static void close_stepper(pt_stepper *base)
{
    pt_explicit_stepper *stepper = (pt_explicit_stepper *)base;
    pt_system_close(&stepper->system);
    free(stepper->u);
    free(stepper->terms);
    free(stepper->rows);
}

static void advance(pt_stepper *base, pt_job *job)
{
    pt_explicit_stepper *stepper = (pt_explicit_stepper *)base;
    stepper->kernel->advance(stepper, job);
}

static void set_step(pt_stepper *base, double step)
{
    ((pt_explicit_stepper *)base)->step = step;
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .with_step = pt_propagator_copy_with_step,
    .stepper_size = sizeof(pt_explicit_stepper),
    .stepper = {advance, pt_explicit_advance_lanes, close_stepper, set_step},
};

paratime_status pt_explicit_create(paratime_propagator **out, paratime_problem *problem,
                                   const paratime_tableau *tableau, double step)
{
    PT_TRY(pt_propagator_new_rk(out, &methods, sizeof(paratime_propagator), problem, tableau));
    (*out)->step = step;
    (*out)->instruction_set = pt_widest_instruction_set();
    return PARATIME_OK;
}
