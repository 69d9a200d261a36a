/* Split problems, and additive Runge-Kutta methods. */
#include "support/solve.h"
#include "support/split.h"
#include "support/stiff.h"

static const char *const pairs[] = {"imex-euler", "ars222", "ark4"};

static paratime_propagator *fixed(paratime_problem *problem, const char *method, double step)
{
    return adopt_rk(problem, paratime_tableau_find(method), step);
}

/* Takes over the propagator, and crosses [0, 1] from the wire's start. */
static pt_counts cross(paratime_propagator *propagator, double *u)
{
    wire_start(u);
    return count_crossing(propagator, 0, 1, u);
}

/* The distance from a run of an unrelated method on the sum. */
static double error_of(paratime_propagator *propagator, wire *user)
{
    double u[WIRE_POINTS], exact[WIRE_POINTS];
    cross(adopt_adaptive(make_problem(WIRE_POINTS, wire_sum, NULL, user),
                         paratime_tableau_find(user->diffusion > 100 ? "radau5" : "dop853"), 1e-13,
                         1e-13),
          exact);
    cross(propagator, u);
    return distance(WIRE_POINTS, u, exact);
}

static void assert_order(const paratime_tableau *pair, size_t order, bool constant)
{
    wire user = {.diffusion = 1, .reaction = 1};
    double errors[2];
    for (int k = 0; k < 2; k++) {
        paratime_problem *problem = wire_split(&user, WIRE_BAND_DIFFERENCES, constant);
        errors[k] = error_of(adopt_rk(problem, pair, ldexp(1, -6 - k)), &user);
    }
    assert_int_equal(paratime_tableau_order(pair), order);
    assert_near(log2(errors[0] / errors[1]), (double)order, 0.1);
}

TEST(each_builtin_pair_converges_at_its_order)
{
    static const size_t orders[] = {1, 2, 4};
    for (size_t k = 0; k < 2 * COUNT(pairs); k++) {
        assert_order(paratime_tableau_find(pairs[k / 2]), orders[k / 2], k % 2);
    }
}

/* Takes over both halves. */
static paratime_tableau *join(paratime_tableau *stiff, paratime_tableau *nonstiff)
{
    paratime_tableau *pair = NULL;
    assert_ok(paratime_tableau_create_additive(&pair, stiff, nonstiff));
    paratime_tableau_destroy(stiff);
    paratime_tableau_destroy(nonstiff);
    return pair;
}

static paratime_tableau *copy_of(const paratime_tableau *half)
{
    paratime_tableau *copy = NULL;
    const size_t stages = paratime_tableau_stages(half);
    const double *a = paratime_tableau_a(half);
    const double *b = paratime_tableau_b(half);
    const double *c = paratime_tableau_c(half);
    const double *embedded = paratime_tableau_b_embedded(half);
    assert_ok(embedded != NULL ? paratime_tableau_create_embedded(&copy, stages, a, b, c, embedded)
                               : paratime_tableau_create(&copy, stages, a, b, c));
    return copy;
}

TEST(the_coefficients_of_each_builtin_pair_meet_the_coupling_conditions)
{
    for (size_t k = 0; k < COUNT(pairs); k++) {
        const paratime_tableau *builtin = paratime_tableau_find(pairs[k]);
        paratime_tableau *pair =
            join(copy_of(builtin), copy_of(paratime_tableau_nonstiff(builtin)));
        assert_int_equal(paratime_tableau_order(pair), paratime_tableau_order(builtin));
        assert_int_equal(paratime_tableau_embedded_order(pair), k == 2 ? 3 : 0);
        assert_true(paratime_tableau_is_explicit(paratime_tableau_nonstiff(pair)));
        paratime_tableau_destroy(pair);
    }
    assert_null(paratime_tableau_nonstiff(paratime_tableau_find("esdirk4")));
    assert_null(paratime_tableau_nonstiff(NULL));
}

TEST(halves_of_order_two_that_fail_a_coupling_condition_have_order_one)
{
    paratime_tableau *pair = join(copy_of(paratime_tableau_find("trapezoidal")),
                                  copy_of(paratime_tableau_find("midpoint")));
    assert_order(pair, 1, false);
    paratime_tableau_destroy(pair);
}

/* Pareschi and Russo's SSP2(2,2,2), whose halves have different nodes, and whose first stage is
 * implicit. The embedded weights are those of Euler's method. */
