/* The inner loops of explicit Runge-Kutta stepping. The build compiles this file once for each
 * instruction set, with PT_KERNEL as its name and PT_VECTOR_BYTES as its width. */
#include "propagator/rk/kernel.h"

#include "propagator/instruction_set.h"
#include "propagator/rk/kernel_combine.h"

#define UNROLL_CHAIN _Pragma("GCC unroll 4")
#define UNROLL_CALLS _Pragma("GCC unroll 8")
#define RARELY(condition) __builtin_expect(condition, false)

enum {
    CALL_BLOCK = 8 /* scalar calls in one unrolled block; must match UNROLL_CALLS */
};

/* Computes each row's coefficients for the step sizes of the first `columns` columns. */
static void tabulate(pt_explicit_stepper *stepper, size_t columns)
{
    double *table = stepper->u + (2 + stepper->stages) * stepper->stride;
    for (size_t i = 0; i <= stepper->stages; i++) {
        table = prepare_row(&stepper->rows[i], i == stepper->stages, stepper->lanes.column_h,
                            columns, table);
    }
}

/* ---- One job. ---- */

static __attribute__((noinline)) void tabulate_one(pt_explicit_stepper *stepper, double h)
{
    store(stepper->lanes.column_h, h - (vector){0});
    tabulate(stepper, WIDTH);
}

/* The slow paths after a stage and after a step. They are taken only if something may have failed,
 * or if ranks share the state and must agree. */
static pt_outcome stage_outcome(const pt_explicit_stepper *stepper, int code, double t,
                                size_t stage)
{
    const double *input = pt_stage_input(stepper, stage);
    const size_t dim = stepper->system.equations.dim;
    const pt_outcome outcome = pt_callback_outcome(PT_CALLBACK_RHS, code, t, dim, input);
    return pt_stepper_agree(&stepper->base, pt_explicit_find_cause(stepper, outcome, stage, 0, 1));
}

static pt_outcome step_outcome(const pt_explicit_stepper *stepper, double t)
{
    pt_outcome outcome = PT_SUCCESS;
    if (!pt_all_finite(stepper->system.equations.dim, stepper->u)) {
        outcome = pt_explicit_find_cause(stepper, pt_fault_at(PT_FAULT_NONFINITE, t),
                                         stepper->stages, 0, 1);
    } else if (pt_stepper_cancelled(&stepper->base)) {
        outcome = pt_fault_at(PT_FAULT_CANCELLED, t);
    }
    return pt_stepper_agree(&stepper->base, outcome);
}

/* pt_stage_time, but clamped only in the last step, since only there can rounding pass t1. */
INLINE double stage_time(const pt_explicit_stepper *stepper, const pt_steps *steps, size_t step,
                         size_t stage)
{
    if (stepper->system.equations.autonomous) {
        return steps->t0;
    }
    const double node = stepper->rows[stage].node;
    return step + 1 < steps->count ? steps->t0 + steps_at(step, node) * steps->h
                                   : pt_stage_time(steps, step, node);
}

/* Counts the calls of f in a job that ends after `stages` stages of `step`. Returns `outcome`. */
INLINE pt_outcome count_calls(pt_explicit_stepper *stepper, const pt_job *job, size_t step,
                              size_t stages, pt_outcome outcome)
{
    stepper->base.counts.of[PARATIME_COUNT_RHS] +=
        (step - job->steps_taken) * stepper->stages + stages;
    return outcome;
}

/* A vector load that spans two recent stores, as in a stencil, waits until all earlier stores have
 * completed. So this loop stores nothing but states: it counts its calls at the end, and after each
 * callback it reloads values from the stepper rather than have them spilled. */
INLINE pt_outcome advance_steps(pt_explicit_stepper *stepper, const pt_job *job,
                                const pt_steps *steps, bool chain, bool is_short)
{
    const pt_system *system = &stepper->system;
    const size_t stages = chain ? PT_CHAIN_STAGES : stepper->stages;
    const double *h = &steps->h;
    arrays in = {stepper->u, stepper->stride, system->equations.dim, WIDTH, *h};
    for (size_t step = job->steps_taken; step < steps->stop; step++) {
        if (step + 1 == steps->count) {
            h = &steps->last_h;
            if (!is_short && steps->last_h != steps->h) {
                tabulate_one(stepper, *h);
            }
        }
        if (RARELY(job->probe != NULL)) {
            pt_job_serve_probe(job, pt_step_time(steps, step), pt_step_time(steps, step + 1), in.u,
                               1);
        }
        UNROLL_CHAIN
        for (size_t stage = 0; stage < stages; stage++) {
            const double *input = stage_input(in, &stepper->rows[stage], stage, chain, is_short);
            const int code = system->equations.rhs(stage_time(stepper, steps, step, stage), input,
                                                   slope_of(in, stage), system->context.rhs_user);
            if (RARELY(code != 0 || stepper->base.stepping.consensus != NULL)) {
                const pt_outcome outcome =
                    stage_outcome(stepper, code, stage_time(stepper, steps, step, stage), stage);
                if (!pt_succeeded(outcome)) {
                    return count_calls(stepper, job, step, stage + 1, outcome);
                }
            }
            in = (arrays){stepper->u, stepper->stride, system->equations.dim, WIDTH, *h};
        }
        const bool maybe_nonfinite = end_step(in, &stepper->rows[stages], chain, is_short);
        if (RARELY(maybe_nonfinite || stepper->base.stepping.consensus != NULL ||
                   pt_stepper_cancelled(&stepper->base))) {
            const pt_outcome outcome = step_outcome(stepper, pt_step_time(steps, step + 1));
            if (!pt_succeeded(outcome)) {
                return count_calls(stepper, job, step + 1, 0, outcome);
            }
        }
    }
    return count_calls(stepper, job, steps->stop, 0, PT_SUCCESS);
}

