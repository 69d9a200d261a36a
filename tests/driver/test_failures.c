/* A failure from a guessed start is survived; one from a settled start is an error. */
#include "support/solve.h"

typedef struct fault_region {
    double after; /* the right-hand side fails after this time, */
    double above; /* on a state larger than this */
    int code;     /* 0 for a NaN */
} fault_region;

static int failing_decay(double t, const double *u, double *dudt, void *user)
{
    const fault_region *region = user;
    const bool fails = t > region->after && fabs(u[0]) > region->above;
    dudt[0] = fails && region->code == 0 ? NAN : -u[0];
    return fails ? region->code : 0;
}

static int failing_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    int worst = 0;
    for (size_t j = 0; j < lanes; j++) {
        worst |= failing_decay(t[j], &u[j], &dudt[j], user);
    }
    return worst;
}

static paratime_propagator *make_failing(fault_region *region, bool batch, double step)
{
    const model equations = {.dim = 1, .rhs = failing_decay, .batch_rhs = failing_batch};
    paratime_problem *problem = NULL;
    paratime_propagator *propagator = NULL;
    assert_ok(paratime_problem_create(&problem, 1, equations.rhs, region));
    assert_ok(paratime_problem_set_batch_rhs(problem, batch ? equations.batch_rhs : NULL));
    assert_ok(
        paratime_propagator_create_rk(&propagator, problem, paratime_tableau_find("rk4"), step));
    paratime_problem_destroy(problem);
    return propagator;
}

static int multiply(double t0, double t1, double *u, void *factor)
{
    (void)t0, (void)t1;
    u[0] *= *(const double *)factor;
    return *(const double *)factor == 0;
}

static paratime_propagator *make_multiplier(double *factor)
{
    paratime_propagator *propagator = NULL;
    assert_ok(paratime_propagator_create_custom(&propagator, 1, multiply, factor));
    return propagator;
}

static const double one[] = {1};

TEST(a_coarse_propagator_that_is_wrong_unstable_or_refuses_is_survived)
{
    double factors[] = {-3, 1e100, INFINITY, NAN, 0};
    const size_t windows[] = {20, 5, PARATIME_AUTO};
    for (size_t i = 0; i < 4 * COUNT(factors) * COUNT(windows); i++) {
        fault_region region = {.after = -1, .above = 2, .code = (int)(i % 2)};
        const solver_setup setup =
            setup_make(make_failing(&region, i / 2 % 2, 0.01),
                       make_multiplier(&factors[i / 4 % COUNT(factors)]), 20);
        assert_ok(paratime_solver_set_window(setup.solver, windows[i / 4 / COUNT(factors)]));
        setup_set_criterion(&setup, jump_criterion(0, 0));
        setup_set_workers(&setup, 3);
        paratime_result *result = setup_solve(&setup, 0, 10, one);
        assert_serial_run(&setup, result);
        assert_true(paratime_result_iterations(result) <= 20);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(no_weight_is_small_enough_to_excuse_a_blow_up)
{
    fault_region never = {.after = INFINITY};
    double factor = 1e100;
    const solver_setup setup =
        setup_make(make_failing(&never, false, 0.01), make_multiplier(&factor), 10);
    setup_set_criterion(&setup, lyapunov_criterion(1, 1e6));
    assert_ok(paratime_solver_set_max_iterations(setup.solver, 3));
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 10, one, &result), PARATIME_ERR_BUDGET, "inf");
    assert_int_equal(paratime_result_accepted_chunks(result), 3);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(the_window_grows_again_after_a_cut)
{
    /* The coarse propagator decays too slowly, so its first guesses lie in the fault region. */
    fault_region region = {.after = 2.01, .above = 1.001 * exp(-2), .code = 1};
    fault_region never = {.after = INFINITY};
    const solver_setup setup = setup_make(make_failing(&region, true, 1e-3),
                                          make_rk(1, failing_decay, &never, "heun", 0.5), 40);
    paratime_result *result = setup_solve(&setup, 0, 20, one);
    assert_true(paratime_result_iterations(result) < 15);
    assert_near(paratime_result_final_state(result)[0], exp(-20), 1e-11);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_failure_from_a_settled_start_names_its_chunk_and_keeps_all_before_it)
{
    for (size_t i = 0; i < 8; i++) {
        fault_region region = {.after = 5.5, .above = 0, .code = (int)(i % 2)};
        fault_region never = {.after = INFINITY};
        const solver_setup setup =
            setup_make(make_failing(&region, i / 2 % 2, 0.01),
                       make_failing(i / 4 ? &region : &never, false, 0.5), 10);
        setup_set_workers(&setup, 2);
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 10, one, &result),
                     region.code != 0 ? PARATIME_ERR_CALLBACK : PARATIME_ERR_NONFINITE,
                     "chunk 6 (t = 5 to 6)");
        assert_non_null(strstr(paratime_error_message(), region.code ? "t = 5.505" : "t = 5.51"));
        assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_FAILED);
        assert_int_equal(paratime_result_chunks(result), 5);
        assert_true(paratime_result_final_time(result) == 5);
        assert_near(paratime_result_final_state(result)[0], exp(-5), 1e-10);
        assert_same_bits(paratime_result_final_state(result), paratime_result_state(result, 5), 1);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(a_negative_code_fails_the_solve_even_on_a_guess)
{
    fault_region region = {.after = 5.5, .above = 0, .code = -3};
    fault_region never = {.after = INFINITY};
    for (size_t i = 0; i < 3; i++) {
        const solver_setup setup =
            setup_make(make_failing(i < 2 ? &region : &never, i == 1, 0.01),
                       make_failing(i < 2 ? &never : &region, false, 0.5), 10);
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 10, one, &result), PARATIME_ERR_CALLBACK,
                     "returned -3");
        assert_non_null(strstr(paratime_error_message(), i < 2 ? "fine solve" : "coarse pass"));
        assert_true(paratime_result_iterations(result) <= 1);
        const double t = paratime_result_final_time(result);
        assert_between(t, 0, 5);
        assert_near(paratime_result_final_state(result)[0], exp(-t), 1e-10);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_coarse_propagator_that_is_wrong_unstable_or_refuses_is_survived),
        cmocka_unit_test(no_weight_is_small_enough_to_excuse_a_blow_up),
        cmocka_unit_test(the_window_grows_again_after_a_cut),
        cmocka_unit_test(a_failure_from_a_settled_start_names_its_chunk_and_keeps_all_before_it),
        cmocka_unit_test(a_negative_code_fails_the_solve_even_on_a_guess),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
