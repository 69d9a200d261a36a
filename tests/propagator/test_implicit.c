/* What implicit methods compute, for every shape of tableau and of Jacobian. */
#include "support/stiff.h"

static void assert_order(const paratime_tableau *tableau, double order)
{
    double span[2] = {0.3, 2.3};
    const double step = order > 2 ? 0.04 : 0.004;
    for (size_t from = 0; from < 2; from++) {
        double errors[2];
        for (size_t k = 0; k < 2; k++) {
            paratime_problem *problem = make_problem(2, spiral_rhs, NULL, span);
            errors[k] = spiral_error(adopt_rk(problem, tableau, step / (double)(k + 1)), span[from],
                                     span[1 - from]);
        }
        assert_near(log2(errors[0] / errors[1]), order, 0.15);
    }
}

TEST(built_in_methods_have_their_order_in_both_directions)
{
    const double orders[IMPLICIT_METHODS] = {1, 2, 5, 2, 2, 4};
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        assert_order(paratime_tableau_find(implicit_methods[m]), orders[m]);
    }
}

static const struct {
    size_t stages;
    double order;
    double a[9], b[3], c[3];
} customs[] = {
    /* clang-format off */
    /* Lobatto IIIA: an explicit stage, then two coupled ones. */
    {3, 4, {0, 0, 0, 5. / 24, 1. / 3, -1. / 24, 1. / 6, 2. / 3, 1. / 6},
     {1. / 6, 2. / 3, 1. / 6}, {0, 0.5, 1}},
    /* Lobatto IIIB: two coupled stages, then an explicit one. */
    {3, 4, {1. / 6, -1. / 6, 0, 1. / 6, 1. / 3, 0, 1. / 6, 5. / 6, 0},
     {1. / 6, 2. / 3, 1. / 6}, {0, 0.5, 1}},
    /* Lobatto IIIA in reverse: one singular block. */
    {3, 4, {1. / 6, 2. / 3, 1. / 6, -1. / 24, 1. / 3, 5. / 24, 0, 0, 0},
     {1. / 6, 2. / 3, 1. / 6}, {1, 0.5, 0}},
    /* A third of a step of the midpoint rule and then the rest: two different diagonals. */
    {2, 2, {1. / 6, 0, 1. / 3, 1. / 3}, {1. / 3, 2. / 3}, {1. / 6, 2. / 3}},
    /* The midpoint rule with its stage written twice: singular too. */
    {2, 2, {0.25, 0.25, 0.25, 0.25}, {0.5, 0.5}, {0.5, 0.5}},
    /* clang-format on */
};

static paratime_tableau *make_custom(size_t k)
{
    paratime_tableau *tableau = NULL;
    assert_ok(paratime_tableau_create(&tableau, customs[k].stages, customs[k].a, customs[k].b,
                                      customs[k].c));
    return tableau;
}

TEST(the_users_tableaux_have_their_order)
{
    for (size_t k = 0; k < COUNT(customs); k++) {
        paratime_tableau *tableau = make_custom(k);
        assert_order(tableau, customs[k].order);
        paratime_tableau_destroy(tableau);
    }
}

/* R(z) of implicit_methods[m]. */
static double stability(size_t m, double z)
{
    const double g = 1 - sqrt(0.5);
    const double values[IMPLICIT_METHODS] = {
        1 / (1 - z),
        (1 + (1 - 2 * g) * z) / ((1 - g * z) * (1 - g * z)),
        (60 + 24 * z + 3 * z * z) / (60 - 36 * z + 9 * z * z - z * z * z),
        (2 + z) / (2 - z),
        (2 + z) / (2 - z),
        (12 + 6 * z + z * z) / (12 - 6 * z + z * z),
    };
    return values[m];
}

static int relaxation(double t, const double *u, double *dudt, void *rate)
{
    (void)t;
    dudt[0] = *(const double *)rate * (u[0] - 0.3);
    return 0;
}

TEST(stiffness_does_not_magnify_rounding)
{
    paratime_tableau *singular = make_custom(COUNT(customs) - 1);
    for (int digits = 0; digits <= 14; digits += 2) {
        double z = -pow(10, digits);
        for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
            double u = 1;
            assert_ok(propagate_once(make_rk(1, relaxation, &z, implicit_methods[m], 1), 0, 3, &u));
            assert_near(u, 0.3 + 0.7 * pow(stability(m, z), 3), 1e-14);
        }
        double u = 1;
        paratime_problem *problem = make_problem(1, relaxation, NULL, &z);
        assert_ok(propagate_once(adopt_rk(problem, singular, 1), 0, 3, &u));
        assert_near(u, 0.3 + 0.7 * pow((2 + z) / (2 - z), 3), 1e-14);
    }
    paratime_tableau_destroy(singular);
}

