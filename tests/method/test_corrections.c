/* The secant and the tangent correction. tests/fault fails their allocations and callbacks. */
#include "problems/rough.h"
#include "support/solve.h"

#define PLAIN PARATIME_CORRECTION_PLAIN
#define SECANT PARATIME_CORRECTION_SECANT
#define TANGENT PARATIME_CORRECTION_TANGENT

static const paratime_correction both[] = {SECANT, TANGENT};

/* ---- The cases of rough.h. ---- */

typedef struct rough_run {
    rough_case setup;
    double u0[SUITE_MAX_DIM];
    solver_setup solver; /* its fine propagator is a copy, for the checks */
} rough_run;

static rough_run run_of(rough_case setup, bool declared, paratime_correction correction)
{
    rough_run run = {.setup = setup};
    assert_ok(rough_initial_state(&setup, run.u0));
    assert_ok(rough_create_solver(&run.solver.solver, &setup, declared));
    assert_ok(suite_create_propagator(&run.solver.fine, &setup.problem, setup.problem.fine));
    assert_ok(paratime_solver_set_keep_states(run.solver.solver, true));
    assert_ok(paratime_solver_set_correction(run.solver.solver, correction));
    return run;
}

static rough_run run_at(size_t index, paratime_correction correction)
{
    return run_of(rough_case_at(index), true, correction);
}

static paratime_result *solve_run(const rough_run *run)
{
    return setup_solve(&run->solver, 0, run->setup.problem.span, run->u0);
}

/* The iterations of a run, which it frees. Every jump is checked afresh. */
static size_t iterations_of(rough_run run)
{
    paratime_result *result = solve_run(&run);
    assert_between(recomputed_max_jump(&run.solver, result), 0, run.setup.tolerance);
    const size_t iterations = paratime_result_iterations(result);
    paratime_result_destroy(result);
    setup_free(&run.solver);
    return iterations;
}

/* The limits are the counts of an independent NumPy program, on set-ups of the same kinds. */
TEST(both_take_no_more_iterations_than_an_independent_program)
{
    const size_t counts[][3] = {[ROUGH_LORENZ_RK4] = {17, 11, 9},
                                [ROUGH_LORENZ_EULER] = {13, 8, 7},
                                [ROUGH_LORENZ96] = {10, 9, 5},
                                [ROUGH_ADVECTION] = {29, 3, 3}};
    for (size_t i = 0; i < COUNT(counts); i++) {
        assert_in_range(iterations_of(run_at(i, PLAIN)), counts[i][0] * 5 / 6, counts[i][0] + 2);
        assert_in_range(iterations_of(run_at(i, SECANT)), 2, counts[i][1]);
        assert_in_range(iterations_of(run_at(i, TANGENT)), 2, counts[i][2]);
    }
}

TEST(the_secant_correction_makes_waves_converge_whether_declared_linear_or_not)
{
    for (size_t i = ROUGH_WAVE; i <= ROUGH_PLUCKED_WAVE; i++) {
        const rough_case setup = rough_case_at(i);
        assert_in_range(iterations_of(run_of(setup, true, PLAIN)), 60, 64);
        assert_in_range(iterations_of(run_of(setup, true, SECANT)), 2, 8);
        assert_in_range(iterations_of(run_of(setup, false, SECANT)), 2, 9);
    }
}

static size_t iterations_at_rank(size_t index, paratime_correction correction, size_t rank)
{
    const rough_run run = run_at(index, correction);
    assert_ok(paratime_solver_set_correction_rank(run.solver.solver, rank));
    return iterations_of(run);
}

/* Lorenz-63 has two directions that do not contract, and Lorenz-96 has 14. */
TEST(the_leading_lyapunov_directions_give_much_of_the_gain)
{
    assert_in_range(iterations_at_rank(ROUGH_LORENZ_RK4, TANGENT, 2), 2, 11);
    assert_in_range(iterations_at_rank(ROUGH_LORENZ96, TANGENT, 16), 2, 7);
    assert_int_equal(iterations_at_rank(ROUGH_LORENZ_EULER, TANGENT, 1000),
                     iterations_at_rank(ROUGH_LORENZ_EULER, TANGENT, 3));
}

