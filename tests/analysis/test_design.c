/* The designed coarse step, against real solves and the serial fine run. */
#include "analysis/cases.h"
#include "analysis/problems.h"
#include "problems/problems.h"

static double designed(const solve_case *given, double tolerance, size_t iterations)
{
    double step = NAN;
    assert_ok(paratime_design_coarse_step(given->solver, 0, given->t1, given->u0, tolerance,
                                          iterations, &step));
    return step;
}

typedef struct design_case {
    paratime_problem *problem;
    const double *u0;
    const char *fine, *coarse;
    double h, t1;
    size_t chunks;
    rule which;
    double eps, tolerance; /* of the criterion, and of the error */
    size_t iterations;
} design_case;

static solve_case with_coarse_step(const design_case *wanted, double step)
{
    solve_case made = case_make(make_on(wanted->problem, wanted->fine, wanted->h),
                                make_on(wanted->problem, wanted->coarse, step), wanted->u0,
                                wanted->t1, wanted->chunks);
    set_rule(&made, wanted->which, wanted->eps);
    return made;
}

/* Whether a solve with that step gives what was asked for. */
static bool delivers(const design_case *wanted, double step)
{
    solve_case chosen = with_coarse_step(wanted, step);
    double w = wanted->which == LYAPUNOV ? exp(0.9056 * wanted->t1 / (double)wanted->chunks) : 1;
    if (wanted->which == LIPSCHITZ) {
        paratime_report *report = analyse(&chosen);
        w = VALUE(report, WEIGHT);
        paratime_report_destroy(report);
    }
    paratime_result *result = NULL;
    assert_ok(paratime_solver_set_max_iterations(chosen.solver, wanted->iterations));
    const paratime_status status = paratime_solve(chosen.solver, 0, chosen.t1, chosen.u0, &result);
    const bool ends_well =
        status == PARATIME_OK || (status == PARATIME_ERR_BUDGET && wanted->eps < wanted->tolerance);
    const bool good = ends_well && error_of(&chosen, result, w, INFINITY) <= wanted->tolerance;
    paratime_result_destroy(result);
    case_free(&chosen);
    return good;
}

/* Asserts that the designed step delivers, and that the next longer one does not. */
static void check_design(const design_case *wanted)
{
    solve_case given = with_coarse_step(wanted, 1);
    const double step = designed(&given, wanted->tolerance, wanted->iterations);
    const double length = wanted->t1 / (double)wanted->chunks, steps = round(length / step);
    assert_between(step, 2 * wanted->h, length);
    assert_true(delivers(wanted, step));
    assert_true(steps == 1 || !delivers(wanted, length / (steps - 1)));
    case_free(&given);
}

TEST(the_step_for_the_example_delivers_although_accepted_jumps_grow)
{
    design_case wanted = {NULL, lorenz63.u0, "rk4", "rk4", 1e-4, 8, 32, JUMP, 1e-8, 1e-8, 4};
    assert_ok(model_create_problem(&wanted.problem, &lorenz63));
    check_design(&wanted);

    solve_case given = with_coarse_step(&wanted, 1);
    const double loose = designed(&given, 1e-8, 4);
    set_rule(&given, JUMP, 1e-12);
    assert_true(designed(&given, 1e-8, 4) > 2 * loose);
    case_free(&given);
    paratime_problem_destroy(wanted.problem);
}

TEST(the_step_delivers_on_each_problem_with_each_criterion)
{
    const struct {
        const suite_problem *problem;
        const char *fine, *coarse;
        double h, t1;
    } cases[] = {
        {&suite_lorenz, "rk4", "rk4", 5e-4, 3},
        {&suite_kepler, "rk4", "rk4", 1e-3, 12},
        {&suite_fitzhugh_nagumo, "rk4", "midpoint", 1e-3, 16},
        {&suite_duffing, "rk4", "ssprk3", 4e-3, 16},
        {&suite_brusselator, "sdirk2", "sdirk2", 4e-3, 6},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        design_case wanted = {
            NULL,        cases[i].problem->u0, cases[i].fine,     cases[i].coarse, cases[i].h,
            cases[i].t1, .chunks = 12,         .tolerance = 1e-6, .iterations = 4};
        assert_ok(suite_create_problem(&wanted.problem, cases[i].problem));
        for (wanted.which = JUMP; wanted.which <= LIPSCHITZ; wanted.which++) {
            wanted.eps = (i + wanted.which) % 2 == 0 ? 1e-6 : 1e-10;
            check_design(&wanted);
        }
        paratime_problem_destroy(wanted.problem);
    }
}

TEST(more_iterations_allow_a_longer_step_and_too_few_allow_none)
{
    /* The search passes through steps at which the coarse pass blows up. */
    solve_case given = case_make_model(&lorenz63, "rk4", 1e-3, 2, 4, 8);
    set_rule(&given, JUMP, 0);
    assert_refused(paratime_analyse(NULL, 0, 1, given.u0, NULL), "out is NULL");
    const double step = designed(&given, 1e-8, 4);
    assert_non_null(strstr(paratime_error_message(), "out is NULL"));
    assert_true(designed(&given, 1e-8, 3) < step && step < designed(&given, 1e-8, 6));
    assert_true(designed(&given, 1e-12, 1) == 0);
    /* This criterion accepts the first iterate. */
    set_rule(&given, JUMP, 1);
    assert_true(designed(&given, 1e-12, 4) == 0);
    case_free(&given);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_step_for_the_example_delivers_although_accepted_jumps_grow),
        cmocka_unit_test(the_step_delivers_on_each_problem_with_each_criterion),
        cmocka_unit_test(more_iterations_allow_a_longer_step_and_too_few_allow_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
