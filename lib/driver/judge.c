/* Asking the criterion about an iterate, and summing up the batch. */
#include "base/memory.h"
#include "base/vector.h"
#include "driver/run.h"

/* Adds the secants to the tally. Their product saves most of the logarithms. */
static void tally_growth(paratime_iterate *iterate, pt_tally *sum)
{
    double largest = iterate->max_secant;
    double product = 1;
    double time = 0;
    for (size_t position = 0; position < iterate->chunks; position++) {
        const pt_measure *measure = &iterate->measures[position];
        if (measure->secant > 0) {
            largest = measure->secant > largest ? measure->secant : largest;
            time += fabs(measure->t1 - measure->t0);
            if (!pt_squares_are_safe(product * measure->secant)) {
                sum->log_growth += log(product);
                product = 1;
            }
            product *= measure->secant;
        }
    }
    sum->log_growth += log(product);
    sum->growth_time = time;
    iterate->max_secant = largest;
    if (time > 0) {
        iterate->growth_rate = sum->log_growth / time;
    }
}

/* Sums up the batch, in an order that does not depend on where its chunks ran. */
static void tally(pt_run *run)
{
    paratime_iterate *iterate = &run->iterate;
    pt_tally *sum = &run->tally;
    *sum = (pt_tally){.batches = 1, .solves = iterate->chunks};
    double work[2] = {0, 0};
    for (size_t position = 0; position < iterate->chunks; position++) {
        pt_chunk *chunk = pt_window_chunk(&run->window, position);
        chunk->solves++;
        chunk->start_size = run->measures[position].size;
        chunk->fine_work = run->fates[position].fine_work;
        work[0] += run->fates[position].fine_work;
        work[1] += run->fates[position].coarse_work;
    }
    for (size_t position = iterate->chunks; position < run->reach; position++) {
        if (!pt_succeeded(run->fates[position].fine)) {
            sum->lost_work = fmax(sum->lost_work, run->fates[position].fine_work);
        }
    }
    tally_growth(iterate, sum);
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

void pt_run_frame(pt_run *run)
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
}

static void cut_at_failure(pt_run *run)
{
    paratime_iterate *iterate = &run->iterate;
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
    cut_at_failure(run);
    run->verdict = (pt_verdict){.value = NAN, .weight = NAN};
    if (run->iterate.chunks > 0) {
        const paratime_status measured = pt_run_measure(run, run->iterate.chunks);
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
