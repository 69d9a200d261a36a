/* Problems whose Jacobian is declared constant. */
#include "support/solve.h"
#include "support/split.h"
#include "support/stiff.h"

#include "propagator/propagator.h"

static paratime_propagator *fixed(paratime_problem *problem, const char *method, double step)
{
    return adopt_rk(problem, paratime_tableau_find(method), step);
}

TEST(one_solve_for_each_stage_gives_what_newtons_method_gives)
{
    static const struct {
        const char *name;
        size_t calls; /* of f, in each step */
    } methods[] = {{"backward-euler", 1}, {"trapezoidal", 2}, {"sdirk2", 2},
                   {"gauss4", 2},         {"radau5", 3},      {"esdirk4", 6}};
    wire user = {.diffusion = 300.1};
    for (size_t k = 0; k < COUNT(methods) * WIRE_MATRICES; k++) {
        const wire_matrix matrix = (wire_matrix)(k % WIRE_MATRICES);
        const char *method = methods[k / WIRE_MATRICES].name;
        double u[WIRE_POINTS], expected[WIRE_POINTS];
        wire_start(u);
        wire_start(expected);
        /* 0.07 does not divide the span, so the matrix has a rounded step. */
        const pt_counts counts =
            count_crossing(fixed(wire_linear(&user, matrix, true), method, 0.07), 0, 1, u);
        count_crossing(fixed(wire_linear(&user, matrix, false), method, 0.07), 0, 1, expected);
        assert_between(distance(WIRE_POINTS, u, expected), 0, 1e-11);
        if (counts.of[PARATIME_COUNT_LINEAR_ITERATION] > 0) {
            assert_true(matrix >= WIRE_OWN_SOLVER);
            continue;
        }
        assert_int_equal(counts.of[PARATIME_COUNT_FACTORISATION], 1);
        if (matrix == WIRE_BAND_CALLBACK || matrix == WIRE_OWN_SOLVER) {
            assert_int_equal(counts.of[PARATIME_COUNT_RHS], 15 * methods[k / WIRE_MATRICES].calls);
        }
    }
}

/* Crosses chunk n of equal ones that lie between `t0` and `t0 + 0.7 * 300`. */
static double cross_chunk(pt_stepper *stepper, double t0, size_t n, double *u)
{
    const pt_grid grid = pt_grid_make(t0, t0 + 0.7 * 300, 300);
    pt_job job = {
        .t0 = pt_grid_time(&grid, n), .t1 = pt_grid_time(&grid, n + 1), .start = u, .end = u};
    pt_stepper_advance(stepper, &job);
    assert_true(pt_succeeded(job.outcome));
    return job.work;
}

TEST(chunks_that_differ_by_rounding_share_one_factorisation)
{
    static const double steps[] = {0.1, 0.3, 5};
    for (size_t k = 0; k < 2 * COUNT(steps); k++) {
        wire user = {.diffusion = 300};
        paratime_propagator *propagator =
            fixed(wire_linear(&user, WIRE_BAND_CALLBACK, true), "sdirk2", steps[k / 2]);
        pt_stepper *stepper = NULL;
        double u[WIRE_POINTS];
        wire_start(u);
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = 1}));
        for (size_t n = 0; n < 300; n++) {
            cross_chunk(stepper, k % 2 ? 1e5 : 0, n, u);
        }
        assert_in_range(stepper->counts.of[PARATIME_COUNT_FACTORISATION], 1, k < 2 ? 1 : 4);
        assert_int_equal(user.jacobians, 1);
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
}

TEST(neither_the_result_nor_the_work_of_a_job_shows_which_jobs_came_before)
{
    wire user = {.diffusion = 300.1, .reaction = 1};
    for (size_t k = 0; k < (size_t)4 * WIRE_MATRICES; k++) {
        paratime_problem *problem =
            (k & 1 ? wire_split : wire_linear)(&user, (wire_matrix)(k / 4), true);
        paratime_propagator *propagator =
            k & 2 ? adopt_adaptive(problem, paratime_tableau_find("ark4"), 1e-6, 1e-6)
                  : fixed(problem, "ark4", 0.3);
        double u[3][WIRE_POINTS], work[3];
        for (size_t run = 0; run < 3; run++) {
            pt_stepper *stepper = NULL;
            assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = 1}));
            double other[WIRE_POINTS] = {3, -1};
            if (run == 1) {
                cross_chunk(stepper, 0, 170, other);
            } else if (run == 2) {
                pt_stepper_advance(stepper,
                                   &(pt_job){.t0 = 2, .t1 = 2.01, .start = other, .end = other});
            }
            wire_start(u[run]);
            work[run] = cross_chunk(stepper, 0, 41, u[run]);
            assert_same_bits(u[run], u[0], WIRE_POINTS);
            assert_true(work[run] == work[0]);
            pt_stepper_destroy(stepper);
        }
        if (!(k & 2) && k / 4 < WIRE_DIRECT) {
            assert_near(work[0], 3 * pt_propagator_traits(propagator).step_work, 1e-9 * work[0]);
        }
        paratime_propagator_destroy(propagator);
    }
}

