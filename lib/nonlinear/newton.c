/* A solve first tries simplified Newton, which keeps one matrix: the one left by earlier solves,
 * and then a new one. If that is slow or fails, it tries full Newton, with a new matrix at every
 * iterate, under each of several strategies.
 *
 * Nonlinear stage equations can have several roots. The right one is on the branch that starts at
 * h = 0, where the matrix is the identity, so its matrix has a positive determinant. Other roots
 * are often unphysical, such as negative concentrations, and are taken only if that one is not
 * found. If the linear solver cannot give the determinant's sign, the first root found is taken. */
#include "nonlinear/newton.h"

#include <float.h>

#include "base/vector.h"
#include "nonlinear/damping.h"
#include "nonlinear/linear_stages.h"

enum {
    ARRAYS = 10,         /* the vectors of a pt_newton_iterate */
    OWN_SIZE_ARRAYS = 4, /* and those that it has only without scales */
    /* Simplified Newton gets this many iterations, plus as many as a new matrix would cost. */
    SIMPLIFIED_ITERATIONS = 10,
    MAX_ITERATIONS = 100, /* of full Newton, under one strategy */
    /* The most times that a solve goes on with new inferred scales. Each brings out components that
     * are up to 18 orders smaller than was known. */
    MAX_RESCALINGS = 8,
};

typedef enum initial_guess {
    FROM_KNOWN,        /* pt_newton_starts.known */
    FROM_CONTINUATION, /* where pseudo-transient continuation leads from there */
    FROM_STATE,        /* pt_newton_starts.state */
} initial_guess;

/* One way to run full Newton. */
typedef struct strategy {
    initial_guess start;     /* where it begins */
    bool damped;             /* whether each iterate must be closer to the root than the last */
    bool own_norm;           /* whether distances weigh each component by its own size */
    bool from_peak;          /* whether `min_size` is a multiple of pt_newton_iterate.peak */
    double difference_floor; /* for pt_newton.difference_floor */
    double min_size;         /* for pt_newton_iterate.min_size */
} strategy;

static const strategy strategies[] = {
    /* Damping keeps to the nearest root. */
    {FROM_KNOWN, .damped = true, .difference_floor = 0x1p-18},
    /* For a root beyond a fold, as at an ignition. */
    {FROM_CONTINUATION, .damped = true, .difference_floor = 0x1p-18},
    /* Without scales: the same for a component that is too small for the norm to see. They come
     * second because they shorten steps for the sake of any tiny component that is growing. */
    {FROM_KNOWN, .damped = true, .difference_floor = 0x1p-18, .own_norm = true},
    {FROM_CONTINUATION, .damped = true, .difference_floor = 0x1p-18, .own_norm = true},
    /* For an f that is nonlinear in a tiny component, whose differences need tiny increments. */
    {FROM_STATE, .difference_floor = DBL_EPSILON},
    /* For an f whose rounding is large beside the state, such as exp(u) - 1 near zero: counts each
     * component as at least its scale, and uses long increments in differences. */
    {FROM_STATE, .damped = true, .difference_floor = 0x1p10, .min_size = 1},
    /* Without scales: the same in units that are far from 1. */
    {FROM_STATE, .damped = true, .difference_floor = 0x1p10, .min_size = 1, .from_peak = true},
};

static double *take_values(pt_stage_values *values, double *next, size_t size)
{
    *values = (pt_stage_values){next, next + size, next + 2 * size, next + 3 * size};
    return next + 4 * size;
}

