/* Classic Parareal against the counts of an independent serial program. */
#include "support/solve.h"

typedef struct expectation {
    size_t least, most; /* they differ where chaos makes the count depend on rounding */
} expectation;

/* With T = N = 2, 4, ..., 128. */
static void assert_counts(const model *equations, paratime_criterion *criterion,
                          const expectation counts[7])
{
    const solver_setup setup = setup_make_model(equations, "rk4", 1e-4, 2);
    setup_set_criterion(&setup, criterion);
    setup_set_workers(&setup, 2);
    for (size_t i = 0; i < 7; i++) {
        const size_t chunks = (size_t)2 << i;
        assert_ok(paratime_solver_set_chunks(setup.solver, chunks));
        paratime_result *result = setup_solve(&setup, 0, (double)chunks, equations->u0);
        assert_in_range(paratime_result_iterations(result), counts[i].least, counts[i].most);
        paratime_result_destroy(result);
    }
    setup_free(&setup);
}

static const expectation twos[] = {{2, 2}, {2, 2}, {2, 2}, {2, 2}, {2, 2}, {2, 2}, {2, 2}};
static const expectation threes[] = {{2, 2}, {3, 3}, {3, 3}, {3, 3}, {3, 3}, {3, 3}, {3, 3}};

TEST(unweighted_criteria_need_nearly_n_iterations_on_lorenz63)
{
    assert_counts(&lorenz63, update_criterion(1e-12, 1e-9),
                  (expectation[]){{2, 2}, {4, 4}, {4, 4}, {5, 7}, {15, 25}, {44, 60}, {105, 125}});
    assert_counts(&lorenz63, proximity_criterion(1e-9, 1),
                  (expectation[]){{2, 2}, {3, 3}, {3, 3}, {4, 4}, {7, 17}, {28, 50}, {90, 115}});
}

TEST(weighted_criteria_need_two_or_three_on_both_lorenz_systems)
{
    assert_counts(&lorenz63, lyapunov_criterion(1e-9, lorenz63.lyapunov), threes);
    assert_counts(&lorenz63, lipschitz_criterion(1e-9), twos);
    assert_counts(&lorenz96, lyapunov_criterion(1e-9, lorenz96.lyapunov), threes);
    assert_counts(&lorenz96, lipschitz_criterion(1e-9), twos);
}

TEST(exact_completion_gives_the_serial_run_bit_for_bit)
{
    const solver_setup setup = setup_make(make_model_rk(&lorenz63, "rk4", 1e-3),
                                          make_model_rk(&lorenz63, "euler", 1e-2), 24);
    setup_set_criterion(&setup, jump_criterion(0, 0));
    paratime_result *result = setup_solve(&setup, 0, 120, lorenz63.u0);
    assert_int_equal(paratime_result_iterations(result), 24);
    assert_int_equal(paratime_result_fine_solves(result), 24 * 25 / 2);
    assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_EXACT);
    assert_true(paratime_result_trusted_time(result) == 120);
    assert_serial_run(&setup, result);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static void assert_schedule_is_invisible(model equations, size_t chunks, size_t window)
{
    const char *kernels[] = {"portable", "avx2", "avx512"};
    paratime_result *first = NULL;
    for (size_t pass = 0; pass < 2; pass++, equations.batch_rhs = NULL) {
        const solver_setup setup = setup_make_model(&equations, "rk4", 2e-4, chunks);
        assert_ok(paratime_solver_set_window(setup.solver, window));
        setup_set_criterion(&setup, jump_criterion(1e-7, 0));
        for (size_t i = 0; i < 8 * COUNT(kernels); i++) {
            if (paratime_propagator_set_kernel(setup.fine, kernels[i / 8]) != PARATIME_OK) {
                continue; /* this processor lacks it */
            }
            assert_ok(paratime_propagator_set_kernel(setup.coarse, kernels[i / 8]));
            setup_set_workers(&setup, 1 + i % 8);
            paratime_result *result = setup_solve(&setup, 0, 1.5, equations.u0);
            if (first == NULL) {
                first = result;
                assert_true(paratime_result_max_jump(first) > 0);
            } else {
                assert_same_result(first, result);
                paratime_result_destroy(result);
            }
        }
        setup_free(&setup);
    }
    paratime_result_destroy(first);
}

TEST(workers_lanes_and_kernels_never_change_a_bit)
{
    assert_schedule_is_invisible(lorenz63, 37, 37);
    assert_schedule_is_invisible(lorenz63, 211, 150);
    assert_schedule_is_invisible(lorenz96, 21, 21);
}