INLINE void take_steps(pt_explicit_stepper *stepper, pt_job *job, const pt_steps *steps)
{
    const size_t dim = stepper->system.equations.dim;
    if (dim < PT_SHORT_VECTOR) {
        job->outcome = stepper->chain ? advance_steps(stepper, job, steps, true, true)
                                      : advance_steps(stepper, job, steps, false, true);
    } else {
        tabulate_one(stepper, steps->h);
        job->outcome = stepper->chain ? advance_steps(stepper, job, steps, true, false)
                                      : advance_steps(stepper, job, steps, false, false);
    }
    if (pt_succeeded(job->outcome)) {
        pt_copy(dim, stepper->u, job->end);
    }
}

static __attribute__((noinline)) void advance_piece(pt_explicit_stepper *stepper, pt_job *job)
{
    const pt_stepping *stepping = &stepper->base.stepping;
    pt_steps steps = pt_steps_nominal(stepping->whole_t0, stepping->whole_t1, stepper->step,
                                      &stepper->last_count);
    job->steps_taken = pt_steps_of_piece(&steps, job);
    take_steps(stepper, job, &steps);
    job->work = pt_explicit_work(stepper, steps.stop - job->steps_taken);
    pt_job_finish_probe(job);
}

static void advance(pt_explicit_stepper *stepper, pt_job *job)
{
    pt_copy(stepper->system.equations.dim, pt_job_state(job), stepper->u);
    if (RARELY(pt_stepping_is_in_pieces(&stepper->base.stepping))) {
        advance_piece(stepper, job);
        return;
    }
    const pt_steps steps = pt_steps_nominal(job->t0, job->t1, stepper->step, &stepper->last_count);
    take_steps(stepper, job, &steps);
    job->work = pt_explicit_work(stepper, steps.count);
}

/* ---- Lanes. ---- */

/* After how many values the step sizes repeat: one vector if they are all the same. */
INLINE size_t period(const pt_lanes *lanes)
{
    return lanes->uniform ? WIDTH : lanes->columns;
}

static void prepare(pt_explicit_stepper *stepper)
{
    tabulate(stepper, period(&stepper->lanes));
}

static __attribute__((noinline)) void clamp_times(pt_lanes *lanes, size_t count)
{
    for (size_t j = 0; j < count; j++) {
        lanes->t[j] = pt_clamp_time(lanes->t[j], lanes->steps[j].t0, lanes->steps[j].t1);
    }
}

/* Sets each lane's time to t0 + steps * h. `clamp` is needed only if this may be a lane's last
 * step, where rounding can pass t1. */
INLINE void set_times(pt_lanes *lanes, size_t count, double steps, bool clamp, bool uniform)
{
    const double elapsed = steps * lanes->h[0];
    size_t j = 0;
    do {
        UNROLL
        for (size_t k = j; k < j + PT_LANE_MULTIPLE; k += WIDTH) {
            store(lanes->t + k, uniform ? load(lanes->t0 + k) + elapsed
                                        : load(lanes->t0 + k) + steps * load(lanes->h + k));
        }
        j += PT_LANE_MULTIPLE;
    } while (j < count);
    if (RARELY(clamp)) {
        clamp_times(lanes, count);
    }
}

/* Calls `rhs` for `count` lanes, moving the pointers on. Returns 0, or else the code of the first
 * call that fails, and leaves the pointers at its lane. */
INLINE int call_block(size_t count, paratime_rhs_fn rhs, void *user, size_t dim, const double *t,
                      const double **input, double **slope)
{
    UNROLL_CALLS
    for (size_t j = 0; j < count; j++, *input += dim, *slope += dim) {
        const int code = rhs(t[j], *input, *slope, user);
        if (RARELY(code != 0)) {
            return code;
        }
    }
    return 0;
}

/* Calls the scalar callback for each lane until one fails, sets `*code`, and returns the number of
 * calls. With a cheap callback the loop's branches are most of the cost, so it is unrolled. */