static paratime_tableau *ssp2(void)
{
    const double g = 1 - sqrt(0.5);
    const double b[] = {0.5, 0.5}, euler[] = {1, 0};
    paratime_tableau *stiff = NULL, *nonstiff = NULL;
    assert_ok(paratime_tableau_create_embedded(&stiff, 2, (double[]){g, 0, 1 - 2 * g, g}, b,
                                               (double[]){g, 1 - g}, euler));
    assert_ok(paratime_tableau_create_embedded(&nonstiff, 2, (double[]){0, 0, 1, 0}, b,
                                               (double[]){0, 1}, euler));
    return join(stiff, nonstiff);
}

TEST(the_users_pair_may_have_two_sets_of_nodes)
{
    wire user = {.diffusion = 1, .reaction = 1};
    paratime_tableau *pair = ssp2();
    assert_order(pair, 2, false);
    assert_order(pair, 2, true);
    paratime_problem *problem = wire_split(&user, WIRE_DENSE, false);
    assert_between(error_of(adopt_adaptive(problem, pair, 1e-6, 1e-6), &user), 0, 1e-5);
    paratime_tableau_destroy(pair);
}

static int fast_decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -300 * u[0];
    return 0;
}

static int growth_in_time(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = (1 + t) * u[0];
    return 0;
}

TEST(imex_euler_is_implicit_in_one_part_and_explicit_in_the_other)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create_split(&problem, 1, fast_decay, growth_in_time, NULL));
    double u = 1;
    assert_ok(propagate_once(fixed(problem, "imex-euler", 0.5), 0, 1, &u));
    assert_near(u, (1.5 / 151) * (1.75 / 151), 1e-18);
}

TEST(adaptive_ark4_follows_the_tolerance_in_steps_that_stiffness_does_not_limit)
{
    for (size_t k = 0; k < (size_t)4 * WIRE_MATRICES; k++) {
        wire user = {.diffusion = k & 1 ? 1e5 : 1, .reaction = 1};
        for (int digits = 3; digits <= 9; digits += 3) {
            const double tolerance = pow(10, -digits);
            paratime_propagator *ark4 =
                adopt_adaptive(wire_split(&user, (wire_matrix)(k / 4), k & 2),
                               paratime_tableau_find("ark4"), tolerance, tolerance);
            assert_ok(paratime_propagator_set_max_steps(ark4, 500));
            assert_between(error_of(ark4, &user), 0, 10 * tolerance);
        }
    }
}

TEST(a_pair_treats_all_of_an_unsplit_problem_implicitly)
{
    static const char *const halves[] = {"backward-euler", "sdirk2", "esdirk4"};
    wire user = {.diffusion = 1e4, .reaction = 1};
    for (size_t k = 0; k < COUNT(pairs); k++) {
        double u[WIRE_POINTS], expected[WIRE_POINTS];
        cross(fixed(make_problem(WIRE_POINTS, wire_sum, NULL, &user), pairs[k], 0.1), u);
        cross(fixed(make_problem(WIRE_POINTS, wire_sum, NULL, &user), halves[k], 0.1), expected);
        assert_same_bits(u, expected, WIRE_POINTS);
    }
}

/* Builtin number k / 2, with fixed steps or adaptive ones; NULL if there is no such plain method.
 */
static paratime_propagator *plain_method(paratime_problem *problem, size_t k)
{
    const paratime_tableau *tableau = paratime_tableau_builtin(k / 2);
    const bool adapts =
        paratime_tableau_b_embedded(tableau) != NULL || tableau == paratime_tableau_find("radau5");
    if (paratime_tableau_nonstiff(tableau) != NULL || (k % 2 == 1 && !adapts)) {
        paratime_problem_destroy(problem);
        return NULL;
    }
    return k % 2 ? adopt_adaptive(problem, tableau, 1e-10, 1e-10) : adopt_rk(problem, tableau, 0.1);
}

TEST(every_other_method_sees_the_sum_whatever_the_jacobian_describes)
{
    for (size_t k = 0; paratime_tableau_builtin(k / 2) != NULL; k++) {
        const bool is_explicit = paratime_tableau_is_explicit(paratime_tableau_builtin(k / 2));
        /* Iterations with the stiff part's matrix alone would diverge at this reaction. */
        wire user = {.diffusion = is_explicit ? 1 : 30, .reaction = is_explicit ? 2 : 12};
        for (size_t m = 0; m < (size_t)2 * WIRE_MATRICES; m++) {
            paratime_propagator *split =
                plain_method(wire_split(&user, (wire_matrix)(m / 2), m % 2), k);
            if (split != NULL) {
                double u[WIRE_POINTS], expected[WIRE_POINTS];
                cross(split, u);
                cross(plain_method(make_problem(WIRE_POINTS, wire_sum, NULL, &user), k), expected);
                const double allowed = is_explicit || m < 2 ? 0 : k % 2 ? 1e-9 : 1e-13;
                assert_between(distance(WIRE_POINTS, u, expected), 0, allowed);
            }
        }
    }
}

