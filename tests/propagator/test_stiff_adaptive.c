/* The adaptive implicit methods. */
#include "support/solve.h"
#include "support/stiff.h"

#include "linalg/lu_solver.h"
#include "problems/problems.h"

static const char *const methods[] = {"radau5", "esdirk4"};

static paratime_propagator *adopt(paratime_problem *problem, size_t m, double atol, double rtol)
{
    return adopt_adaptive(problem, paratime_tableau_find(methods[m]), atol, rtol);
}

/* With eps = 1e-6. `sign` is -1 to reverse time. */
static int van_der_pol(double t, const double *u, double *dudt, void *sign)
{
    (void)t;
    dudt[0] = *(const double *)sign * u[1];
    dudt[1] = *(const double *)sign * 1e6 * ((1 - u[0] * u[0]) * u[1] - u[0]);
    return 0;
}

/* The reference values in this file are those of the Bari test set for initial value problems. */
static const double van_der_pol_at_2[2] = {1.706167732170, -0.892809701025};
static const double robertson_at_1e11[3] = {2.083340149701e-8, 8.333360770335e-14, 0.999999979167};

TEST(robertson_is_right_at_1e11_with_or_without_a_jacobian_or_an_absolute_tolerance)
{
    for (size_t k = 0; k < 8; k++) {
        double u[3] = {1, 0, 0};
        paratime_problem *problem =
            make_problem(3, robertson_rhs, k & 2 ? robertson_jacobian : NULL, NULL);
        const pt_counts counts =
            count_crossing(adopt(problem, k & 1, k & 4 ? 0 : 1e-16, 1e-8), 0, 1e11, u);
        for (size_t i = 0; i < 3; i++) {
            assert_near(u[i] / robertson_at_1e11[i], 1, 1e-6);
        }
        assert_in_range(counts.of[PARATIME_COUNT_RHS], 100, 25000);
        assert_true((counts.of[PARATIME_COUNT_JACOBIAN] > 0) == ((k & 2) != 0));
    }
}

TEST(van_der_pol_follows_the_tolerance_in_either_direction)
{
    for (size_t m = 0; m < COUNT(methods); m++) {
        for (int digits = 3; digits <= 10; digits++) {
            const double tolerance = pow(10, -digits);
            double sign = digits % 2 == 0 ? 1 : -1;
            double u[2] = {2, 0};
            paratime_problem *problem = make_problem(2, van_der_pol, NULL, &sign);
            assert_ok(propagate_once(adopt(problem, m, tolerance, tolerance), 0, 2 * sign, u));
            assert_between(distance(2, u, van_der_pol_at_2), 0, (m == 0 ? 1 : 100) * tolerance);
        }
    }
}

