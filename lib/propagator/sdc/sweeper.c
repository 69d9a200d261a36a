/* The slope at an implicit node comes from the equation that was solved there, and not from f,
 * which would multiply the rounding of the value by the stiffness. So the residual can reach a
 * tight tolerance on a fine grid too. */
#include "propagator/sdc/sweeper.h"

#include "base/vector.h"
#include "nonlinear/linear_stages.h"
#include "nonlinear/newton.h"

/* The residual does not show the error of Newton's method, so that is held to this part of the
 * tolerance. */
static const double newton_share = 1e-3;

/* Newton's method starts from the previous sweep, and takes about this many iterations. */
static const double typical_iterations = 2;

/* Different workers write neighbouring nodes. */
typedef struct pt_sweep_node {
    _Alignas(PT_CACHE_LINE) pt_system own; /* opened for node 0, or all if they run at once */
    pt_system *parts[PT_MAX_PARTS];        /* of `own`, or of node 0's */
    pt_counts counts;                      /* of `own`, until they are collected */
    pt_newton newton;                      /* opened if the node is implicit */
    double work;                           /* apart from Newton's, until it is collected */
    pt_outcome outcome;                    /* of its part of a sweep on a pool */
} pt_sweep_node;

static size_t part_count(const paratime_problem *problem, const pt_sdc_scheme *scheme)
{
    return pt_is_split(&problem->equations) && pt_sdc_is_implicit(scheme) ? 2 : 1;
}

/* Its number of stages is 1, and its coefficient 0 if the node is explicit. */
static pt_stage_block block_of(const pt_sdc_scheme *scheme, size_t m)
{
    return (pt_stage_block){1, &scheme->d[0][m][m], 1};
}

/* Of the sums in a sweep and in its residual, each of two operations for a pair of nodes. */
static double sum_work(size_t dim, size_t parts, size_t nodes)
{
    return (double)dim * (double)(4 * parts * nodes * nodes) / PT_FLOPS_PER_EQUATION;
}

pt_equations pt_sweeper_equations(const paratime_problem *problem)
{
    return pt_is_split(&problem->equations) ? pt_stiff_equations(problem)
                                            : pt_whole_equations(&problem->equations);
}

pt_sweep_costs pt_sweep_costs_of(const paratime_problem *problem, const pt_sdc_scheme *scheme)
{
    const pt_equations equations = pt_sweeper_equations(problem);
    const size_t parts = part_count(problem, scheme);
    const double solved = (double)(scheme->nodes.count - scheme->first);
    const double evaluations = solved * (double)equations.dim;
    const double sums = sum_work(equations.dim, parts, scheme->nodes.count);
    if (!pt_sdc_is_implicit(scheme)) {
        return (pt_sweep_costs){.sweep = sums + evaluations};
    }
    const pt_stage_costs costs = pt_stages_costs(&equations, block_of(scheme, scheme->first));
    const double solves = solved * (costs.one_solve ? 1 : typical_iterations) * costs.iteration;
    return (pt_sweep_costs){sums + solves + (double)(parts - 1) * evaluations,
                            solved * costs.linearise, costs.one_solve};
}

static paratime_status open_node(pt_sweeper *sweeper, const paratime_problem *problem, size_t m)
{
    const pt_sdc_settings *settings = &sweeper->settings;
    pt_sweep_node *node = &sweeper->nodes[m];
    pt_system *system = sweeper->threads.pool != NULL ? &node->own : &sweeper->nodes[0].own;
    if (system == &node->own) {
        PT_TRY(pt_system_open(system, problem, &node->counts));
    }
    node->parts[0] = sweeper->parts == 2 ? system->stiff : system;
    node->parts[1] = system->nonstiff;
    const pt_stage_block block = block_of(&settings->scheme, m);
    if (block.a[0] == 0) {
        return PARATIME_OK;
    }
    const pt_tolerances tolerances = {
        .atol = settings->sweeps == 0 ? newton_share * settings->tolerance : 0};
    PT_TRY(pt_stages_check(&node->parts[0]->equations, block));
    return pt_newton_open(&node->newton, node->parts[0], block, tolerances,
                          sweeper->base.stepping.cancel);
}

