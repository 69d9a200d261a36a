#include <float.h>

#include "support/check.h"

#define assert_close(actual, expected, digits) assert_near((actual) / (expected), 1, digits)

static double beta_of(double coarse_norm, double mismatch, size_t chunks)
{
    double beta = NAN;
    assert_ok(paratime_beta_bound(coarse_norm, mismatch, chunks, &beta));
    return beta;
}

static double radius_of(double r, double beta, size_t iterations, double q)
{
    double radius = NAN;
    assert_ok(paratime_outer_radius(r, beta, iterations, q, &radius));
    return radius;
}

static size_t needed(double radius, double r, double beta, double q)
{
    size_t iterations = 12345;
    assert_ok(paratime_iterations_needed(radius, r, beta, q, &iterations));
    return iterations;
}

static double term_of(const char *fine, const char *coarse, double h, double xi, size_t steps,
                      double mu, double nu)
{
    double term = NAN;
    assert_ok(paratime_mismatch_bound(paratime_tableau_find(fine), paratime_tableau_find(coarse), h,
                                      xi, steps, mu, nu, &term));
    return term;
}

TEST(beta_is_transport_times_source)
{
    assert_close(beta_of(0.5, 0.5 - exp(-1), 8), 0.263208925791, 1e-11);
    double value = NAN;
    assert_ok(paratime_transport_factor(3, 4, &value));
    assert_close(value, 1 + 3 + 9 + 27, 1e-15);
    assert_ok(paratime_weighted_beta_bound(6, 0.5, 4, 2, &value));
    assert_close(value, 0.25 * 40, 1e-15);
    assert_close(beta_of(0, 0.25, 9), 0.25, 1e-15);
    assert_close(beta_of(DBL_MAX, 0.25, 1), 0.25, 1e-15);
}

TEST(beta_is_accurate_at_and_near_a_norm_of_one)
{
    assert_close(beta_of(1, 0.25, 8), 2, 1e-15);
    for (int bits = 10; bits <= 52; bits++) {
        for (int sign = -1; sign <= 1; sign += 2) {
            const double norm = 1 + sign * ldexp(1, -bits);
            double sum = 0;
            for (int i = 0; i < 100; i++) {
                sum = sum * norm + 1;
            }
            assert_close(beta_of(norm, 1, 100), sum, 2e-14);
        }
    }
    assert_close(beta_of(1 + 0x1p-30, 0x1p-30, (size_t)1 << 30), exp(1) - 1, 1e-8);
}

TEST(beta_overflows_only_where_it_is_too_large)
{
    assert_true(beta_of(290, 1, 128) == INFINITY);
    assert_true(beta_of(290, 0, SIZE_MAX) == 0);
    assert_close(beta_of(2, 0x1p-1000, 1500), 0x1p500, 1e-12);
    assert_close(beta_of(0.5, 1, SIZE_MAX), 2, 1e-15);
    assert_close(beta_of(1, 1, SIZE_MAX), (double)SIZE_MAX, 1e-14);
    assert_true(beta_of(DBL_MAX, DBL_MAX, SIZE_MAX) == INFINITY);
    double value = NAN;
    assert_ok(paratime_log_beta_bound(290, 1, 128, &value));
    assert_close(value, 128 * log(290) - log(289), 1e-15);
    assert_ok(paratime_log_beta_bound(290, 0, 128, &value));
    assert_true(value == -INFINITY);
    assert_ok(paratime_weighted_beta_bound(290, 0.029, 128, 290, &value));
    assert_close(value, 0.0128, 1e-14);
}

TEST(leading_term_matches_independent_values)
{
    const struct {
        const char *name;
        double h, xi;
        size_t steps;
        double mu, nu, c1, c2, c3, term, limit;
    } cases[] = {
        {"rk4", 1e-4, 100, 2, 43.4, 768, 516.397779494, 69.6830576143, 148.5, 2.76725416309,
         2.30414746544e-4},
        {"euler", 1e-3, 10, 4, 2, 0, 0, 4.5, 9, 0.00216, INFINITY},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *name = cases[i].name;
        const paratime_tableau *method = paratime_tableau_find(name);
        const double xi = cases[i].xi, mu = cases[i].mu, nu = cases[i].nu;
        double c1 = NAN, c2 = NAN, c3 = NAN, limit = NAN;
        assert_ok(
            paratime_mismatch_constants(method, method, xi, cases[i].steps, mu, nu, &c1, &c2, &c3));
        assert_near(c1, cases[i].c1, 1e-9);
        assert_near(c2, cases[i].c2, 1e-9);
        assert_near(c3, cases[i].c3, 1e-9);
        assert_close(term_of(name, name, cases[i].h, xi, cases[i].steps, mu, nu), cases[i].term,
                     1e-11);
        assert_ok(paratime_mismatch_step_limit(method, method, xi, mu, &limit));
        assert_near(limit, cases[i].limit, 1e-15);
    }
    /* |A| = 1 and 0, s |b| |c| = 1 and 0, b.c = 1 and 0: C1 = 1, C2 = 4.5, C3 = 18 + 50. */
    assert_close(term_of("backward-euler", "euler", 1e-3, 10, 4, 1, 0), 40e-6 * 73.5, 1e-14);
}

