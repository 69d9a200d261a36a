/* The tableau is cut into the smallest diagonal blocks that can be solved one after another: single
 * stages for a diagonally implicit method, and all the stages at once for a fully implicit one.
 * An additive method solves them for the stiff part, and adds the terms of nonstiff.h. */
#include "propagator/rk/implicit.h"

#include "base/float_env.h"
#include "base/vector.h"
#include "nonlinear/linear_stages.h"
#include "nonlinear/newton.h"
#include "propagator/rk/combine.h"
#include "propagator/rk/nonstiff.h"
#include "propagator/tableau.h"

enum {
    STAGE_ARRAYS = 4,       /* the stepper's arrays that have `dim` values for each stage */
    TYPICAL_ITERATIONS = 3, /* of Newton's method, for the first estimate of a step's work */
};

typedef struct implicit_propagator {
    paratime_propagator base;
    pt_tolerances tolerances; /* of Newton's method */
} implicit_propagator;

/* Stages that are solved together. */
typedef struct tableau_block {
    size_t first;                /* the index of the first stage */
    pt_stage_block coefficients; /* the block's part of the tableau */
    pt_newton own;               /* opened only if no earlier block has the same coefficients */
    pt_newton *newton; /* `own`, or that of the earlier block; NULL for an explicit stage */
} tableau_block;

typedef struct implicit_stepper {
    pt_stepper base;
    pt_system system;                /* the problem */
    pt_system *implicit;             /* `system`, or its stiff part */
    pt_nonstiff nonstiff;            /* the explicit half of an additive method */
    double explicit_work;            /* in each step, apart from Newton's method */
    const paratime_tableau *tableau; /* borrowed from the propagator */
    double step;                     /* the longest step */
    bool stiffly_accurate;           /* whether the last stage holds all the terms of `b` */
    size_t block_count;              /* of `blocks` */
    tableau_block *blocks;           /* in the order in which they are solved */
    double *times;                   /* of the stages */
    double *u;                       /* the state, and the allocation behind the arrays below */
    double *base_values; /* u plus the terms of earlier blocks, for the block being solved */
    double *values;      /* the stages of the latest step */
    double *predicted;   /* a guess at the stages of the next step */
    double *slopes;      /* h f at each stage */
} implicit_stepper;

/* The smallest diagonal block that starts at stage `first` and depends on no later stage. */
static pt_stage_block block_from(const paratime_tableau *tableau, size_t first)
{
    const size_t stages = tableau->stages;
    size_t end = first + 1;
    for (size_t i = first; i < end; i++) {
        for (size_t j = end; j < stages; j++) {
            end = tableau->a[i * stages + j] != 0 ? j + 1 : end;
        }
    }
    return (pt_stage_block){end - first, &tableau->a[first * stages + first], stages};
}

static bool is_explicit(pt_stage_block block)
{
    return block.stages == 1 && block.a[0] == 0;
}

static bool same_coefficients(pt_stage_block a, pt_stage_block b)
{
    bool same = a.stages == b.stages;
    for (size_t r = 0; same && r < a.stages; r++) {
        same = memcmp(a.a + r * a.stride, b.a + r * b.stride, a.stages * sizeof *a.a) == 0;
    }
    return same;
}

/* The implicit half of an additive pair may have a stage that only the explicit half needs. */
static bool is_skipped(const paratime_tableau *tableau, size_t stage)
{
    return tableau->nonstiff != NULL && !pt_tableau_uses_stage(tableau, stage);
}

