/* The kernel takes the steps. This file fills the lanes, and takes a job out when it ends or fails,
 * so that the others go on as if they had run alone. */
#include "propagator/rk/lanes.h"

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/rk/kernel.h"

enum {
    /* Lanes are not handed over in the last 1 / UNSHARED_TAIL of their steps: it would not pay. */
    UNSHARED_TAIL = 16
};

/* The distance between the components of one lane. */
static size_t component_stride(const pt_lanes *lanes)
{
    return lanes->batch ? lanes->columns : 1;
}

/* Where the first component of a lane lies in each array. */
static size_t lane_offset(const pt_explicit_stepper *stepper, size_t lane)
{
    return stepper->lanes.batch ? lane : lane * stepper->system.equations.dim;
}

static void copy_lane(pt_explicit_stepper *stepper, size_t from, size_t to)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t stride = component_stride(lanes);
    pt_copy_strided(stepper->system.equations.dim, stepper->u + lane_offset(stepper, from), stride,
                    stepper->u + lane_offset(stepper, to), stride);
    lanes->steps[to] = lanes->steps[from];
    lanes->jobs[to] = lanes->jobs[from];
    lanes->event[to] = lanes->event[from];
}

/* The first step from `step` on at which a job's probe is due, or the number of steps if none. */
static size_t next_probe(const pt_job *job, const pt_steps *steps, size_t step)
{
    /* Start the search early: far from t = 0, many steps can end at the same rounded time. */
    const double ahead = fabs(job->probe->time - steps->t0) - pt_time_rounding(job->t0, job->t1);
    const double lower_bound = ahead / fabs(steps->h) - 1;
    if (lower_bound > (double)step) {
        step = pt_size_min((size_t)lower_bound, steps->count - 1);
    }
    while (step < steps->count && !pt_job_probe_is_due(job, pt_step_time(steps, step + 1))) {
        step++;
    }
    return step;
}

/* The first step from `step` on before which a lane is probed, changes its step size, or ends. */
static inline size_t next_event(const pt_job *job, const pt_steps *steps, size_t step)
{
    const size_t last = steps->count - (step < steps->count && steps->last_h != steps->h);
    return job->probe == NULL || isnan(job->probe->time)
               ? last
               : pt_size_min(last, next_probe(job, steps, step));
}

/* Gives the kernel the size that `step` has in each lane. */
static void set_step_sizes(pt_explicit_stepper *stepper, size_t step)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t dim = stepper->system.equations.dim;
    const double first = pt_step_size(&lanes->steps[0], step);
    size_t same = 1;
    while (same < lanes->count && pt_step_size(&lanes->steps[same], step) == first &&
           lanes->h[same] == lanes->h[0]) {
        same++;
    }
    lanes->uniform = same == lanes->count;
    if (lanes->uniform) {
        pt_copy_strided(PT_LANE_MULTIPLE, &first, 0, lanes->column_h, 1);
    } else if (lanes->batch) {
        for (size_t j = 0; j < lanes->columns; j++) {
            lanes->column_h[j] = pt_step_size(&lanes->steps[j], step);
        }
    } else {
        for (size_t j = 0; j < lanes->count; j++) {
            const double h = pt_step_size(&lanes->steps[j], step);
            pt_copy_strided(dim, &h, 0, lanes->column_h + j * dim, 1);
        }
    }
    stepper->kernel->prepare(stepper);
}

/* For the scalar callback: pads the one row with zeros to a whole number of vectors. */
static void pad_interleaved(pt_explicit_stepper *stepper)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t dim = stepper->system.equations.dim;
    lanes->size = lanes->columns = pt_round_up(lanes->count * dim, PT_LANE_MULTIPLE);
    for (size_t i = lanes->count * dim; i < lanes->size; i++) {
        stepper->u[i] = 0;
        for (size_t stage = 0; stage < stepper->stages; stage++) {
            stepper->rows[stage].slope[i] = 0;
        }
    }
}

/* Closes the gaps that ended jobs have left, and readies the lanes for `step`. A batch's spare
 * lanes get copies of the first, so that the callback sees only valid states. */
static void pack(pt_explicit_stepper *stepper, size_t step)
{
    pt_lanes *lanes = &stepper->lanes;
    size_t kept = 0;
    for (size_t j = 0; j < lanes->count; j++) {
        if (lanes->jobs[j] != NULL && kept++ != j) {
            copy_lane(stepper, j, kept - 1);
        }
    }
    lanes->count = kept;
    if (kept == 0) {
        return;
    }
    const size_t filled = lanes->batch ? lanes->columns : kept;
    for (size_t j = 0; j < filled; j++) {
        if (j >= kept) {
            copy_lane(stepper, 0, j);
        }
        lanes->t[j] = lanes->t0[j] = lanes->steps[j].t0;
        lanes->h[j] = lanes->steps[j].h;
    }
    if (!lanes->batch) {
        pad_interleaved(stepper);
    }
    set_step_sizes(stepper, step);
}

