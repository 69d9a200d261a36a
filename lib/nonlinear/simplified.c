#include "nonlinear/simplified.h"

#include <float.h>

#include "base/vector.h"
#include "nonlinear/inferred_scales.h"

/* The next four are the defaults of Hairer and Wanner's RADAU5. */
#define MAX_ITERATIONS 7
#define LOOSEST_TARGET 0.03
#define MIN_SLOW_RATE 1e-3 /* for a Jacobian that costs no more than an iteration */
#define MAX_SLOW_RATE 0.1  /* for a costly one */
/* A matrix serves for a gamma within this fraction of its own, which is as far as step-size control
 * moves a step that it means to keep. */
#define SAME_GAMMA 0.011
/* A correction should remove a residual. One that removes less than this fraction was computed with
 * a Jacobian that is at least ten times too stiff. */
#define LEAST_RESPONSE 0.1

static const double one = 1;
static const pt_stage_block one_stage = {1, &one, 1};

/* With both systems an iteration has three stages, and a complex factorisation takes four times the
 * operations of a real one. */
static double setup_cost(const pt_equations *equations, bool with_complex)
{
    return (with_complex ? 5 : 1) * pt_stages_costs(equations, one_stage).setup;
}

pt_stage_costs pt_simplified_costs(const pt_equations *equations, bool with_complex)
{
    const pt_stage_costs real = pt_stages_costs(equations, one_stage);
    const double setup = setup_cost(equations, with_complex);
    return (pt_stage_costs){.iteration = (with_complex ? 3 : 1) * real.iteration,
                            .linearise = real.linearise - real.setup + setup,
                            .one_solve = real.one_solve &&
                                         !(with_complex && equations->own_solver.solve != NULL),
                            .setup = setup,
                            .guessed = (with_complex ? 3 : 1) * real.guessed};
}

static bool has_complex(const pt_simplified *newton)
{
    return newton->complex_ratio.im != 0;
}

paratime_status pt_simplified_open(pt_simplified *newton, pt_system *system,
                                   pt_complex complex_ratio)
{
    const pt_equations *equations = &system->equations;
    const pt_linear_solver_methods *methods = equations->linear_solver;
    newton->system = system;
    newton->complex_ratio = complex_ratio;
    if (has_complex(newton) && methods->open_complex == NULL) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "adaptive radau5 needs a complex linear system, which this problem's linear "
                       "solver cannot solve; use esdirk4");
    }
    PT_TRY(pt_stages_check(equations, one_stage));
    newton->costs = pt_simplified_costs(equations, has_complex(newton));
    newton->costs.iteration -= newton->costs.guessed;
    newton->slow_rate = fmin(
        MIN_SLOW_RATE * fmax(1, newton->costs.linearise / newton->costs.iteration), MAX_SLOW_RATE);
    const pt_linear_structure structure = pt_linear_structure_of(equations, one_stage);
    PT_TRY(pt_linear_solver_create(&newton->solver, methods, structure, system));
    if (has_complex(newton)) {
        PT_TRY(methods->open_complex(newton->solver));
    }
    PT_NEW(newton->scratch, pt_size_product(3, equations->dim), "implicit stages");
    if (system->norm.scales == NULL && pt_solver_mixes_components(equations, one_stage)) {
        PT_NEW(newton->sizes, equations->dim, "the components' sizes");
    }
    if (!methods->needs_matrices) {
        return PARATIME_OK;
    }
    PT_NEW(newton->difference_sizes, equations->dim, "finite differences");
    newton->jacobian.how = (pt_differencing){
        .rough = true, .sizes = newton->difference_sizes, .belief = PT_BELIEVE_LONG};
    newton->matrix = &newton->jacobian.matrix;
    return pt_jacobian_open(&newton->jacobian, system);
}

void pt_simplified_close(pt_simplified *newton)
{
    pt_linear_solver_destroy(newton->solver);
    pt_jacobian_close(&newton->jacobian);
    free(newton->difference_sizes);
    free(newton->sizes);
    free(newton->scratch);
}

void pt_simplified_reset(pt_simplified *newton)
{
    newton->gamma = 0;
    newton->wants_jacobian = true;
    newton->is_fresh = false;
    newton->error_ratio = 1;
}

/* The root mean square of v, in units of the tolerance. */
static double size_of(const pt_simplified *newton, const double *v)
{
    const size_t dim = newton->system->equations.dim;
    double sum = 0;
    for (size_t i = 0; i < dim; i++) {
        const double ratio = v[i] / newton->start.tolerances[i];
        sum += ratio * ratio;
    }
    return sqrt(sum / (double)dim);
}