static paratime_result *solve(paratime_propagator *fine, paratime_propagator *coarse,
                              size_t workers)
{
    double u[WIRE_POINTS];
    wire_start(u);
    const solver_setup setup = setup_make(fine, coarse, 21);
    setup_set_workers(&setup, workers);
    setup_set_criterion(&setup, jump_criterion(1e-9, 0));
    assert_ok(paratime_solver_set_error_estimate(setup.solver, true));
    paratime_result *result = setup_solve(&setup, 0, 2, u);
    assert_between(recomputed_max_jump(&setup, result), 0, 1e-9);
    setup_free(&setup);
    return result;
}

TEST(lanes_and_workers_see_the_sum)
{
    wire user = {.diffusion = 1, .reaction = 1};
    paratime_result *split = solve(fixed(wire_split(&user, WIRE_DENSE, false), "rk4", 1e-3),
                                   fixed(wire_split(&user, WIRE_DENSE, false), "euler", 0.1), 3);
    paratime_result *whole = solve(make_rk(WIRE_POINTS, wire_sum, &user, "rk4", 1e-3),
                                   make_rk(WIRE_POINTS, wire_sum, &user, "euler", 0.1), 1);
    assert_same_result(split, whole);
    assert_true(paratime_result_error_estimate(split) == paratime_result_error_estimate(whole));
    paratime_result_destroy(split);
    paratime_result_destroy(whole);
}

TEST(a_solve_gives_the_same_bits_on_any_number_of_workers)
{
    wire user = {.diffusion = 50, .reaction = 1};
    for (size_t k = 0; k < (size_t)4 * WIRE_MATRICES; k++) {
        paratime_result *results[2];
        for (size_t run = 0; run < 2; run++) {
            paratime_problem *problem = wire_split(&user, (wire_matrix)(k / 4), k & 1);
            paratime_propagator *fine =
                k & 2 ? adopt_adaptive(problem, paratime_tableau_find("ark4"), 1e-8, 1e-8)
                      : fixed(problem, "ark4", 0.01);
            problem = wire_split(&user, (wire_matrix)(k / 4), k & 1);
            results[run] = solve(fine, fixed(problem, "ars222", 1), 1 + 3 * run);
        }
        assert_same_result(results[0], results[1]);
        paratime_result_destroy(results[0]);
        paratime_result_destroy(results[1]);
    }
}

static int failing_late(double t, const double *u, double *dudt, void *code)
{
    dudt[0] = t > 0.5 && *(const int *)code == 0 ? NAN : -u[0];
    return t > 0.5 ? *(const int *)code : 0;
}

TEST(a_failure_of_either_part_is_reported)
{
    static const char *const words[] = {"returned -1", "NaN", "returned 1"};
    for (int k = 0; k < 18; k++) {
        int code = k % 3 - 1;
        paratime_problem *problem = NULL;
        assert_ok(paratime_problem_create_split(&problem, 1, k & 1 ? failing_late : fast_decay,
                                                k & 1 ? fast_decay : failing_late, &code));
        paratime_propagator *propagator =
            k < 6 ? adopt_adaptive(problem, paratime_tableau_find("ark4"), 1e-6, 1e-6)
                  : fixed(problem, k < 12 ? "ark4" : "rk4", 0.001);
        double u = 1;
        const paratime_status status = propagate_once(propagator, 0, 1, &u);
        assert_int_not_equal(status, PARATIME_OK);
        assert_fails(status, status, words[k % 3]);
        assert_true(u == 1);
    }
}

