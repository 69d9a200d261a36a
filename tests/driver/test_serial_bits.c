/* Tolerances of 0 with automatic chunks give the bits of one paratime_propagate call. */
#include "support/solve.h"

/* Lorenz-63 with a forcing, so that the times of the stages count too. */
static int forced(double t, const double *u, double *dudt, void *user)
{
    const int code = lorenz63.rhs(t, u, dudt, user);
    dudt[0] += sin(t);
    return code;
}

typedef struct samples {
    size_t count;
    double first_interval[3];
} samples;

static int count_sample(double t, const double *u, void *user)
{
    (void)t;
    samples *seen = user;
    if (seen->count++ == 1) {
        memcpy(seen->first_interval, u, sizeof seen->first_interval);
    }
    return 0;
}

static void check(const char *method, double step, double t0, double t1, size_t window)
{
    const solver_setup setup = setup_make(make_rk(3, forced, NULL, method, step),
                                          make_rk(3, forced, NULL, "rk4", 1e-2), PARATIME_AUTO);
    samples seen = {0};
    setup_set_workers(&setup, 2);
    setup_set_criterion(&setup, window == 8 ? update_criterion(0, 0) : jump_criterion(0, 0));
    assert_ok(paratime_solver_set_window(setup.solver, window));
    assert_ok(paratime_solver_set_output(setup.solver, fabs(t1 - t0) / 400, count_sample, &seen));
    paratime_result *result = setup_solve(&setup, t0, t1, lorenz63.u0);

    double u[3];
    memcpy(u, lorenz63.u0, sizeof u);
    assert_ok(paratime_propagate(setup.fine, t0, t1, u));
    assert_same_bits(paratime_result_final_state(result), u, 3);
    assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_EXACT);
    /* There are still chunks, so a monitor sees progress and a cancel keeps it. */
    assert_true(paratime_result_chunks(result) > 2);
    assert_int_equal(seen.count, 401);
    memcpy(u, lorenz63.u0, sizeof u);
    assert_ok(paratime_propagate(setup.fine, t0, t0 + (t1 - t0) / 400, u));
    assert_between(distance(3, seen.first_interval, u), 0, 1e-2);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(explicit_methods_give_them_whether_or_not_the_step_divides_the_span)
{
    check("rk4", 1e-3, 0, 60, PARATIME_AUTO);
    check("tsit5", 1.1e-3, -3.7, 41.3, PARATIME_AUTO);
    check("midpoint", 1e-3, 1e6, 1e6 + 70, 8);
    check("euler", 1e-6, 0.3, 0.1, 5);
}

TEST(implicit_methods_give_them_though_newtons_method_has_a_memory)
{
    check("sdirk2", 2e-3, 0, 30, PARATIME_AUTO);
    check("radau5", 7e-3, 1, 31, 8);
}

enum {
    LARGE = 1 << 15
};

static int cubic_decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < LARGE; i++) {
        dudt[i] = -u[i] * u[i] * u[i];
    }
    return 0;
}

static int ignore_sample(double t, const double *u, void *user)
{
    (void)t, (void)u, (void)user;
    return 0;
}

TEST(samples_too_many_to_store_do_not_disturb_them)
{
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    assert_ok(paratime_problem_create(&problem, LARGE, cubic_decay, NULL));
    assert_ok(paratime_problem_set_banded_jacobian(problem, 0, 0, NULL));
    assert_ok(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("backward-euler"),
                                            1e-3));
    paratime_problem_destroy(problem);
    const solver_setup setup =
        setup_make(fine, make_rk(LARGE, cubic_decay, NULL, "euler", 2e-3), PARATIME_AUTO);
    setup_set_criterion(&setup, jump_criterion(0, 0));
    assert_ok(paratime_solver_set_output(setup.solver, 5e-4, ignore_sample, NULL));
    double *u = test_calloc(LARGE, sizeof *u);
    for (size_t i = 0; i < LARGE; i++) {
        u[i] = 1 + (double)i / LARGE;
    }
    paratime_result *result = setup_solve(&setup, 0, 0.2, u);
    assert_ok(paratime_propagate(fine, 0, 0.2, u));
    assert_same_bits(paratime_result_final_state(result), u, LARGE);
    assert_true(paratime_result_chunks(result) > 1);
    test_free(u);
    paratime_result_destroy(result);
    setup_free(&setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(explicit_methods_give_them_whether_or_not_the_step_divides_the_span),
        cmocka_unit_test(implicit_methods_give_them_though_newtons_method_has_a_memory),
        cmocka_unit_test(samples_too_many_to_store_do_not_disturb_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
