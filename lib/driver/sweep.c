/* The coarse sweep: the one serial part of an iteration. */
#include "base/clock.h"
#include "base/vector.h"
#include "driver/run.h"

/* Step-size control can take millions of steps from a guess that is wild but finite. So a guess
 * fails once it has cost far more than any accepted chunk, and waits until its start has settled or
 * the solution has become as costly. */
static const double min_guess_evaluations = 2e4;
static const double guess_over_accepted_work = 32;

void pt_run_allow_guesses(pt_run *run, double accepted_work)
{
    const double least = min_guess_evaluations * (double)run->planner.given.dim;
    run->guess_work = fmax(run->guess_work, fmax(least, guess_over_accepted_work * accepted_work));
}

/* A chunk that has been solved may cost about as much again. */
static double max_fine_work(const pt_run *run, size_t position, const pt_chunk *chunk)
{
    if (position == 0 || run->guess_work == 0) {
        return 0;
    }
    return run->guess_work + 2 * chunk->fine_work;
}

static void swap(double **a, double **b)
{
    double *other = *a;
    *a = *b;
    *b = other;
}

static inline pt_outcome run_coarse(pt_run *run, size_t position, const double *start, double *end)
{
    const pt_chunk *chunk = pt_window_chunk(&run->window, position);
    pt_job job = {.t0 = chunk->t0, .t1 = chunk->t1, .start = start, .end = end};
    pt_stepper_advance(run->coarse, &job);
    if (pt_succeeded(job.outcome)) {
        run->fates[position].coarse_work += job.work;
        run->coarse_work += job.work;
        run->coarse_length += fabs(job.t1 - job.t0);
    }
    return job.outcome;
}

static inline pt_outcome check_finite(const pt_run *run, const pt_chunk *chunk)
{
    return pt_team_outcome(&run->team, pt_all_finite(run->window.dim, chunk->states->end)
                                           ? PT_SUCCESS
                                           : pt_fault_at(PT_FAULT_NONFINITE, chunk->t1));
}

/* U_n for a chunk that has a fine end from its start before. */
static pt_outcome correct(pt_run *run, size_t position, const double *start, bool has_old_coarse)
{
    const pt_chunk *chunk = pt_window_chunk(&run->window, position);
    pt_states *states = chunk->states;
    /* A chunk at the far end, or one whose end the user guessed, has not needed G so far. */
    pt_outcome outcome = has_old_coarse
                             ? PT_SUCCESS
                             : run_coarse(run, position, states->previous_start, states->coarse);
    if (pt_succeeded(outcome)) {
        outcome = run_coarse(run, position, start, states->end);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < run->window.dim; i++) {
        const double coarse = pt_load_alone(&states->end[i]);
        states->end[i] = pt_corrected(states->previous_fine[i], states->coarse[i], coarse);
        states->coarse[i] = coarse;
    }
    states->has_coarse = true;
    return check_finite(run, chunk);
}

static pt_outcome ask_for_guess(pt_run *run, size_t position)
{
    const pt_chunk *chunk = pt_window_chunk(&run->window, position);
    chunk->states->guessed = true;
    const int code = run->settings.guess(run->window.retired + position + 1, chunk->t1,
                                         chunk->states->end, run->settings.guess_user);
    const pt_outcome outcome = pt_team_outcome(
        &run->team, pt_callback_outcome(PT_CALLBACK_GUESS, code, chunk->t1, 0, NULL));
    return pt_succeeded(outcome) ? check_finite(run, chunk) : outcome;
}

/* U_n for a chunk that has no fine end yet: the user's guess, or G(U_(n-1)). */
static pt_outcome predict(pt_run *run, size_t position, const double *start)
{
    pt_states *states = pt_window_chunk(&run->window, position)->states;
    if (run->settings.guess != NULL && !states->guessed) {
        const pt_outcome outcome = ask_for_guess(run, position);
        if (pt_succeeded(outcome) || pt_is_fatal(outcome)) {
            return outcome;
        }
    }
    const pt_outcome outcome = run_coarse(run, position, start, states->end);
    if (pt_succeeded(outcome)) {
        pt_copy(run->window.dim, states->end, states->coarse);
        states->has_coarse = true;
    }
    return outcome;
}