TEST(a_secant_basis_that_is_too_small_starts_afresh_and_still_converges)
{
    assert_in_range(iterations_at_rank(ROUGH_ADVECTION, SECANT, 8), 4, 32);
}

TEST(a_moving_window_takes_fewer_iterations_too)
{
    const size_t cases[] = {ROUGH_LORENZ_EULER, ROUGH_ADVECTION};
    for (size_t i = 0; i < COUNT(cases); i++) {
        size_t iterations[3];
        for (paratime_correction kind = PLAIN; kind <= TANGENT; kind++) {
            const rough_run run = run_at(cases[i], kind);
            assert_ok(paratime_solver_set_window(run.solver.solver, 16));
            iterations[kind] = iterations_of(run);
        }
        assert_in_range(iterations[SECANT], 2, iterations[PLAIN] * 7 / 8);
        assert_in_range(iterations[TANGENT], 2, iterations[PLAIN] * 2 / 3);
    }
}

TEST(a_tolerance_of_zero_gives_the_serial_bits_within_n_iterations)
{
    for (size_t i = 0; i < COUNT(both); i++) {
        const rough_run run = run_at(ROUGH_LORENZ_EULER, both[i]);
        setup_set_criterion(&run.solver, jump_criterion(0, 0));
        paratime_result *result = solve_run(&run);
        assert_in_range(paratime_result_iterations(result), 2, run.setup.chunks);
        assert_serial_run(&run.solver, result);
        paratime_result_destroy(result);
        setup_free(&run.solver);
    }
}

TEST(workers_and_lanes_do_not_change_the_bits)
{
    for (size_t variant = 0; variant < 6; variant++) {
        paratime_result *results[2];
        for (size_t i = 0; i < 2; i++) {
            rough_case setup = rough_case_at(ROUGH_LORENZ_EULER);
            setup.problem.batch_rhs = i == 0 ? NULL : setup.problem.batch_rhs;
            const rough_run run = run_of(setup, true, variant % 3 == 0 ? SECANT : TANGENT);
            assert_ok(paratime_solver_set_correction_rank(run.solver.solver, 3 - variant % 3 / 2));
            assert_ok(paratime_solver_set_window(run.solver.solver, variant < 3 ? 64 : 11));
            setup_set_workers(&run.solver, 1 + 2 * i);
            results[i] = solve_run(&run);
            assert_int_equal(paratime_result_fine_count(results[i], PARATIME_COUNT_BATCH_RHS) > 0,
                             i);
            setup_free(&run.solver);
        }
        assert_same_result(results[0], results[1]);
        paratime_result_destroy(results[0]);
        paratime_result_destroy(results[1]);
    }
}

TEST(the_library_may_choose_the_chunks_and_the_coarse_propagator)
{
    for (size_t i = 0; i < COUNT(both); i++) {
        const solver_setup setup =
            setup_make(make_model_rk(&lorenz63, "rk4", 1e-4), NULL, PARATIME_AUTO);
        setup_set_criterion(&setup, jump_criterion(1e-9, 0));
        assert_ok(paratime_solver_set_correction(setup.solver, both[i]));
        assert_ok(paratime_solver_set_window(setup.solver, 32));
        paratime_result *result = setup_solve(&setup, 0, 30, lorenz63.u0);
        assert_between(recomputed_max_jump(&setup, result), 0, 1e-9);
        assert_true(4 * paratime_result_iterations(result) < paratime_result_chunks(result));
        paratime_result_destroy(result);
        setup_free(&setup);
    }
}

/* ---- Maps given in closed form. ---- */

enum {
    MAP_CHUNKS = 40
};

/* A forced rotation of two components, and a third that stays at 1. */
typedef struct map {
    double angle;
    double ripple;  /* the size of a part that is tiny but very steep */
    int off_code;   /* returned if the third component is not 1, as in a moved start, */
    double off_end; /* and then added to the first */
    size_t calls;
} map;