paratime_status pt_sweeper_open(pt_sweeper *sweeper, const paratime_propagator *propagator,
                                const pt_sdc_settings *settings)
{
    const size_t count = settings->scheme.nodes.count;
    const size_t dim = propagator->dim;
    sweeper->settings = *settings;
    sweeper->step = propagator->step;
    sweeper->dim = dim;
    sweeper->parts = part_count(propagator->problem, &settings->scheme);
    const pt_equations *equations = &propagator->problem->equations;
    sweeper->linear_parts =
        equations->constant_jacobian && (sweeper->parts == 2 || !pt_is_split(equations));
    if (pt_sdc_is_diagonal(&settings->scheme) && sweeper->base.stepping.consensus == NULL) {
        pt_parallel_for_assign(&sweeper->threads, propagator->threads);
    }
    PT_NEW(sweeper->nodes, count, "the nodes of SDC");
    sweeper->system = &sweeper->nodes[0].own;
    PT_NEW(sweeper->start, pt_size_product(2 + (2 + sweeper->parts) * count, dim),
           "the values of SDC");
    sweeper->scratch = sweeper->start + dim;
    sweeper->values = sweeper->scratch + dim;
    sweeper->known = sweeper->values + count * dim;
    for (size_t part = 0; part < sweeper->parts; part++) {
        sweeper->slopes[part] = sweeper->known + (part + 1) * count * dim;
    }
    for (size_t m = 0; m < count; m++) {
        PT_TRY(open_node(sweeper, propagator->problem, m));
    }
    return PARATIME_OK;
}

void pt_sweeper_close(pt_sweeper *sweeper)
{
    for (size_t m = sweeper->settings.scheme.nodes.count; sweeper->nodes != NULL && m-- > 0;) {
        pt_newton_close(&sweeper->nodes[m].newton);
        pt_system_close(&sweeper->nodes[m].own);
    }
    pt_parallel_for_assign(&sweeper->threads, (pt_parallel_for){0});
    free(sweeper->nodes);
    free(sweeper->start);
}

void pt_sweeper_reset(pt_sweeper *sweeper, const pt_steps *steps)
{
    const double matrix_h = sweeper->system->equations.constant_jacobian
                                ? pt_matrix_step(steps->t0, steps->t1, steps->count, sweeper->step)
                                : 0;
    for (size_t m = 0; m < sweeper->settings.scheme.nodes.count; m++) {
        pt_newton_reset(&sweeper->nodes[m].newton);
        sweeper->nodes[m].newton.stages.matrix_h = matrix_h;
    }
}

void pt_sweeper_set_times(pt_sweeper *sweeper, const pt_steps *steps, size_t step)
{
    const pt_nodes *nodes = &sweeper->settings.scheme.nodes;
    sweeper->t0 = pt_step_time(steps, step);
    sweeper->t1 = pt_step_time(steps, step + 1);
    sweeper->h = steps->h;
    for (size_t m = 0; m < nodes->count; m++) {
        sweeper->times[m] = nodes->rounded.c[m] == 1
                                ? sweeper->t1
                                : pt_stage_time(steps, step, nodes->rounded.c[m]);
    }
}

/* ---- One node. ---- */

static pt_outcome check_finite(const pt_sweeper *sweeper, double t, const double *v)
{
    return pt_stepper_agree(&sweeper->base, pt_all_finite(sweeper->dim, v)
                                                ? PT_SUCCESS
                                                : pt_fault_at(PT_FAULT_NONFINITE, t));
}

static pt_outcome find_slope(pt_sweeper *sweeper, size_t m, size_t part, const double *value,
                             double *slope)
{
    const size_t dim = sweeper->dim;
    const double t = sweeper->times[m];
    const double h = sweeper->h;
    const int code = pt_system_rhs(sweeper->nodes[m].parts[part], t, value, slope);
    const pt_outcome outcome = pt_output_outcome(PT_CALLBACK_RHS, code, t, dim, value, dim, slope);
    for (size_t i = 0; i < dim; i++) {
        slope[i] *= h;
    }
    sweeper->nodes[m].work += (double)dim;
    return pt_stepper_agree(&sweeper->base, outcome);
}

