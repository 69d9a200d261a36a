#include "analysis/cases.h"

solve_case case_make(paratime_propagator *fine, paratime_propagator *coarse, const double *u0,
                     double t1, size_t chunks)
{
    solve_case made = {fine, coarse, NULL, u0, t1, chunks};
    assert_ok(paratime_solver_create(&made.solver, fine, coarse));
    assert_ok(paratime_solver_set_chunks(made.solver, chunks));
    assert_ok(paratime_solver_set_keep_states(made.solver, true));
    return made;
}

solve_case case_make_model(const model *equations, const char *method, double h, double xi,
                           double t1, size_t chunks)
{
    return case_make(make_model_rk(equations, method, h), make_model_rk(equations, method, xi * h),
                     equations->u0, t1, chunks);
}

void case_free(solve_case *done)
{
    paratime_solver_destroy(done->solver);
    paratime_propagator_destroy(done->fine);
    paratime_propagator_destroy(done->coarse);
}

void set_rule(const solve_case *given, rule which, double eps)
{
    paratime_criterion *made = NULL;
    assert_ok(which == JUMP         ? paratime_criterion_create_jump(&made, eps, 0)
              : which == UPDATE     ? paratime_criterion_create_update(&made, eps, 0)
              : which == UNWEIGHTED ? paratime_criterion_create_proximity(&made, eps, 1)
              : which == LYAPUNOV   ? paratime_criterion_create_lyapunov(&made, eps, 0.9056)
                                    : paratime_criterion_create_lipschitz(&made, eps));
    assert_ok(paratime_solver_set_criterion(given->solver, made));
    paratime_criterion_destroy(made);
}

paratime_report *analyse(const solve_case *given)
{
    paratime_report *report = NULL;
    assert_ok(paratime_analyse(given->solver, 0, given->t1, given->u0, &report));
    return report;
}

size_t predicted(const solve_case *given)
{
    size_t iterations = SIZE_MAX;
    assert_ok(paratime_predict_iterations(given->solver, 0, given->t1, given->u0, &iterations));
    return iterations;
}

size_t observed(const solve_case *given)
{
    paratime_result *result = NULL;
    assert_ok(paratime_solve(given->solver, 0, given->t1, given->u0, &result));
    const size_t iterations = paratime_result_iterations(result);
    paratime_result_destroy(result);
    return iterations;
}

double error_of(const solve_case *given, const paratime_result *result, double w, double p)
{
    const size_t dim = paratime_result_dim(result);
    double *u = malloc((dim + given->chunks) * sizeof *u), *errors = u + dim, norm = NAN;
    memcpy(u, given->u0, dim * sizeof *u);
    assert_int_equal(paratime_result_chunks(result), given->chunks);
    for (size_t n = 1; n <= given->chunks; n++) {
        assert_ok(paratime_propagate(given->fine, paratime_result_time(result, n - 1),
                                     paratime_result_time(result, n), u));
        errors[n - 1] = distance(dim, u, paratime_result_state(result, n));
    }
    assert_ok(paratime_weighted_norm(errors, given->chunks, 1, w, p, &norm));
    free(u);
    return norm;
}

paratime_result *solve_for(const solve_case *given, size_t iterations)
{
    paratime_result *result = NULL;
    set_rule(given, UNWEIGHTED, 0);
    assert_ok(paratime_solver_set_max_iterations(given->solver, iterations));
    const paratime_status status = paratime_solve(given->solver, 0, given->t1, given->u0, &result);
    assert_true(status == PARATIME_OK || status == PARATIME_ERR_BUDGET);
    assert_ok(paratime_solver_set_max_iterations(given->solver, PARATIME_AUTO));
    return result;
}

double error_after(const solve_case *given, size_t iterations, double w)
{
    paratime_result *result = solve_for(given, iterations);
    const double error = error_of(given, result, w, INFINITY);
    paratime_result_destroy(result);
    return error;
}
