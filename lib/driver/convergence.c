#include "driver/convergence.h"

#include "driver/statuses.h"

/* A guess that moves by this part of the state was not near the solution. */
static const double lost_update = 0.25;

/* Updates that only add up along a window grow by no more than its chunks, which lanes make up to
 * 512. */
static const double clear_growth = 1000;

/* A guess that has only lost track of the solution stays about as large as the state. One that is
 * this many times larger, and mostly wrong, has blown up. */
static const double blown_up_growth = 100;

/* ---- The user's criterion runs on the root, which fetches states from the other ranks. ---- */

typedef struct state_request {
    bool wanted; /* false when the criterion has returned */
    pt_state_kind kind;
    size_t position;
} state_request;

/* NULL if another rank has it. */
static const double *requested_state(const pt_method *method, state_request request)
{
    const pt_chunk_view *view = pt_method_view(method, request.position);
    if (view == NULL) {
        return NULL;
    }
    return request.kind == PT_STATE_START            ? view->start
           : request.kind == PT_STATE_PREVIOUS_START ? view->previous_start
                                                     : view->end;
}

static void fetch(const void *source, pt_state_kind kind, size_t position, double *u)
{
    const pt_method *method = source;
    const pt_method_env *env = &method->env;
    state_request request = {true, kind, position};
    const double *state = requested_state(method, request);
    if (state != NULL) {
        pt_copy(env->dim, state, u);
        return;
    }
    pt_comm_broadcast(env->processes->time, PT_ROOT, &request, sizeof request);
    pt_comm_receive(env->processes->time, pt_window_chunk(env->window, position)->owner, u,
                    env->dim * sizeof *u);
}

static void serve_requests(const pt_method *method)
{
    pt_comm *time = method->env.processes->time;
    for (;;) {
        state_request request = {0};
        pt_comm_broadcast(time, PT_ROOT, &request, sizeof request);
        if (!request.wanted) {
            return;
        }
        const double *state = requested_state(method, request);
        if (state != NULL) {
            pt_comm_send(time, PT_ROOT, state, method->env.dim * sizeof *state);
        }
    }
}

static paratime_status test_on_root(const pt_convergence_check *test, pt_acceptance *acceptance)
{
    const paratime_criterion *criterion = test->measurer.criterion;
    const pt_process_grid *processes = test->measurer.method->env.processes;
    paratime_status status = PARATIME_OK;
    if (pt_process_grid_is_root(processes)) {
        status = criterion->ops->test(criterion, &test->iterate, acceptance);
        pt_comm_broadcast(processes->time, PT_ROOT, &(state_request){0}, sizeof(state_request));
    } else {
        serve_requests(test->measurer.method);
    }
    PT_TRY(pt_process_grid_agree(processes, status));
    pt_comm_broadcast(processes->time, PT_ROOT, acceptance, sizeof *acceptance);
    /* Each space rank has tested its own part. The fewest chunks count, and rank 0's value. */
    double negated = -(double)acceptance->chunks;
    pt_comm_maximum(processes->space, &negated, 1);
    pt_comm_broadcast(processes->space, 0, acceptance, sizeof *acceptance);
    acceptance->chunks = (size_t)-negated;
    return PARATIME_OK;
}

/* ---- The test. ---- */

paratime_status pt_convergence_check_open(pt_convergence_check *test, const pt_method *method)
{
    PT_TRY(pt_measurer_open(&test->measurer, method));
    test->iterate = (paratime_iterate){.dim = method->env.dim,
                                       .measures = test->measurer.measures,
                                       .classic = method->env.window->classic,
                                       .fetch = fetch,
                                       .source = method};
    PT_TRY(pt_fine_error_open(&test->fine_error, &test->measurer));
    return pt_component_test_open(&test->components, method);
}

void pt_convergence_check_close(pt_convergence_check *test)
{
    pt_component_test_close(&test->components);
    pt_fine_error_close(&test->fine_error);
    pt_measurer_close(&test->measurer);
}

/* Sums the logarithms of the secants. Multiplying them first saves most calls of log. */
static void update_growth(paratime_iterate *iterate, pt_batch_stats *stats)
{
    double largest = iterate->growth.max_secant;
    double log_sum = 0;
    double product = 1;
    double time = 0;
    for (size_t position = 0; position < iterate->chunks; position++) {
        const pt_measure *measure = &iterate->measures[position];
        if (measure->secant > 0) {
            largest = measure->secant > largest ? measure->secant : largest;
            time += fabs(measure->t1 - measure->t0);
            if (!pt_squares_are_safe(product * measure->secant)) {
                log_sum += log(product);
                product = 1;
            }
            product *= measure->secant;
        }
    }
    stats->log_growth = log_sum + log(product);
    stats->growth_time = time;
    iterate->growth.max_secant = largest;
    if (time > 0) {
        iterate->growth.rate = stats->log_growth / time;
    }
}