static void load(pt_explicit_stepper *stepper, pt_job *jobs, size_t count)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t dim = stepper->system.equations.dim;
    lanes->count = count;
    lanes->columns = pt_round_up(count, PT_LANE_MULTIPLE);
    lanes->size = lanes->columns * dim;
    /* Another thread wrote the jobs and their states, so start to fetch them now. */
    pt_claim(jobs, count * sizeof *jobs);
    for (size_t j = 0; j < count; j++) {
        __builtin_prefetch(pt_job_state(&jobs[j]));
    }
    size_t likely = stepper->last_count;
    for (size_t j = 0; j < count; j++) {
        const pt_steps steps = pt_steps_nominal(jobs[j].t0, jobs[j].t1, stepper->step, &likely);
        lanes->jobs[j] = &jobs[j];
        lanes->steps[j] = steps;
        lanes->event[j] = next_event(&jobs[j], &lanes->steps[j], jobs[j].steps_taken);
    }
    stepper->last_count = likely;
    for (size_t j = 0; j < count; j++) {
        pt_copy_strided(dim, pt_job_state(&jobs[j]), 1, stepper->u + lane_offset(stepper, j),
                        component_stride(lanes));
        pt_claim(jobs[j].end, dim < PT_SHORT_VECTOR ? dim * sizeof(double) : 0);
    }
    pack(stepper, jobs[0].steps_taken);
}

/* Takes a lane's job out with its outcome. A fatal outcome also cancels the jobs after it. */
static void end_lane(pt_lanes *lanes, size_t lane, pt_outcome outcome)
{
    lanes->last_offer = 0; /* handing over needs the jobs to be contiguous */
    const size_t last = pt_is_fatal(outcome) ? lanes->count - 1 : lane;
    for (size_t j = lane; j <= last; j++) {
        if (lanes->jobs[j] != NULL) {
            lanes->jobs[j]->outcome =
                j == lane ? outcome : pt_fault_at(PT_FAULT_CANCELLED, lanes->t[j]);
            lanes->jobs[j] = NULL;
        }
    }
}

/* Serves the lanes whose event is at `step`. `ended` says whether some job has just left. */
static void serve_events(pt_explicit_stepper *stepper, size_t step, bool ended)
{
    pt_lanes *lanes = &stepper->lanes;
    bool resized = false;
    for (size_t j = 0; j < lanes->count; j++) {
        pt_job *job = lanes->jobs[j];
        if (job == NULL || lanes->event[j] != step) {
            continue;
        }
        const pt_steps *steps = &lanes->steps[j];
        const double *u = stepper->u + lane_offset(stepper, j);
        if (step == steps->count) {
            pt_copy_strided(stepper->system.equations.dim, u, component_stride(lanes), job->end, 1);
            job->work = pt_explicit_work(stepper, step);
            end_lane(lanes, j, PT_SUCCESS);
            ended = true;
            continue;
        }
        if (job->probe != NULL) {
            pt_job_serve_probe(job, pt_step_time(steps, step), pt_step_time(steps, step + 1), u,
                               component_stride(lanes));
        }
        resized |= step + 1 == steps->count;
        lanes->event[j] = next_event(job, steps, step + 1);
    }
    if (ended) {
        pack(stepper, step);
    } else if (resized) {
        set_step_sizes(stepper, step);
    }
}

static bool lane_is_finite(const pt_explicit_stepper *stepper, const double *array, size_t lane)
{
    return pt_all_finite_strided(stepper->system.equations.dim, array + lane_offset(stepper, lane),
                                 component_stride(&stepper->lanes));
}

/* Takes out a lane that has failed after that many stages of a step. */
static void fail_lane(pt_explicit_stepper *stepper, size_t lane, size_t stages, pt_outcome outcome)
{
    end_lane(&stepper->lanes, lane,
             pt_explicit_find_cause(stepper, outcome, stages, lane_offset(stepper, lane),
                                    component_stride(&stepper->lanes)));
}

/* `array` was computed from that many stages of the step before `step`. */
static bool end_nonfinite_lanes(pt_explicit_stepper *stepper, const double *array, size_t stages,
                                size_t step)
{
    pt_lanes *lanes = &stepper->lanes;
    bool ended = false;
    for (size_t j = 0; j < lanes->count; j++) {
        if (!lane_is_finite(stepper, array, j)) {
            const double t = pt_step_time(&lanes->steps[j], step);
            fail_lane(stepper, j, stages, pt_fault_at(PT_FAULT_NONFINITE, t));
            ended = true;
        }
    }
    return ended;
}

/* A batch callback does not say which lane it refused, so the scalar one is asked about each. */
static bool end_refused_lanes(pt_explicit_stepper *stepper, const double *input)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t dim = stepper->system.equations.dim;
    double *state = stepper->rows[0].slope; /* free, since the step starts again */
    bool ended = false;
    for (size_t j = 0; j < lanes->count && lanes->jobs[j] != NULL; j++) {
        pt_copy_strided(dim, input + j, lanes->columns, state, 1);
        const int code = pt_system_rhs(&stepper->system, lanes->t[j], state, state + dim);
        if (code != 0) {
            end_lane(lanes, j, pt_callback_outcome(PT_CALLBACK_RHS, code, lanes->t[j], dim, state));
            ended = true;
        }
    }
    return ended;
}

