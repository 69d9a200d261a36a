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
#include "nonlinear/linear_stages.h"

enum {
    ARRAYS = 10, /* the vectors of a pt_newton_iterate */
    /* Simplified Newton gets this many iterations, plus as many as a new matrix would cost. */
    SIMPLIFIED_ITERATIONS = 10,
    MAX_ITERATIONS = 100,         /* of full Newton, under one strategy */
    MAX_CONTINUATION_STEPS = 200, /* of pseudo-transient continuation */
    MAX_HALVINGS = 60,            /* of one correction, in the line search */
};

typedef enum initial_guess {
    FROM_KNOWN,        /* pt_newton_starts.known */
    FROM_CONTINUATION, /* where pseudo-transient continuation leads from there */
    FROM_STATE,        /* pt_newton_starts.state */
} initial_guess;

/* One chosen to run full Newton. */
typedef struct strategy {
    initial_guess start;     /* where it begins */
    bool damped;             /* whether each iterate must be closer to the root than the last */
    double difference_floor; /* for pt_newton.difference_floor */
    double min_size;         /* for pt_newton_iterate.min_size */
} strategy;

static const strategy strategies[] = {
    /* Damping keeps to the nearest root. */
    {FROM_KNOWN, .damped = true, .difference_floor = 0x1p-18},
    /* For a root beyond a fold, as at an ignition. */
    {FROM_CONTINUATION, .damped = true, .difference_floor = 0x1p-18},
    /* For an f that is nonlinear in a tiny component, whose differences need tiny increments. */
    {FROM_STATE, .difference_floor = DBL_EPSILON},
    /* For an f whose rounding is large beside the state, such as exp(u) - 1 near zero: counts each
     * component as at least its scale, and uses long increments in differences. */
    {FROM_STATE, .damped = true, .difference_floor = 0x1p10, .min_size = 1},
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
    PT_TRY(pt_stages_open(&newton->stages, system, block));
    const size_t size = newton->stages.size;
    PT_NEW(newton->arrays, pt_size_product(ARRAYS, size), "Newton's method");
    double *next = take_values(&newton->iterate.current, newton->arrays, size);
    newton->iterate.previous = take_values(&newton->iterate.trial, next, size);
    newton->iterate.scales = newton->iterate.previous + size;
    for (size_t i = 0; i < size; i++) {
        newton->iterate.scales[i] = pt_system_scale(system, i % newton->stages.dim);
    }
    return PARATIME_OK;
}

void pt_newton_close(pt_newton *newton)
{
    pt_stages_close(&newton->stages);
    free(newton->arrays);
}

void pt_newton_reset(pt_newton *newton)
{
    newton->linearised = false;
    newton->any_branch = false;
    newton->difference_floor = strategies[0].difference_floor;
    newton->iterate.min_size = 0;
    newton->stages.work = 0;
}

static double norm(const pt_newton *newton, const double *v)
{
    return pt_scaled_max_norm(newton->stages.size, v, newton->iterate.scales);
}

/* Whether there is no point in trying another way. */
static bool is_final(pt_outcome outcome)
{
    return pt_succeeded(outcome) || pt_is_fatal(outcome);
}

static pt_outcome no_convergence(const pt_newton *newton)
{
    return pt_fault_at(PT_FAULT_NEWTON, newton->stages.times[0]);
}

/* One step of a large system can take long, so each iteration checks for cancellation. */
static pt_outcome evaluate(pt_newton *newton, const pt_stage_values *values)
{
    if (pt_cancel_is_requested(newton->cancel)) {
        return pt_fault_at(PT_FAULT_CANCELLED, newton->stages.times[0]);
    }
    return pt_stages_evaluate(&newton->stages, values);
}

/* Starts an iteration at `y`, whose `count` values are repeated to fill all the stages. */
static pt_outcome start_from(pt_newton *newton, const double *y, size_t count)
{
    for (size_t first = 0; first < newton->stages.size; first += count) {
        pt_copy(count, y, newton->iterate.current.y + first);
    }
    memset(newton->iterate.previous, 0, newton->stages.size * sizeof *newton->iterate.previous);
    return evaluate(newton, &newton->iterate.current);
}

static bool determinant_may_be_positive(const pt_linear_solver *solver)
{
    return solver->methods->determinant_is_positive == NULL ||
           solver->methods->determinant_is_positive(solver);
}

