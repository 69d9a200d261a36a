#include "driver/components.h"

#include "base/tails.h"
#include "linalg/block.h"

enum {
    /* Coarse solves in one measurement of the noise. Cancellation in f is often exact by chance, so
     * two would too often agree. */
    NOISE_SAMPLES = 4,
    /* Measurements in one iteration. Each lets at least one more chunk pass. */
    MAX_NOISE_MEASUREMENTS = 4,
};

/* A component that drifts, such as an angle, has an ever larger range. So its variation counts as
 * at most this many times its change across a chunk. An oscillation keeps its whole range down to
 * 200 chunks in a period. */
static const double max_chunks_of_change = 64;

/* A component that passes through zero is not small. It counts as larger by what it changes in this
 * many chunks, which keeps a tenth of the amplitude at 1000 chunks in a period. */
static const double near_zero_chunks = 16;

/* The tail of a field is held to this part of the field's largest tolerance. */
static const double tail_fraction = 0.25;

/* The noise is taken as this multiple of the spread that a few samples show. */
static const double noise_margin = 8;

/* A jump above this multiple of the largest component's rounding is not put down to noise. It only
 * saves measurements. */
static const double max_noise_amplification = 1024;

/* The relative rounding of any result. */
static const double least_rounding = 4 * DBL_EPSILON;

/* Below this a double has lost digits to underflow, or soon will. */
static const double underflow_level = DBL_MIN / DBL_EPSILON;

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double smaller(double a, double b)
{
    return a < b ? a : b;
}

paratime_status pt_component_test_open(pt_component_test *test, const pt_method *method)
{
    const paratime_criterion *criterion = pt_settings_criterion(method->env.settings);
    const pt_norm *norm = pt_propagator_norm(method->env.settings->fine);
    if (!criterion->ops->tests_components || norm->fn != NULL || norm->scales != NULL ||
        method->env.window->capacity == 1) {
        return PARATIME_OK;
    }
    const size_t dim = method->env.dim;
    PT_NEW(test->highest, pt_size_product(8, dim), "the components' ranges");
    test->negated_lowest = test->highest + dim;
    test->largest_change = test->highest + 2 * dim;
    test->noise = test->highest + 3 * dim;
    test->tolerances = test->highest + 4 * dim;
    test->scratch = test->highest + 5 * dim;
    for (size_t i = 0; i < dim; i++) {
        test->highest[i] = method->head[i];
        test->negated_lowest[i] = -method->head[i];
    }
    test->method = method;
    test->atol = criterion->atol;
    test->rtol = criterion->rtol;
    return PARATIME_OK;
}

void pt_component_test_close(pt_component_test *test)
{
    free(test->highest);
}

void pt_component_test_retire(pt_component_test *test, size_t count)
{
    if (test->method == NULL) {
        return;
    }
    const pt_method_env *env = &test->method->env;
    for (size_t position = 0; position < count; position++) {
        const pt_chunk_view *view = pt_method_view(test->method, position);
        for (size_t i = 0; view != NULL && i < env->dim; i++) {
            const double end = view->end[i];
            test->highest[i] = larger(test->highest[i], end);
            test->negated_lowest[i] = larger(test->negated_lowest[i], -end);
            test->largest_change[i] = larger(test->largest_change[i], fabs(end - view->start[i]));
        }
    }
    pt_comm_maximum(env->processes->time, test->highest, 3 * env->dim);
}

/* ---- The jump at the end of one local chunk. ---- */

/* The relative difference that rounding alone can leave between two fine solves of a chunk: at
 * least five standard deviations. A chunk's first jump is no such difference, and would add up
 * along the run. */
static double rounding_of(const pt_component_test *test, const pt_iteration *iteration,
                          size_t position)
{
    const pt_method_env *env = &test->method->env;
    const pt_chunk *chunk = pt_window_chunk(env->window, position);
    const double steps =
        chunk->solves > 0 ? pt_fine_steps(env, chunk, iteration->chunks[position].fine_work) : 0;
    return least_rounding + 2 * DBL_EPSILON * sqrt(steps);
}

/* Fills in the tolerances, and returns whether the jump is within them all. */
static bool set_tolerances(pt_component_test *test, const pt_chunk_view *view, double rounding)
{
    bool within = true;
    for (size_t i = 0; i < test->method->env.dim; i++) {
        const double start = view->start[i];
        const double end = view->end[i];
        const double size = larger(fabs(start), fabs(end));
        const double range = larger(test->highest[i], larger(start, end)) +
                             larger(test->negated_lowest[i], larger(-start, -end));
        const double change = larger(test->largest_change[i], fabs(end - start));
        const double variation = smaller(smaller(range, max_chunks_of_change * change), DBL_MAX);
        test->tolerances[i] =
            test->atol * variation +
            test->rtol * smaller(size + near_zero_chunks * fabs(end - start), variation) +
            rounding * size + test->noise[i] + underflow_level + test->method->resolution;
        within &= fabs(view->next_start[i] - end) <= test->tolerances[i];
    }
    return within;
}

typedef enum jump_status {
    JUMP_PASSES,
    JUMP_MAY_BE_NOISE,
    JUMP_FAILS,
} jump_status;

