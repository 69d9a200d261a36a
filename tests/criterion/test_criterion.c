/* The criteria on u -> f u over each unit chunk, with coarse u -> g u, where the iterates have a
 * closed form: after the coarse pass U_n = g^n, so the jump at n is |f - g| g^(n-1). */
#include "support/solve.h"

enum {
    N = 8
};

static int scale(double t0, double t1, double *u, void *factor)
{
    u[0] *= pow(*(const double *)factor, fabs(t1 - t0));
    u[1] = 0;
    return 0;
}

static double f = 2;
static double g = 1.5;
static const double u0[] = {1, 0};

static solver_setup linear_setup(paratime_criterion *criterion)
{
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    assert_ok(paratime_propagator_create_custom(&fine, 2, scale, &f));
    assert_ok(paratime_propagator_create_custom(&coarse, 2, scale, &g));
    const solver_setup setup = setup_make(fine, coarse, N);
    setup_set_criterion(&setup, criterion);
    return setup;
}

static paratime_result *solve_with(paratime_criterion *criterion)
{
    const solver_setup setup = linear_setup(criterion);
    paratime_result *result = setup_solve(&setup, 0, N, u0);
    setup_free(&setup);
    return result;
}

/* psi in the first or the second batch. One correction leaves the jump (n-1) (f-g)^2 g^(n-2). */
static double psi(size_t iteration, double w)
{
    double sum = 0;
    for (int n = 1; n < N; n++) {
        const double jump =
            iteration == 1 ? (f - g) * pow(g, n - 1) : (n - 1) * pow(f - g, 2) * pow(g, n - 2);
        sum += pow(w, -n) * jump;
    }
    return sum / N;
}

static void assert_psi(paratime_criterion *criterion, double first_w, double second_w)
{
    paratime_result *result = solve_with(criterion);
    assert_near(paratime_result_weight(result, 1), first_w, 1e-13);
    assert_near(paratime_result_weight(result, 2), second_w, 1e-13);
    assert_near(paratime_result_criterion_value(result, 1), psi(1, first_w), 1e-13);
    assert_near(paratime_result_criterion_value(result, 2), psi(2, second_w), 1e-13);
    paratime_result_destroy(result);
}

TEST(psi_has_its_closed_form_under_each_weight)
{
    paratime_criterion *local = NULL;
    assert_ok(paratime_criterion_create_local_lyapunov(&local, 1e-9));
    assert_psi(proximity_criterion(1e-9, 3), 3, 3);
    assert_psi(lyapunov_criterion(1e-9, 0.5), exp(0.5), exp(0.5));
    assert_psi(lyapunov_criterion(1e-9, -0.5), 1, 1);
    assert_psi(lipschitz_criterion(1e-9), 1, f);
    assert_psi(local, 1, f);
}

TEST(a_weighted_stop_reports_where_trust_ends)
{
    paratime_result *result = solve_with(proximity_criterion(1.01 * psi(2, 10), 10));
    assert_int_equal(paratime_result_iterations(result), 2);
    assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_CRITERION);
    assert_true(paratime_result_trusted_time(result) == 2);
    assert_near(paratime_result_max_jump(result), 6 * 0.25 * pow(g, 5), 1e-12);
    assert_near(paratime_result_jump(result, 2), 0.25, 1e-15);
    assert_near(paratime_result_max_secant(result), f, 1e-13);
    paratime_result_destroy(result);
}

TEST(weights_underflow_quietly)
{
    paratime_result *result = solve_with(lyapunov_criterion(0, 1e6));
    assert_int_equal(paratime_result_iterations(result), 1);
    assert_true(paratime_result_criterion_value(result, 1) == 0);
    assert_true(paratime_result_trusted_time(result) == 1);
    paratime_result_destroy(result);
}

