/* A solve tries the cheap way first: iterating with the factorisation that it has, and then with a
 * new one. If that is slow or fails, it factorises at every iterate, in each of several ways.
 *
 * Nonlinear stage equations can have several solutions. The one that continues those of shorter
 * steps has a matrix with a positive determinant, as the identity has; the others are often
 * negative concentrations. So one with a negative determinant is taken only if no other is found.
 */
#include "nonlinear/newton.h"

#include "base/vector.h"
#include "nonlinear/convergence.h"

enum {
    ARRAYS = 10,
    /* With one factorisation: this many, and as many more as a new one would cost. */
    PATIENCE = 10,
    MAX_ITERATIONS = 100,
    MAX_RELAXATIONS = 200,
    MAX_HALVINGS = 60,
};

typedef enum origin {
    FROM_KNOWN,
    FROM_RELAXED, /* where relax() leads from there */
    FROM_STATE,
} origin;

typedef struct strategy {
    origin start;
    bool damped;              /* whether each iterate must be closer than the last */
    double least, least_size; /* as in pt_newton */
} strategy;

static const strategy strategies[] = {
    /* Keeps to the solution that lies nearest. */
    {FROM_KNOWN, .damped = true, .least = 0x1p-18},
    /* For a solution beyond a fold, as at an ignition. */
    {FROM_RELAXED, .damped = true, .least = 0x1p-18},
    /* For differences in a trace that reacts with itself. */
    {FROM_STATE, .least = DBL_EPSILON},
    /* For an f whose rounding is large beside the state, as that of exp(u) - 1 is near zero: takes
     * the scales at their word, and differences over a long way. */
    {FROM_STATE, .damped = true, .least = 0x1p10, .least_size = 1},
};

static double *take_values(pt_stage_values *values, double *next, size_t size)
{
    *values = (pt_stage_values){next, next + size, next + 2 * size, next + 3 * size};
    return next + 4 * size;
}