static pt_outcome linearise(pt_newton *newton, const double *y, const double *f, double shift)
{
    const double size = fmax(norm(newton, y), newton->iterate.min_size);
    const pt_outcome outcome = pt_stages_linearise(
        &newton->stages, y, f, size > 0 ? newton->difference_floor * size : 1, shift);
    newton->linearised = pt_succeeded(outcome);
    newton->positive = newton->linearised && determinant_may_be_positive(newton->stages.solver);
    newton->fewest_iterations = SIZE_MAX;
    newton->extra_iterations = 0;
    return outcome;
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
            return no_convergence(newton);
        }
        for (size_t i = 0; i < newton->stages.size; i++) {
            current->y[i] += current->correction[i];
            newton->iterate.previous[i] = current->correction[i];
        }
        outcome = evaluate(newton, current);
    }
    return outcome;
}

/* ---- Full Newton: a new matrix at every iterate. ---- */

/* Deuflhard's natural monotonicity test: succeeds if, with the same matrix, the trial's correction
 * is less than `factor` times the current one. A test on residuals would see only the stiffest
 * equations. */
static pt_outcome test_monotonicity(pt_newton *newton, double factor)
{
    const double *correction = newton->iterate.trial.correction;
    const pt_outcome outcome = pt_stages_correct(&newton->stages, &newton->iterate.trial);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const bool closer =
        pt_all_finite(newton->stages.size, correction) &&
        norm(newton, correction) < factor * norm(newton, newton->iterate.current.correction);
    return closer ? PT_SUCCESS : no_convergence(newton);
}

/* Evaluates the trial y + fraction * correction. */
static pt_outcome try_fraction(pt_newton *newton, double fraction)
{
    const pt_stage_values *current = &newton->iterate.current;
    for (size_t i = 0; i < newton->stages.size; i++) {
        newton->iterate.trial.y[i] = current->y[i] + fraction * current->correction[i];
        newton->iterate.previous[i] = fraction == 1 ? current->correction[i] : 0;
    }
    return evaluate(newton, &newton->iterate.trial);
}

static void accept_trial(pt_newton *newton)
{
    const pt_stage_values spare = newton->iterate.current;
    newton->iterate.current = newton->iterate.trial;
    newton->iterate.trial = spare;
}

/* Moves the iterate by the largest of 1, 1/2, 1/4, ... times the correction that f accepts and, if
 * `damped`, that comes closer to the root. Sets `failure` to what to report if the iteration never
 * converges: that a callback refused a state or had no finite value there, if so. */
static pt_outcome line_search(pt_newton *newton, bool damped, pt_outcome *failure)
{
    *failure = no_convergence(newton);
    for (int halvings = 0; halvings <= MAX_HALVINGS; halvings++) {
        const double fraction = ldexp(1, -halvings);
        pt_outcome outcome = try_fraction(newton, fraction);
        if (pt_succeeded(outcome) && damped) {
            outcome = test_monotonicity(newton, 1 - fraction / 4);
        }
        if (pt_is_fatal(outcome)) {
            return outcome;
        }
        if (outcome.fault == PT_FAULT_REFUSED) {
            *failure = outcome;
        } else if (outcome.cause != PT_CAUSE_NONE && failure->fault == PT_FAULT_NEWTON) {
            *failure = pt_with_fault(outcome, PT_FAULT_NEWTON);
        }
        if (pt_succeeded(outcome)) {
            accept_trial(newton);
            return PT_SUCCESS;
        }
    }
    return *failure;
}

/* One linearly implicit Euler step, of length 1 / shift, of y' = residual. It is kept only if it is
 * stable and the linearisation holds over it. */
static pt_outcome continuation_step(pt_newton *newton, double shift)
{
    const size_t size = newton->stages.size;
    const double *step = newton->iterate.current.correction;
    double *residual = newton->iterate.trial.residual;
    pt_outcome outcome =
        linearise(newton, newton->iterate.current.y, newton->iterate.current.f, shift);
    if (!newton->positive) {
        return pt_is_fatal(outcome) ? outcome : no_convergence(newton);
    }
    outcome = pt_stages_correct(&newton->stages, &newton->iterate.current);
    if (pt_succeeded(outcome)) {
        outcome = try_fraction(newton, 1);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < size; i++) {
        residual[i] -= shift * step[i];
    }
    const bool at_rest = norm(newton, step) <= 0x1p-26 * norm(newton, newton->iterate.current.y);
    outcome = at_rest ? PT_SUCCESS : test_monotonicity(newton, 0.25);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < size; i++) {
        residual[i] += shift * step[i];
    }
    accept_trial(newton);
    return PT_SUCCESS;
}

/* Pseudo-transient continuation: follows y' = residual, which passes folds and avoids unstable
 * roots, until the shift is so small that the steps are nearly Newton's. */