static double explicit_work(const paratime_propagator *propagator)
{
    const paratime_tableau *tableau = propagator->tableau;
    double work = pt_nonstiff_work(propagator);
    for (size_t first = 0; first < tableau->stages;) {
        const pt_stage_block block = block_from(tableau, first);
        work += is_explicit(block) && !is_skipped(tableau, first) ? (double)propagator->dim : 0;
        first += block.stages;
    }
    return work;
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const pt_equations equations = pt_implicit_equations(propagator);
    const pt_tolerances *tolerances = &((const implicit_propagator *)propagator)->tolerances;
    traits->step_work = explicit_work(propagator);
    for (size_t first = 0; first < propagator->tableau->stages;) {
        const pt_stage_block block = block_from(propagator->tableau, first);
        if (!is_explicit(block)) {
            const pt_stage_costs costs = pt_stages_costs(&equations, block);
            traits->step_work += (costs.one_solve ? 1 : TYPICAL_ITERATIONS) * costs.iteration;
            double *setup = costs.one_solve ? &traits->kept_work : &traits->start_work;
            *setup = fmax(*setup, costs.linearise);
        }
        first += block.stages;
    }
    traits->implicit = true;
    traits->counts_work = true;
    traits->probes = true;
    traits->fixed_step_rk = !pt_is_additive(propagator);
    traits->crosses_in_pieces = true;
    const double settings[] = {tolerances->atol, tolerances->rtol};
    traits->fingerprint = pt_jacobian_hash(pt_hash(traits->fingerprint, 2, settings), &equations);
}

static paratime_status find_blocks(implicit_stepper *stepper, const pt_equations *equations)
{
    PT_NEW(stepper->blocks, stepper->tableau->stages, "a tableau's blocks");
    for (size_t first = 0; first < stepper->tableau->stages;) {
        const pt_stage_block block = block_from(stepper->tableau, first);
        PT_TRY(pt_stages_check(equations, block));
        stepper->blocks[stepper->block_count++] =
            (tableau_block){.first = first, .coefficients = block};
        first += block.stages;
    }
    return PARATIME_OK;
}

/* Blocks with the same coefficients have the same matrix, and share its factorisation. */
static paratime_status open_newton(implicit_stepper *stepper, tableau_block *block,
                                   pt_tolerances tolerances)
{
    if (is_explicit(block->coefficients)) {
        return PARATIME_OK;
    }
    tableau_block *owner = stepper->blocks;
    while (!same_coefficients(owner->coefficients, block->coefficients)) {
        owner++;
    }
    block->newton = &owner->own;
    return owner != block ? PARATIME_OK
                          : pt_newton_open(block->newton, stepper->implicit, block->coefficients,
                                           tolerances, stepper->base.stepping.cancel);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    implicit_stepper *stepper = (implicit_stepper *)base;
    const paratime_tableau *tableau = propagator->tableau;
    const size_t size = pt_size_product(tableau->stages, propagator->dim);
    stepper->tableau = tableau;
    stepper->step = propagator->step;
    stepper->stiffly_accurate = pt_last_stage_is_result(tableau->stages, tableau->a, tableau->b);
    PT_TRY(find_blocks(stepper, &propagator->problem->equations));

    PT_NEW(stepper->times, tableau->stages, "stage times");
    PT_NEW(stepper->u, pt_size_sum(propagator->dim, pt_size_product(STAGE_ARRAYS, size)),
           "implicit Runge-Kutta stages");
    stepper->base_values = stepper->u + propagator->dim;
    stepper->values = stepper->base_values + size;
    stepper->predicted = stepper->values + size;
    stepper->slopes = stepper->predicted + size;
    PT_TRY(pt_system_open(&stepper->system, propagator->problem, &base->counts));
    stepper->implicit = pt_implicit_system(propagator, &stepper->system);
    stepper->explicit_work = explicit_work(propagator);
    PT_TRY(pt_nonstiff_open(&stepper->nonstiff, propagator, &stepper->system));
    for (size_t k = 0; k < stepper->block_count; k++) {
        PT_TRY(open_newton(stepper, &stepper->blocks[k],
                           ((const implicit_propagator *)propagator)->tolerances));
    }
    return PARATIME_OK;
}

static void close_stepper(pt_stepper *base)
{
    implicit_stepper *stepper = (implicit_stepper *)base;
    for (size_t k = 0; k < stepper->block_count; k++) {
        pt_newton_close(&stepper->blocks[k].own);
    }
    pt_nonstiff_close(&stepper->nonstiff);
    pt_system_close(&stepper->system);
    free(stepper->blocks);
    free(stepper->times);
    free(stepper->u);
}

