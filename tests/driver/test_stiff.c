/* Solves with implicit, adaptive and reduced propagators. */
#include "support/solve.h"
#include "support/stiff.h"

static size_t logistic_iterations(size_t chunks, double t1, paratime_criterion *criterion)
{
    const solver_setup setup = setup_make_model(&logistic, "backward-euler", 1e-3, chunks);
    setup_set_criterion(&setup, criterion);
    paratime_result *result = setup_solve(&setup, 0, t1, logistic.u0);
    const size_t iterations = paratime_result_iterations(result);
    paratime_result_destroy(result);
    setup_free(&setup);
    return iterations;
}

TEST(the_logistic_equation_takes_the_published_iterations)
{
    /* For N = 2, 4, ..., 128: by update and by proximity with T = N, then both with T = 128. */
    const size_t expected[4][7] = {
        {2, 4, 8, 8, 8, 8, 8}, {2, 4, 6, 7, 7, 7, 7}, {2, 2, 3, 5, 6, 8, 8}, {1, 1, 2, 3, 5, 6, 7}};
    for (size_t row = 0; row < 4; row++) {
        for (size_t k = 0; k < 7; k++) {
            const size_t chunks = (size_t)2 << k;
            paratime_criterion *criterion =
                row % 2 == 0 ? update_criterion(1e-15, 1e-12) : proximity_criterion(1e-12, 1);
            assert_int_equal(logistic_iterations(chunks, row < 2 ? (double)chunks : 128, criterion),
                             expected[row][k]);
        }
    }
}

TEST(robertson_reaches_the_state_that_scipy_gives)
{
    for (size_t k = 0; k < 2; k++) {
        const solver_setup setup = setup_make(
            make_rk(3, robertson_rhs, NULL, "radau5", 2e-3),
            make_rk(3, robertson_rhs, NULL, "backward-euler", 0.5), k == 0 ? 40 : PARATIME_AUTO);
        setup_set_workers(&setup, 2);
        paratime_result *result = setup_solve(&setup, 0, 40, (double[]){1, 0, 0});
        for (size_t i = 0; i < 3; i++) {
            assert_near(paratime_result_final_state(result)[i] / robertson_at_40[i], 1, 1e-9);
        }
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

/* The coarse rod has the odd points of the fine one. */
static rod fine_rod = {.dim = 19, .growth = 15};
static rod coarse_rod = {.dim = 9, .growth = 15};

static int inject(double t, const double *from, double *to, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < coarse_rod.dim; i++) {
        to[i] = from[2 * i + 1];
    }
    return 0;
}

static int interpolate(double t, const double *from, double *to, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < coarse_rod.dim; i++) {
        to[2 * i] += from[i] / 2;
        to[2 * i + 1] = from[i];
        to[2 * i + 2] += from[i] / 2;
    }
    return 0;
}

static paratime_propagator *make_reduced_rod(double step)
{
    paratime_propagator *inner =
        adopt_rk(make_rod(&coarse_rod, true), paratime_tableau_find("sdirk2"), step);
    paratime_propagator *reduced = NULL;
    assert_ok(paratime_propagator_create_reduced(&reduced, fine_rod.dim, inner, inject, interpolate,
                                                 NULL));
    paratime_propagator_destroy(inner);
    return reduced;
}

static int advance_rod(double t0, double t1, double *u, void *propagator)
{
    return paratime_propagate(propagator, t0, t1, u) != PARATIME_OK;
}

static paratime_propagator *make_dense_rod(const char *method, double step)
{
    paratime_problem *problem = make_rod(&fine_rod, false);
    assert_ok(paratime_problem_set_jacobian(problem, NULL));
    return adopt_rk(problem, paratime_tableau_find(method), step);
}

static void assert_independent_of_workers(paratime_propagator *fine)
{
    const solver_setup setup = setup_make(fine, make_reduced_rod(0.02), 12);
    double *u0 = rod_mode(fine_rod.dim, 1);
    paratime_result *alone = setup_solve(&setup, 0, 0.6, u0);
    assert_between(recomputed_max_jump(&setup, alone), 0, 1e-9);
    for (size_t workers = 2; workers <= 5; workers += 3) {
        setup_set_workers(&setup, workers);
        paratime_result *shared = setup_solve(&setup, 0, 0.6, u0);
        assert_same_result(alone, shared);
        assert_int_equal(paratime_result_fine_count(alone, PARATIME_COUNT_FACTORISATION),
                         paratime_result_fine_count(shared, PARATIME_COUNT_FACTORISATION));
        paratime_result_destroy(shared);
    }
    setup_set_criterion(&setup, jump_criterion(0, 0));
    paratime_result *exact = setup_solve(&setup, 0, 0.6, u0);
    assert_serial_run(&setup, exact);
    paratime_result_destroy(exact);
    paratime_result_destroy(alone);
    test_free(u0);
    setup_free(&setup);
}