/* The error estimate has a lower order than the method, so the true error of a step lies further
 * below the tolerance the tighter that is. The iteration must follow it, down to the rounding. */
void pt_simplified_begin_step(pt_simplified *newton, const pt_step_start *start)
{
    newton->start = *start;
    const double size = size_of(newton, start->u);
    const double wanted =
        size * LOOSEST_TARGET * LOOSEST_TARGET > 1 ? 1 / sqrt(size) : LOOSEST_TARGET;
    const double rounding = 10 * DBL_EPSILON * size;
    newton->target = wanted > rounding ? wanted : rounding;
    newton->size = size;
    newton->slowest_rate = 0;
}

void pt_simplified_accept_step(pt_simplified *newton)
{
    newton->is_fresh = false;
    newton->wants_jacobian = !newton->jacobian.is_kept && newton->slowest_rate > newton->slow_rate;
    /* A rate that was measured some steps ago is trusted less and less. */
    const double root = sqrt(sqrt(newton->error_ratio + DBL_EPSILON));
    newton->error_ratio = root * root * root;
}

void pt_simplified_distrust_jacobian(pt_simplified *newton)
{
    newton->wants_jacobian |= !newton->is_fresh && !newton->jacobian.is_kept;
}

/* A component near zero is moved by so many tolerances that the rounding of f changes h J by a
 * thousandth, as in CVODE, but never by more than one. Scales of 1 would be far too large for the
 * trace species of a reaction. */
static void choose_differences(pt_simplified *newton)
{
    const pt_step_start *start = &newton->start;
    const size_t dim = newton->system->equations.dim;
    const double change = fabs(start->h) * size_of(newton, start->f);
    const double width = pt_shape_row_entries(&newton->matrix->shape);
    const double move = change > 0 ? fmin(1000 * DBL_EPSILON * width * change, 1) : 1;
    for (size_t i = 0; i < dim; i++) {
        newton->difference_sizes[i] = move * start->tolerances[i] / PT_RELATIVE_MOVE;
    }
}

