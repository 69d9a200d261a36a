#include <float.h>

#include "propagator/nodes.h"
#include "support/check.h"

static const char *const families[] = {"gauss", "radau", "lobatto"};

/* The sum of weights[j] c[j]^power, which a rule of enough order makes end^(power+1) / (power+1).
 * The error is in units of what rounding the coefficients alone can cause. */
static double moment_error(size_t n, const double *weights, const double *c, double end,
                           size_t power)
{
    const long double exponent = (long double)power;
    const long double exact = powl(end, exponent + 1) / (exponent + 1);
    long double sum = 0, size = exact + DBL_MIN;
    for (size_t j = 0; j < n; j++) {
        sum += weights[j] * powl(c[j], exponent);
        size += fabs(weights[j]) * powl(c[j], exponent);
    }
    return (double)(fabsl(sum - exact) / (size * (exponent + 1) * DBL_EPSILON / 2));
}

static void check_collocation_conditions(const paratime_tableau *tableau)
{
    const size_t n = paratime_tableau_stages(tableau);
    const double *c = paratime_tableau_c(tableau);
    for (size_t power = 0; power < paratime_tableau_order(tableau); power++) {
        assert_between(moment_error(n, paratime_tableau_b(tableau), c, 1, power), 0, 1);
    }
    for (size_t i = 0; i < n; i++) {
        assert_true(c[i] >= 0 && c[i] <= 1 && (i == 0 || c[i] > c[i - 1]));
        for (size_t power = 0; power < n; power++) {
            assert_between(moment_error(n, &paratime_tableau_a(tableau)[i * n], c, c[i], power), 0,
                           1);
        }
    }
}

TEST(every_tableau_meets_its_conditions_to_rounding)
{
    for (size_t ends = 0; ends < COUNT(families); ends++) {
        for (size_t n = ends == 2 ? 2 : 1; n <= 16; n++) {
            paratime_tableau *tableau = NULL;
            assert_ok(paratime_tableau_create_collocation(&tableau, families[ends], n));
            assert_int_equal(paratime_tableau_stages(tableau), n);
            assert_int_equal(paratime_tableau_order(tableau), 2 * n - ends);
            const double *c = paratime_tableau_c(tableau);
            assert_int_equal((c[0] == 0) + (c[n - 1] == 1), ends);
            if (ends > 0) {
                assert_same_bits(&paratime_tableau_a(tableau)[(n - 1) * n],
                                 paratime_tableau_b(tableau), n);
            }
            check_collocation_conditions(tableau);
            paratime_tableau_destroy(tableau);
        }
    }
}

TEST(the_small_ones_are_the_builtins_to_the_bit)
{
    const struct {
        const char *builtin, *family;
        size_t n;
    } cases[] = {{"implicit-midpoint", "gauss", 1},
                 {"gauss4", "gauss", 2},
                 {"backward-euler", "radau", 1},
                 {"radau5", "radau", 3},
                 {"trapezoidal", "lobatto", 2}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        const paratime_tableau *builtin = paratime_tableau_find(cases[i].builtin);
        const size_t n = cases[i].n;
        paratime_tableau *made = NULL;
        assert_ok(paratime_tableau_create_collocation(&made, cases[i].family, n));
        assert_same_bits(paratime_tableau_a(made), paratime_tableau_a(builtin), n * n);
        assert_same_bits(paratime_tableau_b(made), paratime_tableau_b(builtin), n);
        assert_same_bits(paratime_tableau_c(made), paratime_tableau_c(builtin), n);
        paratime_tableau_destroy(made);
    }
}

TEST(lagrange_rows_reproduce_a_polynomial_and_its_integral)
{
    pt_nodes nodes;
    pt_nodes_init(&nodes, PT_NODES_RADAU, 5);
    double values[5], integrals[5], value = 0, integral = 0;
    pt_nodes_interpolate(&nodes, 1.25, values);
    pt_nodes_integrate(&nodes, 0.25, 0.5, integrals);
    for (size_t j = 0; j < 5; j++) {
        value += values[j] * pow((double)nodes.c[j], 4);
        integral += integrals[j] * pow((double)nodes.c[j], 4);
    }
    assert_near(value, pow(1.25, 4), 1e-14);
    assert_near(integral, (pow(0.5, 5) - pow(0.25, 5)) / 5, 1e-17);
}

TEST(the_rounded_integral_is_exact_for_every_degree_below_the_count)
{
    for (size_t count = 2; count <= PT_MAX_NODES; count++) {
        pt_nodes nodes;
        pt_nodes_init(&nodes, (pt_node_family)(count % 3), count);
        double row[PT_MAX_NODES];
        pt_nodes_integrate_rounded(&nodes, 0.9, row);
        for (size_t degree = 0; degree < count; degree++) {
            double integral = 0;
            for (size_t j = 0; j < count; j++) {
                integral += row[j] * pow(nodes.rounded.c[j], (double)degree);
            }
            assert_near(integral, pow(0.9, (double)degree + 1) / ((double)degree + 1), 2e-15);
        }
    }
}

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0];
    return 0;
}

TEST(one_long_step_of_each_family_solves_decay)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, 1, decay, NULL));
    for (size_t i = 0; i < COUNT(families); i++) {
        paratime_tableau *tableau = NULL;
        paratime_propagator *propagator = NULL;
        assert_ok(paratime_tableau_create_collocation(&tableau, families[i], 16));
        assert_ok(paratime_propagator_create_rk(&propagator, problem, tableau, 4));
        double u = 1;
        assert_ok(paratime_propagate(propagator, 0, 4, &u));
        assert_near(u, exp(-4), 1e-14);
        paratime_propagator_destroy(propagator);
        paratime_tableau_destroy(tableau);
    }
    paratime_problem_destroy(problem);
}

TEST(bad_families_and_counts_are_refused)
{
    paratime_tableau *out = NULL;
    assert_refused(paratime_tableau_create_collocation(NULL, "gauss", 2), "out is NULL");
    assert_refused(paratime_tableau_create_collocation(&out, NULL, 2), "family is NULL");
    assert_refused(paratime_tableau_create_collocation(&out, "legendre", 2), "radau or lobatto");
    assert_refused(paratime_tableau_create_collocation(&out, "gauss", 0), "from 1 to 16");
    assert_refused(paratime_tableau_create_collocation(&out, "radau", 17), "nodes is 17");
    assert_refused(paratime_tableau_create_collocation(&out, "lobatto", 1), "from 2 to 16");
    assert_null(out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_tableau_meets_its_conditions_to_rounding),
        cmocka_unit_test(the_small_ones_are_the_builtins_to_the_bit),
        cmocka_unit_test(lagrange_rows_reproduce_a_polynomial_and_its_integral),
        cmocka_unit_test(the_rounded_integral_is_exact_for_every_degree_below_the_count),
        cmocka_unit_test(one_long_step_of_each_family_solves_decay),
        cmocka_unit_test(bad_families_and_counts_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