static int advance_map(double t0, double t1, double *u, void *user)
{
    (void)t1;
    map *self = user;
    const double x = u[0];
    self->calls++;
    u[0] = cos(self->angle) * x - sin(self->angle) * u[1] + sin(t0) + self->ripple * sin(1e9 * x);
    u[1] = sin(self->angle) * x + cos(self->angle) * u[1];
    u[0] += u[2] != 1 ? self->off_end : 0;
    return u[2] != 1 ? self->off_code : 0;
}

/* The status of the solve. If it succeeds, every jump is checked afresh. */
static paratime_status solve_map(map *fine, double coarse_angle, paratime_correction correction,
                                 double tolerance, size_t *iterations)
{
    map coarse = {.angle = coarse_angle};
    paratime_propagator *propagators[2];
    assert_ok(paratime_propagator_create_custom(&propagators[0], 3, advance_map, fine));
    assert_ok(paratime_propagator_create_custom(&propagators[1], 3, advance_map, &coarse));
    const solver_setup setup = setup_make(propagators[0], propagators[1], MAP_CHUNKS);
    setup_set_criterion(&setup, jump_criterion(tolerance, 0));
    assert_ok(paratime_solver_set_correction(setup.solver, correction));
    paratime_result *result = NULL;
    const paratime_status status =
        paratime_solve(setup.solver, 0, MAP_CHUNKS, (const double[]){1, 0, 1}, &result);
    *iterations = paratime_result_iterations(result);
    const size_t calls = fine->calls;
    assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_ADVANCE), calls);
    assert_int_equal(paratime_result_coarse_count(result, PARATIME_COUNT_ADVANCE), coarse.calls);
    if (status == PARATIME_OK) {
        assert_between(recomputed_max_jump(&setup, result), 0, tolerance);
    }
    fine->calls = calls;
    paratime_result_destroy(result);
    setup_free(&setup);
    return status;
}

static size_t map_iterations(map fine, double coarse_angle, paratime_correction correction,
                             double tolerance)
{
    size_t iterations = 0;
    assert_ok(solve_map(&fine, coarse_angle, correction, tolerance, &iterations));
    return iterations;
}

/* Two batches give the pairs, and the third confirms. */
TEST(the_secant_correction_is_exact_for_a_constant_jacobian_with_no_further_fine_solves)
{
    map fine = {.angle = 0.5};
    size_t iterations = 0;
    assert_ok(solve_map(&fine, 0.3, SECANT, 1e-11, &iterations));
    assert_int_equal(iterations, 3);
    assert_int_equal(fine.calls, MAP_CHUNKS + (MAP_CHUNKS - 1) + (MAP_CHUNKS - 2));
    assert_in_range(map_iterations((map){.angle = 0.5}, 0.3, PLAIN, 1e-11), MAP_CHUNKS / 2,
                    MAP_CHUNKS);
}

/* The first and the last chunk of a batch are never corrected, and need no derivative. */
TEST(the_tangent_correction_takes_one_more_fine_solve_for_each_direction)
{
    map fine = {.angle = 0.5};
    size_t iterations = 0;
    assert_ok(solve_map(&fine, 0.3, TANGENT, 1e-3, &iterations));
    assert_int_equal(iterations, 2);
    assert_int_equal(fine.calls, (2 * MAP_CHUNKS - 1) + 3 * (2 * MAP_CHUNKS - 5));
}

/* The differences see a slope of up to 100, where the true one on any larger scale is 0.01. */
TEST(a_correction_that_does_harm_is_withheld)
{
    const map fine = {.angle = 0.5, .ripple = 1e-4};
    const size_t plain = map_iterations(fine, 0.49, PLAIN, 1e-3);
    assert_in_range(plain, 2, 5);
    for (size_t i = 0; i < COUNT(both); i++) {
        assert_in_range(map_iterations(fine, 0.49, both[i], 1e-3), 2, plain + 3);
    }
}

TEST(a_derivative_that_overflows_leaves_the_plain_update)
{
    const map fine = {.angle = 0.5, .off_end = 1e308};
    assert_int_equal(map_iterations(fine, 0.45, TANGENT, 1e-9),
                     map_iterations(fine, 0.45, PLAIN, 1e-9));
}

