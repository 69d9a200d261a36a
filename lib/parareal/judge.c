/* Measuring an iterate, and asking the criterion about it. */
#include "base/memory.h"
#include "base/vector.h"
#include "parareal/run.h"

/* A secant over a smaller update than this, relative to the start, would measure rounding. */
static const double min_relative_update = 100 * DBL_EPSILON;

/* The ranks that share a state must get the same number, and stop calling the norm together. */
static inline paratime_status distance(pt_run *run, const double *a, const double *b, double *value)
{
    paratime_status status =
        pt_norm_distance(&run->norm, run->window.dim, a, b, run->scratch, value);
    if (pt_team_shares_states(&run->team)) {
        PT_TRY(pt_group_agree(run->team.space, "space rank", status));
        pt_group_maximum(run->team.space, value, 1);
    }
    return status;
}

static paratime_status measure_change(pt_run *run, const pt_states *states, pt_measure *measure)
{
    measure->has_previous = true;
    measure->previous_size = states->start_size;
    PT_TRY(distance(run, states->start, states->previous_start, &measure->update));
    if (measure->update > 0 && measure->update >= min_relative_update * measure->size) {
        double change = 0;
        PT_TRY(distance(run, states->fine, states->previous_fine, &change));
        const double secant = change / measure->update;
        measure->secant = isfinite(secant) ? secant : 0;
    }
    return PARATIME_OK;
}

static paratime_status measure_jump(pt_run *run, size_t position, const pt_states *states,
                                    pt_measure *measure)
{
    PT_TRY(distance(run, states->end, states->fine, &measure->jump));
    measure->weighted_jump = measure->jump;
    const paratime_criterion *criterion = pt_settings_criterion(&run->settings);
    if (criterion->matrices == NULL) {
        return PARATIME_OK;
    }
    pt_criterion_weigh(criterion, run->iterate.passed + position + 1, states->end, states->fine,
                       run->scratch);
    return distance(run, run->scratch, NULL, &measure->weighted_jump);
}

static paratime_status measure_own_chunks(pt_run *run)
{
    const size_t count = run->iterate.chunks;
    memset(run->measures, 0, count * sizeof *run->measures);
    for (size_t position = 0; position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(&run->window, position);
        pt_measure *measure = &run->measures[position];
        pt_window_claim(&run->window, position + PT_CLAIM_AHEAD);
        if (chunk->states == NULL) {
            continue;
        }
        measure->t0 = chunk->t0;
        measure->t1 = chunk->t1;
        PT_TRY(distance(run, chunk->states->start, NULL, &measure->size));
        if (position < run->window.solved) {
            PT_TRY(measure_change(run, chunk->states, measure));
        }
        chunk->states->start_size = measure->size;
        if (position + 1 < count) {
            PT_TRY(measure_jump(run, position, chunk->states, measure));
        }
    }
    return PARATIME_OK;
}

/* Sums up the batch, in an order that does not depend on where its chunks ran. */
static void tally(pt_run *run)
{
    paratime_iterate *iterate = &run->iterate;
    pt_tally *sum = &run->tally;
    *sum = (pt_tally){.batches = 1, .solves = iterate->chunks};
    double work[2] = {0, 0};
    for (size_t position = 0; position < iterate->chunks; position++) {
        const pt_measure *measure = &run->measures[position];
        pt_chunk *chunk = pt_window_chunk(&run->window, position);
        chunk->solves++;
        chunk->fine_work = run->fates[position].fine_work;
        work[0] += run->fates[position].fine_work;
        work[1] += run->fates[position].coarse_work;
        if (measure->secant > 0) {
            iterate->max_secant = fmax(iterate->max_secant, measure->secant);
            sum->log_growth += log(measure->secant);
            sum->growth_time += fabs(measure->t1 - measure->t0);
        }
    }
    for (size_t position = iterate->chunks; position < run->reach; position++) {
        if (!pt_succeeded(run->fates[position].fine)) {
            sum->lost_work = fmax(sum->lost_work, run->fates[position].fine_work);
        }
    }
    if (sum->growth_time > 0) {
        iterate->growth_rate = sum->log_growth / sum->growth_time;
    }
    const pt_chunk *last = pt_window_chunk(&run->window, iterate->chunks - 1);
    sum->cells = (double)(last->end_cell - run->window.head_cell);
    run->fine_work += work[0];
    run->fine_length += fabs(last->t1 - run->window.head_time);
    pt_group_maximum(run->team.space, work, 2);
    sum->fine_work = work[0];
    sum->coarse_work = work[1];
}