static pt_outcome run_continuation(pt_newton *newton)
{
    double shift = 1;
    for (int k = 0; k < MAX_CONTINUATION_STEPS && shift < 0x1p60; k++) {
        const pt_outcome outcome = continuation_step(newton, shift);
        shift *= pt_succeeded(outcome) ? 0.5 : 4;
        if (pt_is_fatal(outcome) || shift < 0x1p-10) {
            return outcome;
        }
    }
    return no_convergence(newton);
}

static pt_outcome begin(pt_newton *newton, const pt_newton_starts *starts, const strategy *chosen)
{
    /* Once a solve has needed a `min_size`, that strategy's settings stay until the next reset. */
    if (newton->iterate.min_size == 0) {
        newton->difference_floor = chosen->difference_floor;
        newton->iterate.min_size = chosen->min_size;
    }
    if (chosen->start == FROM_STATE) {
        return start_from(newton, starts->state, newton->stages.dim);
    }
    pt_outcome outcome = start_from(newton, starts->known, newton->stages.size);
    if (pt_succeeded(outcome) && chosen->start == FROM_CONTINUATION) {
        outcome = run_continuation(newton);
        if (pt_succeeded(outcome)) {
            outcome = start_from(newton, newton->iterate.current.y, newton->stages.size);
        }
    }
    return outcome;
}

static pt_outcome iterate_full(pt_newton *newton, const pt_newton_starts *starts,
                               const strategy *chosen)
{
    pt_convergence test = {&newton->stages, &newton->iterate, .fresh = true};
    pt_outcome failure = no_convergence(newton);
    pt_outcome outcome = begin(newton, starts, chosen);
    while (pt_succeeded(outcome) && test.iterations < MAX_ITERATIONS) {
        outcome = linearise(newton, newton->iterate.current.y, newton->iterate.current.f, 0);
        if (pt_succeeded(outcome)) {
            outcome = correct_and_test(&test);
        }
        if (outcome.fault == PT_FAULT_NONFINITE &&
            (test.iterations > 1 ||
             !pt_all_finite(newton->stages.size, newton->iterate.current.correction))) {
            /* The iteration has diverged, which does not mean that the solution overflows. */
            return outcome.cause != PT_CAUSE_NONE ? outcome : no_convergence(newton);
        }
        if (!pt_succeeded(outcome) || test.progress == PT_NEWTON_CONVERGED) {
            return outcome;
        }
        /* A correction that is only noise would fail the monotonicity test. */
        outcome =
            line_search(newton, chosen->damped && !pt_convergence_may_be_noise(&test), &failure);
    }
    return pt_succeeded(outcome) ? failure : outcome;
}

static bool is_on_branch(const pt_newton *newton)
{
    return newton->positive || newton->any_branch;
}

static pt_outcome try_strategies(pt_newton *newton, const pt_newton_starts *starts)
{
    const strategy *fallback = NULL; /* the first that found a root on another branch */
    pt_outcome first = PT_SUCCESS;
    for (size_t k = 0; k < sizeof strategies / sizeof *strategies; k++) {
        const pt_outcome outcome = iterate_full(newton, starts, &strategies[k]);
        /* The other strategies would give GMRES the same system, hundreds of times over. */
        const bool unsolvable = k == 0 && outcome.fault == PT_FAULT_LINEAR;
        if (pt_is_fatal(outcome) || unsolvable || (pt_succeeded(outcome) && is_on_branch(newton))) {
            return outcome;
        }
        first = k == 0 ? outcome : first;
        fallback = fallback == NULL && pt_succeeded(outcome) ? &strategies[k] : fallback;
        if (fallback != NULL && strategies[k].start != FROM_KNOWN) {
            newton->any_branch = true;
            return iterate_full(newton, starts, fallback);
        }
    }
    /* The first strategy stays nearest to the start, so its failure says most about the cause. */
    return first;
}

static pt_outcome solve_nonlinear(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = no_convergence(newton);
    if (newton->linearised) {
        outcome = iterate_simplified(newton, starts->predicted, false);
    }
    if (is_final(outcome)) {
        return outcome;
    }
    /* Simplified Newton can converge only to a root where the determinant has the sign that its own
     * matrix has, so it is skipped if that sign is wrong. */
    outcome = linearise(newton, starts->known, NULL, 0);
    if (pt_succeeded(outcome)) {
        outcome = is_on_branch(newton) ? iterate_simplified(newton, starts->predicted, true)
                                       : no_convergence(newton);
    }
    return is_final(outcome) ? outcome : try_strategies(newton, starts);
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
    return solve_nonlinear(newton, starts);
}
