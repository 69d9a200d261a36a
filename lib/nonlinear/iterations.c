/* A solve first tries simplified Newton, which keeps one matrix: the one left by earlier solves,
 * and then a new one. If that is slow or fails, it tries full Newton, with a new matrix at every
 * iterate, under each of several strategies.
 *
 * Nonlinear stage equations can have several roots. The right one is on the branch that starts at
 * h = 0, where the matrix is the identity, so its matrix has a positive determinant. Other roots
 * are often unphysical, such as negative concentrations, and are taken only if that one is not
 * found. If the linear solver cannot give the determinant's sign, the first root found is taken. */
#include "nonlinear/iterations.h"

#include <float.h>

#include "base/vector.h"
#include "nonlinear/damping.h"

enum {
    /* Simplified Newton gets this many iterations, plus as many as a new matrix would cost. */
    SIMPLIFIED_ITERATIONS = 10,
    MAX_ITERATIONS = 100, /* of full Newton, under one strategy */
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

static bool has_scales(const pt_newton *newton)
{
    return newton->iterate.reach == NULL;
}

void pt_newton_reset_iterations(pt_newton *newton)
{
    if (!has_scales(newton)) {
        memset(newton->iterate.floors, 0, newton->stages.size * sizeof *newton->iterate.floors);
        memset(newton->iterate.fields, 0, newton->stages.size * sizeof *newton->iterate.fields);
    }
    newton->iterate.peak = 0;
    newton->own_norm = false;
    newton->linearised = false;
    newton->any_branch = false;
    newton->difference_floor = strategies[0].difference_floor;
    newton->iterate.min_size = 0;
    newton->stages.work = 0;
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

pt_outcome pt_newton_find_root(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = pt_newton_failure(newton);
    for (size_t i = 0; !has_scales(newton) && i < newton->stages.dim; i++) {
        newton->iterate.peak = pt_larger(newton->iterate.peak, fabs(starts->state[i]));
    }
    if (newton->linearised) {
        outcome = iterate_simplified(newton, starts->predicted, false);
    }
    if (pt_newton_is_final(outcome)) {
        return outcome;
    }
    /* Simplified Newton can converge only to a root where the determinant has the sign that its own
     * matrix has, so it is skipped if that sign is wrong. */
    outcome = pt_newton_linearise(newton, starts->known, NULL, 0);
    if (pt_succeeded(outcome)) {
        outcome = is_on_branch(newton) ? iterate_simplified(newton, starts->predicted, true)
                                       : pt_newton_failure(newton);
    }
    return pt_newton_is_final(outcome) ? outcome : try_strategies(newton, starts);
}
