/* PFASST against SDC alone: the root that a step takes, the error estimate and the model. */
#include "problems/sine_heat.h"
#include "support/solve.h"

enum {
    STEPS = 40
};

/* Michaelis-Menten kinetics. A long step has a second root, beyond the pole at -0.01. */
static int uptake(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 1 - 10 * u[0] / (0.01 + u[0]);
    dudt[1] = 0;
    return 0;
}

/* The same in a tiny unit, beside a component that changes far more. */
static int trace_uptake(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = 1e-4 * (1 - 10 * u[0] / (1e-6 + u[0]));
    dudt[1] = 100 * cos(t);
    return 0;
}

static int bistable(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = 10 * (u[0] - u[0] * u[0] * u[0]) + 5 * cos(t);
    dudt[1] = 0;
    return 0;
}

static int van_der_pol(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = 100 * ((1 - u[0] * u[0]) * u[1] - u[0]);
    return 0;
}

static int pendulum(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = -sin(u[0]);
    return 0;
}

static paratime_propagator *make_sdc(paratime_problem *problem, size_t nodes, double step)
{
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_propagator_create_sdc(&sdc, problem, nodes, step, 1e-10));
    return sdc;
}

static solver_setup make_pfasst(paratime_problem *problem, size_t coarse_nodes, double step,
                                size_t window)
{
    solver_setup setup = {.fine = make_sdc(problem, 3, step),
                          .coarse = make_sdc(problem, coarse_nodes, step)};
    assert_ok(paratime_solver_create_pfasst(&setup.solver, setup.fine, setup.coarse));
    assert_ok(paratime_solver_set_window(setup.solver, window));
    assert_ok(paratime_solver_set_keep_states(setup.solver, true));
    return setup;
}

static paratime_problem *make_problem(size_t dim, paratime_rhs_fn rhs)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, dim, rhs, NULL));
    return problem;
}

TEST(a_step_with_several_roots_takes_that_of_sdc_on_any_workers)
{
    static const struct {
        paratime_rhs_fn rhs;
        double u0, step;
    } cases[] = {{uptake, 1, 0.005},
                 {uptake, 1, 0.01},
                 {trace_uptake, 1e-4, 0.005},
                 {bistable, 1, 1},
                 {van_der_pol, 2, 0.03}};
    for (size_t i = 0; i < 4 * COUNT(cases); i++) {
        paratime_problem *problem = make_problem(2, cases[i / 4].rhs);
        const double step = cases[i / 4].step;
        const double u0[] = {cases[i / 4].u0, 0};
        const solver_setup setup = make_pfasst(problem, 1 + i % 2, step, i & 2 ? 32 : 8);
        paratime_result *result = setup_solve(&setup, 0, STEPS * step, u0);
        assert_between(recomputed_max_jump(&setup, result), 0, 2e-7);
        if (i % 4 == 3) {
            setup_set_workers(&setup, 3);
            paratime_result *again = setup_solve(&setup, 0, STEPS * step, u0);
            assert_same_result(result, again);
            paratime_result_destroy(again);
        }
        paratime_result_destroy(result);
        setup_free(&setup);
        paratime_problem_destroy(problem);
    }
}

/* A matrix for each node of each step is the least, and SDC alone would make them all again. */
TEST(a_nearly_linear_step_is_not_swept_again_from_its_start)
{
    paratime_problem *problem = make_problem(2, pendulum);
    const solver_setup setup = make_pfasst(problem, 2, 0.125, 1);
    paratime_result *result = setup_solve(&setup, 0, STEPS * 0.125, (double[]){1, 0});
    assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_FACTORISATION), 3 * STEPS);
    paratime_result_destroy(result);
    setup_free(&setup);
    paratime_problem_destroy(problem);
}

TEST(the_error_estimate_is_the_distance_from_sdc_and_changes_nothing)
{
    paratime_problem *problem = make_problem(3, lorenz63.rhs);
    const double u0[] = {2, 3, -14};
    for (size_t i = 0; i < 4; i++) {
        const solver_setup setup = make_pfasst(problem, 2, 0.02, i & 1 ? 12 : 1);
        /* Loose jumps are the larger part of the error, and otherwise the residuals are. */
        setup_set_criterion(&setup, jump_criterion(i & 2 ? 1e-4 : 1e-12, 0));
        paratime_result *plain = setup_solve(&setup, 0, 2, u0);
        double u[] = {2, 3, -14};
        assert_ok(paratime_propagate(setup.fine, 0, 2, u));
        const double error = distance(3, u, paratime_result_final_state(plain));
        assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
        assert_ok(paratime_solver_set_error_level(setup.solver, error / 2));
        paratime_result *result = setup_solve(&setup, 0, 2, u0);
        assert_same_result(plain, result);
        assert_near(paratime_result_error_estimate(result) / error, 1, 0.1);
        assert_between(paratime_result_error_time(result), 0.02, 2);
        paratime_result_destroy(plain);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
    paratime_problem_destroy(problem);
}

TEST(the_model_is_near_the_ratio_of_calls_and_grows_with_the_window)
{
    sine_heat heat;
    assert_ok(sine_heat_open(&heat, 63, 8));
    double models[2];
    for (size_t i = 0; i < 2; i++) {
        const solver_setup setup = make_pfasst(heat.problem, 2, 0.25, i == 0 ? 1 : 8);
        paratime_result *result = setup_solve(&setup, 0, 4, heat.shape);
        models[i] = paratime_result_model_speedup(result);
        if (i == 0) {
            /* With one step at a time, all the work is on the critical path. */
            const solver_setup serial =
                setup_make(make_sdc(heat.problem, 3, 0.25), make_sdc(heat.problem, 3, 0.25), 1);
            paratime_result *alone = setup_solve(&serial, 0, 4, heat.shape);
            const size_t calls = paratime_result_fine_count(alone, PARATIME_COUNT_RHS);
            /* Half the coarse calls are the restriction's, which come without a linear solve. */
            const size_t path = paratime_result_fine_count(result, PARATIME_COUNT_RHS) +
                                paratime_result_coarse_count(result, PARATIME_COUNT_RHS) / 2;
            assert_between(models[0] * (double)path / (double)calls, 0.7, 1.4);
            paratime_result_destroy(alone);
            setup_free(&serial);
        }
        paratime_result_destroy(result);
        setup_free(&setup);
    }
    assert_between(models[1] / models[0], 1.5, 8);
    sine_heat_close(&heat);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_with_several_roots_takes_that_of_sdc_on_any_workers),
        cmocka_unit_test(a_nearly_linear_step_is_not_swept_again_from_its_start),
        cmocka_unit_test(the_error_estimate_is_the_distance_from_sdc_and_changes_nothing),
        cmocka_unit_test(the_model_is_near_the_ratio_of_calls_and_grows_with_the_window),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
