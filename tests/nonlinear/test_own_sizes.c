/* Without scales, Newton's method holds small components to their own digits, and yet spends little
 * on those that have none. The yardstick is the same problem with scales of 1. */
#include "support/stiff.h"

enum {
    POINTS = 200
};

static double left_of(const double *u, size_t i)
{
    return i > 0 ? u[i - 1] : 0;
}

static double right_of(const double *u, size_t i)
{
    return i + 1 < POINTS ? u[i + 1] : 0;
}

typedef enum spread {
    HEAT,
    FISHER,
    POROUS,
    SPREADS
} spread;

static int spreading(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const spread which = *(const spread *)user;
    for (size_t i = 0; i < POINTS; i++) {
        const double left = left_of(u, i), right = right_of(u, i);
        dudt[i] = which == POROUS ? 400 * (left * left - 2 * u[i] * u[i] + right * right)
                                  : 4 * (left - 2 * u[i] + right);
        dudt[i] += which == FISHER ? 10 * u[i] * (1 - u[i]) : 0;
    }
    return 0;
}

/* Asserts that both runs from `u0` agree, and that the one without scales costs at most `factor`
 * times the calls and factorisations of the other, which it may beat. */
static void compare_with_scales(size_t dim, paratime_rhs_fn rhs, void *user, const char *method,
                                double t1, const double *u0, double factor)
{
    double u[2][POINTS], ones[POINTS];
    pt_counts counts[2];
    for (size_t scaled = 0; scaled < 2; scaled++) {
        for (size_t i = 0; i < dim; i++) {
            u[scaled][i] = u0[i];
            ones[i] = 1;
        }
        paratime_problem *problem = make_problem(dim, rhs, NULL, user);
        assert_ok(dim == POINTS ? paratime_problem_set_banded_jacobian(problem, 1, 1, NULL)
                                : PARATIME_OK);
        assert_ok(paratime_problem_set_scales(problem, scaled ? ones : NULL));
        counts[scaled] = count_crossing(adopt_rk(problem, paratime_tableau_find(method), t1 / 300),
                                        0, t1, u[scaled]);
    }
    assert_between(distance(dim, u[0], u[1]), 0, 1e-10);
    assert_between((double)counts[0].of[PARATIME_COUNT_RHS], 1,
                   factor * (double)counts[1].of[PARATIME_COUNT_RHS]);
    assert_between((double)counts[0].of[PARATIME_COUNT_FACTORISATION], 1,
                   factor * (double)counts[1].of[PARATIME_COUNT_FACTORISATION] + 10);
}

TEST(sharp_tails_cost_little)
{
    for (size_t k = 0; k < (size_t)2 * SPREADS * 3; k++) {
        spread which = (spread)(k / 2 % SPREADS);
        double u0[POINTS];
        for (size_t i = 0; i < POINTS; i++) {
            const double x = ((double)i - 30) / 10;
            u0[i] = k % 2 == 0 ? fabs(x) < 1 : exp(-8 * x * x);
        }
        compare_with_scales(POINTS, spreading, &which, implicit_methods[k / 2 / SPREADS], 1, u0,
                            1.3);
    }
}

TEST(robertson_costs_little_more)
{
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        compare_with_scales(3, robertson_rhs, NULL, implicit_methods[m], 40, (double[]){1, 0, 0},
                            1.2);
    }
}

/* The last component is driven by rounding that no entry of the Jacobian shows. */
static int hidden_terms(double t, const double *u, double *dudt, void *user)
{
    lorenz63.rhs(t, u, dudt, user);
    dudt[3] = (u[0] * 0.1 * 3 - 0.3 * u[0]) - u[3];
    return 0;
}

/* An oscillation that decays into the rounding of a constant, beside a component that stays. */
static int hidden_constant(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -0.01 * u[0];
    dudt[1] = u[2];
    dudt[2] = 30 * (1 - exp(u[1])) - 8 * u[2];
    return 0;
}

TEST(noise_that_the_jacobian_does_not_show_is_found)
{
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        compare_with_scales(4, hidden_terms, NULL, implicit_methods[m], 1, (double[]){2, 3, 14, 0},
                            2);
        /* Here both runs can fall back on their last strategy, and there are more before it. */
        compare_with_scales(3, hidden_constant, NULL, implicit_methods[m], 20, (double[]){1, 1, 0},
                            5);
    }
}

/* Two diffusing species at alternate indices. The second, in units of `*unit`, reacts with itself.
 */
static int two_species(double t, const double *u, double *dudt, void *unit)
{
    (void)t;
    for (size_t i = 0; i < POINTS; i++) {
        dudt[i] = (i >= 2 ? u[i - 2] : 0) - 2 * u[i] + (i + 2 < POINTS ? u[i + 2] : 0);
        dudt[i] -= i % 2 == 1 ? (1 + u[i - 1]) * u[i] * (u[i] / *(const double *)unit) : 0;
    }
    return 0;
}

TEST(a_field_in_tiny_units_is_not_taken_for_the_tail_of_another)
{
    double units[] = {1, 0x1p-100, 0x1p100};
    double u[COUNT(units)][POINTS] = {{0}};
    for (size_t k = 0; k < COUNT(units); k++) {
        u[k][20] = 1;
        u[k][21] = 5 * units[k];
        paratime_problem *problem = make_problem(POINTS, two_species, NULL, &units[k]);
        assert_ok(paratime_problem_set_banded_jacobian(problem, 2, 2, NULL));
        assert_ok(
            propagate_once(adopt_rk(problem, paratime_tableau_find("sdirk2"), 0.1), 0, 2, u[k]));
        for (size_t i = 0; i < POINTS; i++) {
            assert_near(u[k][i] / (i % 2 == 1 ? units[k] : 1), u[0][i], 1e-14);
        }
    }
}

static int trace_species(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -1e-3 * u[0];
    dudt[1] = -1e20 * u[1] * u[1];
    return 0;
}

TEST(a_trace_species_thirty_orders_below_another_reacts)
{
    double u[] = {1e10, 1e-20};
    assert_ok(propagate_once(make_rk(2, trace_species, NULL, "radau5", 0.05), 0, 100, u));
    assert_near(u[1] * 101e20, 1, 1e-10);
}

static int tiny_square(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 1e30 * u[0] * u[0];
    return 0;
}

TEST(a_step_with_no_solution_fails_in_tiny_units_too)
{
    double u = 1e-30;
    assert_fails(propagate_once(make_rk(1, tiny_square, NULL, "backward-euler", 0.2), 0, 1, &u),
                 PARATIME_ERR_STEP, "did not converge at t = 0.4");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sharp_tails_cost_little),
        cmocka_unit_test(robertson_costs_little_more),
        cmocka_unit_test(noise_that_the_jacobian_does_not_show_is_found),
        cmocka_unit_test(a_field_in_tiny_units_is_not_taken_for_the_tail_of_another),
        cmocka_unit_test(a_trace_species_thirty_orders_below_another_reacts),
        cmocka_unit_test(a_step_with_no_solution_fails_in_tiny_units_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
