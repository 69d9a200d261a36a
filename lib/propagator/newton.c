/* A solve tries the cheap way first: iterating with the factorisation that it has, and then with a
 * new one. If that is slow or fails, it factorises at every iterate, in each of several ways. */
#include "propagator/newton.h"

#include "base/vector.h"
#include "propagator/convergence.h"

enum {
    ARRAYS = 10,
    /* With one factorisation: this many, and as many more as a new one would cost. */
    PATIENCE = 10,
    MAX_ITERATIONS = 100,
    MAX_HALVINGS = 60,
};

typedef struct strategy {
    bool from_state; /* rather than from the stages of the step before */
    bool damped;     /* whether each iterate must be closer than the last */
    double least;    /* as in pt_newton */
    /* Takes the scales at their word, however far below them the state is. */
    bool trusts_scales;
} strategy;

static const strategy strategies[] = {
    /* Keeps to the solution that lies nearest. */
    {.damped = true, .least = 0x1p-18},
    /* For a solution beyond a fold, and differences in a trace that reacts with itself. */
    {.from_state = true, .least = DBL_EPSILON},
    /* For an f with rounding that is large beside the state, as exp(u) - 1 has near zero. */
    {.from_state = true, .damped = true, .least = 1, .trusts_scales = true},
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
    newton->least = strategies[0].least;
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

static pt_outcome refresh(pt_newton *newton, const double *y, const double *f, double least_size)
{
    const double size = fmax(pt_newton_size(newton, y), least_size);
    const pt_outcome outcome =
        pt_stages_refresh(&newton->stages, y, f, size > 0 ? newton->least * size : 1);
    newton->factorised = pt_succeeded(outcome);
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

/* Deuflhard's test: by the same matrix, the trial needs a smaller correction. Residuals would be
 * ruled by the stiffest equations. */
static bool is_closer(pt_newton *newton, double part)
{
    const double *correction = newton->trial.correction;
    pt_stages_correct(&newton->stages, &newton->trial);
    return pt_all_finite(newton->stages.size, correction) &&
           pt_newton_size(newton, correction) <
               (1 - part / 4) * pt_newton_size(newton, newton->current.correction);
}

/* Moves on by the correction, or by the largest half, quarter, ... of it that f accepts and, if
 * `damped`, that comes closer. A refusal on the way is noted in `obstacle`. */
static pt_outcome move_on(pt_newton *newton, bool damped, pt_outcome *obstacle)
{
    const pt_stage_values from = newton->current;
    *obstacle = no_convergence(newton);
    for (int halvings = 0; halvings <= MAX_HALVINGS; halvings++) {
        const double part = ldexp(1, -halvings);
        for (size_t i = 0; i < newton->stages.size; i++) {
            newton->trial.y[i] = from.y[i] + part * from.correction[i];
            newton->previous[i] = halvings == 0 ? from.correction[i] : 0;
        }
        const pt_outcome outcome = evaluate(newton, &newton->trial);
        if (pt_is_fatal(outcome)) {
            return outcome;
        }
        if (outcome.fault == PT_FAULT_REFUSED) {
            *obstacle = outcome;
        }
        if (pt_succeeded(outcome) && (!damped || is_closer(newton, part))) {
            newton->current = newton->trial;
            newton->trial = from;
            return PT_SUCCESS;
        }
    }
    return *obstacle;
}

static pt_outcome iterate_fully(pt_newton *newton, const pt_newton_starts *starts,
                                const strategy *way)
{
    pt_convergence record = {.fresh = true, .least_size = way->trusts_scales ? 1 : 0};
    pt_outcome obstacle = no_convergence(newton);
    pt_outcome outcome = way->from_state ? start_from(newton, starts->state, newton->stages.dim)
                                         : start_from(newton, starts->known, newton->stages.size);
    newton->least = way->least;
    while (pt_succeeded(outcome) && record.iterations < MAX_ITERATIONS) {
        outcome = refresh(newton, newton->current.y, newton->current.f, record.least_size);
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

pt_outcome pt_newton_solve(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = no_convergence(newton);
    if (newton->factorised) {
        outcome = iterate_simplified(newton, starts->predicted, false);
    }
    if (is_final(outcome)) {
        return outcome;
    }
    /* At known stages, not predicted ones: with this matrix the iteration cannot converge to a
     * solution on another branch. */
    outcome = refresh(newton, starts->known, NULL, 0);
    if (pt_succeeded(outcome)) {
        outcome = iterate_simplified(newton, starts->predicted, true);
    }
    if (is_final(outcome)) {
        return outcome;
    }
    /* The first strategy strays least, so its failure says most about the cause. */
    const pt_outcome first = iterate_fully(newton, starts, &strategies[0]);
    outcome = first;
    for (size_t k = 1; !is_final(outcome) && k < sizeof strategies / sizeof *strategies; k++) {
        outcome = iterate_fully(newton, starts, &strategies[k]);
    }
    return is_final(outcome) ? outcome : first;
}