TEST(leading_term_survives_extreme_rates)
{
    assert_close(term_of("rk4", "rk4", 0.1, 10, 2, 0, 3), 20 * 0.01 * 4.5 * 3, 1e-15);
    assert_close(term_of("rk4", "rk4", 0.1, 10, 2, 1e-200, 3), 20 * 0.01 * 4.5 * 3, 1e-15);
    assert_true(term_of("rk4", "rk4", DBL_MAX, DBL_MAX, SIZE_MAX, 0, 0) == 0);
    assert_true(term_of("euler", "euler", DBL_MAX, 1, SIZE_MAX, DBL_MAX, DBL_MAX) == 0);
    assert_true(term_of("euler", "euler", 1e200, 2, 1, 1e200, 0) == INFINITY);
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    double c1 = NAN, c2 = NAN, c3 = NAN;
    assert_ok(paratime_mismatch_constants(rk4, rk4, 3, 1, 0, 1, &c1, &c2, &c3));
    assert_true(c2 == INFINITY);
    assert_ok(paratime_mismatch_constants(rk4, rk4, 3, 1, 0, 0, &c1, &c2, &c3));
    assert_true(c2 == 1);
    assert_ok(paratime_mismatch_constants(rk4, rk4, 1, 1, 0, 1, &c1, &c2, &c3));
    assert_true(c2 == 0);
}

TEST(leading_term_applies_only_to_short_chunks_and_steps)
{
    const paratime_tableau *euler = paratime_tableau_find("euler");
    const paratime_tableau *implicit = paratime_tableau_find("backward-euler");
    bool applies = false;
    /* On u' = u the chunk maps are powers, and the term falls short once mu dT is 5. */
    assert_ok(paratime_mismatch_applies(euler, euler, 1e-3, 10, 50, 1, &applies));
    assert_true(applies);
    assert_true(term_of("euler", "euler", 1e-3, 10, 50, 1, 0) > pow(1.001, 500) - pow(1.01, 50));
    assert_ok(paratime_mismatch_applies(euler, euler, 1e-3, 10, 500, 1, &applies));
    assert_false(applies);
    assert_close(term_of("euler", "euler", 1e-3, 10, 500, 1, 0), 0.0675, 1e-14);

    double term = NAN;
    assert_refused(paratime_mismatch_bound(implicit, implicit, 0.125, 4, 1, 2, 0, &term),
                   "below 0.125");
    assert_ok(paratime_mismatch_applies(implicit, implicit, 0.125, 4, 1, 2, &applies));
    assert_false(applies);
}

TEST(outer_radius_is_what_the_recursion_brings_down_to_r)
{
    assert_close(radius_of(1e-9, 0.1, 3, 1), 1e-6, 1e-15);
    assert_close(radius_of(1e-9, 0.1, 3, 2), 0.56234132519, 1e-11);
    uint64_t seed = 3;
    for (size_t k = 0; k < 200; k++) {
        const double beta = 3 * uniform(&seed), q = 1 + uniform(&seed);
        double error = radius_of(1e-6, beta, k % 7, q);
        for (size_t i = 0; i < k % 7; i++) {
            error = beta * pow(error, q);
        }
        assert_close(error, 1e-6, 1e-12);
    }
}

TEST(outer_radius_has_the_right_limits)
{
    assert_close(radius_of(1e-9, 0.1, 3, 1 + DBL_EPSILON), 1e-6, 1e-13);
    assert_true(radius_of(1e-9, 0, 1, 2) == INFINITY);
    assert_true(radius_of(1e-9, 0, 0, 1) == 1e-9);
    assert_true(radius_of(1e-9, INFINITY, 2, 1) == 0);
    assert_true(radius_of(0, 0.5, SIZE_MAX, 2) == 0);
    assert_true(radius_of(1e-9, 0.5, SIZE_MAX, 1) == INFINITY);
    assert_true(radius_of(1e-9, 2, SIZE_MAX, 1) == 0);
    assert_close(radius_of(1e-9, 1, SIZE_MAX, 1), 1e-9, 1e-14);
    assert_close(radius_of(1e-9, 0.25, SIZE_MAX, 3), 2, 1e-15);
    assert_close(radius_of(1e-9, 0.25, SIZE_MAX, DBL_MAX), 1, 1e-15);
    assert_close(radius_of(0x1p-1000, 0.5, 1500, 1), 0x1p500, 1e-12);
}

