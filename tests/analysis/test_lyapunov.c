#include "analysis/problems.h"

TEST(lorenz_has_its_published_spectrum_for_any_number_of_workers)
{
    paratime_propagator *map = make_model_rk(&lorenz63, "rk4", 0.01);
    paratime_pool *pool = make_pool(3);
    double exponents[3], alone[3], shared[3];
    assert_ok(paratime_lyapunov_spectrum(map, pool, 0, 2000, lorenz63.u0, 4000, 3, exponents));
    assert_near(exponents[0], 0.906, 0.02);
    assert_near(exponents[1], 0, 0.005);
    assert_near(exponents[2], -14.57, 0.02);
    assert_near(exponents[0] + exponents[1] + exponents[2], -41.0 / 3, 1e-3);

    assert_ok(paratime_lyapunov_spectrum(map, NULL, 0, 100, lorenz63.u0, 300, 3, alone));
    assert_ok(paratime_lyapunov_spectrum(map, pool, 0, 100, lorenz63.u0, 300, 3, shared));
    assert_same_bits(alone, shared, 3);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(map);
}

TEST(the_largest_exponent_is_found_with_or_without_the_steps)
{
    paratime_propagator *map = make_model_rk(&lorenz96, "rk4", 0.05), *opaque = make_opaque(map);
    double exact = NAN, differenced = NAN;
    assert_ok(paratime_lyapunov_exponent(map, NULL, 0, 500, lorenz96.u0, 500, &exact));
    assert_near(exact, 1.68, 0.15);
    assert_ok(paratime_lyapunov_exponent(opaque, NULL, 0, 500, lorenz96.u0, 500, &differenced));
    assert_near(differenced, exact, 1e-6);
    paratime_propagator_destroy(opaque);
    paratime_propagator_destroy(map);
}

TEST(a_linear_system_has_its_eigenvalues_as_exponents)
{
    /* Two directions are carried through the steps, and all nine through whole derivatives. */
    chain heat = {9, 1, -2, 1};
    paratime_problem *problem = make_banded_chain(&heat);
    paratime_propagator *map = make_on(problem, "gauss4", 0.25);
    const double u0[9] = {0}, scales[9] = {1, 2, 3, 1, 2, 3, 1, 2, 3};
    assert_ok(paratime_problem_set_scales(problem, scales));
    for (size_t count = 2; count <= 9; count += 7) {
        double exponents[9];
        assert_ok(paratime_lyapunov_spectrum(map, NULL, 0, 1000, u0, 1000, count, exponents));
        for (size_t j = 0; j < count; j++) {
            assert_near(exponents[j], 2 * cos((double)(j + 1) * M_PI / 10) - 2, 0.01);
        }
    }
    paratime_propagator_destroy(map);
    paratime_problem_destroy(problem);
}

TEST(finite_time_exponents_of_the_logistic_equation_follow_its_slope)
{
    /* For a scalar flow, DF = f(end) / f(start). */
    paratime_propagator *map = make_model_rk(&logistic, "rk4", 0.01);
    for (int sign = -1; sign <= 1; sign += 2) {
        double exponents[8];
        assert_ok(
            paratime_finite_time_exponents(map, NULL, 0, 4 * sign, logistic.u0, 8, exponents));
        for (int n = 0; n < 8; n++) {
            const double start = 1 / (1 + 9 * exp(-0.5 * sign * n));
            const double end = 1 / (1 + 9 * exp(-0.5 * sign * (n + 1)));
            assert_near(exponents[n], 2 * log(end * (1 - end) / (start * (1 - start))), 1e-8);
        }
    }
    paratime_propagator_destroy(map);
}

/* A diode's current cancels a constant, so it is flat for tiny changes of the state. */
static int diode(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1] - u[0] - (exp(u[0]) - 1);
    dudt[1] = -3 * u[1];
    return 0;
}

TEST(a_constant_that_cancels_does_not_hide_a_term_near_zero)
{
    paratime_propagator *map = make_rk(2, diode, NULL, "rk4", 0.05), *opaque = make_opaque(map);
    const double starts[] = {0, 1e-9, 1};
    for (size_t k = 0; k < 2 * COUNT(starts); k++) {
        const double u0[] = {starts[k / 2], starts[k / 2]};
        double exponents[2];
        assert_ok(
            paratime_lyapunov_spectrum(k % 2 ? opaque : map, NULL, 0, 200, u0, 200, 2, exponents));
        assert_near(exponents[0], -2, 0.02);
        assert_near(exponents[1], -3, 0.02);
    }
    paratime_propagator_destroy(opaque);
    paratime_propagator_destroy(map);
}

TEST(chunks_too_long_to_resolve_an_exponent_are_refused)
{
    paratime_propagator *map = make_model_rk(&lorenz63, "rk4", 0.01);
    double exponents[3] = {7, 7, 7};
    assert_refused(paratime_lyapunov_spectrum(map, NULL, 0, 50, lorenz63.u0, 5, 3, exponents),
                   "use more chunks");
    assert_fails(paratime_lyapunov_exponent(map, NULL, 0, 900, lorenz63.u0, 1, exponents),
                 PARATIME_ERR_NONFINITE, "more chunks");
    assert_refused(paratime_lyapunov_spectrum(map, NULL, 0, 1, lorenz63.u0, 5, 4, exponents),
                   "count is 4");
    assert_refused(paratime_lyapunov_spectrum(map, NULL, 0, 1, lorenz63.u0, 5, 0, exponents),
                   "count is 0");
    assert_refused(paratime_lyapunov_exponent(NULL, NULL, 0, 1, lorenz63.u0, 5, exponents),
                   "propagator is NULL");
    assert_true(exponents[0] == 7);
    paratime_propagator_destroy(map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lorenz_has_its_published_spectrum_for_any_number_of_workers),
        cmocka_unit_test(the_largest_exponent_is_found_with_or_without_the_steps),
        cmocka_unit_test(a_linear_system_has_its_eigenvalues_as_exponents),
        cmocka_unit_test(finite_time_exponents_of_the_logistic_equation_follow_its_slope),
        cmocka_unit_test(a_constant_that_cancels_does_not_hide_a_term_near_zero),
        cmocka_unit_test(chunks_too_long_to_resolve_an_exponent_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