TEST(the_analysis_differentiates_both_parts)
{
    wire user = {.diffusion = 1, .reaction = 3};
    double u[WIRE_POINTS], expected = 0;
    wire_start(u);
    static const char *const methods[] = {"rk4", "radau5", "ark4"};
    for (size_t k = 0; k <= 2 * COUNT(methods); k++) {
        paratime_propagator *propagator =
            k == 0 ? make_rk(WIRE_POINTS, wire_sum, &user, "rk4", 0.01)
                   : fixed(wire_split(&user, k % 2 ? WIRE_DENSE : WIRE_BAND_CALLBACK, true),
                           methods[(k - 1) / 2], 0.01);
        double exponent = 0;
        assert_ok(paratime_lyapunov_exponent(propagator, NULL, 0, 1, u, 4, &exponent));
        expected = k == 0 ? exponent : expected;
        assert_near(exponent, expected, 1e-4);
        paratime_propagator_destroy(propagator);
    }
    double limit = 0;
    assert_refused(paratime_mismatch_step_limit(paratime_tableau_find("rk4"),
                                                paratime_tableau_find("ars222"), 10, 1, &limit),
                   "coarse is an additive (IMEX) pair");
}

static int wrong_jacobian(double t, const double *u, double *band, void *user)
{
    wire_jacobian(t, u, band, user);
    band[4] += 1;
    return 0;
}

TEST(the_check_tests_each_part_and_names_it)
{
    wire user = {.diffusion = 1, .reaction = 1};
    double u[WIRE_POINTS];
    wire_start(u);
    paratime_problem *problem = wire_split(&user, WIRE_BAND_CALLBACK, true);
    assert_ok(paratime_problem_check(problem, 0, 1, u));
    assert_ok(paratime_problem_set_banded_jacobian(problem, 1, 1, wrong_jacobian));
    assert_fails(paratime_problem_check(problem, 0, 1, u), PARATIME_ERR_CALLBACK,
                 "in the stiff part: Jacobian entry (1, 1)");
    paratime_problem_destroy(problem);

    assert_ok(paratime_problem_create_split(&problem, 1, fast_decay, growth_in_time, NULL));
    assert_ok(paratime_problem_set_autonomous(problem, true));
    assert_fails(paratime_problem_check(problem, 0, 1, u), PARATIME_ERR_CALLBACK,
                 "in the nonstiff part: the problem is declared autonomous");
    paratime_problem_destroy(problem);
}

TEST(bad_arguments_are_refused_with_the_reason)
{
    paratime_problem *problem = NULL;
    assert_refused(paratime_problem_create_split(NULL, 1, wire_stiff, wire_nonstiff, NULL), "out");
    assert_refused(paratime_problem_create_split(&problem, 0, wire_stiff, wire_nonstiff, NULL),
                   "dim");
    assert_refused(paratime_problem_create_split(&problem, 1, NULL, wire_nonstiff, NULL), " stiff");
    assert_refused(paratime_problem_create_split(&problem, 1, wire_stiff, NULL, NULL), "nonstiff");
    assert_null(problem);

    static const char *const cases[][3] = {{"unknown", "heun", " stiff is NULL"},
                                           {"sdirk2", "unknown", "nonstiff is NULL"},
                                           {"gauss4", "heun", "diagonally implicit"},
                                           {"heun", "heun", "diagonally implicit"},
                                           {"sdirk2", "sdirk2", "must be explicit"},
                                           {"sdirk2", "rk4", "equally many"},
                                           {"imex-euler", "heun", "an additive pair already"}};
    for (size_t k = 0; k < COUNT(cases); k++) {
        paratime_tableau *pair = NULL;
        assert_refused(paratime_tableau_create_additive(&pair, paratime_tableau_find(cases[k][0]),
                                                        paratime_tableau_find(cases[k][1])),
                       cases[k][2]);
        assert_null(pair);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_builtin_pair_converges_at_its_order),
        cmocka_unit_test(the_coefficients_of_each_builtin_pair_meet_the_coupling_conditions),
        cmocka_unit_test(halves_of_order_two_that_fail_a_coupling_condition_have_order_one),
        cmocka_unit_test(the_users_pair_may_have_two_sets_of_nodes),
        cmocka_unit_test(imex_euler_is_implicit_in_one_part_and_explicit_in_the_other),
        cmocka_unit_test(
            adaptive_ark4_follows_the_tolerance_in_steps_that_stiffness_does_not_limit),
        cmocka_unit_test(a_pair_treats_all_of_an_unsplit_problem_implicitly),
        cmocka_unit_test(every_other_method_sees_the_sum_whatever_the_jacobian_describes),
        cmocka_unit_test(lanes_and_workers_see_the_sum),
        cmocka_unit_test(a_solve_gives_the_same_bits_on_any_number_of_workers),
        cmocka_unit_test(a_failure_of_either_part_is_reported),
        cmocka_unit_test(the_analysis_differentiates_both_parts),
        cmocka_unit_test(the_check_tests_each_part_and_names_it),
        cmocka_unit_test(bad_arguments_are_refused_with_the_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