TEST(the_result_counts_the_work_and_evaluates_the_models)
{
    model scalar = lorenz63;
    scalar.batch_rhs = NULL;
    const solver_setup setup = setup_make_model(&scalar, "rk4", 1e-4, 128);
    setup_set_criterion(&setup, lipschitz_criterion(1e-9));
    paratime_result *result = setup_solve(&setup, 0, 128, lorenz63.u0);
    assert_int_equal(paratime_result_fine_solves(result), 128 + 127);
    assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_RHS), 255 * 40000);
    assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_BATCH_RHS), 0);
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_RHS), (127 + 126) * 400);
    assert_int_equal(paratime_result_fine_count(result, (paratime_counter)99), 0);
    assert_true(paratime_result_fine_seconds(result) > 0);
    assert_true(paratime_result_coarse_seconds(result) > 0);
    assert_true(paratime_result_ideal_speedup(result) == 64);
    assert_near(paratime_result_model_speedup(result), 28.18, 0.005); /* the paper's Table 2 */
    assert_true(paratime_result_serial_work(result) == 2);

    assert_near(paratime_result_max_jump(result), recomputed_max_jump(&setup, result), 1e-15);
    const size_t trusted = (size_t)paratime_result_trusted_time(result);
    assert_true(recomputed_jump(&setup, result, trusted) > 1e-9);
    for (size_t n = 1; n < trusted; n++) {
        assert_true(recomputed_jump(&setup, result, n) <= 1e-9);
    }
    assert_true(isnan(paratime_result_time(result, 129)));
    assert_null(paratime_result_state(result, 129));
    assert_true(isnan(paratime_result_weight(result, 0)));
    assert_true(isnan(paratime_result_criterion_value(result, 3)));
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_spent_budget_keeps_what_was_accepted_and_the_last_iterate)
{
    const solver_setup setup = setup_make_model(&lorenz63, "rk4", 1e-4, 16);
    setup_set_criterion(&setup, jump_criterion(0, 0));
    assert_ok(paratime_solver_set_max_iterations(setup.solver, 2));
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 16, lorenz63.u0, &result), PARATIME_ERR_BUDGET,
                 "limit of 2 iterations");
    assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_BUDGET);
    assert_int_equal(paratime_result_iterations(result), 2);
    assert_int_equal(paratime_result_accepted_chunks(result), 2);
    assert_int_equal(paratime_result_chunks(result), 16);
    assert_true(paratime_result_final_time(result) == 2);
    assert_true(paratime_result_time(result, 16) == 16);
    double u[] = {2, 3, -14};
    assert_ok(paratime_propagate(setup.fine, 0, 1, u));
    assert_ok(paratime_propagate(setup.fine, 1, 2, u));
    assert_same_bits(paratime_result_final_state(result), u, 3);
    for (size_t n = 1; n <= 16; n++) {
        assert_near(paratime_result_jump(result, n), recomputed_jump(&setup, result, n), 1e-15);
    }
    paratime_result_destroy(result);

    assert_ok(paratime_solver_set_max_iterations(setup.solver, 16));
    paratime_result_destroy(setup_solve(&setup, 0, 16, lorenz63.u0));
    setup_free(&setup);
}

/* Decay that ends on a grid of 1/64, so that a coarse rate close to 1 soon gives the same. */
static int rounded_decay(double t0, double t1, double *u, void *rate)
{
    const double factor = exp(*(const double *)rate * (t0 - t1));
    u[0] = round(64 * factor * u[0]) / 64;
    u[1] *= factor;
    return 0;
}

TEST(an_early_exact_answer_keeps_the_sign_of_zero)
{
    double rates[] = {1, 1.1};
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    assert_ok(paratime_propagator_create_custom(&fine, 2, rounded_decay, &rates[0]));
    assert_ok(paratime_propagator_create_custom(&coarse, 2, rounded_decay, &rates[1]));
    const solver_setup setup = setup_make(fine, coarse, 20);
    setup_set_criterion(&setup, jump_criterion(0, 0));
    paratime_result *result = setup_solve(&setup, 0, 20, (double[]){1, -0.0});
    assert_in_range(paratime_result_iterations(result), 2, 10);
    assert_serial_run(&setup, result);
    paratime_result_destroy(result);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unweighted_criteria_need_nearly_n_iterations_on_lorenz63),
        cmocka_unit_test(weighted_criteria_need_two_or_three_on_both_lorenz_systems),
        cmocka_unit_test(exact_completion_gives_the_serial_run_bit_for_bit),
        cmocka_unit_test(an_early_exact_answer_keeps_the_sign_of_zero),
        cmocka_unit_test(workers_lanes_and_kernels_never_change_a_bit),
        cmocka_unit_test(the_result_counts_the_work_and_evaluates_the_models),
        cmocka_unit_test(a_spent_budget_keeps_what_was_accepted_and_the_last_iterate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