paratime_status pt_test_convergence(pt_convergence_check *test, size_t number,
                                    const pt_iteration *iteration, size_t solved,
                                    pt_batch_stats *stats, pt_acceptance *acceptance)
{
    const paratime_criterion *criterion = test->measurer.criterion;
    const pt_window *window = test->measurer.method->env.window;
    paratime_iterate *iterate = &test->iterate;
    iterate->iteration = number;
    iterate->chunks = solved;
    iterate->passed = window->classic ? window->retired : 0;
    iterate->extent = iterate->passed + window->count;
    PT_TRY(pt_measure_chunks(&test->measurer, solved));
    PT_TRY(pt_measure_fine_errors(&test->fine_error, iteration, solved, &stats->testing_work));
    update_growth(iterate, stats);
    PT_TRY(criterion->ops->calls_user ? test_on_root(test, acceptance)
                                      : criterion->ops->test(criterion, iterate, acceptance));
    acceptance->chunks = pt_count_converged(iteration, acceptance->chunks);
    PT_TRY(pt_test_components(&test->components, iteration, &acceptance->chunks));
    test->accepted = acceptance->chunks;
    return PARATIME_OK;
}

static pt_jump_size size_by_norm(const paratime_criterion *criterion, double jump, double size,
                                 double fine_error)
{
    if (jump == 0 || !isfinite(jump) || !isfinite(size)) {
        return jump == 0 ? (pt_jump_size){0, 0} : (pt_jump_size){INFINITY, INFINITY};
    }
    return (pt_jump_size){jump / pt_criterion_chunk_tolerance(criterion, size, fine_error),
                          jump / size};
}

paratime_status pt_size_of_jump(pt_convergence_check *test, const pt_chunk_view *view,
                                double fine_error, pt_jump_size *size)
{
    double jump = 0;
    double state = 0;
    PT_TRY(pt_measure_distance(&test->measurer, view->next_start, view->end, &jump));
    PT_TRY(pt_measure_distance(&test->measurer, view->end, NULL, &state));
    *size = size_by_norm(test->measurer.criterion, jump, state, fine_error);
    size->excess = fmax(size->excess, pt_component_excess(&test->components, view));
    return PARATIME_OK;
}

/* The components are looked at where the first jumps begin, where the largest is, and where the
 * accepted chunks end. */
static double component_excess(pt_convergence_check *test, size_t first, size_t end, size_t largest)
{
    const pt_method *method = test->measurer.method;
    const size_t positions[] = {largest, first,
                                pt_size_min(pt_size_max(test->accepted, first + 1), end) - 1};
    double excess = 0;
    for (size_t i = 0; i < pt_size_min(end - first, 3); i++) {
        const pt_chunk_view *view = pt_method_view(method, positions[i]);
        excess = view != NULL ? fmax(excess, pt_component_excess(&test->components, view)) : excess;
    }
    pt_comm_maximum(method->env.processes->time, &excess, 1);
    return excess;
}

/* Under chaos, updates grow along the window until they are as large as the state. Those beyond
 * that say nothing of the growth, so it is taken from those before. */
static void find_lost_guess(const pt_measure *measures, size_t updated, pt_batch_stats *stats)
{
    size_t lost = 1;
    double size = measures[0].size;
    while (lost < updated && measures[lost].update <= lost_update * size) {
        size = fmax(size, measures[lost++].size);
    }
    if (lost < updated && measures[1].update > 0 &&
        measures[lost].update > clear_growth * measures[1].update) {
        stats->tracked_time = fabs(measures[lost].t0 - measures[0].t0);
        stats->growth_time = stats->tracked_time;
        stats->log_growth = log(measures[lost].update / measures[1].update);
    }
}

void pt_sum_jumps(pt_convergence_check *test, pt_batch_stats *stats)
{
    const pt_measure *measures = test->iterate.measures;
    const size_t end = test->iterate.chunks - 1;
    double jumps = 0;
    double updates = 0;
    size_t first = 0;
    for (; first < end && measures[first].has_previous; first++) {
        jumps += measures[first].jump;
        updates += measures[first].update;
    }
    stats->later_jumps = jumps;
    stats->updates = updates;
    stats->first_jumps = end - first;
    find_lost_guess(measures, first, stats);
    if (first == end) {
        return;
    }
    size_t largest = first;
    for (size_t position = first; position < end; position++) {
        largest = measures[position].jump > measures[largest].jump ? position : largest;
    }
    /* The size of the next start would be no measure of a guess that has blown up. */
    const double size =
        fmax(measures[0].size, fmin(measures[largest].size, measures[first + 1].size));
    const pt_jump_size by_norm =
        size_by_norm(test->measurer.criterion, measures[largest].jump, size,
                     pt_likely_fine_error(&test->fine_error, &measures[largest], size));
    const double guess = measures[largest + 1].size;
    stats->blown_up = test->measurer.method->env.settings->guess == NULL &&
                      guess > blown_up_growth * size && 2 * measures[largest].jump >= guess;
    stats->first_relative = by_norm.relative;
    stats->first_excess = by_norm.excess;
    if (test->components.method != NULL) {
        stats->first_excess = fmax(by_norm.excess, component_excess(test, first, end, largest));
    }
}

double pt_first_large_jump(const pt_convergence_check *test, size_t count)
{
    const pt_measure *measures = test->iterate.measures;
    for (size_t n = 1; n < count; n++) {
        if (measures[n - 1].jump > pt_criterion_chunk_tolerance(test->measurer.criterion,
                                                                measures[n].size,
                                                                measures[n - 1].fine_error)) {
            return measures[n].t0;
        }
    }
    return NAN;
}