paratime_status pt_newton_open(pt_newton *newton, pt_system *system, pt_stage_block block,
                               pt_tolerances tolerances, pt_cancel cancel)
{
    newton->cancel = cancel;
    newton->iterate.tolerances = tolerances;
    newton->iterate.noise_ceiling = PT_NOISE_CEILING;
    PT_TRY(pt_stages_open(&newton->stages, system, block));
    const size_t size = newton->stages.size;
    const bool infers = system->norm.scales == NULL && newton->stages.resolution > 0;
    const bool scaled = system->norm.scales != NULL || infers;
    if (infers) {
        PT_TRY(pt_inferred_scales_open(&newton->inferred, system));
        PT_NEW_UNTOUCHED(newton->solution, size, "Newton's method");
    }
    PT_NEW_UNTOUCHED(newton->arrays, pt_size_product(ARRAYS + (scaled ? 0 : OWN_SIZE_ARRAYS), size),
                     "Newton's method");
    double *next = take_values(&newton->iterate.current, newton->arrays, size);
    newton->iterate.previous = take_values(&newton->iterate.trial, next, size);
    newton->iterate.scales = newton->iterate.previous + size;
    if (!scaled) {
        newton->iterate.reach = newton->iterate.scales + size;
        newton->iterate.floors = newton->iterate.reach + size;
        newton->iterate.scratch = newton->iterate.floors + size;
        newton->iterate.fields = newton->iterate.scratch + size;
        memset(newton->iterate.reach, 0, size * sizeof *newton->iterate.reach);
    }
    for (size_t i = 0; i < size; i++) {
        newton->iterate.scales[i] = pt_system_scale(system, i % newton->stages.dim);
    }
    return PARATIME_OK;
}

void pt_newton_close(pt_newton *newton)
{
    pt_stages_close(&newton->stages);
    pt_inferred_scales_close(&newton->inferred);
    free(newton->solution);
    free(newton->arrays);
}

static bool has_scales(const pt_newton *newton)
{
    return newton->iterate.reach == NULL;
}

void pt_newton_reset(pt_newton *newton)
{
    if (!has_scales(newton)) {
        memset(newton->iterate.floors, 0, newton->stages.size * sizeof *newton->iterate.floors);
        memset(newton->iterate.fields, 0, newton->stages.size * sizeof *newton->iterate.fields);
    }
    newton->iterate.peak = 0;
    newton->own_norm = false;
    pt_inferred_scales_reset(&newton->inferred);
    newton->scales_are_fixed = false;
    newton->linearised = false;
    newton->any_branch = false;
    newton->difference_floor = strategies[0].difference_floor;
    newton->iterate.min_size = 0;
    newton->stages.work = 0;
}

/* Whether there is no point in trying another way. */
static bool is_final(pt_outcome outcome)
{
    return pt_succeeded(outcome) || pt_is_fatal(outcome);
}

/* Starts an iteration at `y`, whose `count` values are repeated to fill all the stages. */
static pt_outcome start_from(pt_newton *newton, const double *y, size_t count)
{
    for (size_t first = 0; first < newton->stages.size; first += count) {
        pt_copy(count, y, newton->iterate.current.y + first);
    }
    memset(newton->iterate.previous, 0, newton->stages.size * sizeof *newton->iterate.previous);
    pt_own_sizes_clear(&newton->iterate, newton->stages.size);
    return pt_newton_evaluate(newton, &newton->iterate.current);
}

/* Fills in the current iterate's correction, and tests it. */
static pt_outcome correct_and_test(pt_convergence *test)
{
    const pt_outcome outcome = pt_stages_correct(test->stages, &test->iterate->current);
    return pt_succeeded(outcome) ? pt_convergence_update(test) : outcome;
}

/* ---- Simplified Newton: one matrix for all iterations. ---- */

/* What a new matrix costs, in iterations. */
static size_t linearisation_cost(const pt_newton *newton)
{
    const pt_stage_costs *costs = &newton->stages.costs;
    return (size_t)fmin(ceil(costs->linearise / costs->iteration), MAX_ITERATIONS);
}

/* Records a solve of `iterations`. The matrix is dropped once the extra iterations that its age has
 * caused cost more than a new one. */
static void age_matrix(pt_newton *newton, size_t iterations)
{
    newton->fewest_iterations = pt_size_min(newton->fewest_iterations, iterations);
    newton->extra_iterations += iterations - newton->fewest_iterations;
    newton->linearised =
        newton->extra_iterations == 0 || newton->extra_iterations <= linearisation_cost(newton);
}