TEST(no_kind_of_propagator_depends_on_the_workers)
{
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        const paratime_tableau *tableau = paratime_tableau_find(implicit_methods[m]);
        assert_independent_of_workers(adopt_rk(make_rod(&fine_rod, m % 2 == 0), tableau, 0.01));
        assert_independent_of_workers(make_dense_rod(implicit_methods[m], 0.01));
    }
    assert_independent_of_workers(make_dense_rod("rk4", 1e-3));
    assert_independent_of_workers(make_reduced_rod(0.005));
    assert_independent_of_workers(
        adopt_adaptive(make_rod(&fine_rod, false), paratime_tableau_find("tsit5"), 1e-9, 1e-9));
    paratime_propagator *inner = make_dense_rod("sdirk2", 0.01);
    paratime_propagator *custom = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, fine_rod.dim, advance_rod, inner));
    assert_independent_of_workers(custom);
    paratime_propagator_destroy(inner);
}

TEST(hundreds_of_workers_may_factorise_at_once)
{
    const solver_setup setup =
        setup_make(make_dense_rod("radau5", 0.001), make_reduced_rod(0.02), 300);
    double *u0 = rod_mode(fine_rod.dim, 1);
    setup_set_criterion(&setup, jump_criterion(1, 0));
    paratime_result *alone = setup_solve(&setup, 0, 0.6, u0);
    setup_set_workers(&setup, 256);
    paratime_result *crowd = setup_solve(&setup, 0, 0.6, u0);
    assert_same_result(alone, crowd);
    paratime_result_destroy(alone);
    paratime_result_destroy(crowd);
    test_free(u0);
    setup_free(&setup);
}

/* u' = 8 u beyond 2, which makes backward Euler's matrix singular for a step of 1/8. */
static int singular_beyond_two(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] > 2 ? 8 * u[0] : u[0] * u[0];
    return 0;
}

static int guess_ten(size_t n, double t, double *u, void *user)
{
    (void)n, (void)t, (void)user;
    u[0] = 10;
    return 0;
}

