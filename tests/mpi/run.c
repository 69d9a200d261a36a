#include "run.h"

#include "callbacks.h"
#include "support/stiff.h"

static const callbacks *const use = &run_callbacks;

static paratime_propagator *make_propagator(propagator_data *part)
{
    test_run *run = part->owner;
    const scenario *plan = &run->plan;
    const paratime_context_create_fn create = plan->contexts ? use->create_context : NULL;
    paratime_propagator *propagator = NULL;
    if (plan->custom) {
        assert_ok(paratime_propagator_create_custom(&propagator, run->dim, use->advance, part));
        assert_ok(paratime_propagator_set_batch_advance(propagator,
                                                        plan->batch ? use->batch_advance : NULL));
        assert_ok(paratime_propagator_set_norm(propagator, plan->own_norm ? use->norm : NULL, run));
        assert_ok(paratime_propagator_set_context(propagator, create, NULL));
        return propagator;
    }
    paratime_problem *problem = NULL;
    if (plan->split) {
        assert_ok(paratime_problem_create_split(&problem, run->dim, use->damping, use->rhs, part));
        assert_ok(paratime_problem_set_banded_jacobian(problem, 0, 0, use->damping_band));
    } else {
        assert_ok(paratime_problem_create(&problem, run->dim, use->rhs, part));
    }
    assert_ok(paratime_problem_set_constant_jacobian(problem, plan->constant));
    assert_ok(paratime_problem_set_autonomous(problem, plan->autonomous));
    assert_ok(paratime_problem_set_batch_rhs(problem, plan->batch ? use->batch_rhs : NULL));
    assert_ok(paratime_problem_set_norm(problem, plan->own_norm ? use->norm : NULL, run));
    assert_ok(paratime_problem_set_context(problem, create, NULL));
    assert_ok(paratime_problem_set_breakpoints(problem, plan->breakpoint != 0, &plan->breakpoint));
    if (plan->collocation) {
        assert_ok(plan->adaptive ? paratime_propagator_create_collocation(&propagator, problem,
                                                                          pow(part->step, 6), 0)
                                 : paratime_propagator_create_fixed_collocation(
                                       &propagator, problem, part->step));
        paratime_problem_destroy(problem);
        return propagator;
    }
    const paratime_tableau *tableau = paratime_tableau_find(plan->method);
    return plan->adaptive ? adopt_adaptive(problem, tableau, pow(part->step, 4), 0)
                          : adopt_rk(problem, tableau, part->step);
}

static paratime_propagator *make_coarse(test_run *run)
{
    paratime_propagator *inner = make_propagator(&run->coarse);
    if (!run->plan.reduced) {
        return inner;
    }
    paratime_propagator *reduced = NULL;
    assert_ok(paratime_propagator_create_reduced(&reduced, run->dim, inner, use->transfer,
                                                 use->transfer, run));
    paratime_propagator_destroy(inner);
    return reduced;
}

/* Diagonal, so that a part of the state has a part of each matrix. */
static paratime_criterion *matrix_criterion(const test_run *run)
{
    const size_t count = 9;
    double *matrices = test_calloc(count * run->dim * run->dim, sizeof *matrices);
    for (size_t row = 0; row < count * run->dim; row++) {
        const size_t n = row / run->dim + 1;
        const size_t i = row % run->dim;
        matrices[row * run->dim + i] = (double)(run->first + i + 1) / (double)(n * n);
    }
    paratime_criterion *criterion = NULL;
    assert_ok(paratime_criterion_create_matrix_proximity(&criterion, run_tolerance, run->dim, count,
                                                         matrices));
    test_free(matrices);
    return criterion;
}

static paratime_criterion *make_criterion(test_run *run)
{
    paratime_criterion *criterion = NULL;
    switch (run->plan.criterion) {
    case JUMP:
        return jump_criterion(run_tolerance, 0);
    case EXACT:
        return jump_criterion(0, 0);
    case UPDATE:
        return update_criterion(run_tolerance, run_tolerance);
    case PROXIMITY:
        return proximity_criterion(run_tolerance, 2);
    case LYAPUNOV:
        return lyapunov_criterion(run_tolerance, 1.5);
    case LIPSCHITZ:
        return lipschitz_criterion(run_tolerance);
    case FINE_ERROR:
        assert_ok(paratime_criterion_create_fine_error(&criterion, 0.1));
        return criterion;
    case DEFAULT_RULE:
        return NULL;
    case MATRIX:
        return matrix_criterion(run);
    case LOCAL_LYAPUNOV:
        assert_ok(paratime_criterion_create_local_lyapunov(&criterion, run_tolerance));
        return criterion;
    default:
        assert_ok(paratime_criterion_create_custom(&criterion, run_tolerance, use->criterion, run));
        return criterion;
    }
}