/* The slopes of the parts from `part` on. Fails unless the value is finite. */
static pt_outcome evaluate_node(pt_sweeper *sweeper, size_t m, size_t part)
{
    const double *value = sweeper->values + m * sweeper->dim;
    pt_outcome outcome = check_finite(sweeper, sweeper->times[m], value);
    for (; part < sweeper->parts && pt_succeeded(outcome); part++) {
        outcome = find_slope(sweeper, m, part, value, sweeper->slopes[part] + m * sweeper->dim);
    }
    return outcome;
}

/* Ranks that share a state must call the user's solver in step, so they cannot each follow their
 * own test of convergence. They take one Newton iteration, which is exact with a constant Jacobian,
 * and leave the rest to later sweeps. */
static pt_outcome iterate_once(const pt_sweeper *sweeper, pt_newton *newton, const double *guess)
{
    pt_stages *stages = &newton->stages;
    const pt_stage_values *values = &newton->iterate.current;
    pt_copy(sweeper->dim, guess, values->y);
    pt_outcome outcome = pt_stepper_agree(&sweeper->base, pt_stages_evaluate(stages, values));
    if (pt_succeeded(outcome)) {
        outcome = pt_stepper_agree(&sweeper->base, pt_linear_stages_prepare(stages, values));
    }
    if (pt_succeeded(outcome)) {
        outcome = pt_stepper_agree(&sweeper->base, pt_stages_correct(stages, values));
    }
    if (!pt_succeeded(outcome) || !stages->costs.one_solve) {
        stages->factorised_h = 0;
    }
    return outcome;
}

/* Solves value - d slope = known. */
static pt_outcome solve_node(pt_sweeper *sweeper, size_t m)
{
    const size_t dim = sweeper->dim;
    double *value = sweeper->values + m * dim;
    pt_newton *newton = &sweeper->nodes[m].newton;
    if (sweeper->settings.scheme.d[0][m][m] == 0) {
        pt_copy(dim, sweeper->known + m * dim, value);
        return evaluate_node(sweeper, m, 0);
    }
    newton->stages.h = sweeper->h;
    newton->stages.times = &sweeper->times[m];
    newton->stages.base = sweeper->known + m * dim;
    const bool shared = sweeper->base.stepping.consensus != NULL;
    pt_outcome outcome =
        shared ? iterate_once(sweeper, newton, value)
               : pt_newton_solve(newton, &(pt_newton_starts){value, value, sweeper->start});
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t i = 0; i < dim; i++) {
        value[i] = pt_newton_solution(newton, i);
    }
    if (shared && !newton->stages.costs.one_solve) {
        return evaluate_node(sweeper, m, 0);
    }
    outcome = pt_newton_slopes(newton, sweeper->slopes[0] + m * dim);
    return pt_succeeded(outcome) ? evaluate_node(sweeper, m, 1) : outcome;
}

static void solve_on_worker(void *data, size_t index, size_t worker)
{
    (void)worker;
    pt_sweeper *sweeper = data;
    const size_t m = sweeper->settings.scheme.first + index;
    sweeper->nodes[m].outcome = solve_node(sweeper, m);
}

/* ---- All the nodes. ---- */

/* Gathers what the nodes have counted, and returns `outcome`. */
static pt_outcome collect(pt_sweeper *sweeper, pt_outcome outcome)
{
    for (size_t m = 0; m < sweeper->settings.scheme.nodes.count; m++) {
        pt_sweep_node *node = &sweeper->nodes[m];
        pt_counts_add(&sweeper->base.counts, &node->counts);
        sweeper->work += node->work + node->newton.stages.work;
        node->counts = (pt_counts){0};
        node->work = node->newton.stages.work = 0;
    }
    return outcome;
}