static pt_outcome renew_jacobian(pt_simplified *newton)
{
    const pt_step_start *start = &newton->start;
    if (!newton->system->equations.constant_jacobian) {
        newton->work += newton->costs.linearise - newton->costs.setup;
    }
    newton->gamma = 0;
    if (newton->matrix != NULL) {
        if (newton->system->equations.jacobian == NULL) {
            choose_differences(newton);
        }
        const pt_outcome outcome =
            pt_jacobian_for_newton(&newton->jacobian, start->t, start->u, start->f);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    newton->wants_jacobian = false;
    newton->is_fresh = true;
    return PT_SUCCESS;
}

/* A linear solver's failure gets the step's time, unless it is a callback's, which has one. */
static pt_outcome checked(pt_simplified *newton, pt_outcome outcome)
{
    pt_take_counted_work(newton->solver, &newton->work);
    if (pt_succeeded(outcome)) {
        return PT_SUCCESS;
    }
    newton->wants_jacobian = !newton->is_fresh;
    return pt_with_time(outcome, newton->start.t);
}

static pt_outcome set_up(pt_simplified *newton, double gamma)
{
    const pt_step_start *start = &newton->start;
    pt_linear_solver *solver = newton->solver;
    /* The tolerances say what matters in each component. */
    const bool sized =
        newton->sizes != NULL &&
        pt_scales_from_sizes(newton->system->equations.dim, start->tolerances, newton->sizes);
    const pt_linearisation at = {.h = gamma,
                                 .times = &start->t,
                                 .y = start->u,
                                 .f = start->f,
                                 .jacobians = newton->matrix != NULL ? &newton->matrix : NULL,
                                 .sizes = sized ? newton->sizes : NULL,
                                 .residual_sizes = sized ? newton->sizes : NULL};
    newton->work += newton->costs.setup;
    newton->system->counts->of[PARATIME_COUNT_FACTORISATION]++;
    pt_outcome outcome = solver->methods->setup(solver, &at);
    if (pt_succeeded(outcome) && has_complex(newton)) {
        const pt_complex ratio = newton->complex_ratio;
        newton->system->counts->of[PARATIME_COUNT_FACTORISATION]++;
        outcome = solver->methods->setup_complex(solver,
                                                 (pt_complex){gamma * ratio.re, gamma * ratio.im});
    }
    newton->gamma = pt_succeeded(outcome) ? gamma : 0;
    outcome = checked(newton, outcome);
    return outcome.fault == PT_FAULT_SINGULAR && newton->matrix != NULL
               ? pt_jacobian_explain_singular(&newton->jacobian, start->t, start->u, outcome)
               : outcome;
}

pt_outcome pt_simplified_begin_solve(pt_simplified *newton, double gamma)
{
    newton->iterations = 0;
    const pt_outcome outcome = newton->wants_jacobian ? renew_jacobian(newton) : PT_SUCCESS;
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const double mismatch = fabs(gamma - newton->gamma);
    if (newton->costs.one_solve && (newton->matrix == NULL || newton->jacobian.is_kept)) {
        /* The equations are linear, and the matrix errs only in its gamma. */
        newton->error_ratio = 0;
    }
    if (newton->gamma == 0 || mismatch > SAME_GAMMA * fabs(gamma)) {
        return set_up(newton, gamma);
    }
    /* Stiff components converge no faster than the relative error in gamma. */
    if (mismatch > newton->error_ratio * fabs(gamma)) {
        newton->error_ratio = mismatch / fabs(gamma);
    }
    return PT_SUCCESS;
}

pt_outcome pt_simplified_solve(pt_simplified *newton, const double *b, double *x)
{
    return checked(newton, newton->solver->methods->solve(newton->solver, b, x));
}

pt_outcome pt_simplified_solve_complex(pt_simplified *newton, pt_complex *b)
{
    return checked(newton, newton->solver->methods->solve_complex(newton->solver, b));
}

/* Whether corrections that go on shrinking at this rate reach the target in time. */
static bool will_converge(const pt_simplified *newton, double correction, double rate)
{
    double error = correction * newton->error_ratio;
    for (size_t k = newton->iterations; k < MAX_ITERATIONS; k++) {
        error *= rate;
    }
    return rate < 1 && error <= newton->target;
}

pt_iteration_status pt_simplified_test(pt_simplified *newton, double correction)
{
    const bool is_first = ++newton->iterations == 1;
    const double rate = is_first ? 0 : correction / newton->last_correction;
    newton->work += newton->costs.iteration;
    newton->last_correction = correction;
    if (!is_first) {
        newton->slowest_rate = rate > newton->slowest_rate ? rate : newton->slowest_rate;
        newton->error_ratio = rate < 1 ? rate / (1 - rate) : 1;
    }
    if (rate < 1 && correction * newton->error_ratio <= newton->target) {
        return PT_CONVERGED;
    }
    if (isfinite(correction) && will_converge(newton, correction, rate)) {
        return PT_ITERATING;
    }
    newton->error_ratio = 1;
    newton->wants_jacobian = !newton->is_fresh;
    /* Corrections that are this small, and that a fresh Jacobian cannot reduce, are noise in f. */
    return newton->is_fresh && correction <= LOOSEST_TARGET ? PT_CONVERGED : PT_DIVERGED;
}

/* Keeps only the components of the residual that exceed the tolerance; returns whether any do. */
static bool large_residuals(const pt_simplified *newton, const double *f, const double *slope,
                            double *residual)
{
    bool any = false;
    for (size_t i = 0; i < newton->system->equations.dim; i++) {
        const double value = newton->gamma * (f[i] - slope[i]);
        const bool is_large = fabs(value) > newton->start.tolerances[i];
        residual[i] = is_large ? value : 0;
        any |= is_large;
    }
    return any;
}

/* A large residual is harmless in a stiff component, where a tiny correction would remove it. So
 * this makes that correction, magnified to stand out from the rounding, and sees if f responds. */
pt_outcome pt_simplified_verify(pt_simplified *newton, double t, const double *y, const double *f,
                                const double *slope)
{
    const size_t dim = newton->system->equations.dim;
    double *residual = newton->scratch;
    double *moved = residual + dim;
    double *moved_f = moved + dim;
    if (!large_residuals(newton, f, slope, residual)) {
        return PT_SUCCESS;
    }
    newton->work += newton->costs.iteration / (has_complex(newton) ? 3 : 1);
    pt_outcome outcome = pt_simplified_solve(newton, residual, moved);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const double magnification = fmax(1, PT_RELATIVE_MOVE * newton->size / size_of(newton, moved));
    for (size_t i = 0; i < dim; i++) {
        moved[i] = y[i] + magnification * moved[i];
    }
    outcome = pt_system_finite_rhs(newton->system, t, moved, moved_f);
    for (size_t i = 0; i < dim && pt_succeeded(outcome); i++) {
        const double move = moved[i] - y[i];
        const double response = move - newton->gamma * (moved_f[i] - f[i]);
        if (fabs(move) > 100 * DBL_EPSILON * fabs(y[i]) &&
            fabs(response) < LEAST_RESPONSE * magnification * fabs(residual[i])) {
            return checked(newton, pt_fault_at(PT_FAULT_NEWTON, t));
        }
    }
    /* A state that f refuses says nothing about the step. */
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
