#include <float.h>
#include <stdatomic.h>

#include "collocation.h"
#include "propagator/propagator.h"

/* ---- Accuracy. ---- */

/* u = (exp(sin t), sin 3t). */
static int forced(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = cos(t) * u[0];
    dudt[1] = 3 * cos(3 * t) + u[0] * (sin(3 * t) - u[1]) / 8;
    return 0;
}

static double forced_error(double t, const double *u)
{
    return distance(2, u, (const double[]){exp(sin(t)), sin(3 * t)});
}

TEST(the_error_follows_the_tolerance_in_both_directions)
{
    for (int digits = 1; digits <= 14; digits++) {
        const double tolerance = pow(10, -digits);
        for (int sign = -1; sign <= 1; sign += 2) {
            double u[] = {1, 0};
            assert_ok(run_once(adopt(problem_of(2, forced, NULL), tolerance, 0), 0, 10 * sign, u));
            assert_between(forced_error(10 * sign, u), 0, 10 * tolerance);
        }
    }
}

TEST(lorenz_reaches_the_reference_state)
{
    double u[] = {2, 3, -14};
    assert_ok(run_once(adopt(problem_of(3, lorenz63.rhs, NULL), 1e-13, 0), 0, 1, u));
    const double expected[] = {-8.798799535478, -13.45344924743, 19.7378590772};
    assert_between(distance(3, u, expected), 0, 1e-10);
}

TEST(the_fixed_form_agrees_with_newton_on_its_tableau)
{
    paratime_tableau *gauss = NULL;
    paratime_propagator *newton = NULL;
    paratime_problem *problem = problem_of(2, forced, NULL);
    assert_ok(paratime_tableau_create_collocation(&gauss, "gauss", 8));
    assert_ok(paratime_propagator_create_rk(&newton, problem, gauss, 3));
    paratime_tableau_destroy(gauss);
    double u[] = {1, 0}, expected[] = {1, 0};
    assert_ok(run_once(newton, 0, 11, expected));
    assert_ok(run_once(adopt(problem, 0, 3), 0, 11, u));
    assert_between(forced_error(11, u), 1e-10, 1e-4);
    assert_between(distance(2, u, expected), 0, 1e-14);
}

static int unit_slope(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)u, (void)user;
    dudt[0] = 1;
    return 0;
}

TEST(increments_below_the_rounding_of_the_state_add_up)
{
    for (int adaptive = 0; adaptive <= 1; adaptive++) {
        paratime_propagator *propagator =
            adopt(problem_of(1, unit_slope, NULL), adaptive * 1e-9, 0.1);
        if (adaptive) {
            assert_ok(paratime_propagator_set_longest_step(propagator, 0.1));
        }
        double u = 0x1p52;
        assert_ok(run_once(propagator, 0, 1000, &u));
        assert_true(u == 0x1p52 + 1000);
    }
}

static double kepler_energy(const double *u)
{
    return (u[2] * u[2] + u[3] * u[3]) / 2 - 1 / hypot(u[0], u[1]);
}

/* The largest errors in the first and the last hundredth of the run. */
static void watch_kepler(double steps_per_orbit, double *early, double *late, double *momentum)
{
    enum {
        ORBITS = 100000
    };
    const double step = 2 * M_PI / steps_per_orbit;
    paratime_propagator *gauss = adopt(from_suite(&suite_kepler), 0, step);
    double u[4];
    suite_initial_state(&suite_kepler, u);
    const size_t calls = (size_t)(ORBITS * steps_per_orbit / 100);
    *early = *late = 0;
    for (size_t n = 0; n < calls; n++) {
        assert_ok(paratime_propagate(gauss, 0, 100 * step, u));
        const double error = fabs(kepler_energy(u) + 0.5);
        *early = n < calls / 100 ? fmax(*early, error) : *early;
        *late = n >= calls - calls / 100 ? fmax(*late, error) : *late;
    }
    *momentum = fabs(u[0] * u[3] - u[1] * u[2] - 0.8);
    paratime_propagator_destroy(gauss);
}

TEST(keplers_energy_does_not_drift_over_a_hundred_thousand_orbits)
{
    double early = 0, late = 0, momentum = 0;
    watch_kepler(20.3, &early, &late, &momentum);
    assert_between(early, 1e-12, 1e-7);
    assert_between(late, 0, 1.1 * early);
    /* A random walk of two million roundings goes about 5e-14. Coefficients that were
     * symplectic only up to rounding gave 7e-13. */
    assert_between(momentum, 0, 2e-13);
}

