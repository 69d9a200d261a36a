/* MGRIT's iterates, against those of XBraid and of Parareal. */
#include "method/mgrit/mgrit.h"
#include "problems/forced_heat.h"
#include "support/solve.h"

enum {
    STEPS = 1024,
    MAX_LEVELS = 8
};

typedef struct xbraid_run {
    bool heat; /* or u' = -u up to t = 4 */
    size_t factor, levels;
    paratime_relaxation relaxation;
    paratime_cycle cycle;
    size_t iterations;
    double residuals[3];
} xbraid_run;

/* From a first guess of zero, with one step of backward Euler for each interval of each level. An
 * independent NumPy program agrees to six digits. */
static const xbraid_run xbraid_runs[] = {
    {false, 16, 2, PARATIME_RELAX_F, PARATIME_CYCLE_V, 6, {9.395274e-1, 4.583781e-3, 9.005498e-5}},
    {false,
     16,
     2,
     PARATIME_RELAX_FCF,
     PARATIME_CYCLE_V,
     6,
     {8.827118e-1, 4.045890e-3, 7.445215e-5}},
    {false, 4, 4, PARATIME_RELAX_FCF, PARATIME_CYCLE_V, 7, {9.692922e-1, 1.695362e-2, 8.518343e-4}},
    {false, 4, 4, PARATIME_RELAX_FCF, PARATIME_CYCLE_F, 5, {9.692922e-1, 5.140446e-4, 1.773508e-6}},
    {true, 16, 2, PARATIME_RELAX_F, PARATIME_CYCLE_V, 17, {7.840765, 4.625375e-1, 8.212689e-2}},
    {true, 16, 2, PARATIME_RELAX_FCF, PARATIME_CYCLE_V, 9, {6.655588, 2.530403e-1, 1.135957e-2}},
    {true, 4, 4, PARATIME_RELAX_FCF, PARATIME_CYCLE_V, 10, {6.216582, 6.129293e-1, 4.675663e-2}},
    {true, 4, 4, PARATIME_RELAX_FCF, PARATIME_CYCLE_F, 9, {6.216582, 5.929415e-2, 3.109472e-3}},
};

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0];
    return 0;
}

static int guess_zero(size_t n, double t, double *u, void *dim)
{
    (void)n, (void)t;
    memset(u, 0, *(const size_t *)dim * sizeof *u);
    return 0;
}

static paratime_propagator *backward_euler(bool heat, forced_heat *level)
{
    paratime_propagator *propagator = NULL;
    if (!heat) {
        return make_rk(1, decay, NULL, "backward-euler", level->step);
    }
    assert_ok(forced_heat_propagator(&propagator, level));
    return propagator;
}

/* Over `chunks` of that run's, from zeros or else from the library's own first guess. */
static paratime_result *solve_like(const xbraid_run *run, size_t chunks, bool from_zero)
{
    forced_heat levels[MAX_LEVELS] = {{FORCED_HEAT_DIM, (run->heat ? 1.0 : 4.0) / STEPS}};
    for (size_t level = 1; level < MAX_LEVELS; level++) {
        levels[level] =
            (forced_heat){FORCED_HEAT_DIM, levels[level - 1].step * (double)run->factor};
    }
    const solver_setup setup = setup_make(backward_euler(run->heat, &levels[0]),
                                          backward_euler(run->heat, &levels[1]), chunks);
    for (size_t level = 2; level < run->levels; level++) {
        paratime_propagator *propagator = backward_euler(run->heat, &levels[level]);
        assert_ok(paratime_solver_add_level(setup.solver, propagator, run->factor));
        paratime_propagator_destroy(propagator);
    }
    size_t dim = paratime_propagator_dim(setup.fine);
    double tolerance = 1e-9;
    double u0[FORCED_HEAT_DIM] = {1};
    if (run->heat) {
        forced_heat_start(FORCED_HEAT_DIM, u0);
    }
    paratime_criterion *criterion = NULL;
    assert_ok(residual_criterion(&criterion, &tolerance));
    setup_set_criterion(&setup, criterion);
    assert_ok(paratime_solver_set_relaxation(setup.solver, run->relaxation));
    assert_ok(paratime_solver_set_cycle(setup.solver, run->cycle));
    assert_ok(paratime_solver_set_guess(setup.solver, from_zero ? guess_zero : NULL, &dim));
    paratime_result *result = setup_solve(&setup, 0, (double)chunks * levels[1].step, u0);
    assert_between(recomputed_max_jump(&setup, result), 0, tolerance);
    setup_free(&setup);
    return result;
}

/* XBraid counts a jump at the final time too. One more chunk gives it, and changes no other. */
TEST(iterations_and_residuals_are_those_of_xbraid)
{
    /* The third follows a cycle that starts from the head, which XBraid's has yet to find. */
    const double tolerances[] = {1e-6, 1e-6, 1e-4};
    for (const xbraid_run *run = xbraid_runs; run < xbraid_runs + COUNT(xbraid_runs); run++) {
        paratime_result *result = solve_like(run, STEPS / run->factor + 1, true);
        assert_int_equal(paratime_result_iterations(result), run->iterations);
        for (size_t k = 0; k < 3; k++) {
            assert_near(paratime_result_criterion_value(result, k + 1) / run->residuals[k], 1,
                        tolerances[k]);
        }
        paratime_result_destroy(result);
    }
}