TEST(a_step_that_fails_on_a_guess_is_survived_and_on_the_solution_is_reported)
{
    const paratime_rhs_fn equations[] = {square_rhs, singular_beyond_two};
    const char *const causes[] = {"did not converge", "singular"};
    for (size_t k = 0; k < 2; k++) {
        const solver_setup setup =
            setup_make(make_rk(1, equations[k], NULL, "backward-euler", 0.125),
                       make_rk(1, equations[k], NULL, "backward-euler", 0.5), 8);
        double u = 10;
        assert_fails(paratime_propagate(setup.fine, 0, 0.5, &u), PARATIME_ERR_STEP, causes[k]);
        assert_ok(paratime_solver_set_guess(setup.solver, guess_ten, NULL));
        setup_set_criterion(&setup, jump_criterion(0, 0));
        paratime_result *result = setup_solve(&setup, 0, 4, (double[]){0.1});
        assert_serial_run(&setup, result);
        paratime_result_destroy(result);

        /* From 0.4, y = u + y^2 / 8 passes 2 at t = 1.875 and has no solution in the next step. */
        assert_fails(paratime_solve(setup.solver, 0, 4, (double[]){0.4}, &result),
                     PARATIME_ERR_STEP, k == 0 ? "at t = 2" : "at t = 1.875");
        assert_true(paratime_result_final_time(result) == 1.5);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

static int track_error(double t, const double *u, void *worst)
{
    double exact[2];
    spiral_state(t, exact);
    *(double *)worst = fmax(*(double *)worst, distance(2, u, exact));
    return 0;
}

/* The spiral, which cancels the solve at its thousandth call. */
typedef struct canceller {
    paratime_solver *solver;
    size_t calls;
} canceller;

static int cancelling_spiral(double t, const double *u, double *dudt, void *user)
{
    canceller *watch = user;
    if (++watch->calls == 1000) {
        paratime_solver_cancel(watch->solver);
    }
    return spiral_rhs(t, u, dudt, NULL);
}

static solver_setup make_spiral_setup(bool adaptive, canceller *watch)
{
    paratime_problem *problem = make_problem(2, cancelling_spiral, NULL, watch);
    return setup_make(adaptive ? adopt_adaptive(problem, paratime_tableau_find("dopri5"), 1e-13, 0)
                               : adopt_rk(problem, paratime_tableau_find("radau5"), 0.005),
                      make_rk(2, spiral_rhs, NULL, "rk4", 0.1), 4);
}

TEST(output_between_steps_is_accurate_and_changes_nothing)
{
    for (int adaptive = 0; adaptive < 2; adaptive++) {
        const solver_setup setup = make_spiral_setup(adaptive, &(canceller){0});
        paratime_result *plain = setup_solve(&setup, 0, 6, (double[]){0.5, 0});
        double worst = 0;
        assert_ok(paratime_solver_set_output(setup.solver, 0.0137, track_error, &worst));
        paratime_result *watched = setup_solve(&setup, 0, 6, (double[]){0.5, 0});
        assert_same_result(plain, watched);
        assert_between(worst, 1e-17, 1e-9);
        paratime_result_destroy(plain);
        paratime_result_destroy(watched);
        setup_free(&setup);
    }
}

TEST(a_cancel_takes_effect_within_a_step)
{
    for (int adaptive = 0; adaptive < 2; adaptive++) {
        canceller watch = {0};
        const solver_setup setup = make_spiral_setup(adaptive, &watch);
        watch.solver = setup.solver;
        paratime_result *result = NULL;
        assert_fails(paratime_solve(setup.solver, 0, 60, (double[]){0.5, 0}, &result),
                     PARATIME_ERR_CANCELLED, "cancelled");
        assert_in_range(watch.calls, 1000, 1012);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

static int van_der_pol(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = 20 * (1 - u[0] * u[0]) * u[1] - u[0];
    return 0;
}

static paratime_propagator *make_van_der_pol(void)
{
    return adopt_adaptive(make_problem(2, van_der_pol, NULL, NULL), paratime_tableau_find("dopri5"),
                          1e-11, 1e-11);
}

/* Euler's method is unstable here, and the equation is as stiff as the square of the guess. One
 * guess that ran to the step limit would cost 160 times the serial run. */
TEST(step_size_control_gives_up_early_on_wild_guesses)
{
    double serial[] = {2, 0};
    const size_t calls = count_crossing(make_van_der_pol(), 0, 600, serial).of[PARATIME_COUNT_RHS];
    const solver_setup setup =
        setup_make(make_van_der_pol(), make_rk(2, van_der_pol, NULL, "euler", 0.05), PARATIME_AUTO);
    setup_set_workers(&setup, 8);
    paratime_result *result = setup_solve(&setup, 0, 600, (double[]){2, 0});
    assert_between(distance(2, paratime_result_final_state(result), serial), 0, 1e-6);
    assert_in_range(paratime_result_fine_count(result, PARATIME_COUNT_RHS), calls, 4 * calls);
    paratime_result_destroy(result);
    setup_free(&setup);
}

/* At rest until t = 2, and then on a fast circle. */
static int late_circle(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    const double rate = t > 2 ? 1000 * (t - 2) : 0;
    dudt[0] = -rate * u[1];
    dudt[1] = rate * u[0];
    return 0;
}

static int turn_late(double t0, double t1, double *u, void *user)
{
    (void)user;
    const double angle = 500 * (pow(fmax(t1 - 2, 0), 2) - pow(fmax(t0 - 2, 0), 2));
    const double x = u[0];
    u[0] = cos(angle) * x - sin(angle) * u[1];
    u[1] = sin(angle) * x + cos(angle) * u[1];
    return 0;
}

TEST(chunks_that_are_costly_by_nature_are_still_solved_from_guesses)
{
    paratime_propagator *exact = NULL;
    assert_ok(paratime_propagator_create_custom(&exact, 2, turn_late, NULL));
    const solver_setup setup =
        setup_make(adopt_adaptive(make_problem(2, late_circle, NULL, NULL),
                                  paratime_tableau_find("dopri5"), 1e-10, 1e-10),
                   exact, 8);
    setup_set_criterion(&setup, update_criterion(1e-4, 0));
    paratime_result *result = setup_solve(&setup, 0, 4, (double[]){1, 0});
    assert_int_equal(paratime_result_iterations(result), 2);
    paratime_result_destroy(result);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_logistic_equation_takes_the_published_iterations),
        cmocka_unit_test(robertson_reaches_the_state_that_scipy_gives),
        cmocka_unit_test(no_kind_of_propagator_depends_on_the_workers),
        cmocka_unit_test(hundreds_of_workers_may_factorise_at_once),
        cmocka_unit_test(a_step_that_fails_on_a_guess_is_survived_and_on_the_solution_is_reported),
        cmocka_unit_test(output_between_steps_is_accurate_and_changes_nothing),
        cmocka_unit_test(a_cancel_takes_effect_within_a_step),
        cmocka_unit_test(step_size_control_gives_up_early_on_wild_guesses),
        cmocka_unit_test(chunks_that_are_costly_by_nature_are_still_solved_from_guesses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