static __attribute__((noinline)) size_t call_each(const pt_explicit_stepper *stepper,
                                                  const double *input, double *slopes, int *code)
{
    const paratime_rhs_fn rhs = stepper->system.equations.rhs;
    const size_t dim = stepper->system.equations.dim;
    void *const user = stepper->system.context.rhs_user;
    const double *t = stepper->lanes.t;
    const double *const end = t + stepper->lanes.count;
    double *slope = slopes;
    int returned = 0;
    for (; returned == 0 && end - t >= CALL_BLOCK; t += CALL_BLOCK) {
        returned = call_block(CALL_BLOCK, rhs, user, dim, t, &input, &slope);
    }
    for (; returned == 0 && t < end; t++) {
        returned = call_block(1, rhs, user, dim, t, &input, &slope);
    }
    *code = returned;
    return returned == 0 ? stepper->lanes.count : (size_t)(slope - slopes) / dim + 1;
}

/* The loop of run_lanes, from `halt->step`. `chain`, `batch` and `flat` (one step size for all
 * lanes) are constants. It counts scalar calls, and leaves batch calls for its caller to count. */
INLINE void run(pt_explicit_stepper *stepper, size_t last, pt_halt *halt, bool chain, bool batch,
                bool flat)
{
    pt_lanes *lanes = &stepper->lanes;
    const pt_system *system = &stepper->system;
    arrays in = {stepper->u, stepper->stride, lanes->size, flat ? WIDTH : period(lanes), 0};
    const pt_row *rows = stepper->rows;
    const size_t stages = chain ? PT_CHAIN_STAGES : stepper->stages;
    const paratime_batch_rhs_fn batch_rhs = system->equations.batch_rhs;
    void *const user = system->context.user;
    const size_t width = lanes->columns;
    const pt_cancel cancel = stepper->base.stepping.cancel;
    const bool timed = !system->equations.autonomous;
    size_t step = halt->step;
    bool maybe_nonfinite = false;
    while (step < last) {
        UNROLL_CHAIN
        for (size_t stage = 0; stage < stages; stage++) {
            const double *input = stage_input(in, &rows[stage], stage, chain, false);
            if (timed && (rows[stage].new_node || (stage == 0 && step == halt->step))) {
                set_times(lanes, batch ? width : lanes->count, steps_at(step, rows[stage].node),
                          step + 1 == last, flat);
            }
            int code = 0;
            size_t calls = 0;
            if (batch) {
                code = batch_rhs(width, lanes->t, input, slope_of(in, stage), user);
            } else {
                calls = call_each(stepper, input, slope_of(in, stage), &code);
                stepper->base.counts.of[PARATIME_COUNT_RHS] += calls;
            }
            RECOMPUTE_ADDRESSES(in);
            if (RARELY(code != 0)) {
                *halt = (pt_halt){step, code, stage, calls - 1, false};
                return;
            }
        }
        maybe_nonfinite = end_step(in, &rows[stages], chain, false);
        step++;
        if (RARELY(maybe_nonfinite || pt_cancel_is_requested(cancel) ||
                   pt_lanes_are_wanted(lanes, step))) {
            break;
        }
    }
    *halt = (pt_halt){.step = step, .maybe_nonfinite = maybe_nonfinite};
}

/* Each case is a separate function, so that its registers are allocated for its loop alone. */
#define DEFINE_RUN(name, chain, batch, flat)                                              \
    static __attribute__((noinline)) void name(pt_explicit_stepper *stepper, size_t last, \
                                               pt_halt *halt)                             \
    {                                                                                     \
        run(stepper, last, halt, chain, batch, flat);                                     \
    }

DEFINE_RUN(run_batch_flat_chain, true, true, true)
DEFINE_RUN(run_batch_chain, true, true, false)
DEFINE_RUN(run_batch, false, true, false)
DEFINE_RUN(run_scalar_flat_chain, true, false, true)
DEFINE_RUN(run_scalar_chain, true, false, false)
DEFINE_RUN(run_scalar, false, false, false)

static pt_halt run_lanes(pt_explicit_stepper *stepper, size_t first, size_t last)
{
    static void (*const runs[2][3])(pt_explicit_stepper *, size_t, pt_halt *) = {
        {run_scalar, run_scalar_chain, run_scalar_flat_chain},
        {run_batch, run_batch_chain, run_batch_flat_chain},
    };
    const size_t shape = !stepper->chain ? 0 : stepper->lanes.uniform ? 2 : 1;
    pt_halt halt = {.step = first};
    runs[stepper->lanes.batch][shape](stepper, last, &halt);
    if (stepper->lanes.batch) {
        stepper->base.counts.of[PARATIME_COUNT_BATCH_RHS] +=
            (halt.step - first) * stepper->stages + (halt.code != 0 ? halt.stage + 1 : 0);
    }
    return halt;
}

const pt_kernel PT_THIS_KERNEL(pt_kernel) = {prepare, advance, run_lanes};