static jump_status test_jump(pt_component_test *test, const pt_chunk_view *view, double rounding)
{
    if (set_tolerances(test, view, rounding)) {
        return JUMP_PASSES;
    }
    const size_t dim = test->method->env.dim;
    double *sizes = test->scratch;
    double largest_size = 0;
    for (size_t i = 0; i < dim; i++) {
        /* The next start counts, since a coarse propagator may reach further than the fine one. */
        sizes[i] =
            larger(larger(fabs(view->start[i]), fabs(view->end[i])), fabs(view->next_start[i]));
        largest_size = larger(largest_size, sizes[i]);
    }
    pt_raise_tails(dim, sizes, tail_fraction, test->tolerances);
    double worst = 0;
    for (size_t i = 0; i < dim; i++) {
        const double jump = fabs(view->next_start[i] - view->end[i]);
        worst = jump > test->tolerances[i] ? larger(worst, jump) : worst;
    }
    return worst == 0                                                   ? JUMP_PASSES
           : worst <= max_noise_amplification * rounding * largest_size ? JUMP_MAY_BE_NOISE
                                                                        : JUMP_FAILS;
}

/* Raises the noise to the spread of coarse solves from starts that differ only by rounding. That
 * shows both what a component inherits from larger ones, and whether it is itself only
 * cancellation. */
static pt_outcome measure_noise(pt_component_test *test, size_t position, double rounding)
{
    const pt_method *method = test->method;
    const size_t dim = method->env.dim;
    const pt_chunk *chunk = pt_window_chunk(method->env.window, position);
    const double *start = method->views[chunk->slot].start;
    double *u = test->scratch;
    double *lowest = u + dim;
    double *highest = u + 2 * dim;
    const double move = larger(rounding / noise_margin, 2 * DBL_EPSILON);
    for (size_t sample = 0; sample < NOISE_SAMPLES; sample++) {
        pt_fill_random(chunk->end_cell * NOISE_SAMPLES + sample, dim, u);
        for (size_t i = 0; i < dim; i++) {
            u[i] = start[i] - move * fabs(u[i]) * start[i]; /* towards 0, so it cannot overflow */
        }
        pt_job job = {.t0 = chunk->t0, .t1 = chunk->t1, .start = u, .end = u};
        pt_stepper_advance(method->env.coarse, &job);
        if (!pt_succeeded(job.outcome)) {
            return job.outcome;
        }
        for (size_t i = 0; i < dim; i++) {
            lowest[i] = sample > 0 ? smaller(lowest[i], u[i]) : u[i];
            highest[i] = sample > 0 ? larger(highest[i], u[i]) : u[i];
        }
    }
    for (size_t i = 0; i < dim; i++) {
        test->noise[i] = larger(test->noise[i], noise_margin * (highest[i] - lowest[i]));
    }
    return PT_SUCCESS;
}

double pt_component_excess(pt_component_test *test, const pt_chunk_view *view)
{
    if (test->method == NULL) {
        return 0;
    }
    test_jump(test, view, least_rounding);
    double excess = 0;
    for (size_t i = 0; i < test->method->env.dim; i++) {
        excess = larger(excess, fabs(view->next_start[i] - view->end[i]) / test->tolerances[i]);
    }
    return excess;
}

/* ---- The whole window. ---- */

/* The first of the positions from `first` to `end` - 1 whose jump does not pass, on any rank, or
 * `end`. */
static size_t first_open_jump(pt_component_test *test, const pt_iteration *iteration, size_t first,
                              size_t end, jump_status *status)
{
    size_t position = first;
    *status = JUMP_PASSES;
    for (; position < end; position++) {
        const pt_chunk_view *view = pt_method_view(test->method, position);
        if (view != NULL) {
            *status = test_jump(test, view, rounding_of(test, iteration, position));
        }
        if (*status != JUMP_PASSES) {
            break;
        }
    }
    /* One reduction finds the lowest position, and brings its status along. */
    double negated = -(double)(4 * position + *status);
    pt_comm_maximum(test->method->env.processes->time, &negated, 1);
    *status = (jump_status)((size_t)-negated % 4);
    return (size_t)-negated / 4;
}

static paratime_status share_noise(pt_component_test *test, const pt_iteration *iteration,
                                   size_t position)
{
    const pt_method_env *env = &test->method->env;
    const pt_chunk *chunk = pt_window_chunk(env->window, position);
    pt_outcome outcome = PT_SUCCESS;
    if (pt_chunk_is_local(chunk)) {
        outcome = measure_noise(test, position, rounding_of(test, iteration, position));
    }
    pt_comm_broadcast(env->processes->time, chunk->owner, test->noise,
                      env->dim * sizeof *test->noise);
    return pt_process_grid_agree(
        env->processes, pt_is_fatal(outcome)
                            ? pt_window_failure(env->window, position, "coarse solve", outcome)
                            : PARATIME_OK);
}

paratime_status pt_test_components(pt_component_test *test, const pt_iteration *iteration,
                                   size_t *accepted)
{
    if (test->method == NULL || *accepted <= 1) {
        return PARATIME_OK;
    }
    const size_t jumps = *accepted - 1;
    memset(test->noise, 0, test->method->env.dim * sizeof *test->noise);
    jump_status status = JUMP_PASSES;
    size_t open = first_open_jump(test, iteration, 0, jumps, &status);
    for (size_t round = 0; round < MAX_NOISE_MEASUREMENTS && status == JUMP_MAY_BE_NOISE; round++) {
        const size_t measured = open;
        PT_TRY(share_noise(test, iteration, measured));
        open = first_open_jump(test, iteration, measured, jumps, &status);
        if (open == measured) {
            break;
        }
    }
    *accepted = open + 1;
    return PARATIME_OK;
}