TEST(jump_accepts_the_leading_chunks_within_tolerance)
{
    /* The first jumps are 0.5, 0.75 and 1.125, and a third of the state each. */
    paratime_result *absolute = solve_with(jump_criterion(0.75, 0));
    assert_int_equal(paratime_result_window_chunks(absolute, 2), N - 3);
    assert_near(paratime_result_criterion_value(absolute, 1), 0.5 * pow(g, N - 2), 1e-13);
    assert_true(paratime_result_trusted_time(absolute) == N);
    paratime_result *loose = solve_with(jump_criterion(0, 0.34));
    paratime_result *tight = solve_with(jump_criterion(0, 0.33));
    assert_int_equal(paratime_result_iterations(loose), 1);
    assert_int_equal(paratime_result_window_chunks(tight, 2), N - 1);
    paratime_result_destroy(tight);
    paratime_result_destroy(loose);
    paratime_result_destroy(absolute);
}

TEST(update_needs_two_iterations_however_loose)
{
    paratime_result *result = solve_with(update_criterion(1e300, 0));
    assert_int_equal(paratime_result_iterations(result), 2);
    assert_true(isinf(paratime_result_criterion_value(result, 1)));
    assert_near(paratime_result_criterion_value(result, 2), 7 * 0.5 * pow(g, 6), 1e-12);
    paratime_result_destroy(result);
}

TEST(matrices_weigh_each_jump_and_the_last_serves_the_rest)
{
    /* Only their first columns act, with lengths 5 and 13. */
    const double matrices[] = {4, 3, 3, 9, 12, -5, -5, 7};
    paratime_criterion *criterion = NULL;
    assert_ok(paratime_criterion_create_matrix_proximity(&criterion, 1e-9, 2, 2, matrices));
    paratime_result *result = solve_with(criterion);
    assert_near(paratime_result_criterion_value(result, 1), 13 * psi(1, 1) - 8 * 0.5 / N, 1e-12);
    assert_near(paratime_result_criterion_value(result, 2), 13 * psi(2, 1), 1e-12);
    paratime_result_destroy(result);
}

static int inspect(const paratime_iterate *iterate, size_t *accepted, double *value, void *user)
{
    (void)user;
    const size_t k = paratime_iterate_iteration(iterate);
    const size_t chunks = paratime_iterate_chunks(iterate);
    assert_int_equal(paratime_iterate_dim(iterate), 2);
    assert_int_equal(chunks, k == 1 ? N : N - 2);
    double start[2];
    double other[2];
    for (size_t n = 0; n < chunks; n++) {
        const double t = paratime_iterate_time(iterate, n);
        assert_true(t == (double)(N - chunks + n));
        assert_ok(paratime_iterate_copy_start(iterate, n, start));
        assert_ok(paratime_iterate_copy_fine_end(iterate, n + 1, other));
        assert_true(other[0] == f * start[0]);
        if (n > 0) {
            assert_ok(paratime_iterate_copy_fine_end(iterate, n, other));
            assert_true(paratime_iterate_jump(iterate, n) == fabs(start[0] - other[0]));
        }
        assert_int_equal(paratime_iterate_has_previous_start(iterate, n), k == 2);
        if (k == 2) {
            assert_ok(paratime_iterate_copy_previous_start(iterate, n, other));
            assert_true(other[0] == pow(g, t));
        } else {
            assert_refused(paratime_iterate_copy_previous_start(iterate, n, other), "is new");
        }
    }
    assert_true(paratime_iterate_time(iterate, chunks) == N);
    assert_true(paratime_iterate_jump(iterate, chunks) == 0);
    assert_true(isnan(paratime_iterate_time(iterate, chunks + 1)));
    assert_true(isnan(paratime_iterate_jump(iterate, chunks + 1)));
    assert_refused(paratime_iterate_copy_start(iterate, chunks, start), "n is");
    assert_refused(paratime_iterate_copy_fine_end(iterate, 0, start), "n is 0");
    *accepted = k == 1 ? 2 : chunks;
    *value = 40 + (double)k;
    return 0;
}