static scenario with_defaults(scenario plan, const layout *where)
{
    plan.sites = plan.sites != 0 ? plan.sites : 7;
    plan.t1 = plan.t1 != 0 ? plan.t1 : 1.1;
    plan.fine_step = plan.fine_step != 0 ? plan.fine_step : 0.025;
    plan.coarse_step = plan.coarse_step != 0 ? plan.coarse_step : 0.1;
    plan.method = plan.method != NULL ? plan.method : "rk4";
    plan.chunks = plan.chunks != 0 ? plan.chunks : 11;
    plan.max_iterations = plan.max_iterations != 0 ? plan.max_iterations : PARATIME_AUTO;
    plan.workers = plan.workers != 0 && where->space_size == 1 ? plan.workers : 1;
    plan.own_norm = plan.own_norm || where->space_size > 1;
    return plan;
}

static void configure(test_run *run)
{
    const scenario *plan = &run->plan;
    paratime_solver *solver = run->setup.solver;
    setup_set_criterion(&run->setup, make_criterion(run));
    if (plan->workers > 1) {
        setup_set_workers(&run->setup, plan->workers);
    }
    if (plan->window != 0) {
        assert_ok(paratime_solver_set_window(solver, plan->window));
    }
    for (size_t i = 0; i < COUNT(plan->factors) && plan->factors[i] != 0; i++) {
        assert_ok(paratime_solver_add_level(solver, run->setup.coarse, plan->factors[i]));
    }
    assert_ok(paratime_solver_set_relaxation(solver, plan->relaxation));
    assert_ok(paratime_solver_set_cycle(solver, plan->cycle));
    assert_ok(paratime_solver_set_error_estimate(solver, plan->estimate));
    assert_ok(paratime_solver_set_correction(solver, plan->correction));
    assert_ok(paratime_solver_set_correction_rank(
        solver, plan->correction_rank > 0 ? plan->correction_rank : PARATIME_AUTO));
    assert_ok(paratime_solver_set_error_level(solver, run_tolerance));
    assert_ok(paratime_solver_set_max_iterations(solver, plan->max_iterations));
    assert_ok(paratime_solver_set_guess(solver, plan->guess != NO_GUESS ? use->guess : NULL, run));
    assert_ok(paratime_solver_set_monitor(solver, use->monitor, run));
    assert_ok(paratime_solver_set_output(solver, plan->interval,
                                         plan->interval > 0 ? use->output : NULL, run));
}

test_run *run_make_local(scenario plan, const layout *where)
{
    test_run *run = test_calloc(1, sizeof *run);
    run->plan = with_defaults(plan, where);
    run->where = where;
    run->first = first_site(run, where->space_rank);
    run->dim = first_site(run, where->space_rank + 1) - run->first;
    run->whole = test_malloc(run->plan.sites * sizeof(double));
    run->u0 = test_malloc(run->dim * sizeof(double));
    for (size_t i = 0; i < run->dim; i++) {
        run->u0[i] = 2 + 3 * sin((double)(run->first + i));
    }
    run->fine = (propagator_data){run, FINE, run->plan.fine_step};
    run->coarse = (propagator_data){run, COARSE, run->plan.coarse_step};
    run->setup = setup_make(make_propagator(&run->fine), run->plan.chosen ? NULL : make_coarse(run),
                            run->plan.chunks);
    configure(run);
    return run;
}

paratime_status run_connect(const test_run *run)
{
    const layout *where = run->where;
    return where->space_size == 1 ? paratime_solver_set_communicator(run->setup.solver, where->time)
                                  : paratime_solver_set_space_time_communicators(
                                        run->setup.solver, where->space, where->time);
}

test_run *run_make(scenario plan, const layout *where)
{
    test_run *run = run_make_local(plan, where);
    assert_ok(run_connect(run));
    return run;
}

paratime_status run_solve(test_run *run)
{
    for (size_t kind = 0; kind < CALLBACKS; kind++) {
        run->calls[kind] = 0;
        run->seen[kind] = 0;
    }
    paratime_result_destroy(run->result);
    return paratime_solve(run->setup.solver, 0, run->plan.t1, run->u0, &run->result);
}

void run_free(test_run *run)
{
    paratime_result_destroy(run->result);
    setup_free(&run->setup);
    test_free(run->u0);
    test_free(run->whole);
    test_free(run);
}