/* Gives a chunk of this rank its new start and to the crew, and finds the start of the next. The
 * coarse job reads `start` itself, so as not to wait for the copy. */
static pt_outcome visit(pt_run *run, size_t position, const double *start)
{
    const pt_window *window = &run->window;
    const pt_chunk *chunk = pt_window_chunk(window, position);
    pt_states *states = chunk->states;
    const bool solved = position < window->solved;
    const bool had_coarse = states->has_coarse;
    if (solved) {
        swap(&states->start, &states->previous_start);
        swap(&states->fine, &states->previous_fine);
    }
    pt_copy(window->dim, start, states->start);
    states->has_coarse = false;
    run->fates[position].reached = true;
    pt_window_claim(window, position + PT_CLAIM_AHEAD);
    pt_crew_add(&run->crew, chunk, max_fine_work(run, position, chunk));
    if (position + 1 == window->count) {
        return PT_SUCCESS;
    }
    return solved ? correct(run, position, start, had_coarse) : predict(run, position, start);
}

/* Moves a start between ranks, and returns what this rank then has. Starts are finite, so a NaN can
 * say that there is none, and each link of this serial chain costs one message. */
static const double *hand_over(pt_run *run, size_t from, size_t to, const double *start)
{
    pt_group *time = run->team.time;
    const size_t bytes = run->window.dim * sizeof *start;
    run->scratch[0] = NAN;
    if (run->window.rank == from) {
        pt_group_send(time, to, start != NULL ? start : run->scratch, bytes);
    } else if (run->window.rank == to) {
        pt_group_receive(time, from, run->scratch, bytes);
    }
    return isnan(run->scratch[0]) ? NULL : run->scratch;
}

static paratime_status sweep(pt_run *run)
{
    const pt_window *window = &run->window;
    paratime_status status = PARATIME_OK;
    size_t holder = window->head_owner;
    const double *start = holder == window->rank ? window->head : NULL;
    /* After a cut the other ranks still wait to hear of it. */
    for (run->reach = 0; run->reach < window->count && (start != NULL || window->ranks > 1);) {
        const size_t position = run->reach++;
        const pt_chunk *chunk = pt_window_chunk(window, position);
        run->fates[position] = (pt_fate){0};
        if (chunk->owner != holder) {
            start = hand_over(run, holder, chunk->owner, start);
            holder = chunk->owner;
        }
        if (start == NULL) {
            continue;
        }
        const pt_outcome outcome = visit(run, position, start);
        start = pt_succeeded(outcome) ? chunk->states->end : NULL;
        if (pt_is_fatal(outcome)) {
            status = pt_chunk_status(window, position, "coarse sweep", outcome);
        }
    }
    return status;
}

static void collect(pt_run *run)
{
    const pt_job *job = run->crew.jobs;
    for (size_t position = 0; position < run->reach; position++) {
        pt_fate *fate = &run->fates[position];
        if (fate->reached) {
            fate->fine = job->outcome;
            fate->fine_work = pt_succeeded(job->outcome)                  ? job->work
                              : job->outcome.fault == PT_FAULT_STEP_LIMIT ? job->max_work
                                                                          : 0;
            job++;
        }
    }
    pt_group_merge(run->team.time, run->fates, run->reach * sizeof *run->fates);
}

paratime_status pt_run_sweep_and_solve(pt_run *run)
{
    const double begun = pt_seconds();
    pt_run_frame(run);
    pt_crew_begin(&run->crew, run->window.held[run->window.rank], run->planner.sweep_ratio);
    const paratime_status status = sweep(run);
    const double swept = pt_seconds();
    pt_crew_finish(&run->crew, status != PARATIME_OK);
    run->result->coarse_seconds += swept - begun;
    run->result->fine_seconds += pt_seconds() - swept;
    collect(run);
    return pt_team_agree(&run->team, status);
}
