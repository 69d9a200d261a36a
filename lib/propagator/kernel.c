/* The inner loops of explicit Runge-Kutta stepping. The build compiles this file once for each
 * instruction set, with PT_KERNEL as its name and PT_VECTOR_BYTES as its width. */
#include "propagator/kernel_combine.h"

static void prepare(pt_explicit_stepper *stepper)
{
    for (size_t i = 0; i <= stepper->stages; i++) {
        prepare_row(&stepper->rows[i], i == stepper->stages, stepper->lanes.column_h,
                    stepper->lanes.columns);
    }
}

/* ---- One job. ---- */

/* Only a stage that failed, or a state that is shared with other ranks, comes this way. */
static pt_outcome settle_stage(const pt_explicit_stepper *stepper, int code, double t,
                               const double *input)
{
    const size_t dim = stepper->system.equations.dim;
    return pt_stepper_agree(&stepper->base,
                            pt_callback_outcome(PT_CALLBACK_RHS, code, t, dim, input));
}

static pt_outcome settle_step(const pt_explicit_stepper *stepper, double t)
{
    pt_outcome outcome = PT_SUCCESS;
    if (!pt_all_finite(stepper->system.equations.dim, stepper->u)) {
        outcome = pt_fault_at(PT_FAULT_NONFINITE, t);
    } else if (pt_stepper_cancelled(&stepper->base)) {
        outcome = pt_fault_at(PT_FAULT_CANCELLED, t);
    }
    return pt_stepper_agree(&stepper->base, outcome);
}

/* `short_dim` is the dimension of a short state, and 0 for a long one. */
INLINE pt_outcome cross(pt_explicit_stepper *stepper, const pt_job *job, const pt_steps *steps,
                        size_t short_dim)
{
    const size_t dim = stepper->system.equations.dim;
    const pt_row *weights = stepper->rows + stepper->stages;
    const bool shared = stepper->base.stepping.consensus != NULL;
    double *const u = stepper->u;
    double *const y = stepper->y;
    double t = steps->t0;
    for (size_t step = job->steps_taken; step < steps->count; step++) {
        if (job->probe != NULL) {
            pt_job_show(job, pt_step_time(steps, step), pt_step_time(steps, step + 1), u, 1);
        }
        for (const pt_row *row = stepper->rows; row < weights; row++) {
            if (row->term_count > 0) {
                short_dim > 0 ? combine_short(row, short_dim, steps->h, u, y)
                              : row->combine(row, dim, WIDTH, y);
            }
            if (row->new_node) {
                t = step + 1 < steps->count ? steps->t0 + steps_at(step, row->node) * steps->h
                                            : pt_stage_time(steps, step, row->node);
            }
            const int code = pt_system_rhs(&stepper->system, t, row->input, row->slope);
            if (__builtin_expect(code != 0 || shared, false)) {
                const pt_outcome outcome = settle_stage(stepper, code, t, row->input);
                if (!pt_succeeded(outcome)) {
                    return outcome;
                }
            }
        }
        const bool suspect = short_dim > 0 ? combine_short(weights, short_dim, steps->h, u, u)
                                           : weights->combine(weights, dim, WIDTH, u);
        if (__builtin_expect(suspect || shared || pt_stepper_cancelled(&stepper->base), false)) {
            const pt_outcome outcome = settle_step(stepper, pt_step_time(steps, step + 1));
            if (!pt_succeeded(outcome)) {
                return outcome;
            }
        }
    }
    return PT_SUCCESS;
}

static void advance(pt_explicit_stepper *stepper, pt_job *job)
{
    const size_t dim = stepper->system.equations.dim;
    const pt_steps steps = pt_steps_across(job->t0, job->t1, stepper->step);
    pt_copy(dim, pt_job_state(job), stepper->u);
    if (dim < PT_SHORT_VECTOR) {
        job->outcome = cross(stepper, job, &steps, pt_size_max(dim, 1));
    } else {
        stepper->lanes.columns = WIDTH;
        store(stepper->lanes.column_h, steps.h - (vector){0});
        prepare(stepper);
        job->outcome = cross(stepper, job, &steps, 0);
    }
    if (pt_succeeded(job->outcome)) {
        pt_copy(dim, stepper->u, job->end);
        job->work = pt_explicit_work(stepper, steps.count);
    }
}

/* ---- Lanes. ---- */

/* pt_stage_time for every lane. Only in a lane's last step can rounding leave the job. */
static void set_times(pt_lanes *lanes, size_t count, size_t step, double node, bool clamp)
{
    const double steps = steps_at(step, node);
    for (size_t j = 0; j < count; j += WIDTH) {
        store(lanes->t + j, load(lanes->t0 + j) + steps * load(lanes->h + j));
    }
    for (size_t j = 0; clamp && j < count; j++) {
        lanes->t[j] = pt_clamp_time(lanes->t[j], lanes->steps[j].t0, lanes->steps[j].t1);
    }
}

INLINE int call_batch(pt_explicit_stepper *stepper, const pt_row *row)
{
    const pt_system *system = &stepper->system;
    stepper->base.counts.of[PARATIME_COUNT_BATCH_RHS]++;
    return system->equations.batch_rhs(stepper->lanes.columns, stepper->lanes.t, row->input,
                                       row->slope, system->context.user);
}

static __attribute__((noinline)) int call_each(pt_explicit_stepper *stepper, const pt_row *row,
                                               size_t *lane)
{
    const paratime_rhs_fn rhs = stepper->system.equations.rhs;
    const size_t dim = stepper->system.equations.dim;
    const double *const end = stepper->lanes.t + stepper->lanes.count;
    const double *t = stepper->lanes.t;
    const double *input = row->input;
    double *slope = row->slope;
    int code = 0;
    UNROLL
    for (; t < end; t++, input += dim, slope += dim) {
        code = rhs(*t, input, slope, stepper->system.context.user);
        if (__builtin_expect(code != 0, false)) {
            break;
        }
    }
    *lane = (size_t)(t - stepper->lanes.t);
    stepper->base.counts.of[PARATIME_COUNT_RHS] += *lane + (code != 0);
    return code;
}

static pt_halt run_lanes(pt_explicit_stepper *stepper, size_t first, size_t last)
{
    pt_lanes *lanes = &stepper->lanes;
    const pt_row *weights = stepper->rows + stepper->stages;
    for (size_t step = first; step < last;) {
        for (const pt_row *row = stepper->rows; row < weights; row++) {
            if (row->term_count > 0) {
                row->combine(row, lanes->size, lanes->columns, stepper->y);
            }
            if (row->new_node) {
                set_times(lanes, lanes->batch ? lanes->columns : lanes->count, step, row->node,
                          step + 1 == last);
            }
            size_t lane = 0;
            const int code =
                lanes->batch ? call_batch(stepper, row) : call_each(stepper, row, &lane);
            if (code != 0) {
                return (pt_halt){.step = step, .code = code, .lane = lane, .input = row->input};
            }
        }
        const bool suspect = weights->combine(weights, lanes->size, lanes->columns, stepper->u);
        step++;
        if (suspect || pt_stepper_cancelled(&stepper->base) || pt_lanes_are_wanted(lanes, step)) {
            return (pt_halt){.step = step, .suspect = suspect};
        }
    }
    return (pt_halt){.step = last};
}

#define QUOTE(name) #name
#define DEFINE_KERNEL_NAMED(name) \
    const pt_kernel pt_kernel_##name = {QUOTE(name), prepare, advance, run_lanes}
#define DEFINE_KERNEL(name) DEFINE_KERNEL_NAMED(name)
DEFINE_KERNEL(PT_KERNEL);