static pt_outcome explicit_stage(implicit_stepper *stepper, size_t stage, double h)
{
    const size_t dim = stepper->system.equations.dim;
    const double t = stepper->times[stage];
    double *y = stepper->values + stage * dim;
    double *slope = stepper->slopes + stage * dim;
    pt_copy(dim, stepper->base_values, y);
    if (is_skipped(stepper->tableau, stage)) {
        return PT_SUCCESS;
    }
    const pt_outcome outcome = pt_system_finite_rhs(stepper->implicit, t, y, slope);
    for (size_t i = 0; i < dim; i++) {
        slope[i] *= h;
    }
    /* A slope that is not finite does no harm if the tableau never uses it. */
    return outcome.cause != PT_CAUSE_NONE && !pt_tableau_uses_stage(stepper->tableau, stage)
               ? PT_SUCCESS
               : outcome;
}

/* Extrapolates a stage's value linearly from the last two steps. It never crosses zero, since the
 * equations of a concentration may be undefined beyond it. */
static double predict(double before, double now)
{
    const double next = now + (now - before);
    return (next < 0) == (now < 0) ? next : now;
}

static pt_outcome implicit_stages(implicit_stepper *stepper, const tableau_block *block, double h,
                                  bool first_step)
{
    pt_newton *newton = block->newton;
    const size_t offset = block->first * newton->stages.dim;
    double *values = stepper->values + offset;
    double *predicted = stepper->predicted + offset;
    newton->stages.h = h;
    newton->stages.times = stepper->times + block->first;
    newton->stages.base = stepper->base_values;
    const pt_newton_starts starts = {first_step ? values : predicted, values, stepper->u};
    const pt_outcome outcome = pt_newton_solve(newton, &starts);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < newton->stages.size; i++) {
        const double value = pt_newton_solution(newton, i);
        predicted[i] = first_step ? value : predict(values[i], value);
        values[i] = value;
    }
    const bool is_result =
        stepper->stiffly_accurate && block + 1 == stepper->blocks + stepper->block_count;
    return is_result ? PT_SUCCESS : pt_newton_slopes(newton, stepper->slopes + offset);
}

static pt_outcome nonstiff_stage(implicit_stepper *stepper, const pt_steps *steps, size_t step,
                                 size_t stage)
{
    const pt_nonstiff *nonstiff = &stepper->nonstiff;
    const size_t offset = stage * stepper->system.equations.dim;
    return pt_system_finite_rhs(nonstiff->system,
                                pt_stage_time(steps, step, nonstiff->tableau->c[stage]),
                                stepper->values + offset, nonstiff->slopes + offset);
}

