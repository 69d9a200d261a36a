/* Every linear solver, under every implicit method. */
#include "support/sheet.h"
#include "support/solve.h"
#include "support/stiff.h"

enum {
    SIDE = 8,
    DIM = SIDE * SIDE,
};

static paratime_propagator *sheet_rk(sheet *equations, sheet_solver solver, const char *method,
                                     double step)
{
    return adopt_rk(make_sheet(equations, solver), paratime_tableau_find(method), step);
}

/* The values are from an independent solver. */
TEST(every_solver_gives_the_known_values_of_allen_cahn)
{
    static const char *const methods[] = {"radau5", "esdirk4", "ark4", "radau5"};
    for (sheet_solver solver = 0; solver < SHEET_SOLVERS; solver++) {
        for (size_t k = 0; k < COUNT(methods); k++) {
            sheet equations = {.side = 32, .diffusion = 0.02, .split = k >= 2};
            double u[32 * 32];
            const size_t dim = COUNT(u);
            sheet_start(&equations, u);
            const paratime_tableau *tableau = paratime_tableau_find(methods[k]);
            assert_ok(propagate_once(
                adopt_adaptive(make_sheet(&equations, solver), tableau, 1e-10, 1e-10), 0, 1, u));
            double mean = 0;
            for (size_t i = 0; i < dim; i++) {
                mean += u[i] / (double)dim;
            }
            assert_near(mean, 0.3223323326, 1e-9);
            assert_near(u[10 * 32 + 20], 0.5678500335, 1e-9);
        }
    }
}

/* Takes over both propagators. */
static void assert_same_crossing(paratime_propagator *a, paratime_propagator *b, double t1,
                                 const double *start)
{
    double u[2][DIM];
    memcpy(u[0], start, sizeof u[0]);
    memcpy(u[1], start, sizeof u[1]);
    assert_ok(propagate_once(a, 0, t1, u[0]));
    assert_ok(propagate_once(b, 0, t1, u[1]));
    assert_between(distance(DIM, u[0], u[1]), 0, 1e-12);
}

TEST(every_fixed_step_method_gives_what_it_gives_with_lu_forwards_backwards_and_scaled)
{
    sheet equations = {.side = SIDE, .diffusion = 0.2};
    double start[DIM];
    double scales[DIM];
    sheet_start(&equations, start);
    for (size_t i = 0; i < DIM; i++) {
        scales[i] = 0.5 + (double)(i % 3);
    }
    for (sheet_solver solver = SHEET_SPARSE; solver < SHEET_SOLVERS; solver++) {
        for (size_t k = 0; k < 3 * (size_t)IMPLICIT_METHODS; k++) {
            const char *method = implicit_methods[k / 3];
            const double t1 = k % 3 == 2 ? -0.004 : 0.4;
            paratime_problem *problem = make_sheet(&equations, solver);
            assert_ok(paratime_problem_set_scales(problem, k % 3 == 1 ? scales : NULL));
            assert_same_crossing(adopt_rk(problem, paratime_tableau_find(method), fabs(t1) / 4),
                                 sheet_rk(&equations, SHEET_BANDED, method, fabs(t1) / 4), t1,
                                 start);
        }
    }
}

TEST(a_split_problem_gives_what_it_gives_with_lu_under_additive_and_other_methods)
{
    static const char *const methods[] = {"imex-euler", "ars222", "ark4", "sdirk2", "gauss4"};
    sheet equations = {.side = SIDE, .diffusion = 0.2, .split = true};
    double start[DIM];
    sheet_start(&equations, start);
    for (sheet_solver solver = SHEET_SPARSE; solver < SHEET_SOLVERS; solver++) {
        for (size_t k = 0; k < COUNT(methods); k++) {
            assert_same_crossing(sheet_rk(&equations, solver, methods[k], 0.1),
                                 sheet_rk(&equations, SHEET_BANDED, methods[k], 0.1), 0.4, start);
        }
    }
}

