/* The criterion that holds jumps to a fraction of the fine propagator's own error. */
#include "support/solve.h"

enum {
    POINTS = 15,
    CHUNKS = 32
};

static const double span = 2;
static const double fine_step = 1.0 / 4096;
static const double start[POINTS] = {
    [3] = 1, [4] = -1}; /* rough, so that errors start large and decay */

static int heat(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        const double sides = (i > 0 ? u[i - 1] : 0) + (i + 1 < POINTS ? u[i + 1] : 0);
        dudt[i] = 256 * (sides - 2 * u[i]) + 10 * sin(20 * t);
    }
    return 0;
}

static int euler_steps(double t0, double t1, double *u, void *user)
{
    const size_t steps = (size_t)ceil((t1 - t0) / fine_step - 1e-6);
    const double step = (t1 - t0) / (double)steps;
    for (size_t k = 0; k < steps; k++) {
        double slope[POINTS];
        heat(t0 + (double)k * step, u, slope, user);
        for (size_t i = 0; i < POINTS; i++) {
            u[i] += step * slope[i];
        }
    }
    return 0;
}

static solver_setup heat_setup(paratime_propagator *fine, double fraction)
{
    const solver_setup setup =
        setup_make(fine, make_rk(POINTS, heat, NULL, "backward-euler", span / CHUNKS / 2), CHUNKS);
    paratime_criterion *criterion = NULL;
    assert_ok(paratime_criterion_create_fine_error(&criterion, fraction));
    setup_set_criterion(&setup, criterion);
    return setup;
}

/* The largest jump over the true error of its chunk, which a far better method shows. */
static double largest_fraction(const solver_setup *setup, const paratime_result *result)
{
    paratime_propagator *exact = make_rk(POINTS, heat, NULL, "dop853", fine_step);
    double largest = 0;
    for (size_t n = 1; n < paratime_result_chunks(result); n++) {
        double ends[2][POINTS];
        for (size_t k = 0; k < 2; k++) {
            memcpy(ends[k], paratime_result_state(result, n - 1), sizeof ends[k]);
            assert_ok(paratime_propagate(k ? exact : setup->fine,
                                         paratime_result_time(result, n - 1),
                                         paratime_result_time(result, n), ends[k]));
        }
        largest =
            fmax(largest, recomputed_jump(setup, result, n) / distance(POINTS, ends[0], ends[1]));
    }
    paratime_propagator_destroy(exact);
    return largest;
}

TEST(jumps_are_within_the_fraction_and_not_far_below_it)
{
    const char *const methods[] = {"euler", "heun", "backward-euler"};
    for (size_t i = 0; i < 2 * COUNT(methods); i++) {
        const double fraction = i % 2 ? 0.1 : 0.002;
        const solver_setup setup =
            heat_setup(make_rk(POINTS, heat, NULL, methods[i / 2], fine_step), fraction);
        assert_ok(paratime_solver_set_window(setup.solver, i % 2 ? CHUNKS : 12));
        paratime_result *result = setup_solve(&setup, 0, span, start);
        assert_between(largest_fraction(&setup, result), fraction / 20, 1.1 * fraction);
        assert_true(paratime_result_trusted_time(result) == span);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

TEST(it_saves_iterations_for_two_solves_of_each_chunk_on_any_workers)
{
    const solver_setup setup = heat_setup(make_rk(POINTS, heat, NULL, "euler", fine_step), 0.1);
    paratime_result *result = setup_solve(&setup, 0, span, start);
    const double chunk_steps = span / CHUNKS / fine_step;
    const double solves =
        (double)paratime_result_fine_count(result, PARATIME_COUNT_RHS) / chunk_steps;
    assert_between(solves - (double)paratime_result_fine_solves(result), CHUNKS, 3 * CHUNKS);

    setup_set_workers(&setup, 3);
    paratime_result *shared = setup_solve(&setup, 0, span, start);
    assert_same_result(result, shared);
    assert_ok(paratime_solver_set_criterion(setup.solver, NULL));
    paratime_result *tight = setup_solve(&setup, 0, span, start);
    assert_true(2 * paratime_result_iterations(result) <= paratime_result_iterations(tight));
    paratime_result_destroy(result);
    paratime_result_destroy(shared);
    paratime_result_destroy(tight);
    setup_free(&setup);
}

TEST(it_serves_an_adaptive_propagator)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_problem_create(&problem, POINTS, heat, NULL));
    assert_ok(paratime_propagator_create_adaptive(&fine, problem, paratime_tableau_find("esdirk4"),
                                                  1e-5, 1e-5));
    paratime_problem_destroy(problem);
    const solver_setup setup = heat_setup(fine, 0.1);
    paratime_result *result = setup_solve(&setup, 0, span, start);
    assert_between(largest_fraction(&setup, result), 1e-3, 0.15);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_custom_propagator_must_declare_its_step)
{
    paratime_propagator *fine = NULL;
    paratime_result *result = NULL;
    assert_ok(paratime_propagator_create_custom(&fine, POINTS, euler_steps, NULL));
    const solver_setup setup = heat_setup(fine, 0.1);
    assert_refused(paratime_solve(setup.solver, 0, span, start, &result), "set_cost");
    assert_ok(paratime_propagator_set_cost(fine, fine_step, 1));
    result = setup_solve(&setup, 0, span, start);
    assert_between(largest_fraction(&setup, result), 0.002, 0.1);
    size_t iterations = 0;
    assert_ok(paratime_predict_iterations(setup.solver, 0, span, start, &iterations));
    assert_near((double)iterations, (double)paratime_result_iterations(result), 1);
    paratime_report *report = NULL;
    assert_ok(paratime_solver_set_chunks(setup.solver, 16));
    assert_refused(paratime_analyse(setup.solver, 0, span, start, &report), "fine_error");
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(the_fraction_must_be_positive_and_finite)
{
    const double bad[] = {0, -1, NAN, INFINITY};
    for (size_t i = 0; i < COUNT(bad); i++) {
        paratime_criterion *criterion = NULL;
        assert_refused(paratime_criterion_create_fine_error(&criterion, bad[i]), "fraction is");
        assert_null(criterion);
    }
    assert_refused(paratime_criterion_create_fine_error(NULL, 0.1), "out is NULL");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jumps_are_within_the_fraction_and_not_far_below_it),
        cmocka_unit_test(it_saves_iterations_for_two_solves_of_each_chunk_on_any_workers),
        cmocka_unit_test(it_serves_an_adaptive_propagator),
        cmocka_unit_test(a_custom_propagator_must_declare_its_step),
        cmocka_unit_test(the_fraction_must_be_positive_and_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