TEST(a_solve_has_them_as_fine_and_coarse)
{
    for (size_t m = 0; m < COUNT(methods); m++) {
        double sign = 1;
        const solver_setup setup =
            setup_make(adopt(make_problem(2, van_der_pol, NULL, &sign), m, 1e-9, 1e-9),
                       adopt(make_problem(2, van_der_pol, NULL, &sign), 1 - m, 1e-6, 1e-6), 16);
        setup_set_workers(&setup, 2);
        setup_set_criterion(&setup, jump_criterion(1e-7, 1e-7));
        paratime_result *result = setup_solve(&setup, 0, 2, (double[]){2, 0});
        assert_between(distance(2, paratime_result_final_state(result), van_der_pol_at_2), 0, 1e-5);
        assert_in_range(paratime_result_iterations(result), 1, 8);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(a_band_keeps_the_order_and_a_constant_jacobian_is_evaluated_once)
{
    /* Three coupled stages of this size would be beyond a dense matrix. */
    rod equations = {.dim = 3000};
    const double decay = exp(0.1 * rod_eigenvalue(equations.dim, 1));
    double *mode = rod_mode(equations.dim, 1);
    for (size_t k = 0; k < 4; k++) {
        double *u = rod_mode(equations.dim, 1);
        double *fast = rod_mode(equations.dim, 2500);
        for (size_t i = 0; i < equations.dim; i++) {
            u[i] += 1e-3 * fast[i];
        }
        const pt_counts counts =
            count_crossing(adopt(make_rod(&equations, k / 2), k % 2, 1e-6, 1e-6), 0, 0.1, u);
        for (size_t i = 0; i < equations.dim; i++) {
            assert_near(u[i], decay * mode[i], 1e-5);
        }
        assert_in_range(counts.of[PARATIME_COUNT_RHS], 10, 1000);
        assert_in_range(counts.of[PARATIME_COUNT_JACOBIAN], k / 2, 3 * (k / 2));
        test_free(fast);
        test_free(u);
    }
    test_free(mode);
}

/* The start of each chunk costs several factorisations, however short the chunk. */
TEST(automatic_chunks_grow_past_the_cost_of_a_dense_start)
{
    rod equations = {.dim = 80};
    paratime_propagator *made[2];
    for (size_t k = 0; k < 2; k++) {
        paratime_problem *problem = make_rod(&equations, false);
        assert_ok(paratime_problem_set_jacobian(problem, NULL));
        made[k] = adopt(problem, 0, k == 0 ? 1e-7 : 1e-2, 0);
    }
    const solver_setup setup = setup_make(made[0], made[1], PARATIME_AUTO);
    setup_set_workers(&setup, 2);
    assert_ok(paratime_solver_set_max_iterations(setup.solver, 100));
    double *u = rod_mode(equations.dim, 1);
    paratime_result *result = setup_solve(&setup, 0, 0.1, u);
    assert_near(paratime_result_final_state(result)[40], u[40] * exp(0.1 * rod_eigenvalue(80, 1)),
                1e-6);
    paratime_result_destroy(result);
    test_free(u);
    setup_free(&setup);
}

/* Held at 1 until t = 1, and then free. */
static int released(double t, const double *u, double *dudt, void *rate)
{
    dudt[0] = t < 1 ? *(const double *)rate * (u[0] - 1) : cos(t);
    return 0;
}

/* The solution is cos t. */
static int fading(double t, const double *u, double *dudt, void *rate)
{
    dudt[0] = *(const double *)rate * exp(-20 * t) * (u[0] - cos(t)) - sin(t);
    return 0;
}

TEST(a_jacobian_from_a_stiffer_time_does_not_freeze_the_state)
{
    for (size_t m = 0; m < COUNT(methods); m++) {
        for (int digits = 2; digits <= 9; digits++) {
            const double tolerance = pow(10, -digits);
            double rate = -pow(100, digits + 1);
            double u = 1;
            assert_ok(propagate_once(adopt(make_problem(1, released, NULL, &rate), m, tolerance, 0),
                                     0, 3, &u));
            assert_near(u, 1 + sin(3) - sin(1), 20 * tolerance);
            u = 1;
            assert_ok(propagate_once(adopt(make_problem(1, fading, NULL, &rate), m, tolerance, 0),
                                     0, 3, &u));
            assert_near(u, cos(3), 20 * tolerance);
        }
    }
}

static int scaled_robertson(double t, const double *u, double *dudt, void *unit)
{
    const double *units = unit;
    const double plain[3] = {u[0] / units[0], u[1] / units[1], u[2] / units[2]};
    robertson_rhs(t, plain, dudt, NULL);
    for (size_t i = 0; i < 3; i++) {
        dudt[i] *= units[i];
    }
    return 0;
}

TEST(with_scales_the_units_do_not_matter)
{
    double units[3] = {0x1p-70, 0x1p40, 1};
    for (size_t m = 0; m < COUNT(methods); m++) {
        double u[3] = {units[0], 0, 0};
        paratime_problem *problem = make_problem(3, scaled_robertson, NULL, units);
        assert_ok(paratime_problem_set_scales(problem, units));
        const pt_counts counts = count_crossing(adopt(problem, m, 1e-12, 1e-8), 0, 40, u);
        for (size_t i = 0; i < 3; i++) {
            assert_near(u[i] / units[i] / robertson_at_40[i], 1, 1e-6);
        }
        assert_in_range(counts.of[PARATIME_COUNT_RHS], 100, 4000);
    }
}

TEST(a_job_does_not_depend_on_the_one_before)
{
    for (size_t m = 0; m < COUNT(methods); m++) {
        paratime_propagator *propagator =
            adopt(make_problem(8, suite_hires.rhs, NULL, NULL), m, 1e-9, 1e-6);
        pt_stepper *stepper = NULL;
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){0}));
        double ends[2][8];
        pt_job jobs[2];
        for (size_t k = 0; k < 2; k++) {
            jobs[k] = (pt_job){.t1 = suite_hires.span, .start = suite_hires.u0, .end = ends[k]};
            pt_stepper_advance(stepper, &jobs[k]);
            assert_true(pt_succeeded(jobs[k].outcome));
        }
        assert_near(ends[0][0], 7.371312573326e-4, 1e-8);
        assert_same_bits(ends[0], ends[1], 8);
        assert_true(jobs[0].work == jobs[1].work);
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
}

static int zero_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)u, (void)jacobian, (void)user;
    return 0;
}

TEST(a_failed_iteration_shortens_the_step)
{
    /* With this Jacobian, Newton's method converges only for steps of about 1 / |rate|. */
    double rate = -1000;
    for (size_t m = 0; m < COUNT(methods); m++) {
        double u = 1;
        const pt_counts counts = count_crossing(
            adopt(make_problem(1, linear_rhs, zero_jacobian, &rate), m, 1e-6, 0), 0, 1, &u);
        assert_near(u, 0, 1e-6);
        assert_in_range(counts.of[PARATIME_COUNT_RHS], 500, 20000);
    }
}