TEST(a_decaying_state_keeps_its_digits_and_passes_through_underflow)
{
    double z = -1e6;
    for (size_t m = 0; m < 3; m++) {
        double u = 1;
        assert_ok(propagate_once(make_rk(1, linear_rhs, &z, implicit_methods[m], 1), 0, 20, &u));
        assert_near(u / pow(stability(m, z), 20), 1, 1e-12);
        assert_ok(propagate_once(make_rk(1, linear_rhs, &z, implicit_methods[m], 1), 0, 90, &u));
        assert_near(u, 0, 1e-300);
    }
}

/* The second mode has a point that is zero but for rounding. */
static void assert_mode_decays(paratime_problem *problem, size_t m, double tolerance)
{
    const size_t dim = paratime_problem_dim(problem);
    double *u = rod_mode(dim, 2);
    double *mode = rod_mode(dim, 2);
    const double factor = pow(stability(m, 0.01 * rod_eigenvalue(dim, 2)), 3);
    assert_ok(propagate_once(adopt_rk(problem, paratime_tableau_find(implicit_methods[m]), 0.01), 0,
                             0.03, u));
    for (size_t i = 0; i < dim; i++) {
        assert_near(u[i], factor * mode[i], tolerance);
    }
    test_free(u);
    test_free(mode);
}

TEST(dense_and_banded_forms_damp_a_mode_of_the_heat_equation_exactly)
{
    rod equations = {.dim = 41};
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        assert_mode_decays(make_rod(&equations, true), m, 1e-13);
        assert_mode_decays(make_rod(&equations, false), m, 1e-13);
        paratime_problem *dense = make_rod(&equations, false);
        assert_ok(paratime_problem_set_jacobian(dense, NULL));
        assert_mode_decays(dense, m, 1e-13);
        paratime_problem *wide = make_rod(&equations, false);
        assert_ok(paratime_problem_set_banded_jacobian(wide, 35, 3, NULL));
        assert_mode_decays(wide, m, 1e-13);
    }
}

TEST(a_fine_grid_converges_at_the_rounding_of_its_right_hand_side)
{
    /* h f rounds at 1e-16 * 0.01 * 4 * 30000^2 = 4e-9. */
    rod equations = {.dim = 29999};
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        assert_mode_decays(make_rod(&equations, m % 2 == 0), m, 2e-8);
    }
}

TEST(a_dense_matrix_past_the_limit_is_refused)
{
    const size_t dims[] = {PARATIME_MAX_DENSE_ORDER + 1, PARATIME_MAX_DENSE_ORDER / 3 + 1, 1000000};
    for (size_t k = 0; k < COUNT(dims); k++) {
        double *u = test_calloc(dims[k], sizeof *u);
        paratime_propagator *propagator =
            make_rk(dims[k], square_rhs, NULL, k == 1 ? "radau5" : "sdirk2", 1);
        assert_refused(propagate_once(propagator, 0, 1, u), "paratime_problem_set_banded_jacobian");
        test_free(u);
    }
}

TEST(a_linear_problem_is_factorised_once_for_each_job)
{
    rod equations = {.dim = 30};
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        double *u = rod_mode(equations.dim, 1);
        const paratime_tableau *tableau = paratime_tableau_find(implicit_methods[m]);
        const pt_counts counts =
            count_crossing(adopt_rk(make_rod(&equations, true), tableau, 1e-3), 0, 0.1, u);
        assert_int_equal(counts.of[PARATIME_COUNT_FACTORISATION], 1);
        assert_in_range(counts.of[PARATIME_COUNT_JACOBIAN], 1, paratime_tableau_stages(tableau));
        test_free(u);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(built_in_methods_have_their_order_in_both_directions),
        cmocka_unit_test(the_users_tableaux_have_their_order),
        cmocka_unit_test(stiffness_does_not_magnify_rounding),
        cmocka_unit_test(a_decaying_state_keeps_its_digits_and_passes_through_underflow),
        cmocka_unit_test(dense_and_banded_forms_damp_a_mode_of_the_heat_equation_exactly),
        cmocka_unit_test(a_fine_grid_converges_at_the_rounding_of_its_right_hand_side),
        cmocka_unit_test(a_dense_matrix_past_the_limit_is_refused),
        cmocka_unit_test(a_linear_problem_is_factorised_once_for_each_job),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