/* Takes out the lanes that a callback's failure belongs to, and returns whether it found any. */
static bool end_failed_lanes(pt_explicit_stepper *stepper, const pt_halt *halt)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t dim = stepper->system.equations.dim;
    const double *input = pt_stage_input(stepper, halt->stage);
    if (!lanes->batch) {
        const size_t j = halt->lane;
        fail_lane(
            stepper, j, halt->stage,
            pt_callback_outcome(PT_CALLBACK_RHS, halt->code, lanes->t[j], dim, input + j * dim));
        return true;
    }
    if (end_nonfinite_lanes(stepper, input, halt->stage, halt->step + 1)) {
        return true;
    }
    if (halt->code < 0) {
        end_lane(lanes, 0,
                 pt_callback_outcome(PT_CALLBACK_BATCH_RHS, halt->code, lanes->t[0], 0, NULL));
        return true;
    }
    return end_refused_lanes(stepper, input);
}

/* The batch callback refuses states that the scalar one accepts, so each job is run again with the
 * scalar one. The repeated steps give the same bits, and a probe is not shown them twice. */
static void finish_without_lanes(pt_explicit_stepper *stepper)
{
    pt_lanes *lanes = &stepper->lanes;
    for (size_t j = 0; j < lanes->count && lanes->jobs[j] != NULL; j++) {
        stepper->kernel->advance(stepper, lanes->jobs[j]);
        end_lane(lanes, j, lanes->jobs[j]->outcome);
    }
}

static size_t first_event(const pt_lanes *lanes)
{
    size_t first = SIZE_MAX;
    for (size_t j = 0; j < lanes->count; j++) {
        first = pt_size_min(first, lanes->event[j]);
    }
    return first;
}

/* How many of `count` lanes to keep when handing some over: half, rounded up, since the other
 * worker starts later. A batch keeps a whole multiple, since its spare lanes cost as much as used
 * ones. */
static size_t lanes_to_keep(const pt_lanes *lanes, size_t count)
{
    return pt_round_up(pt_divide_up(count, 2), lanes->batch ? PT_LANE_MULTIPLE : 1);
}

/* Decides until which step lanes may be handed over. */
static void plan_offer(pt_lanes *lanes, const pt_sharing *sharing)
{
    lanes->last_offer = 0;
    if (sharing != NULL && lanes_to_keep(lanes, lanes->count) < lanes->count) {
        lanes->wanted = sharing->wanted;
        lanes->last_offer = lanes->steps[0].count - lanes->steps[0].count / UNSHARED_TAIL;
    }
}

/* Offers the later lanes to another worker at the start of `step`. No job has ended so far. */
static void share(pt_explicit_stepper *stepper, pt_sharing *sharing, size_t step)
{
    pt_lanes *lanes = &stepper->lanes;
    const size_t count = lanes->count;
    const size_t kept = lanes_to_keep(lanes, count);
    for (size_t j = 0; j < count; j++) {
        pt_copy_strided(stepper->system.equations.dim, stepper->u + lane_offset(stepper, j),
                        component_stride(lanes), lanes->jobs[j]->end, 1);
        lanes->jobs[j]->steps_taken = step;
    }
    if (sharing->give(sharing, count - kept)) {
        load(stepper, lanes->jobs[0], kept);
        plan_offer(lanes, sharing);
    }
}

void pt_explicit_advance_lanes(pt_stepper *base, pt_job *jobs, size_t count, pt_sharing *sharing)
{
    pt_explicit_stepper *stepper = (pt_explicit_stepper *)base;
    pt_lanes *lanes = &stepper->lanes;
    load(stepper, jobs, count);
    plan_offer(lanes, sharing);
    for (size_t step = jobs[0].steps_taken; lanes->count > 0;) {
        const pt_halt halt = stepper->kernel->run_lanes(stepper, step, first_event(lanes));
        step = halt.step;
        if (halt.code != 0) {
            if (!end_failed_lanes(stepper, &halt)) {
                finish_without_lanes(stepper);
            }
            pack(stepper, step);
            continue;
        }
        const bool blew_up =
            halt.maybe_nonfinite && end_nonfinite_lanes(stepper, stepper->u, stepper->stages, step);
        serve_events(stepper, step, blew_up);
        if (lanes->count > 0 && pt_stepper_cancelled(base)) {
            const double t = pt_step_time(&lanes->steps[0], step);
            end_lane(lanes, 0, pt_fault_at(PT_FAULT_CANCELLED, t));
            return;
        }
        if (step > 0 && pt_lanes_are_wanted(lanes, step)) {
            share(stepper, sharing, step);
        }
    }
}