/* Adds the slopes of one part at the first `count` nodes, with these weights. */
static void add_slopes(const pt_sweeper *sweeper, size_t part, size_t count, const double *weights,
                       double *sum)
{
    for (size_t j = 0; j < count; j++) {
        if (weights[j] != 0) {
            pt_add_multiple(sweeper->dim, weights[j], sweeper->slopes[part] + j * sweeper->dim,
                            sum);
        }
    }
}

void pt_sweeper_integrate(const pt_sweeper *sweeper, const double *weights, double *sum)
{
    pt_copy(sweeper->dim, sweeper->start, sum);
    for (size_t part = 0; part < sweeper->parts; part++) {
        add_slopes(sweeper, part, sweeper->settings.scheme.nodes.count, weights, sum);
    }
}

pt_outcome pt_sweeper_slope(pt_sweeper *sweeper, size_t m, size_t part, const double *value,
                            double *slope)
{
    return collect(sweeper, find_slope(sweeper, m, part, value, slope));
}

pt_outcome pt_sweeper_evaluate(pt_sweeper *sweeper)
{
    pt_outcome outcome = PT_SUCCESS;
    for (size_t m = 0; m < sweeper->settings.scheme.nodes.count && pt_succeeded(outcome); m++) {
        outcome = evaluate_node(sweeper, m, 0);
    }
    return collect(sweeper, outcome);
}

pt_outcome pt_sweeper_spread(pt_sweeper *sweeper)
{
    for (size_t m = 0; m < sweeper->settings.scheme.nodes.count; m++) {
        pt_copy(sweeper->dim, sweeper->start, sweeper->values + m * sweeper->dim);
    }
    return pt_sweeper_evaluate(sweeper);
}

/* known = u0 + tau + (Q - D) S, at node m. */
static void add_up_old_terms(pt_sweeper *sweeper, size_t m)
{
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    double *known = sweeper->known + m * sweeper->dim;
    pt_copy(sweeper->dim, sweeper->start, known);
    if (sweeper->tau != NULL) {
        pt_add_multiple(sweeper->dim, 1, sweeper->tau + m * sweeper->dim, known);
    }
    for (size_t part = 0; part < sweeper->parts; part++) {
        double weights[PT_MAX_NODES];
        for (size_t j = 0; j < scheme->nodes.count; j++) {
            weights[j] = scheme->q[m][j] - scheme->d[part][m][j];
        }
        add_slopes(sweeper, part, scheme->nodes.count, weights, known);
    }
}

pt_outcome pt_sweeper_restart(pt_sweeper *sweeper)
{
    if (sweeper->settings.scheme.first == 0) {
        return check_finite(sweeper, sweeper->t0, sweeper->start);
    }
    add_up_old_terms(sweeper, 0);
    return collect(sweeper, solve_node(sweeper, 0));
}

static pt_outcome solve_in_turn(pt_sweeper *sweeper)
{
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    pt_outcome outcome = PT_SUCCESS;
    for (size_t m = scheme->first; m < scheme->nodes.count && pt_succeeded(outcome); m++) {
        for (size_t part = 0; part < sweeper->parts; part++) {
            add_slopes(sweeper, part, m, scheme->d[part][m], sweeper->known + m * sweeper->dim);
        }
        outcome = solve_node(sweeper, m);
    }
    return outcome;
}

/* The outcome is the first that is fatal, or else the first failure. */
static pt_outcome solve_at_once(pt_sweeper *sweeper)
{
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    sweeper->threads.methods->run(sweeper->threads.pool, scheme->nodes.count - scheme->first,
                                  solve_on_worker, sweeper);
    pt_outcome outcome = PT_SUCCESS;
    for (size_t m = scheme->first; m < scheme->nodes.count && !pt_is_fatal(outcome); m++) {
        if (pt_succeeded(outcome) || pt_is_fatal(sweeper->nodes[m].outcome)) {
            outcome = sweeper->nodes[m].outcome;
        }
    }
    return outcome;
}