/* ---- The user's criterion runs on the root, which fetches states from other ranks. ---- */

typedef struct request {
    bool wanted; /* false when the criterion has returned */
    pt_state_kind kind;
    size_t position;
} request;

static const double *requested_state(const pt_run *run, request asked)
{
    const pt_states *states = pt_window_chunk(&run->window, asked.position)->states;
    if (states == NULL) {
        return NULL;
    }
    return asked.kind == PT_STATE_START            ? states->start
           : asked.kind == PT_STATE_PREVIOUS_START ? states->previous_start
                                                   : states->fine;
}

static void fetch(void *source, pt_state_kind kind, size_t position, double *u)
{
    const pt_run *run = source;
    request asked = {true, kind, position};
    const double *state = requested_state(run, asked);
    if (state != NULL) {
        pt_copy(run->window.dim, state, u);
        return;
    }
    pt_group_broadcast(run->team.time, PT_ROOT, &asked, sizeof asked);
    pt_group_receive(run->team.time, pt_window_chunk(&run->window, position)->owner, u,
                     run->window.dim * sizeof *u);
}

static void serve_requests(const pt_run *run)
{
    for (;;) {
        request asked = {0};
        pt_group_broadcast(run->team.time, PT_ROOT, &asked, sizeof asked);
        if (!asked.wanted) {
            return;
        }
        const double *state = requested_state(run, asked);
        if (state != NULL) {
            pt_group_send(run->team.time, PT_ROOT, state, run->window.dim * sizeof *state);
        }
    }
}

static paratime_status ask_on_root(pt_run *run, const paratime_criterion *criterion)
{
    paratime_status status = PARATIME_OK;
    if (run->window.rank == PT_ROOT) {
        status = pt_criterion_judge(criterion, &run->iterate, &run->verdict);
        pt_group_broadcast(run->team.time, PT_ROOT, &(request){0}, sizeof(request));
    } else {
        serve_requests(run);
    }
    PT_TRY(pt_team_agree(&run->team, status));
    pt_group_broadcast(run->team.time, PT_ROOT, &run->verdict, sizeof run->verdict);
    double fewest = -(double)run->verdict.accepted;
    pt_group_maximum(run->team.space, &fewest, 1);
    pt_group_broadcast(run->team.space, 0, &run->verdict, sizeof run->verdict);
    run->verdict.accepted = (size_t)-fewest;
    return PARATIME_OK;
}

/* ---- The step itself. ---- */

static void frame(pt_run *run)
{
    const pt_window *window = &run->window;
    paratime_iterate *iterate = &run->iterate;
    iterate->dim = window->dim;
    iterate->iteration = run->result->iterations + 1;
    iterate->measures = run->measures;
    iterate->classic = run->result->classic;
    iterate->passed = iterate->classic ? window->retired : 0;
    iterate->extent = iterate->passed + window->count;
    iterate->fetch = fetch;
    iterate->source = run;
    iterate->chunks = 0;
    while (iterate->chunks < run->reach && run->fates[iterate->chunks].reached &&
           pt_succeeded(run->fates[iterate->chunks].fine)) {
        iterate->chunks++;
    }
}

static void record(pt_run *run)
{
    size_t reached = run->iterate.chunks;
    while (reached < run->reach && run->fates[reached].reached) {
        reached++;
    }
    const double length = pt_window_chunk(&run->window, reached - 1)->t1 - run->window.head_time;
    pt_result_add_iteration(
        run->result, (pt_record){run->verdict.value, run->verdict.weight, reached, fabs(length)});
    run->result->max_secant = run->iterate.max_secant;
}

paratime_status pt_run_judge(pt_run *run)
{
    frame(run);
    run->verdict = (pt_verdict){.value = NAN, .weight = NAN};
    if (run->iterate.chunks > 0) {
        const paratime_status measured = measure_own_chunks(run);
        /* Before the agreement, so that a merge that fails is not taken for jumps of 0. */
        pt_group_merge(run->team.time, run->measures, run->iterate.chunks * sizeof *run->measures);
        PT_TRY(pt_team_agree(&run->team, measured));
        tally(run);
        const paratime_criterion *criterion = pt_settings_criterion(&run->settings);
        PT_TRY(criterion->rule == PT_RULE_CUSTOM
                   ? ask_on_root(run, criterion)
                   : pt_criterion_judge(criterion, &run->iterate, &run->verdict));
    }
    run->window.solved = run->iterate.chunks;
    record(run);
    return PARATIME_OK;
}