/* u = (1, t, t^2 / 2, t^3 / 6), with the last three in units of 1e-30. */
static int chain(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 0;
    dudt[1] = 1e-30 * u[0];
    dudt[2] = u[1];
    dudt[3] = u[2];
    return 0;
}

TEST(a_relative_tolerance_alone_serves_components_that_start_at_zero)
{
    paratime_problem *problem = problem_of(4, chain, NULL);
    paratime_propagator *propagators[2];
    assert_ok(paratime_propagator_create_collocation(&propagators[0], problem, 0, 1e-12));
    propagators[1] = adopt(problem, 0, 1);
    for (size_t i = 0; i < 2; i++) {
        double u[] = {1, 0, 0, 0};
        assert_ok(run_once(propagators[i], 0, 3, u));
        assert_near(u[3], 4.5e-30, 1e-42);
    }
}

/* x'' = -x for `bodies` oscillators of mass 3: positions then momenta, or each body's together. */
typedef struct oscillators {
    size_t apart; /* from a position to its momentum */
    double skew;  /* a trace of a cubic term, which hides that the system is of second order */
    size_t calls;
} oscillators;

static int oscillate(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    oscillators *self = user;
    self->calls++;
    for (size_t body = 0; body < 6; body++) {
        const size_t x = body / self->apart * 2 * self->apart + body % self->apart;
        const double p = u[x + self->apart];
        dudt[x] = p / 3 + self->skew * p * p * p;
        dudt[x + self->apart] = -3 * sin(u[x]);
    }
    return 0;
}

TEST(a_second_order_system_takes_fewer_iterations_in_each_usual_layout)
{
    const size_t layouts[] = {1, 2, 3, 6};
    for (size_t i = 0; i < COUNT(layouts); i++) {
        oscillators systems[] = {{layouts[i], 0, 0}, {layouts[i], 1e-11, 0}};
        double u[2][12];
        for (size_t s = 0; s < 2; s++) {
            for (size_t k = 0; k < 12; k++) {
                u[s][k] = 0.3 + 0.1 * (double)k;
            }
            assert_ok(
                run_once(adopt(problem_of(12, oscillate, &systems[s]), 1e-12, 0), 0, 30, u[s]));
        }
        assert_between(distance(12, u[0], u[1]), 0, 1e-7);
        assert_between((double)systems[0].calls, 1, 0.7 * (double)systems[1].calls);
    }
}

/* An oscillator with that frequency. */
static int spin(double t, const double *u, double *dudt, void *rate)
{
    (void)t;
    dudt[0] = *(const double *)rate * u[1];
    dudt[1] = *(const double *)rate * -u[0];
    return 0;
}

TEST(positions_are_right_where_the_square_of_the_step_is_no_double)
{
    double rates[] = {1e-200, 1e200};
    for (size_t i = 0; i < COUNT(rates); i++) {
        double u[] = {0, 1};
        assert_ok(run_once(adopt(problem_of(2, spin, &rates[i]), 1e-12, 0), 0, 50 / rates[i], u));
        assert_near(u[0], sin(50), 1e-10);
    }
}

/* u_1 grows as 1e-9 e^t, and is the slope of u_0 to the last bit until it nears 1e-8. */
static int saturating(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    ++*(size_t *)user;
    dudt[0] = u[1] / sqrt(1 + u[1] * u[1]);
    dudt[1] = u[1];
    return 0;
}

TEST(a_position_that_ceases_to_be_one_costs_no_accuracy_and_few_calls)
{
    const double expected = asinh(1e-9 * exp(30)) - 1e-9;
    for (size_t fixed = 0; fixed < 2; fixed++) {
        size_t calls = 0;
        double u[] = {0, 1e-9};
        paratime_problem *problem = problem_of(2, saturating, &calls);
        assert_ok(paratime_problem_set_scales(problem, (double[]){1, 1e-9}));
        assert_ok(run_once(adopt(problem, fixed ? 0 : 1e-12, 0.5), 0, 30, u));
        assert_near(u[0], expected, 1e-10);
        assert_in_range(calls, 100, fixed ? 10000 : 4000);
    }
}

/* ---- The same bits. ---- */

static void *open_context(void *user)
{
    (void)user;
    return calloc(1, sizeof(atomic_bool));
}

static void close_context(void *context, void *user)
{
    (void)user;
    free(context);
}

/* Fails if two threads use one context at once. */
static int guarded_fput(double t, const double *u, double *dudt, void *context)
{
    if (atomic_exchange((atomic_bool *)context, true)) {
        return -1;
    }
    const int code = suite_fput.rhs(t, u, dudt, NULL);
    atomic_store((atomic_bool *)context, false);
    return code;
}