TEST(the_users_criterion_reads_the_iterate_and_decides)
{
    paratime_criterion *criterion = NULL;
    assert_ok(paratime_criterion_create_custom(&criterion, 0.6, inspect, NULL));
    paratime_result *result = solve_with(criterion);
    assert_int_equal(paratime_result_iterations(result), 2);
    assert_true(paratime_result_criterion_value(result, 2) == 42);
    /* The jumps that it accepted are 0.5, 0, 0.375 and 1.125. */
    assert_true(paratime_result_trusted_time(result) == 4);
    paratime_result_destroy(result);
}

static int misbehave(const paratime_iterate *iterate, size_t *accepted, double *value, void *code)
{
    (void)value;
    *accepted = paratime_iterate_chunks(iterate) + 1;
    return *(const int *)code;
}

TEST(a_failing_criterion_fails_the_solve)
{
    for (int code = 0; code < 2; code++) {
        paratime_criterion *criterion = NULL;
        assert_ok(paratime_criterion_create_custom(&criterion, 0, misbehave, &code));
        const solver_setup setup = linear_setup(criterion);
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, N, u0, &result), PARATIME_ERR_CALLBACK,
                     code == 0 ? "accepted 9 chunks" : "returned 1");
        assert_true(paratime_result_final_time(result) == 0);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(bad_arguments_are_named)
{
    paratime_criterion *c = NULL;
    assert_refused(paratime_criterion_create_jump(&c, -1, 0), "atol is -1");
    assert_refused(paratime_criterion_create_jump(&c, 0, NAN), "rtol is");
    assert_refused(paratime_criterion_create_update(&c, INFINITY, 0), "atol is inf");
    assert_refused(paratime_criterion_create_proximity(&c, 1, 0.5), "w is 0.5");
    assert_refused(paratime_criterion_create_proximity(&c, 1, INFINITY), "w is inf");
    assert_refused(paratime_criterion_create_lyapunov(&c, 1, NAN), "lambda is");
    assert_refused(paratime_criterion_create_lipschitz(&c, -1), "eps is -1");
    assert_refused(paratime_criterion_create_lipschitz(NULL, 1), "out is NULL");
    assert_refused(paratime_criterion_create_custom(&c, 1, NULL, NULL), "fn is NULL");
    assert_null(c);
}

static paratime_status with_matrices(size_t dim, size_t count, const double *matrices)
{
    const solver_setup setup = linear_setup(NULL);
    paratime_criterion *criterion = NULL;
    paratime_status status =
        paratime_criterion_create_matrix_proximity(&criterion, 1, dim, count, matrices);
    if (status == PARATIME_OK) {
        status = paratime_solver_set_criterion(setup.solver, criterion);
    }
    paratime_criterion_destroy(criterion);
    setup_free(&setup);
    return status;
}

TEST(bad_matrices_are_named)
{
    assert_refused(with_matrices(2, 2, (double[]){1, 0, 0, 1, 1, 2, 2, 1}), "W_2 is not positive");
    assert_refused(with_matrices(2, 1, (double[]){1, 0.1, 0, 1}), "W_1 is not symmetric");
    assert_refused(with_matrices(2, 1, (double[]){1, 0, 0, NAN}), "matrices[3]");
    assert_refused(with_matrices(2, 0, u0), "count is 0");
    assert_refused(with_matrices((size_t)1 << 31, 64, u0), "overflows");
    assert_refused(with_matrices(1, 1, u0), "dimension 1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(psi_has_its_closed_form_under_each_weight),
        cmocka_unit_test(a_weighted_stop_reports_where_trust_ends),
        cmocka_unit_test(weights_underflow_quietly),
        cmocka_unit_test(jump_accepts_the_leading_chunks_within_tolerance),
        cmocka_unit_test(update_needs_two_iterations_however_loose),
        cmocka_unit_test(matrices_weigh_each_jump_and_the_last_serves_the_rest),
        cmocka_unit_test(the_users_criterion_reads_the_iterate_and_decides),
        cmocka_unit_test(a_failing_criterion_fails_the_solve),
        cmocka_unit_test(bad_arguments_are_named),
        cmocka_unit_test(bad_matrices_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