TEST(the_first_guess_from_the_levels_is_better_than_zero)
{
    for (const xbraid_run *run = xbraid_runs; run < xbraid_runs + COUNT(xbraid_runs); run++) {
        paratime_result *result = solve_like(run, STEPS / run->factor, false);
        assert_in_range(paratime_result_iterations(result), 2, run->iterations);
        assert_between(paratime_result_criterion_value(result, 1), 0, run->residuals[0] / 4);
        paratime_result_destroy(result);
    }
}

TEST(the_result_gives_the_work_on_each_level_and_the_critical_path)
{
    forced_heat levels[] = {
        {FORCED_HEAT_DIM, 1.0 / 256}, {FORCED_HEAT_DIM, 1.0 / 64}, {FORCED_HEAT_DIM, 1.0 / 16}};
    const solver_setup setup =
        setup_make(backward_euler(true, &levels[0]), backward_euler(true, &levels[1]), 64);
    paratime_propagator *coarsest = backward_euler(true, &levels[2]);
    assert_ok(paratime_solver_add_level(setup.solver, coarsest, 4));
    assert_ok(paratime_solver_set_relaxation(setup.solver, PARATIME_RELAX_FCF));
    setup_set_criterion(&setup, jump_criterion(1e3, 0));
    double u0[FORCED_HEAT_DIM];
    forced_heat_start(FORCED_HEAT_DIM, u0);
    paratime_result *result = setup_solve(&setup, 0, 1, u0);

    /* The first guess takes 15 steps in sequence on level 2, and 3 from each of those 16 points on
     * level 1. Two fine batches of 4 steps follow, each without one chunk. */
    const size_t solves[] = {63 + 63, (size_t)16 * 3, 15, 0};
    assert_int_equal(paratime_result_iterations(result), 1);
    assert_int_equal(paratime_result_levels(result), 3);
    for (size_t level = 0; level < COUNT(solves); level++) {
        assert_int_equal(paratime_result_level_count(result, level, PARATIME_COUNT_ADVANCE),
                         solves[level]);
    }
    assert_int_equal(paratime_result_fine_solves(result), solves[0]);
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_ADVANCE), 48 + 15);
    assert_near(paratime_result_model_speedup(result), 256.0 / (15 + 3 + 4 + 4), 1e-12);
    assert_int_equal(paratime_result_level_count(result, 1, (paratime_counter)99), 0);
    assert_int_equal(paratime_result_level_count(NULL, 0, PARATIME_COUNT_ADVANCE), 0);
    assert_int_equal(paratime_result_levels(NULL), 0);
    paratime_result_destroy(result);
    paratime_propagator_destroy(coarsest);
    setup_free(&setup);
}

/* Such a solver runs Parareal's own code, so this forces MGRIT's. */
TEST(two_levels_with_f_relaxation_give_the_bits_of_parareal)
{
    const size_t windows[] = {37, 10, 1};
    for (size_t i = 0; i < COUNT(windows); i++) {
        const solver_setup setup = setup_make(make_model_rk(&lorenz63, "rk4", 1e-3),
                                              make_model_rk(&lorenz63, "midpoint", 2e-2), 37);
        assert_ok(paratime_solver_set_window(setup.solver, windows[i]));
        assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
        assert_ok(paratime_solver_set_relaxation(setup.solver, PARATIME_RELAX_FCF));
        assert_ok(paratime_solver_set_relaxation(setup.solver, PARATIME_RELAX_F));
        assert_null(setup.solver->settings.multilevel);
        paratime_result *parareal = setup_solve(&setup, 0, 4, lorenz63.u0);
        setup.solver->settings.multilevel = &pt_mgrit_ops;
        paratime_result *mgrit = setup_solve(&setup, 0, 4, lorenz63.u0);
        assert_same_result(parareal, mgrit);
        assert_true(paratime_result_error_estimate(parareal) ==
                    paratime_result_error_estimate(mgrit));
        assert_int_equal(paratime_result_levels(parareal), 2);
        assert_int_equal(paratime_result_level_count(parareal, 1, PARATIME_COUNT_RHS),
                         paratime_result_coarse_count(parareal, PARATIME_COUNT_RHS));
        paratime_result_destroy(parareal);
        paratime_result_destroy(mgrit);
        setup_free(&setup);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(iterations_and_residuals_are_those_of_xbraid),
        cmocka_unit_test(the_first_guess_from_the_levels_is_better_than_zero),
        cmocka_unit_test(the_result_gives_the_work_on_each_level_and_the_critical_path),
        cmocka_unit_test(two_levels_with_f_relaxation_give_the_bits_of_parareal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