static void check_same_bits(double tolerance, double step)
{
    static const char *const kernels[] = {"portable", "avx2", "avx512"};
    double expected[SUITE_MAX_DIM], u[SUITE_MAX_DIM];
    suite_initial_state(&suite_fput, expected);
    assert_ok(run_once(adopt(from_suite(&suite_fput), tolerance, step), 0, 9, expected));
    for (size_t variant = 0; variant < 18; variant++) {
        paratime_problem *problem = problem_of(suite_fput.dim, guarded_fput, NULL);
        assert_ok(paratime_problem_set_context(problem, open_context, close_context));
        assert_ok(
            paratime_problem_set_batch_rhs(problem, variant % 2 ? suite_fput.batch_rhs : NULL));
        paratime_propagator *propagator = adopt(problem, tolerance, step);
        const char *kernel = kernels[variant / 2 % 3];
        if (paratime_propagator_set_kernel(propagator, kernel) == PARATIME_OK) {
            assert_string_equal(paratime_propagator_kernel(propagator), kernel);
        }
        paratime_pool *pool = NULL;
        assert_ok(paratime_pool_create(&pool, (const size_t[]){1, 3, 9}[variant / 6]));
        assert_ok(paratime_propagator_set_pool(propagator, pool));
        paratime_pool_destroy(pool);
        suite_initial_state(&suite_fput, u);
        assert_ok(run_once(propagator, 0, 9, u));
        assert_same_bits(u, expected, suite_fput.dim);
    }
}

TEST(kernels_callbacks_and_pools_give_the_same_bits)
{
    check_same_bits(1e-11, 0);
    check_same_bits(0, 0.7);
}

static int half_of_forced(double t, const double *u, double *dudt, void *user)
{
    forced(t, u, dudt, user);
    dudt[0] /= 2;
    dudt[1] /= 2;
    return 0;
}

TEST(a_split_problem_is_the_sum_of_its_parts_on_a_pool_too)
{
    paratime_problem *problem = NULL;
    paratime_pool *pool = NULL;
    assert_ok(paratime_problem_create_split(&problem, 2, half_of_forced, half_of_forced, NULL));
    assert_ok(paratime_pool_create(&pool, 2));
    paratime_propagator *split = adopt(problem, 1e-11, 0);
    assert_ok(paratime_propagator_set_pool(split, pool));
    double u[] = {1, 0}, expected[] = {1, 0};
    assert_ok(run_once(split, 0, 10, u));
    assert_ok(run_once(adopt(problem_of(2, forced, NULL), 1e-11, 0), 0, 10, expected));
    assert_same_bits(u, expected, 2);
    paratime_pool_destroy(pool);
}

TEST(a_job_does_not_depend_on_the_one_before)
{
    for (int adaptive = 0; adaptive <= 1; adaptive++) {
        paratime_propagator *propagator = adopt(from_suite(&suite_kepler), adaptive * 1e-10, 0.2);
        pt_stepper *stepper = NULL;
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){0}));
        double ends[3][4];
        for (size_t i = 0; i < 3; i++) {
            pt_job job = {.t1 = i == 1 ? -20 : 3, .start = suite_kepler.u0, .end = ends[i]};
            pt_stepper_advance(stepper, &job);
            assert_true(pt_succeeded(job.outcome) && job.work > 0);
        }
        assert_same_bits(ends[0], ends[2], 4);
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
}

/* The limit on the work of a guess, and the choice of a coarse step, follow from it. */
TEST(counted_work_does_not_depend_on_the_kind_of_callback)
{
    double work[2];
    for (size_t batch = 0; batch < 2; batch++) {
        paratime_problem *problem = from_suite(&suite_kepler);
        if (!batch) {
            assert_ok(paratime_problem_set_batch_rhs(problem, NULL));
        }
        paratime_propagator *propagator = adopt(problem, 1e-10, 0);
        pt_stepper *stepper = NULL;
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){0}));
        double end[4];
        pt_job job = {.t1 = 3, .start = suite_kepler.u0, .end = end};
        pt_stepper_advance(stepper, &job);
        assert_int_equal(stepper->counts.of[PARATIME_COUNT_BATCH_RHS] > 0, batch);
        work[batch] = job.work;
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
    assert_true(work[0] > 0 && work[0] == work[1]);
}

/* ---- In a solve. ---- */