pt_outcome pt_sweeper_sweep(pt_sweeper *sweeper)
{
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    const pt_outcome outcome =
        pt_stepper_agree(&sweeper->base, pt_stepper_cancelled(&sweeper->base)
                                             ? pt_fault_at(PT_FAULT_CANCELLED, sweeper->t0)
                                             : PT_SUCCESS);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    for (size_t m = scheme->first; m < scheme->nodes.count; m++) {
        add_up_old_terms(sweeper, m);
    }
    sweeper->work += sum_work(sweeper->dim, sweeper->parts, scheme->nodes.count);
    return collect(sweeper,
                   sweeper->threads.pool != NULL ? solve_at_once(sweeper) : solve_in_turn(sweeper));
}

/* ---- A whole step. ---- */

/* Whether a residual in component i at node m is no more than rounding. */
static bool is_rounding(const pt_sweeper *sweeper, size_t m, size_t i, double residual)
{
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    double terms = fabs(sweeper->start[i]) + fabs(sweeper->values[m * sweeper->dim + i]);
    for (size_t part = 0; part < sweeper->parts; part++) {
        for (size_t j = 0; j < scheme->nodes.count; j++) {
            terms += fabs(scheme->weights[j] * sweeper->slopes[part][j * sweeper->dim + i]);
        }
    }
    return residual < PT_RESIDUAL_ROUNDING * terms && isfinite(terms);
}

double pt_sweeper_residual(pt_sweeper *sweeper)
{
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    double largest = 0;
    for (size_t m = scheme->first; m < scheme->nodes.count; m++) {
        const double *value = sweeper->values + m * sweeper->dim;
        pt_sweeper_integrate(sweeper, scheme->q[m], sweeper->scratch);
        for (size_t i = 0; i < sweeper->dim; i++) {
            const double residual = fabs(sweeper->scratch[i] - value[i]);
            const double scale = pt_system_scale(sweeper->system, i);
            if (!(residual <= largest * scale) && !is_rounding(sweeper, m, i, residual)) {
                largest = isnan(residual) ? INFINITY : residual / scale;
            }
        }
    }
    return largest;
}

pt_outcome pt_sweeper_solve(pt_sweeper *sweeper)
{
    const pt_sdc_settings *settings = &sweeper->settings;
    const pt_outcome unconverged = pt_fault_at(PT_FAULT_SWEEPS, sweeper->t0);
    pt_outcome outcome = pt_sweeper_spread(sweeper);
    if (settings->sweeps > 0) {
        for (size_t sweep = 0; sweep < settings->sweeps && pt_succeeded(outcome); sweep++) {
            outcome = pt_sweeper_sweep(sweeper);
        }
        return outcome;
    }
    for (size_t sweep = 0; sweep < PT_MAX_SWEEPS && pt_succeeded(outcome); sweep++) {
        outcome = pt_sweeper_sweep(sweeper);
        if (sweep > 0 && outcome.fault == PT_FAULT_NONFINITE && outcome.cause == PT_CAUSE_NONE) {
            /* The sweeps have diverged, which does not mean that the solution overflows. */
            return unconverged;
        }
        if (pt_succeeded(outcome)) {
            const bool passes = pt_sweeper_residual(sweeper) <= settings->tolerance;
            if (pt_succeeded(pt_stepper_agree(&sweeper->base, passes ? PT_SUCCESS : unconverged))) {
                return PT_SUCCESS;
            }
        }
    }
    return pt_succeeded(outcome) ? unconverged : outcome;
}

void pt_sweeper_serve_probe(pt_sweeper *sweeper, const pt_job *job)
{
    while (pt_job_probe_is_due(job, sweeper->t1)) {
        const double t = job->probe->time;
        double weights[PT_MAX_NODES];
        pt_nodes_integrate_rounded(&sweeper->settings.scheme.nodes, (t - sweeper->t0) / sweeper->h,
                                   weights);
        pt_sweeper_integrate(sweeper, weights, sweeper->scratch);
        job->probe->take(job->probe, t, sweeper->scratch, 1);
    }
}