static int nan_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)u, (void)user;
    jacobian[0] = NAN;
    return 0;
}

TEST(giving_up_names_the_cause_and_keeps_the_state)
{
    for (size_t m = 0; m < COUNT(methods); m++) {
        double u = 1;
        assert_fails(propagate_once(adopt(make_problem(1, square_rhs, NULL, NULL), m, 1e-9, 1e-9),
                                    0.25, 2, &u),
                     PARATIME_ERR_STEP, "at t = 1.2");
        assert_fails(
            propagate_once(adopt(make_problem(1, square_rhs, nan_jacobian, NULL), m, 1e-9, 1e-9), 0,
                           0.5, &u),
            PARATIME_ERR_STEP, "Jacobian callback returned NaN");
        assert_true(u == 1);
        paratime_propagator *propagator =
            adopt(make_problem(PARATIME_MAX_DENSE_ORDER + 1, square_rhs, NULL, NULL), m, 1, 1);
        pt_stepper *stepper = NULL;
        assert_refused(pt_stepper_create(&stepper, propagator, (pt_stepping){0}), "banded");
        assert_refused(paratime_propagator_set_newton_tolerances(propagator, 1, 1), "fixed step");
        paratime_propagator_destroy(propagator);
    }
}

TEST(a_pair_of_ones_own_may_have_any_diagonal)
{
    /* Alexander's method over a first-order one; and a method of order 2 whose stages have three
     * different diagonal entries, one of them zero, and whose result is not a stage. */
    const double g = 1 - sqrt(0.5);
    paratime_tableau *pairs[2] = {NULL, NULL};
    assert_ok(paratime_tableau_create_embedded(&pairs[0], 2, (double[]){g, 0, 1 - g, g},
                                               (double[]){1 - g, g}, (double[]){g, 1},
                                               (double[]){1, 0}));
    assert_ok(paratime_tableau_create_embedded(
        &pairs[1], 3, (double[]){0.25, 0, 0, 0.5, 0, 0, 0.25, 0, 0.5}, (double[]){0.25, 0.5, 0.25},
        (double[]){0.25, 0.5, 0.75}, (double[]){1, 0, 0}));
    double span[2] = {0.1, 3};
    for (size_t p = 0; p < 2; p++) {
        paratime_problem *problem = make_problem(2, spiral_rhs, NULL, span);
        assert_between(spiral_error(adopt_adaptive(problem, pairs[p], 1e-6, 1e-6), 0.1, 3), 1e-9,
                       1e-5);
        paratime_tableau_destroy(pairs[p]);
    }
}

TEST(a_linear_solver_without_the_complex_system_serves_only_the_pair)
{
    pt_linear_solver_methods real_only = pt_lu_solver;
    real_only.open_complex = NULL;
    real_only.setup_complex = NULL;
    real_only.solve_complex = NULL;
    for (size_t m = 0; m < COUNT(methods); m++) {
        double u[3] = {1, 0, 0};
        paratime_problem *problem = make_problem(3, robertson_rhs, NULL, NULL);
        problem->equations.linear_solver = &real_only;
        const paratime_status status = propagate_once(adopt(problem, m, 1e-10, 1e-8), 0, 40, u);
        if (m == 0) {
            assert_refused(status, "use esdirk4");
        } else {
            assert_ok(status);
            assert_between(distance(3, u, robertson_at_40), 0, 1e-6);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            robertson_is_right_at_1e11_with_or_without_a_jacobian_or_an_absolute_tolerance),
        cmocka_unit_test(van_der_pol_follows_the_tolerance_in_either_direction),
        cmocka_unit_test(a_solve_has_them_as_fine_and_coarse),
        cmocka_unit_test(a_band_keeps_the_order_and_a_constant_jacobian_is_evaluated_once),
        cmocka_unit_test(automatic_chunks_grow_past_the_cost_of_a_dense_start),
        cmocka_unit_test(a_jacobian_from_a_stiffer_time_does_not_freeze_the_state),
        cmocka_unit_test(with_scales_the_units_do_not_matter),
        cmocka_unit_test(a_job_does_not_depend_on_the_one_before),
        cmocka_unit_test(a_failed_iteration_shortens_the_step),
        cmocka_unit_test(giving_up_names_the_cause_and_keeps_the_state),
        cmocka_unit_test(a_pair_of_ones_own_may_have_any_diagonal),
        cmocka_unit_test(a_linear_solver_without_the_complex_system_serves_only_the_pair),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