static int track_error(double t, const double *u, void *user)
{
    *(double *)user = fmax(*(double *)user, forced_error(t, u));
    return 0;
}

/* Returns the calls of the fine right-hand side. With `interval` 0 there is no output. */
static size_t solve_forced(double tolerance, double t1, double interval, double *error)
{
    paratime_propagator *fine = adopt(problem_of(2, forced, NULL), tolerance, 0.5);
    paratime_propagator *coarse = adopt(problem_of(2, forced, NULL), tolerance > 0 ? 0 : 1e-4, 2);
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    paratime_criterion *exact = NULL;
    assert_ok(paratime_criterion_create_jump(&exact, 1e-13, 0));
    assert_ok(paratime_solver_create(&solver, fine, coarse));
    assert_ok(paratime_solver_set_criterion(solver, exact));
    assert_ok(paratime_solver_set_chunks(solver, 5));
    assert_ok(paratime_solver_set_window(solver, 5));
    if (interval > 0) {
        assert_ok(paratime_solver_set_output(solver, interval, track_error, error));
    }
    assert_ok(paratime_solve(solver, 0, t1, (const double[]){1, 0}, &result));
    assert_between(forced_error(t1, paratime_result_final_state(result)), 0, 1e-11);
    const size_t calls = paratime_result_fine_count(result, PARATIME_COUNT_RHS);
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_criterion_destroy(exact);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    return calls;
}

TEST(output_comes_from_the_polynomial_without_further_calls)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        double error = 0;
        assert_int_equal(solve_forced(1e-12, 10 * sign, 0.013, &error),
                         solve_forced(1e-12, 10 * sign, 0, NULL));
        assert_between(error, DBL_MIN, 1e-9);
    }
}

TEST(the_automatic_solver_serves_both_forms_on_a_pool_that_they_share)
{
    for (int adaptive = 0; adaptive <= 1; adaptive++) {
        paratime_propagator *fine = adopt(problem_of(2, forced, NULL), adaptive * 1e-13, 0.05);
        paratime_pool *pool = NULL;
        paratime_solver *solver = NULL;
        paratime_result *result = NULL;
        assert_ok(paratime_pool_create(&pool, 4));
        assert_ok(paratime_propagator_set_pool(fine, pool));
        assert_ok(paratime_solver_create_auto(&solver, fine));
        assert_ok(paratime_solver_set_pool(solver, pool));
        assert_ok(paratime_solver_set_chunks(solver, 8));
        assert_ok(paratime_solver_set_window(solver, 8));
        assert_ok(paratime_solve(solver, 0, 40, (const double[]){1, 0}, &result));
        assert_non_null(paratime_result_coarse_tableau(result));
        assert_between(forced_error(40, paratime_result_final_state(result)), 0, 1e-6);
        paratime_result_destroy(result);
        paratime_solver_destroy(solver);
        paratime_pool_destroy(pool);
        paratime_propagator_destroy(fine);
    }
}

TEST(output_of_the_fixed_form_has_its_full_order)
{
    double error = 0;
    solve_forced(0, 10, 0.13, &error);
    assert_between(error, DBL_MIN, 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_error_follows_the_tolerance_in_both_directions),
        cmocka_unit_test(lorenz_reaches_the_reference_state),
        cmocka_unit_test(the_fixed_form_agrees_with_newton_on_its_tableau),
        cmocka_unit_test(increments_below_the_rounding_of_the_state_add_up),
        cmocka_unit_test(keplers_energy_does_not_drift_over_a_hundred_thousand_orbits),
        cmocka_unit_test(a_relative_tolerance_alone_serves_components_that_start_at_zero),
        cmocka_unit_test(a_second_order_system_takes_fewer_iterations_in_each_usual_layout),
        cmocka_unit_test(positions_are_right_where_the_square_of_the_step_is_no_double),
        cmocka_unit_test(a_position_that_ceases_to_be_one_costs_no_accuracy_and_few_calls),
        cmocka_unit_test(kernels_callbacks_and_pools_give_the_same_bits),
        cmocka_unit_test(a_split_problem_is_the_sum_of_its_parts_on_a_pool_too),
        cmocka_unit_test(a_job_does_not_depend_on_the_one_before),
        cmocka_unit_test(counted_work_does_not_depend_on_the_kind_of_callback),
        cmocka_unit_test(output_comes_from_the_polynomial_without_further_calls),
        cmocka_unit_test(the_automatic_solver_serves_both_forms_on_a_pool_that_they_share),
        cmocka_unit_test(output_of_the_fixed_form_has_its_full_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