static int wary_of_large_states(double t, const double *u, double *dudt, void *user)
{
    return distance(WIRE_POINTS, u, (double[WIRE_POINTS]){0}) > 1e6 ? 1
                                                                    : wire_stiff(t, u, dudt, user);
}

TEST(a_right_hand_side_that_refuses_large_states_gets_newtons_method)
{
    wire user = {.diffusion = 300.1};
    double u[2][WIRE_POINTS];
    for (size_t constant = 0; constant < 2; constant++) {
        paratime_problem *problem = make_problem(WIRE_POINTS, wary_of_large_states, NULL, &user);
        assert_ok(paratime_problem_set_constant_jacobian(problem, constant));
        wire_start(u[constant]);
        assert_ok(propagate_once(fixed(problem, "sdirk2", 0.1), 0, 1, u[constant]));
    }
    assert_same_bits(u[0], u[1], WIRE_POINTS);
}

static int growth(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 4 * u[0] + 1;
    return 0;
}

TEST(a_singular_matrix_is_a_failed_step)
{
    paratime_problem *problem = make_problem(1, growth, NULL, NULL);
    assert_ok(paratime_problem_set_constant_jacobian(problem, true));
    double u = 1;
    assert_fails(propagate_once(fixed(problem, "backward-euler", 0.25), 0, 1, &u),
                 PARATIME_ERR_STEP, "singular");
}

/* The wire's stiff part, with a small flaw of one of three kinds in row 5. */
static int nearly_linear(double t, const double *u, double *dudt, void *kind)
{
    const double flaws[] = {1e-6 * u[4] * u[6], fabs(u[5]), 1e-6 * t * (1 - t) * u[5]};
    wire_stiff(t, u, dudt, &(wire){.diffusion = 1});
    dudt[5] += flaws[*(const size_t *)kind];
    return 0;
}

TEST(the_check_finds_a_false_declaration)
{
    double u[WIRE_POINTS];
    wire_start(u);
    for (size_t kind = 0; kind < 3; kind++) {
        paratime_problem *problem = make_problem(WIRE_POINTS, nearly_linear, NULL, &kind);
        assert_ok(paratime_problem_check(problem, 0, 1, u));
        assert_ok(paratime_problem_set_constant_jacobian(problem, true));
        assert_fails(paratime_problem_check(problem, 0, 1, u), PARATIME_ERR_CALLBACK,
                     kind < 2 ? "declared constant, but its row 5 depends on u"
                              : "declared constant, but its row 5 depends on t");
        paratime_problem_destroy(problem);
    }
    assert_refused(paratime_problem_set_constant_jacobian(NULL, true), "problem");
}

TEST(the_check_accepts_a_true_declaration_in_any_units)
{
    for (int k = 0; k < 7 * WIRE_MATRICES; k++) {
        wire user = {.diffusion = pow(1000, k % 7 - 3)};
        paratime_problem *problem = wire_linear(&user, (wire_matrix)(k / 7), true);
        double u[WIRE_POINTS];
        wire_start(u);
        assert_ok(paratime_problem_check(problem, 0, 10, u));
        paratime_problem_destroy(problem);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_solve_for_each_stage_gives_what_newtons_method_gives),
        cmocka_unit_test(chunks_that_differ_by_rounding_share_one_factorisation),
        cmocka_unit_test(neither_the_result_nor_the_work_of_a_job_shows_which_jobs_came_before),
        cmocka_unit_test(a_right_hand_side_that_refuses_large_states_gets_newtons_method),
        cmocka_unit_test(a_singular_matrix_is_a_failed_step),
        cmocka_unit_test(the_check_finds_a_false_declaration),
        cmocka_unit_test(the_check_accepts_a_true_declaration_in_any_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