paratime_status pt_newton_open(pt_newton *newton, const pt_stepper *stepper, pt_system *system,
                               pt_block block, pt_tolerances tolerances)
{
    newton->stepper = stepper;
    newton->tolerances = tolerances;
    PT_TRY(pt_stages_open(&newton->stages, system, block));
    const size_t size = newton->stages.size;
    PT_NEW(newton->arrays, pt_size_product(ARRAYS, size), "Newton's method");
    double *next = take_values(&newton->current, newton->arrays, size);
    newton->previous = take_values(&newton->trial, next, size);
    newton->scales = newton->previous + size;
    for (size_t i = 0; i < size; i++) {
        newton->scales[i] = pt_system_scale(system, i % newton->stages.dim);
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
    newton->factorised = false;
    newton->any_branch = false;
    newton->least = strategies[0].least;
    newton->least_size = 0;
    newton->stages.work = 0;
}

static bool is_final(pt_outcome outcome)
{
    return pt_succeeded(outcome) || pt_is_fatal(outcome);
}

static pt_outcome no_convergence(const pt_newton *newton)
{
    return pt_fault_at(PT_FAULT_NEWTON, newton->stages.times[0]);
}

/* One step of a large system can take long, so each iteration is a chance to stop. */
static pt_outcome evaluate(pt_newton *newton, const pt_stage_values *values)
{
    if (pt_stepper_cancelled(newton->stepper)) {
        return pt_fault_at(PT_FAULT_CANCELLED, newton->stages.times[0]);
    }
    return pt_stages_evaluate(&newton->stages, values);
}

/* `y` holds `count` values, which are repeated for the other stages. */
static pt_outcome start_from(pt_newton *newton, const double *y, size_t count)
{
    for (size_t first = 0; first < newton->stages.size; first += count) {
        pt_copy(count, y, newton->current.y + first);
    }
    memset(newton->previous, 0, newton->stages.size * sizeof *newton->previous);
    return evaluate(newton, &newton->current);
}

static pt_outcome refresh(pt_newton *newton, const double *y, const double *f, double shift)
{
    const double size = fmax(pt_newton_size(newton, y), newton->least_size);
    const pt_outcome outcome =
        pt_stages_refresh(&newton->stages, y, f, size > 0 ? newton->least * size : 1, shift);
    newton->factorised = pt_succeeded(outcome);
    newton->positive = newton->factorised && pt_lu_determinant_is_positive(&newton->stages.lu);
    newton->fewest_iterations = SIZE_MAX;
    newton->extra_iterations = 0;
    return outcome;
}

/* ---- With one factorisation. ---- */

/* In iterations. */
static size_t refresh_price(const pt_newton *newton)
{
    const pt_stage_costs *costs = &newton->stages.costs;
    return (size_t)fmin(ceil(costs->refresh / costs->iteration), MAX_ITERATIONS);
}

/* A factorisation is dropped once its age has cost as much as a new one. */
static void charge(pt_newton *newton, size_t iterations)
{
    newton->fewest_iterations = pt_size_min(newton->fewest_iterations, iterations);
    newton->extra_iterations += iterations - newton->fewest_iterations;
    newton->factorised =
        newton->extra_iterations == 0 || newton->extra_iterations <= refresh_price(newton);
}

static pt_outcome iterate_simplified(pt_newton *newton, const double *start, bool fresh)
{
    const pt_stage_values *current = &newton->current;
    pt_convergence record = {.fresh = fresh};
    pt_outcome outcome = start_from(newton, start, newton->stages.size);
    while (pt_succeeded(outcome)) {
        pt_stages_correct(&newton->stages, current);
        outcome = pt_convergence_judge(&record, newton);
        if (!pt_succeeded(outcome)) {
            break;
        }
        if (record.verdict == PT_VERDICT_CONVERGED) {
            charge(newton, record.iterations);
            break;
        }
        if (record.verdict == PT_VERDICT_STALLED ||
            (record.iterations > PATIENCE &&
             record.iterations > PATIENCE + refresh_price(newton))) {
            return no_convergence(newton);
        }
        for (size_t i = 0; i < newton->stages.size; i++) {
            current->y[i] += current->correction[i];
            newton->previous[i] = current->correction[i];
        }
        outcome = evaluate(newton, current);
    }
    return outcome;
}

/* ---- With a factorisation at every iterate. ---- */

/* Deuflhard's test: by the same matrix, the trial's correction is smaller by `factor`. Residuals
 * would be ruled by the stiffest equations. */
static bool is_closer(pt_newton *newton, double factor)
{
    const double *correction = newton->trial.correction;
    pt_stages_correct(&newton->stages, &newton->trial);
    return pt_all_finite(newton->stages.size, correction) &&
           pt_newton_size(newton, correction) <
               factor * pt_newton_size(newton, newton->current.correction);
}

static pt_outcome try_part(pt_newton *newton, double part)
{
    const pt_stage_values *current = &newton->current;
    for (size_t i = 0; i < newton->stages.size; i++) {
        newton->trial.y[i] = current->y[i] + part * current->correction[i];
        newton->previous[i] = part == 1 ? current->correction[i] : 0;
    }
    return evaluate(newton, &newton->trial);
}

static void keep_trial(pt_newton *newton)
{
    const pt_stage_values spare = newton->current;
    newton->current = newton->trial;
    newton->trial = spare;
}

/* Moves on by the correction, or by the largest half, quarter, ... of it that f accepts and, if
 * `damped`, that comes closer. A refusal on the way is noted in `obstacle`. */
static pt_outcome move_on(pt_newton *newton, bool damped, pt_outcome *obstacle)
{
    *obstacle = no_convergence(newton);
    for (int halvings = 0; halvings <= MAX_HALVINGS; halvings++) {
        const double part = ldexp(1, -halvings);
        const pt_outcome outcome = try_part(newton, part);
        if (pt_is_fatal(outcome)) {
            return outcome;
        }
        if (outcome.fault == PT_FAULT_REFUSED) {
            *obstacle = outcome;
        }
        if (pt_succeeded(outcome) && (!damped || is_closer(newton, 1 - part / 4))) {
            keep_trial(newton);
            return PT_SUCCESS;
        }
    }
    return *obstacle;
}

/* One linearly implicit Euler step, of length 1 / shift, of y' = residual. It is kept only if it is
 * stable and the linearisation holds over it. */
static pt_outcome relax_once(pt_newton *newton, double shift)
{
    const size_t size = newton->stages.size;
    const double *step = newton->current.correction;
    double *residual = newton->trial.residual;
    pt_outcome outcome = refresh(newton, newton->current.y, newton->current.f, shift);
    if (!newton->positive) {
        return pt_is_fatal(outcome) ? outcome : no_convergence(newton);
    }
    pt_stages_correct(&newton->stages, &newton->current);
    outcome = try_part(newton, 1);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < size; i++) {
        residual[i] -= shift * step[i];
    }
    const bool at_rest =
        pt_newton_size(newton, step) <= 0x1p-26 * pt_newton_size(newton, newton->current.y);
    if (!at_rest && !is_closer(newton, 0.25)) {
        return no_convergence(newton);
    }
    for (size_t i = 0; i < size; i++) {
        residual[i] += shift * step[i];
    }
    keep_trial(newton);
    return PT_SUCCESS;
}