TEST(the_automatic_solver_gives_the_serial_answer_with_every_solver)
{
    sheet equations = {.side = SIDE, .diffusion = 0.2};
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 8));
    for (sheet_solver kind = 0; kind < SHEET_SOLVERS; kind++) {
        double u[DIM];
        sheet_start(&equations, u);
        paratime_propagator *fine = sheet_rk(&equations, kind, "sdirk2", 0x1p-11);
        paratime_solver *solver = NULL;
        paratime_result *result = NULL;
        assert_ok(paratime_solver_create_auto(&solver, fine));
        assert_ok(paratime_solver_set_pool(solver, pool));
        assert_ok(paratime_solve(solver, 0, 1, u, &result));
        assert_ok(propagate_once(fine, 0, 1, u));
        assert_between(distance(DIM, u, paratime_result_final_state(result)), 0, 1e-8);
        paratime_result_destroy(result);
        paratime_solver_destroy(solver);
    }
    paratime_pool_destroy(pool);
}

TEST(stages_with_different_diagonals_keep_their_own_set_ups)
{
    sheet equations = {.side = SIDE, .diffusion = 2};
    double u[DIM];
    sheet_start(&equations, u);
    paratime_tableau *tableau = NULL;
    assert_ok(paratime_tableau_create(&tableau, 2, (double[]){0.02, 0, 0.1, 0.9},
                                      (double[]){0.1, 0.9}, (double[]){0.02, 1}));
    assert_same_crossing(adopt_rk(make_sheet(&equations, SHEET_OWN_SOLVER), tableau, 0.01),
                         adopt_rk(make_sheet(&equations, SHEET_BANDED), tableau, 0.01), 0.1, u);
    const pt_counts counts = count_crossing(
        adopt_rk(make_sheet(&equations, SHEET_OWN_SOLVER), tableau, 0.01), 0, 0.1, u);
    assert_in_range(counts.of[PARATIME_COUNT_FACTORISATION], 2, 19);
    paratime_tableau_destroy(tableau);
}

/* Most of the state is zero or tiny, where GMRES cannot give each component its own digits. */
TEST(a_spike_that_spreads_into_zeros_converges)
{
    sheet equations = {.side = 40, .diffusion = 1e-3};
    double u[2][40 * 40];
    for (sheet_solver solver = 0; solver < SHEET_SOLVERS; solver++) {
        double *state = u[solver > 0];
        memset(state, 0, sizeof u[0]);
        state[0] = 1;
        const pt_counts counts =
            count_crossing(sheet_rk(&equations, solver, "backward-euler", 0.01), 0, 0.1, state);
        assert_between(distance(COUNT(u[0]), u[0], state), 0, 1e-13);
        assert_in_range(counts.of[PARATIME_COUNT_LINEAR_ITERATION], 0, 1000);
    }
}

static solver_setup sheet_solve_setup(sheet *equations, sheet_solver solver)
{
    return setup_make(sheet_rk(equations, solver, "radau5", 0.025),
                      sheet_rk(equations, solver, "backward-euler", 0.125), 8);
}

TEST(the_bits_and_the_counts_do_not_depend_on_the_workers)
{
    for (sheet_solver solver = 0; solver < SHEET_SOLVERS; solver++) {
        /* The larger side gives factors that are stored in panels. */
        sheet equations = {.side = solver == SHEET_SPARSE ? 10 : SIDE, .diffusion = 0.02};
        double u0[10 * 10];
        sheet_start(&equations, u0);
        const solver_setup setup = sheet_solve_setup(&equations, solver);
        paratime_result *alone = setup_solve(&setup, 0, 1, u0);
        const size_t iterations =
            paratime_result_fine_count(alone, PARATIME_COUNT_LINEAR_ITERATION);
#ifdef PT_HAVE_KLU
        assert_int_equal(iterations > 0, solver >= SHEET_SPARSE_GMRES);
#else
        assert_int_equal(iterations > 0, solver != SHEET_BANDED);
#endif
        for (size_t workers = 2; workers <= 5; workers += 3) {
            setup_set_workers(&setup, workers);
            paratime_result *shared = setup_solve(&setup, 0, 1, u0);
            assert_same_result(alone, shared);
            assert_int_equal(paratime_result_fine_count(shared, PARATIME_COUNT_LINEAR_ITERATION),
                             iterations);
            paratime_result_destroy(shared);
        }
        paratime_result_destroy(alone);
        setup_free(&setup);
    }
}

