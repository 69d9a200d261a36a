#include "support/solve.h"

solver_setup setup_make(paratime_propagator *fine, paratime_propagator *coarse, size_t chunks)
{
    solver_setup setup = {fine, coarse, NULL};
#ifndef ONLY_RELEASE_1_0
    if (coarse == NULL) {
        assert_ok(paratime_solver_create_auto(&setup.solver, fine));
    }
#endif
    if (coarse != NULL) {
        assert_ok(paratime_solver_create(&setup.solver, fine, coarse));
    }
    assert_ok(paratime_solver_set_chunks(setup.solver, chunks));
    assert_ok(paratime_solver_set_keep_states(setup.solver, true));
    return setup;
}

solver_setup setup_make_model(const model *equations, const char *method, double step,
                              size_t chunks)
{
    return setup_make(make_model_rk(equations, method, step),
                      make_model_rk(equations, method, 100 * step), chunks);
}

void setup_set_workers(const solver_setup *setup, size_t workers)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, workers));
    assert_ok(paratime_solver_set_pool(setup->solver, pool));
    paratime_pool_destroy(pool);
}

void setup_set_criterion(const solver_setup *setup, paratime_criterion *criterion)
{
    assert_ok(paratime_solver_set_criterion(setup->solver, criterion));
    paratime_criterion_destroy(criterion);
}

paratime_result *setup_solve(const solver_setup *setup, double t0, double t1, const double *u0)
{
    paratime_result *result = NULL;
    assert_ok(paratime_solve(setup->solver, t0, t1, u0, &result));
    assert_true(paratime_result_final_time(result) == t1);
    return result;
}

void setup_free(const solver_setup *setup)
{
    paratime_propagator_destroy(setup->fine);
    paratime_propagator_destroy(setup->coarse);
    paratime_solver_destroy(setup->solver);
}

static paratime_criterion *made(paratime_status (*create)(paratime_criterion **, double, double),
                                double first, double second)
{
    paratime_criterion *criterion = NULL;
    assert_ok(create(&criterion, first, second));
    return criterion;
}

paratime_criterion *jump_criterion(double atol, double rtol)
{
    return made(paratime_criterion_create_jump, atol, rtol);
}

paratime_criterion *update_criterion(double atol, double rtol)
{
    return made(paratime_criterion_create_update, atol, rtol);
}

paratime_criterion *proximity_criterion(double eps, double w)
{
    return made(paratime_criterion_create_proximity, eps, w);
}

paratime_criterion *lyapunov_criterion(double eps, double lambda)
{
    return made(paratime_criterion_create_lyapunov, eps, lambda);
}

paratime_criterion *lipschitz_criterion(double eps)
{
    paratime_criterion *criterion = NULL;
    assert_ok(paratime_criterion_create_lipschitz(&criterion, eps));
    return criterion;
}

double recomputed_jump(const solver_setup *setup, const paratime_result *result, size_t n)
{
    const size_t dim = paratime_result_dim(result);
    double *u = test_malloc(dim * sizeof *u);
    memcpy(u, paratime_result_state(result, n - 1), dim * sizeof *u);
    assert_ok(paratime_propagate(setup->fine, paratime_result_time(result, n - 1),
                                 paratime_result_time(result, n), u));
    const double jump = distance(dim, u, paratime_result_state(result, n));
    test_free(u);
    return jump;
}

double recomputed_max_jump(const solver_setup *setup, const paratime_result *result)
{
    double largest = 0;
    for (size_t n = 1; n <= paratime_result_chunks(result); n++) {
        const double jump = recomputed_jump(setup, result, n);
        assert_true(isfinite(jump));
        largest = fmax(largest, jump);
    }
    return largest;
}

void assert_serial_run(const solver_setup *setup, const paratime_result *result)
{
    const size_t dim = paratime_result_dim(result);
    double *u = test_malloc(dim * sizeof *u);
    memcpy(u, paratime_result_state(result, 0), dim * sizeof *u);
    for (size_t n = 1; n <= paratime_result_chunks(result); n++) {
        assert_ok(paratime_propagate(setup->fine, paratime_result_time(result, n - 1),
                                     paratime_result_time(result, n), u));
        assert_same_bits(paratime_result_state(result, n), u, dim);
    }
    assert_same_bits(paratime_result_final_state(result), u, dim);
    test_free(u);
}

void assert_same_result(const paratime_result *a, const paratime_result *b)
{
    assert_int_equal(paratime_result_iterations(a), paratime_result_iterations(b));
    assert_int_equal(paratime_result_fine_solves(a), paratime_result_fine_solves(b));
    assert_int_equal(paratime_result_chunks(a), paratime_result_chunks(b));
    assert_true(paratime_result_max_jump(a) == paratime_result_max_jump(b));
    for (size_t n = 0; n <= paratime_result_chunks(a); n++) {
        assert_true(paratime_result_time(a, n) == paratime_result_time(b, n));
        assert_same_bits(paratime_result_state(a, n), paratime_result_state(b, n),
                         paratime_result_dim(a));
    }
}