/* Pseudo-transient continuation: follows that flow, which passes folds and avoids unstable
 * solutions, until its steps are as good as Newton's. */
static pt_outcome relax(pt_newton *newton)
{
    double shift = 1;
    for (int k = 0; k < MAX_RELAXATIONS && shift < 0x1p60; k++) {
        const pt_outcome outcome = relax_once(newton, shift);
        shift *= pt_succeeded(outcome) ? 0.5 : 4;
        if (pt_is_fatal(outcome) || shift < 0x1p-10) {
            return outcome;
        }
    }
    return no_convergence(newton);
}

static pt_outcome begin(pt_newton *newton, const pt_newton_starts *starts, const strategy *way)
{
    /* Once f has shown such rounding, the rest of the job allows for it. */
    if (newton->least_size == 0) {
        newton->least = way->least;
        newton->least_size = way->least_size;
    }
    if (way->start == FROM_STATE) {
        return start_from(newton, starts->state, newton->stages.dim);
    }
    pt_outcome outcome = start_from(newton, starts->known, newton->stages.size);
    if (pt_succeeded(outcome) && way->start == FROM_RELAXED) {
        outcome = relax(newton);
        if (pt_succeeded(outcome)) {
            outcome = start_from(newton, newton->current.y, newton->stages.size);
        }
    }
    return outcome;
}

static pt_outcome iterate_fully(pt_newton *newton, const pt_newton_starts *starts,
                                const strategy *way)
{
    pt_convergence record = {.fresh = true};
    pt_outcome obstacle = no_convergence(newton);
    pt_outcome outcome = begin(newton, starts, way);
    while (pt_succeeded(outcome) && record.iterations < MAX_ITERATIONS) {
        outcome = refresh(newton, newton->current.y, newton->current.f, 0);
        if (pt_succeeded(outcome)) {
            pt_stages_correct(&newton->stages, &newton->current);
            outcome = pt_convergence_judge(&record, newton);
        }
        if (outcome.fault == PT_FAULT_NONFINITE &&
            (record.iterations > 1 ||
             !pt_all_finite(newton->stages.size, newton->current.correction))) {
            /* It is the iteration that blew up, not the solution. */
            return no_convergence(newton);
        }
        if (!pt_succeeded(outcome) || record.verdict == PT_VERDICT_CONVERGED) {
            return outcome;
        }
        /* Noise would fail the test of coming closer. */
        outcome = move_on(newton, way->damped && !pt_convergence_is_close(&record), &obstacle);
    }
    return pt_succeeded(outcome) ? obstacle : outcome;
}

static bool is_on_branch(const pt_newton *newton)
{
    return newton->positive || newton->any_branch;
}

static pt_outcome try_strategies(pt_newton *newton, const pt_newton_starts *starts)
{
    const strategy *fallback = NULL; /* that found a solution off the branch */
    pt_outcome first = PT_SUCCESS;
    for (size_t k = 0; k < sizeof strategies / sizeof *strategies; k++) {
        const pt_outcome outcome = iterate_fully(newton, starts, &strategies[k]);
        if (pt_is_fatal(outcome) || (pt_succeeded(outcome) && is_on_branch(newton))) {
            return outcome;
        }
        first = k == 0 ? outcome : first;
        fallback = fallback == NULL && pt_succeeded(outcome) ? &strategies[k] : fallback;
        if (fallback != NULL && strategies[k].start != FROM_KNOWN) {
            newton->any_branch = true;
            return iterate_fully(newton, starts, fallback);
        }
    }
    /* The first strategy strays least, so its failure says most about the cause. */
    return first;
}

pt_outcome pt_newton_solve(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = no_convergence(newton);
    if (newton->factorised) {
        outcome = iterate_simplified(newton, starts->predicted, false);
    }
    if (is_final(outcome)) {
        return outcome;
    }
    /* An iteration with one matrix converges only where the true determinant has its sign. */
    outcome = refresh(newton, starts->known, NULL, 0);
    if (pt_succeeded(outcome)) {
        outcome = is_on_branch(newton) ? iterate_simplified(newton, starts->predicted, true)
                                       : no_convergence(newton);
    }
    return is_final(outcome) ? outcome : try_strategies(newton, starts);
}