TEST(a_moved_start_that_fails_costs_only_its_direction_unless_that_is_fatal)
{
    assert_in_range(map_iterations((map){.angle = 0.5, .off_code = 1}, 0.3, TANGENT, 1e-9), 2, 4);
    assert_in_range(map_iterations((map){.angle = 0.5, .off_end = NAN}, 0.3, TANGENT, 1e-9), 2, 4);
    map fine = {.angle = 0.5, .off_code = -5};
    size_t iterations = 0;
    assert_fails(solve_map(&fine, 0.3, TANGENT, 1e-9, &iterations), PARATIME_ERR_CALLBACK,
                 "fine solve for the tangent correction, chunk 2");
}

/* ---- The settings and the analysis. ---- */

TEST(bad_settings_are_refused_and_change_nothing)
{
    const rough_run run = run_at(ROUGH_ADVECTION, SECANT);
    paratime_solver *solver = run.solver.solver;
    assert_refused(paratime_solver_set_correction(NULL, SECANT), "solver is NULL");
    assert_refused(paratime_solver_set_correction(solver, (paratime_correction)3),
                   "correction is 3");
    assert_refused(paratime_solver_set_correction_rank(NULL, 1), "solver is NULL");
    assert_refused(paratime_solver_set_correction_rank(solver, 0), "rank is 0");
    assert_in_range(iterations_of(run), 2, 3);
}

TEST(mgrit_refuses_a_correction)
{
    const rough_run run = run_at(ROUGH_ADVECTION, SECANT);
    paratime_result *result = NULL;
    assert_ok(paratime_solver_set_relaxation(run.solver.solver, PARATIME_RELAX_FCF));
    assert_refused(paratime_solve(run.solver.solver, 0, 1, run.u0, &result), "the method is MGRIT");
    assert_null(result);
    setup_free(&run.solver);
}

TEST(iterations_are_predicted_with_the_correction_and_the_bounds_refuse_it)
{
    for (size_t i = 0; i < COUNT(both); i++) {
        const rough_run run = run_at(ROUGH_LORENZ_EULER, both[i]);
        const paratime_solver *solver = run.solver.solver;
        const double span = run.setup.problem.span;
        paratime_report *report = NULL;
        double step = 0;
        size_t predicted = 0;
        assert_refused(paratime_analyse(solver, 0, span, run.u0, &report), "has a correction");
        assert_refused(paratime_design_coarse_step(solver, 0, span, run.u0, 1e-9, 4, &step),
                       "has a correction");
        assert_ok(paratime_predict_iterations(solver, 0, span, run.u0, &predicted));
        assert_in_range(iterations_of(run), predicted - 1, predicted + 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_take_no_more_iterations_than_an_independent_program),
        cmocka_unit_test(the_secant_correction_makes_waves_converge_whether_declared_linear_or_not),
        cmocka_unit_test(the_leading_lyapunov_directions_give_much_of_the_gain),
        cmocka_unit_test(a_secant_basis_that_is_too_small_starts_afresh_and_still_converges),
        cmocka_unit_test(a_moving_window_takes_fewer_iterations_too),
        cmocka_unit_test(a_tolerance_of_zero_gives_the_serial_bits_within_n_iterations),
        cmocka_unit_test(workers_and_lanes_do_not_change_the_bits),
        cmocka_unit_test(the_library_may_choose_the_chunks_and_the_coarse_propagator),
        cmocka_unit_test(
            the_secant_correction_is_exact_for_a_constant_jacobian_with_no_further_fine_solves),
        cmocka_unit_test(the_tangent_correction_takes_one_more_fine_solve_for_each_direction),
        cmocka_unit_test(a_correction_that_does_harm_is_withheld),
        cmocka_unit_test(a_derivative_that_overflows_leaves_the_plain_update),
        cmocka_unit_test(a_moved_start_that_fails_costs_only_its_direction_unless_that_is_fatal),
        cmocka_unit_test(bad_settings_are_refused_and_change_nothing),
        cmocka_unit_test(mgrit_refuses_a_correction),
        cmocka_unit_test(iterations_are_predicted_with_the_correction_and_the_bounds_refuse_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