TEST(gmres_that_does_not_converge_fails_the_truth_but_not_a_guess)
{
    sheet equations = {.side = SIDE, .diffusion = 0.2};
    double u[DIM];
    sheet_start(&equations, u);
    paratime_problem *starved = make_sheet(&equations, SHEET_PRODUCTS);
    assert_ok(paratime_problem_set_gmres(starved, 1, 2, 1e-10));
    const solver_setup setup =
        setup_make(sheet_rk(&equations, SHEET_PRODUCTS, "backward-euler", 0.05),
                   adopt_rk(starved, paratime_tableau_find("backward-euler"), 0.25), 4);
    paratime_result *result = setup_solve(&setup, 0, 1, u);
    assert_serial_run(&setup, result);
    assert_fails(paratime_propagate(setup.coarse, 0, 1, u), PARATIME_ERR_STEP,
                 "GMRES did not converge at t = 0.25");
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(restarts_take_more_iterations_to_the_same_answer_and_count_as_work)
{
    sheet equations = {.side = SIDE, .diffusion = 1};
    double u[2][DIM];
    double work[2];
    size_t iterations[2];
    for (size_t k = 0; k < 2; k++) {
        paratime_problem *problem = make_sheet(&equations, SHEET_PRODUCTS);
        assert_ok(paratime_problem_set_gmres(problem, k == 0 ? SIZE_MAX : 1, SIZE_MAX, 1e-6));
        paratime_propagator *propagator =
            adopt_rk(problem, paratime_tableau_find("backward-euler"), 0.5);
        pt_stepper *stepper = NULL;
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = 1}));
        sheet_start(&equations, u[k]);
        pt_job job = {.t0 = 0, .t1 = 0.5, .start = u[k], .end = u[k]};
        pt_stepper_advance(stepper, &job);
        assert_true(pt_succeeded(job.outcome));
        work[k] = job.work;
        iterations[k] = stepper->counts.of[PARATIME_COUNT_LINEAR_ITERATION];
        assert_between(work[k] / (double)(iterations[k] * DIM), 1, 20);
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
    assert_between(distance(DIM, u[0], u[1]), 0, 1e-13);
    assert_true(iterations[1] > 3 * iterations[0] && work[1] > work[0]);
}

TEST(a_callback_that_fails_is_named)
{
    static const struct {
        sheet_solver solver;
        sheet_callback failing;
        const char *words;
    } cases[] = {
        {SHEET_PRODUCTS, SHEET_PRODUCT, "the Jacobian product callback returned"},
        {SHEET_PRECONDITIONED, SHEET_SETUP, "the linear set-up callback returned"},
        {SHEET_PRECONDITIONED, SHEET_SOLVE, "the preconditioner callback returned"},
        {SHEET_OWN_SOLVER, SHEET_SETUP, "the linear set-up callback returned"},
        {SHEET_OWN_SOLVER, SHEET_SOLVE, "the linear solver callback returned"},
    };
    for (size_t k = 0; k < 2 * COUNT(cases); k++) {
        for (int code = -1; code <= 1; code += cases[k / 2].failing == SHEET_SETUP ? 2 : 1) {
            sheet equations = {SIDE, 0.02, cases[k / 2].failing, .code = code};
            double u[DIM];
            sheet_start(&equations, u);
            const char *method = k % 2 == 0 ? "backward-euler" : "radau5";
            assert_fails(
                propagate_once(sheet_rk(&equations, cases[k / 2].solver, method, 0.5), 0, 1, u),
                code != 0 ? PARATIME_ERR_CALLBACK : PARATIME_ERR_NONFINITE, cases[k / 2].words);
        }
    }
}