TEST(iterations_needed_inverts_the_outer_radius)
{
    assert_int_equal(needed(1, 1e-9, 0.5, 1), 30);
    assert_int_equal(needed(1, 1e-3, 0.1, 1), 3);
    assert_int_equal(needed(1e-6, 1e-9, 0.1, 1), 3);
    assert_int_equal(needed(0.5, 1e-9, 1, 2), 5);
    assert_int_equal(needed(1e-9, 1e-9, 7, 1), 0);
    assert_int_equal(needed(INFINITY, 1e-9, 0, 1), 1);
    for (size_t k = 1; k < 40; k++) {
        const double radius = radius_of(1e-9, 0.3, k, 1);
        assert_int_equal(needed(radius, 1e-9, 0.3, 1), k);
        assert_int_equal(needed(radius * (1 + 1e-12), 1e-9, 0.3, 1), k + 1);
    }
    assert_close((double)needed(exp(1), 1, 1 - 0x1p-30, 1), 0x1p30, 1e-8);
}

TEST(no_contraction_is_said_plainly)
{
    assert_int_equal(needed(1, 1e-9, 1, 1), PARATIME_NO_CONTRACTION);
    assert_int_equal(needed(1, 1e-9, INFINITY, 1), PARATIME_NO_CONTRACTION);
    assert_int_equal(needed(2, 1e-9, 0.5, 2), PARATIME_NO_CONTRACTION);
    assert_int_equal(needed(1, 0, 0.5, 1), PARATIME_NO_CONTRACTION);
    assert_int_equal(needed(INFINITY, 1, 0.5, 1), PARATIME_NO_CONTRACTION);
}

TEST(observed_order_recovers_the_rate_of_a_sequence)
{
    double q = NAN, beta = NAN;
    for (int halves = 2; halves <= 6; halves++) {
        double errors[6] = {0.5};
        for (size_t k = 1; k < 5; k++) {
            errors[k] = 0.7 * pow(errors[k - 1], halves / 2.0);
        }
        assert_ok(paratime_observed_order(errors, 6, &q, &beta));
        assert_near(q, halves / 2.0, 1e-12);
        assert_near(beta, 0.7, 1e-12);
    }
    assert_ok(paratime_observed_order((const double[]){8, 2}, 2, &q, &beta));
    assert_true(q == 1 && fabs(beta - 0.25) < 1e-15);
    assert_ok(paratime_observed_order((const double[]){3, 3, 3, 3}, 4, &q, &beta));
    assert_true(q == 1 && beta == 1);
    assert_ok(paratime_observed_order((const double[]){1, 0.1, 0.2, 0.02, 0.04}, 5, &q, &beta));
    assert_true(q == 1 && fabs(beta - 2) < 1e-15);
    assert_ok(paratime_observed_order((const double[]){1, 0}, 2, &q, &beta));
    assert_true(q == 1 && beta == 0);
}

TEST(weighted_norm_keeps_the_weight_inside_the_power)
{
    const double states[] = {6, -8, 0, 0, 0, 96}, p[] = {1, 2, 1e300, INFINITY};
    const double expected[] = {17, 13, 12, 12};
    double value = NAN;
    for (size_t i = 0; i < COUNT(p); i++) {
        assert_ok(paratime_weighted_norm(states, 3, 2, 2, p[i], &value));
        assert_close(value, expected[i], 1e-15);
        assert_ok(paratime_weighted_norm(states + 2, 3, 1, 1, p[i], &value));
        assert_true(value == 0);
    }
    assert_ok(paratime_weighted_norm((const double[]){DBL_MAX, DBL_MAX}, 1, 2, 4, 2, &value));
    assert_close(value, DBL_MAX / sqrt(8), 1e-12);
    assert_ok(paratime_proximity((const double[]){2, 0, 16}, 3, 2, &value));
    assert_close(value, 1, 1e-15);
    assert_ok(paratime_proximity((const double[]){0, 1e300}, 2, 1e200, &value));
    assert_close(value, 0.5e-100, 1e-12);
}