static pt_outcome take_step(implicit_stepper *stepper, const pt_steps *steps, size_t step)
{
    const paratime_tableau *tableau = stepper->tableau;
    const size_t dim = stepper->system.equations.dim;
    for (size_t k = 0; k < stepper->block_count; k++) {
        const tableau_block *block = &stepper->blocks[k];
        for (size_t r = 0; r < block->coefficients.stages; r++) {
            const size_t stage = block->first + r;
            stepper->times[stage] = pt_stage_time(steps, step, tableau->c[stage]);
            pt_combine(dim, stepper->u, 1, block->first, &tableau->a[stage * tableau->stages],
                       stepper->slopes, stepper->base_values + r * dim);
        }
        pt_nonstiff_add_to_stage(&stepper->nonstiff, steps->h, block->first, stepper->base_values);
        pt_outcome outcome = block->newton != NULL
                                 ? implicit_stages(stepper, block, steps->h, step == 0)
                                 : explicit_stage(stepper, block->first, steps->h);
        if (pt_succeeded(outcome) && pt_nonstiff_is_used(&stepper->nonstiff, block->first)) {
            outcome = nonstiff_stage(stepper, steps, step, block->first);
        }
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    if (stepper->stiffly_accurate) {
        /* Cancellation in the weighted sum would lose a component that has decayed greatly. */
        pt_copy(dim, stepper->values + (tableau->stages - 1) * dim, stepper->u);
    } else {
        pt_combine(dim, stepper->u, 1, tableau->stages, tableau->b, stepper->slopes, stepper->u);
    }
    pt_nonstiff_add_to_result(&stepper->nonstiff, steps->h, stepper->stiffly_accurate, stepper->u);
    return pt_all_finite(dim, stepper->u)
               ? PT_SUCCESS
               : pt_fault_at(PT_FAULT_NONFINITE, pt_step_time(steps, step + 1));
}

static void begin_job(implicit_stepper *stepper, const pt_job *job, const pt_steps *steps)
{
    const size_t dim = stepper->system.equations.dim;
    pt_copy(dim, job->start, stepper->u);
    for (size_t stage = 0; stage < stepper->tableau->stages; stage++) {
        pt_copy(dim, job->start, stepper->values + stage * dim);
    }
    const double matrix_h = stepper->implicit->equations.constant_jacobian
                                ? pt_matrix_step(steps->t0, steps->t1, steps->count, stepper->step)
                                : 0;
    for (size_t k = 0; k < stepper->block_count; k++) {
        pt_newton_reset(&stepper->blocks[k].own);
        stepper->blocks[k].own.stages.matrix_h = matrix_h;
    }
}

static double work_done(const implicit_stepper *stepper, size_t steps)
{
    double work = (double)steps * stepper->explicit_work;
    for (size_t k = 0; k < stepper->block_count; k++) {
        work += stepper->blocks[k].own.stages.work;
    }
    return work;
}

static void advance(pt_stepper *base, pt_job *job)
{
    implicit_stepper *stepper = (implicit_stepper *)base;
    size_t first = 0;
    const pt_steps steps = pt_steps_of_job(&base->stepping, job, stepper->step, &first);
    /* A later piece goes on with the state, the predictions and the matrix that the last one left.
     */
    if (first == 0) {
        begin_job(stepper, job, &steps);
    }
    const double work_before = work_done(stepper, first);
    job->outcome = PT_SUCCESS;
    for (size_t step = first; step < steps.stop; step++) {
        const double t = pt_step_time(&steps, step);
        if (pt_stepper_cancelled(base)) {
            job->outcome = pt_fault_at(PT_FAULT_CANCELLED, t);
            return;
        }
        pt_job_serve_probe(job, t, pt_step_time(&steps, step + 1), stepper->u, 1);
        job->outcome = take_step(stepper, &steps, step);
        if (!pt_succeeded(job->outcome)) {
            job->work = work_done(stepper, step) - work_before;
            return;
        }
    }
    pt_copy(stepper->system.equations.dim, stepper->u, job->end);
    job->work = work_done(stepper, steps.stop) - work_before;
    pt_job_finish_probe(job);
}

static void set_step(pt_stepper *base, double step)
{
    ((implicit_stepper *)base)->step = step;
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .with_step = pt_propagator_copy_with_step,
    .stepper_size = sizeof(implicit_stepper),
    .stepper = {.advance = advance, .close = close_stepper, .set_step = set_step},
};

paratime_status pt_implicit_create(paratime_propagator **out, paratime_problem *problem,
                                   const paratime_tableau *tableau, double step)
{
    PT_TRY(pt_propagator_new_rk(out, &methods, sizeof(implicit_propagator), problem, tableau));
    (*out)->step = step;
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_newton_tolerances(paratime_propagator *propagator,
                                                          double atol, double rtol)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods == &methods, "only implicit propagators with a fixed step, "
                                                "other than SDC, have Newton tolerances to set");
    PT_TRY(pt_check_tolerance(__func__, "atol", atol));
    PT_TRY(pt_check_tolerance(__func__, "rtol", rtol));
    ((implicit_propagator *)propagator)->tolerances = (pt_tolerances){atol, rtol};
    return PARATIME_OK;
}