static pt_outcome iterate_simplified(pt_newton *newton, const double *start, bool fresh)
{
    const pt_stage_values *current = &newton->iterate.current;
    pt_convergence test = {&newton->stages, &newton->iterate, .fresh = fresh};
    pt_outcome outcome = start_from(newton, start, newton->stages.size);
    while (pt_succeeded(outcome)) {
        outcome = correct_and_test(&test);
        if (!pt_succeeded(outcome)) {
            break;
        }
        if (test.progress == PT_NEWTON_CONVERGED) {
            age_matrix(newton, test.iterations);
            break;
        }
        if (test.progress == PT_NEWTON_STALLED ||
            (test.iterations > SIMPLIFIED_ITERATIONS &&
             test.iterations > SIMPLIFIED_ITERATIONS + linearisation_cost(newton))) {
            return pt_newton_failure(newton);
        }
        for (size_t i = 0; i < newton->stages.size; i++) {
            current->y[i] += current->correction[i];
            newton->iterate.previous[i] = current->correction[i];
        }
        outcome = pt_newton_evaluate(newton, current);
    }
    return outcome;
}

/* ---- Full Newton: a new matrix at every iterate. ---- */

static pt_outcome begin(pt_newton *newton, const pt_newton_starts *starts, const strategy *chosen)
{
    /* Once a solve has needed a `min_size`, that strategy's settings stay until the next reset. */
    if (newton->iterate.min_size == 0 || chosen->min_size > 0) {
        newton->difference_floor = chosen->difference_floor;
        newton->iterate.min_size =
            chosen->min_size * (chosen->from_peak ? newton->iterate.peak : 1);
    }
    newton->own_norm = chosen->own_norm;
    if (chosen->start == FROM_STATE) {
        return start_from(newton, starts->state, newton->stages.dim);
    }
    pt_outcome outcome = start_from(newton, starts->known, newton->stages.size);
    if (pt_succeeded(outcome) && chosen->start == FROM_CONTINUATION) {
        outcome = pt_continuation(newton);
        if (pt_succeeded(outcome)) {
            outcome = start_from(newton, newton->iterate.current.y, newton->stages.size);
        }
    }
    return outcome;
}

/* Moves the iterate on, as pt_line_search does. A correction that is only noise would fail the
 * monotonicity test, so it is not damped. */
static pt_outcome move_on(pt_newton *newton, const strategy *chosen, const pt_convergence *test,
                          pt_outcome *failure)
{
    const bool tiny = pt_convergence_may_be_noise(test);
    /* What the norm takes for noise may be all of a small component. */
    newton->own_norm = !has_scales(newton) && chosen->damped &&
                       (chosen->own_norm || (tiny && test->progress == PT_NEWTON_STALLED));
    if (!newton->own_norm) {
        return pt_line_search(newton, chosen->damped && !tiny, failure);
    }
    const pt_outcome outcome = pt_own_sizes_find_reach(&newton->iterate, &newton->stages);
    const bool damped = !pt_own_sizes_allow_noise(&newton->iterate, &newton->stages);
    return pt_succeeded(outcome) ? pt_line_search(newton, damped, failure) : outcome;
}

static pt_outcome iterate_full(pt_newton *newton, const pt_newton_starts *starts,
                               const strategy *chosen)
{
    pt_convergence test = {&newton->stages, &newton->iterate, .fresh = true};
    pt_outcome failure = pt_newton_failure(newton);
    pt_outcome outcome = begin(newton, starts, chosen);
    while (pt_succeeded(outcome) && test.iterations < MAX_ITERATIONS) {
        outcome =
            pt_newton_linearise(newton, newton->iterate.current.y, newton->iterate.current.f, 0);
        if (pt_succeeded(outcome)) {
            outcome = correct_and_test(&test);
        }
        if (outcome.fault == PT_FAULT_NONFINITE &&
            (test.iterations > 1 ||
             !pt_all_finite(newton->stages.size, newton->iterate.current.correction))) {
            /* The iteration has diverged, which does not mean that the solution overflows. */
            return outcome.cause != PT_CAUSE_NONE ? outcome : pt_newton_failure(newton);
        }
        if (!pt_succeeded(outcome) || test.progress == PT_NEWTON_CONVERGED) {
            return outcome;
        }
        outcome = move_on(newton, chosen, &test, &failure);
    }
    return pt_succeeded(outcome) ? failure : outcome;
}