TEST(bad_settings_are_refused)
{
    sheet equations = {.side = SIDE, .diffusion = 0.02};
    paratime_problem *problem = make_sheet(&equations, SHEET_PRODUCTS);
    assert_refused(paratime_problem_set_matrix_free(NULL, NULL), "problem");
    assert_refused(paratime_problem_set_preconditioner(NULL, NULL, NULL), "problem");
    assert_refused(paratime_problem_set_linear_solver(NULL, NULL, NULL), "problem");
    assert_refused(paratime_problem_set_gmres(NULL, 1, 1, 0.1), "problem");
    assert_refused(paratime_problem_set_preconditioner(problem, sheet_setup, NULL),
                   "solve is NULL");
    assert_refused(paratime_problem_set_linear_solver(problem, sheet_setup, NULL), "solve is NULL");
    assert_refused(paratime_problem_set_gmres(problem, 0, 1, 0.1), "restart is 0");
    assert_refused(paratime_problem_set_gmres(problem, 1, 0, 0.1), "max_iterations is 0");
    assert_refused(paratime_problem_set_gmres(problem, 1, 1, 1), "tolerance is 1");
    assert_refused(paratime_problem_set_gmres(problem, 1, 1, NAN), "tolerance");

    double u[DIM] = {0};
    assert_ok(paratime_problem_set_linear_solver(problem, sheet_setup, sheet_solve));
    assert_refused(propagate_once(adopt_rk(problem, paratime_tableau_find("sdirk2"), 0.1), 0, 1, u),
                   "paratime_problem_set_context");
}

TEST(each_solver_and_each_of_its_settings_has_a_fingerprint_of_its_own)
{
    sheet equations = {.side = SIDE, .diffusion = 0.02};
    uint64_t seen[SHEET_SOLVERS + 2];
    for (size_t k = 0; k < COUNT(seen); k++) {
        paratime_problem *problem = make_sheet(&equations, k < SHEET_SOLVERS ? k : SHEET_PRODUCTS);
        if (k == SHEET_SOLVERS) {
            assert_ok(paratime_problem_set_gmres(problem, 5, 100, 0.1));
        } else if (k > SHEET_SOLVERS) {
            const size_t empty[DIM + 1] = {0};
            assert_ok(paratime_problem_set_sparse_jacobian(problem, empty, NULL, NULL));
        }
        paratime_propagator *propagator = adopt_rk(problem, paratime_tableau_find("sdirk2"), 0.1);
        seen[k] = pt_propagator_traits(propagator).fingerprint;
        for (size_t other = 0; other < k; other++) {
            assert_true(seen[other] != seen[k]);
        }
        paratime_propagator_destroy(propagator);
    }
}

TEST(the_analysis_is_the_same_with_every_solver)
{
    static const paratime_quantity figures[] = {
        PARATIME_REPORT_MU, PARATIME_REPORT_NU, PARATIME_REPORT_FINE_NORM,
        PARATIME_REPORT_COARSE_NORM, PARATIME_REPORT_MISMATCH};
    sheet equations = {.side = 5, .diffusion = 0.02};
    double u0[25];
    double expected[COUNT(figures)];
    sheet_start(&equations, u0);
    for (sheet_solver solver = 0; solver < SHEET_SOLVERS; solver++) {
        const solver_setup setup = sheet_solve_setup(&equations, solver);
        paratime_report *report = NULL;
        assert_ok(paratime_analyse(setup.solver, 0, 1, u0, &report));
        for (size_t k = 0; k < COUNT(figures); k++) {
            const double value = paratime_report_value(report, figures[k]);
            expected[k] = solver == SHEET_BANDED ? value : expected[k];
            assert_near(value / expected[k], 1, 1e-4);
        }
        paratime_report_destroy(report);
        setup_free(&setup);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_solver_gives_the_known_values_of_allen_cahn),
        cmocka_unit_test(
            every_fixed_step_method_gives_what_it_gives_with_lu_forwards_backwards_and_scaled),
        cmocka_unit_test(
            a_split_problem_gives_what_it_gives_with_lu_under_additive_and_other_methods),
        cmocka_unit_test(the_automatic_solver_gives_the_serial_answer_with_every_solver),
        cmocka_unit_test(stages_with_different_diagonals_keep_their_own_set_ups),
        cmocka_unit_test(a_spike_that_spreads_into_zeros_converges),
        cmocka_unit_test(the_bits_and_the_counts_do_not_depend_on_the_workers),
        cmocka_unit_test(gmres_that_does_not_converge_fails_the_truth_but_not_a_guess),
        cmocka_unit_test(restarts_take_more_iterations_to_the_same_answer_and_count_as_work),
        cmocka_unit_test(a_callback_that_fails_is_named),
        cmocka_unit_test(bad_settings_are_refused),
        cmocka_unit_test(each_solver_and_each_of_its_settings_has_a_fingerprint_of_its_own),
        cmocka_unit_test(the_analysis_is_the_same_with_every_solver),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