TEST(equivalence_constants_follow_the_regime)
{
    const struct {
        double lipschitz;
        size_t chunks;
        double c, c_n;
        paratime_regime regime;
    } cases[] = {
        {0, 5, 1, 5, PARATIME_REGIME_STABLE},
        {1, 1000, 2.0 / 3, 2000, PARATIME_REGIME_STABLE},
        {2, 7, 0.5, 49, PARATIME_REGIME_CRITICAL},
        {6, 3, 0.25, 39, PARATIME_REGIME_UNSTABLE},
        {6, SIZE_MAX, 0.25, INFINITY, PARATIME_REGIME_UNSTABLE},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        double c = NAN, c_n = NAN;
        paratime_regime regime = PARATIME_REGIME_STABLE;
        assert_ok(paratime_equivalence_constants(cases[i].lipschitz, 2, cases[i].chunks, &c, &c_n,
                                                 &regime));
        assert_near(c, cases[i].c, 1e-15);
        assert_near(c_n, cases[i].c_n, 1e-11);
        assert_int_equal(regime, cases[i].regime);
    }
}

TEST(bad_numbers_are_named_and_nothing_is_written)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    double x = 7;
    size_t k = 0;
    assert_refused(paratime_beta_bound(-1, 1, 1, &x), "coarse_norm is -1");
    assert_refused(paratime_beta_bound(1, NAN, 1, &x), "mismatch");
    assert_refused(paratime_beta_bound(1, 1, 0, &x), "chunks is 0");
    assert_refused(paratime_beta_bound(1, 1, 1, NULL), "beta is NULL");
    assert_refused(paratime_weighted_beta_bound(1, 1, 1, 0.5, &x), "w is 0.5");
    assert_refused(paratime_mismatch_bound(NULL, rk4, 1e-3, 2, 1, 1, 1, &x), "fine is NULL");
    assert_refused(paratime_mismatch_bound(rk4, rk4, 0, 2, 1, 1, 1, &x), "h is 0");
    assert_refused(paratime_mismatch_bound(rk4, rk4, 1e-3, 0.5, 1, 1, 1, &x), "xi is 0.5");
    assert_refused(paratime_mismatch_bound(rk4, rk4, 1e-3, 2, 0, 1, 1, &x), "coarse_steps is 0");
    assert_refused(paratime_mismatch_bound(rk4, rk4, 1e-3, 2, 1, INFINITY, 1, &x), "mu is inf");
    assert_refused(paratime_mismatch_bound(rk4, rk4, 1e-3, 2, 1, 1, -1, &x), "nu is -1");
    assert_refused(paratime_outer_radius(-1, 0.5, 1, 1, &x), "r is -1");
    assert_refused(paratime_outer_radius(1, NAN, 1, 1, &x), "beta");
    assert_refused(paratime_outer_radius(1, 0.5, 1, 0.9, &x), "q is 0.9");
    assert_refused(paratime_iterations_needed(NAN, 1, 0.5, 1, &k), "radius");
    assert_refused(paratime_observed_order(&x, 1, &x, &x), "count is 1");
    assert_refused(paratime_observed_order((const double[]){0, 1}, 2, &x, &x), "errors[0] is 0");
    assert_refused(paratime_proximity((const double[]){1, -2}, 2, 1, &x), "jumps[1] is -2");
    assert_refused(paratime_weighted_norm(&x, 1, 1, 1, 0.5, &x), "p is 0.5");
    assert_refused(paratime_weighted_norm(&x, SIZE_MAX, 2, 1, 2, &x), "chunks is");
    assert_true(x == 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beta_is_transport_times_source),
        cmocka_unit_test(beta_is_accurate_at_and_near_a_norm_of_one),
        cmocka_unit_test(beta_overflows_only_where_it_is_too_large),
        cmocka_unit_test(leading_term_matches_independent_values),
        cmocka_unit_test(leading_term_survives_extreme_rates),
        cmocka_unit_test(leading_term_applies_only_to_short_chunks_and_steps),
        cmocka_unit_test(outer_radius_is_what_the_recursion_brings_down_to_r),
        cmocka_unit_test(outer_radius_has_the_right_limits),
        cmocka_unit_test(iterations_needed_inverts_the_outer_radius),
        cmocka_unit_test(no_contraction_is_said_plainly),
        cmocka_unit_test(observed_order_recovers_the_rate_of_a_sequence),
        cmocka_unit_test(weighted_norm_keeps_the_weight_inside_the_power),
        cmocka_unit_test(equivalence_constants_follow_the_regime),
        cmocka_unit_test(bad_numbers_are_named_and_nothing_is_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