static bool is_on_branch(const pt_newton *newton)
{
    return newton->positive || newton->any_branch;
}

/* Whether the norm overlooks some component of the state. */
static bool sizes_differ(const pt_newton *newton, const double *state)
{
    const double largest = pt_scaled_max_norm(newton->stages.dim, state, newton->iterate.scales);
    for (size_t i = 0; i < newton->stages.dim; i++) {
        if (pt_larger(fabs(state[i]), newton->iterate.fields[i]) <= largest / 256) {
            return true;
        }
    }
    return false;
}

static bool applies(const pt_newton *newton, const strategy *chosen, const double *state)
{
    const double peak = newton->iterate.peak;
    if (chosen->min_size > 0 && newton->stages.sizes != NULL && !newton->scales_are_fixed) {
        return false;
    }
    if (chosen->own_norm) {
        return !has_scales(newton) && sizes_differ(newton, state);
    }
    return !chosen->from_peak || (peak > 0 && (peak < 0x1p-8 || peak > 0x1p8));
}

static pt_outcome try_strategies(pt_newton *newton, const pt_newton_starts *starts)
{
    const strategy *fallback = NULL; /* the first that found a root on another branch */
    pt_outcome first = PT_SUCCESS;
    const size_t count = sizeof strategies / sizeof *strategies;
    for (size_t k = 0; k < count; k++) {
        if (!applies(newton, &strategies[k], starts->state)) {
            continue;
        }
        const pt_outcome outcome = iterate_full(newton, starts, &strategies[k]);
        /* The other strategies would give GMRES the same system, hundreds of times over. */
        const bool unsolvable = k == 0 && outcome.fault == PT_FAULT_LINEAR;
        if (pt_is_fatal(outcome) || unsolvable || (pt_succeeded(outcome) && is_on_branch(newton))) {
            return outcome;
        }
        first = k == 0 ? outcome : first;
        fallback = fallback == NULL && pt_succeeded(outcome) ? &strategies[k] : fallback;
        const bool more_continuation = k + 1 < count && strategies[k + 1].own_norm &&
                                       applies(newton, &strategies[k + 1], starts->state);
        if (fallback != NULL && strategies[k].start != FROM_KNOWN && !more_continuation) {
            newton->any_branch = true;
            return iterate_full(newton, starts, fallback);
        }
    }
    /* The first strategy stays nearest to the start, so its failure says most about the cause. */
    return first;
}

static pt_outcome solve_nonlinear(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = pt_newton_failure(newton);
    for (size_t i = 0; !has_scales(newton) && i < newton->stages.dim; i++) {
        newton->iterate.peak = pt_larger(newton->iterate.peak, fabs(starts->state[i]));
    }
    if (newton->linearised) {
        outcome = iterate_simplified(newton, starts->predicted, false);
    }
    if (is_final(outcome)) {
        return outcome;
    }
    /* Simplified Newton can converge only to a root where the determinant has the sign that its own
     * matrix has, so it is skipped if that sign is wrong. */
    outcome = pt_newton_linearise(newton, starts->known, NULL, 0);
    if (pt_succeeded(outcome)) {
        outcome = is_on_branch(newton) ? iterate_simplified(newton, starts->predicted, true)
                                       : pt_newton_failure(newton);
    }
    return is_final(outcome) ? outcome : try_strategies(newton, starts);
}

/* ---- With inferred scales. ---- */

