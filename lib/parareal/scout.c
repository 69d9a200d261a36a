/* Runs the start of the next coarse sweep while this batch is still under way.
 *
 * The leading chunks of a batch end first, and often settle how many will retire. Their correction
 * needs nothing more. So a worker that would otherwise wait takes the coarse stepper, which the
 * sweep has finished with, and runs the jobs that the next sweep is certain to ask for. How far it
 * gets changes neither the bits nor the counts of a solve that succeeds. */
#include "base/vector.h"
#include "parareal/run.h"

paratime_status pt_run_open_scout(pt_run *run)
{
    const pt_window *window = &run->window;
    const pt_settings *settings = &run->settings;
    /* A planner may clear the window, these callbacks may end the solve, and the user's criterion
     * may accept anything. */
    const bool certain = !pt_planner_adapts(&run->planner) && settings->output == NULL &&
                         settings->monitor == NULL &&
                         pt_criterion_can_foresee(pt_settings_criterion(settings), false);
    /* The user's norm is for the calling thread alone. */
    if (!certain || run->crew.processors == 1 || window->ranks > 1 || run->norm.fn != NULL) {
        return PARATIME_OK;
    }
    PT_NEW(run->scout.jobs, window->capacity, "the window's chunks");
    PT_NEW(run->scout.ends, pt_size_product(window->capacity, window->dim), "the window's states");
    PT_NEW(run->scout.start, window->dim, "a state");
    return PARATIME_OK;
}

size_t pt_run_likely_scouted(const pt_run *run)
{
    const pt_window *window = &run->window;
    const paratime_criterion *criterion = pt_settings_criterion(&run->settings);
    if (run->scout.jobs == NULL || run->iterate.iteration >= run->settings.max_iterations ||
        !pt_criterion_can_foresee(criterion, window->solved > 0)) {
        return SIZE_MAX;
    }
    /* Corrected chunks tend to retire and new ones do not. Without new ones, expect as before. */
    return window->solved < window->count ? window->solved + 1 : run->tally.retired;
}

/* Measures more of the leading chunks, up to as many again, and returns whether there were any. */
static bool foresee(pt_run *run)
{
    pt_scout *scout = &run->scout;
    const size_t most = pt_size_min(2 * scout->measured + 2, run->crew.job_count);
    paratime_iterate leading = run->iterate;
    leading.chunks = scout->measured;
    while (leading.chunks < most && pt_crew_has_solved(&run->crew, leading.chunks)) {
        leading.chunks++;
    }
    /* The last one that was measured has since got a jump. */
    if (leading.chunks == scout->measured ||
        pt_run_measure(run, scout->measured - (scout->measured > 0), leading.chunks) !=
            PARATIME_OK) {
        return false;
    }
    scout->measured = leading.chunks;
    scout->retiring = pt_criterion_foresee(pt_settings_criterion(&run->settings), &leading);
    if (scout->retiring > 0) {
        pt_copy(run->window.dim, pt_window_chunk(&run->window, scout->retiring - 1)->states->fine,
                scout->start);
    }
    return true;
}

/* Corrects one more chunk as the sweep will, and returns whether it could. */
static bool correct_next(pt_run *run)
{
    pt_scout *scout = &run->scout;
    const size_t dim = run->window.dim;
    const size_t position = scout->retiring + scout->count;
    if (position >= run->crew.job_count || !pt_crew_has_solved(&run->crew, position)) {
        return false;
    }
    const pt_chunk *chunk = pt_window_chunk(&run->window, position);
    const pt_states *states = chunk->states;
    if (!states->has_coarse) {
        return false;
    }
    pt_job *job = &scout->jobs[scout->count];
    *job = (pt_job){chunk->t0, chunk->t1, scout->start, .end = scout->ends + scout->count * dim};
    pt_stepper_advance(run->coarse, job);
    scout->count++;
    for (size_t i = 0; pt_succeeded(job->outcome) && i < dim; i++) {
        scout->start[i] =
            pt_corrected(states->fine[i], states->coarse[i], pt_load_alone(&job->end[i]));
    }
    scout->stopped = !pt_succeeded(job->outcome) || !pt_all_finite(dim, scout->start);
    return true;
}

void pt_run_scout(void *data, const atomic_bool *drained)
{
    pt_run *run = data;
    bool moved = true;
    while (moved && !run->scout.stopped && !atomic_load_explicit(drained, memory_order_relaxed)) {
        moved = run->scout.retiring == 0 ? foresee(run) : correct_next(run);
    }
}
