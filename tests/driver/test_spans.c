/* Ordinary but awkward input, and input that must be refused. */
#include <stdatomic.h>

#include "support/solve.h"

typedef struct time_range {
    double low, high;
    atomic_size_t outside;
} time_range;

static int decay(double t, const double *u, double *dudt, void *user)
{
    time_range *span = user;
    span->outside += !(t >= span->low && t <= span->high);
    dudt[0] = -u[0];
    return 0;
}

static int decay_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    for (size_t j = 0; j < lanes; j++) {
        decay(t[j], &u[j], &dudt[j], user);
    }
    return 0;
}

static solver_setup decay_setup(time_range *span, size_t chunks, bool batch)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_problem_create(&problem, 1, decay, span));
    assert_ok(
        paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("rk4"), 1.0 / 490));
    assert_ok(paratime_problem_set_batch_rhs(problem, batch ? decay_batch : NULL));
    paratime_problem_destroy(problem);
    return setup_make(fine, make_rk(1, decay, span, "heun", 0.03), chunks);
}

static void assert_solves(double t0, double t1, size_t chunks, size_t workers, bool batch)
{
    time_range span = {fmin(t0, t1), fmax(t0, t1), 0};
    const solver_setup setup = decay_setup(&span, chunks, batch);
    setup_set_workers(&setup, workers);
    paratime_result *result = setup_solve(&setup, t0, t1, (double[]){1});
    const size_t n = paratime_result_chunks(result);
    assert_near(paratime_result_final_state(result)[0] / exp(t0 - t1), 1, 1e-7);
    assert_int_equal(span.outside, 0);
    assert_true(paratime_result_iterations(result) <= n && n <= chunks);
    assert_true(paratime_result_time(result, 0) == t0 && paratime_result_time(result, n) == t1);
    assert_true(paratime_result_state(result, 0)[0] == 1);
    for (size_t i = 0; i < n; i++) {
        const double length = paratime_result_time(result, i + 1) - paratime_result_time(result, i);
        assert_true(t1 > t0 ? length > 0 : length < 0);
    }
    if (chunks != PARATIME_AUTO && fabs(t1 - t0) > 1e-6 && fabs(t0) < 1e14) {
        assert_int_equal(n, chunks);
    }
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(awkward_spans_simply_work)
{
    const double spans[][2] = {{0, 1},      {2, -1},          {0.3, 0.3},
                               {0, 1e-5},   {1, 1 + 0x1p-51}, {1, 1 - 0x1p-53},
                               {0, 5e-324}, {1e12, 1e12 + 2}, {-1e15, -1e15 - 1},
                               {0.1, 0.7},  {-3, 0}};
    const size_t chunks[] = {1, 2, 7, 67, PARATIME_AUTO};
    for (size_t i = 0; i < COUNT(spans); i++) {
        for (size_t j = 0; j < 2 * COUNT(chunks); j++) {
            assert_solves(spans[i][0], spans[i][1], chunks[j / 2], 1 + (i + j / 2) % 4, j % 2);
        }
    }
}

TEST(a_solver_outlives_what_it_was_given_and_keeps_no_states_unasked)
{
    paratime_propagator *fine = make_model_rk(&lorenz63, "rk4", 1e-4);
    paratime_propagator *coarse = make_model_rk(&lorenz63, "rk4", 1e-2);
    paratime_solver *solver = NULL;
    assert_ok(paratime_solver_create(&solver, fine, coarse));
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    paratime_result *result = NULL;
    assert_ok(paratime_solve(solver, 0, 1, lorenz63.u0, &result));
    paratime_solver_destroy(solver);
    assert_near(distance(3, paratime_result_final_state(result),
                         (double[]){-8.798799535478, -13.45344924743, 19.7378590772}),
                0, 1e-6);
    assert_null(paratime_result_state(result, 0));
    assert_true(isnan(paratime_result_time(result, 0)));
    paratime_result_destroy(result);
}

TEST(bad_settings_are_named)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 1e-4, 4);
    paratime_propagator *small = make_model_rk(&logistic, "rk4", 1);
    paratime_solver *solver = setup.solver;
    assert_refused(paratime_solver_create(&solver, setup.fine, small), "dimension 3");
    assert_null(solver);
    assert_refused(paratime_solver_create(&solver, NULL, small), "fine is NULL");
    assert_refused(paratime_solver_create(&solver, small, NULL), "coarse is NULL");
    assert_refused(paratime_solver_set_chunks(setup.solver, 0), "chunks is 0");
    assert_refused(paratime_solver_set_chunks(setup.solver, SIZE_MAX / 2), "chunks is");
    assert_refused(paratime_solver_set_window(setup.solver, 0), "window");
    assert_refused(paratime_solver_set_max_iterations(setup.solver, 0), "iterations is 0");
    assert_refused(paratime_solver_set_pool(NULL, NULL), "solver is NULL");
    paratime_result *result = setup_solve(&setup, 0, 1, lorenz63.u0);
    assert_int_equal(paratime_result_chunks(result), 4);
    paratime_result_destroy(result);
    paratime_propagator_destroy(small);
    setup_free(&setup);
}

TEST(a_solve_that_cannot_start_names_the_cause_and_gives_no_result)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 1e-4, 4);
    const double *u0 = lorenz63.u0;
    paratime_result *r = (paratime_result *)&r;
    assert_refused(paratime_solve(NULL, 0, 1, u0, &r), "solver is NULL");
    assert_null(r);
    assert_refused(paratime_solve(setup.solver, 0, 1, u0, NULL), "out is NULL");
    assert_refused(paratime_solve(setup.solver, 0, 1, NULL, &r), "u0 is NULL");
    assert_refused(paratime_solve(setup.solver, 0, 1, (double[]){1, 2, NAN}, &r), "u0[2]");
    assert_refused(paratime_solve(setup.solver, -INFINITY, 1, u0, &r), "t0 is -inf");
    assert_refused(paratime_solve(setup.solver, 0, NAN, u0, &r), "t1 is");
    assert_refused(paratime_solve(setup.solver, 0, 1e9, u0, &r), "the fine step is 0.0001");
    assert_null(r);
    setup_free(&setup);
}

TEST(accessors_answer_null)
{
    assert_true(isnan(paratime_result_final_time(NULL)));
    assert_true(isnan(paratime_result_trusted_time(NULL)));
    assert_true(isnan(paratime_result_model_speedup(NULL)));
    assert_true(isnan(paratime_result_ideal_speedup(NULL)));
    assert_true(isnan(paratime_result_serial_work(NULL)));
    assert_null(paratime_result_final_state(NULL));
    assert_null(paratime_result_state(NULL, 0));
    assert_int_equal(paratime_result_chunks(NULL), 0);
    paratime_result_destroy(NULL);
    paratime_solver_destroy(NULL);
    paratime_solver_cancel(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(awkward_spans_simply_work),
        cmocka_unit_test(a_solver_outlives_what_it_was_given_and_keeps_no_states_unasked),
        cmocka_unit_test(bad_settings_are_named),
        cmocka_unit_test(a_solve_that_cannot_start_names_the_cause_and_gives_no_result),
        cmocka_unit_test(accessors_answer_null),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