/* `sizes` may be NULL, for scales of 1. */
static void use_scales(pt_newton *newton, const double *sizes)
{
    pt_stages *stages = &newton->stages;
    if (sizes == NULL && stages->sizes == NULL) {
        return;
    }
    for (size_t i = 0; i < stages->size; i++) {
        newton->iterate.scales[i] = sizes != NULL ? sizes[i % stages->dim] : 1;
    }
    stages->sizes = sizes;
    newton->iterate.noise_ceiling =
        sizes != NULL && !newton->scales_are_fixed ? PT_INFERRED_NOISE_CEILING : PT_NOISE_CEILING;
    stages->residual_sizes = sizes != NULL ? newton->inferred.residual_scales : NULL;
    newton->linearised = false;
}

static pt_outcome infer_scales(pt_newton *newton, const double *y)
{
    const pt_stages *stages = &newton->stages;
    const size_t count = stages->block.stages;
    const pt_outcome outcome = pt_inferred_scales_find(&newton->inferred, stages->times[count - 1],
                                                       stages->h, (pt_states){y, count});
    use_scales(newton, newton->inferred.differ ? newton->inferred.scales : NULL);
    return outcome;
}

/* Solves, and goes on from the solution for as long as it shows that the scales were wrong. */
static pt_outcome solve_and_rescale(pt_newton *newton, const pt_newton_starts *starts)
{
    double *solution = newton->solution;
    const pt_newton_starts again = {solution, solution, starts->state};
    pt_outcome outcome = solve_nonlinear(newton, starts);
    for (size_t k = 0; k < MAX_RESCALINGS && pt_succeeded(outcome); k++) {
        for (size_t i = 0; i < newton->stages.size; i++) {
            solution[i] = pt_newton_solution(newton, i);
        }
        if (newton->iterate.min_size > 0 ||
            pt_inferred_scales_suit(&newton->inferred,
                                    (pt_states){solution, newton->stages.block.stages})) {
            break;
        }
        const bool differed = newton->inferred.differ;
        outcome = infer_scales(newton, solution);
        if (pt_succeeded(outcome) && (differed || newton->inferred.differ)) {
            outcome = solve_nonlinear(newton, &again);
        }
    }
    return outcome;
}

/* For an f that rounds more coarsely than its terms show, as exp(u) - 1 does near zero. The size of
 * such a constant may be one that the component once had, or else that of the other components. */
static pt_outcome solve_with_larger_scales(pt_newton *newton, const pt_newton_starts *starts)
{
    newton->scales_are_fixed = true;
    if (pt_inferred_scales_raise_to_peaks(&newton->inferred)) {
        use_scales(newton, newton->inferred.scales);
        const pt_outcome outcome = solve_nonlinear(newton, starts);
        if (is_final(outcome)) {
            return outcome;
        }
        newton->iterate.min_size = 0;
    }
    use_scales(newton, NULL);
    return solve_nonlinear(newton, starts);
}

/* Scales are kept from solve to solve, and found anew after a failure. */
static pt_outcome solve_with_inferred_scales(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = pt_newton_failure(newton);
    bool tried_alike = false;
    if (newton->inferred.found) {
        outcome = solve_and_rescale(newton, starts);
        tried_alike = newton->stages.sizes == NULL;
    }
    if (is_final(outcome) || newton->iterate.min_size > 0) {
        return outcome;
    }
    const pt_outcome inferred = infer_scales(newton, starts->known);
    if (!pt_succeeded(inferred) || (tried_alike && newton->stages.sizes == NULL)) {
        return pt_succeeded(inferred) ? outcome : inferred;
    }
    outcome = solve_and_rescale(newton, starts);
    return is_final(outcome) || newton->stages.sizes == NULL
               ? outcome
               : solve_with_larger_scales(newton, starts);
}

pt_outcome pt_newton_solve(pt_newton *newton, const pt_newton_starts *starts)
{
    if (newton->stages.costs.one_solve && !newton->linearised) {
        pt_copy(newton->stages.size, starts->predicted, newton->iterate.current.y);
        const pt_outcome outcome =
            pt_linear_stages_solve(&newton->stages, &newton->iterate.current);
        if (is_final(outcome)) {
            return outcome;
        }
    }
    return newton->solution != NULL && !newton->scales_are_fixed
               ? solve_with_inferred_scales(newton, starts)
               : solve_nonlinear(newton, starts);
}
