/* SDC as a propagator. The sweeps, residuals and errors that are quoted are pySDC's. */
#include "problems/sine_heat.h"
#include "propagator/sdc/sdc.h"
#include "support/solve.h"

static const char *const families[] = {"gauss", "radau", "lobatto"};
static const char *const preconditioners[] = {"implicit-euler", "explicit-euler", "lu", "min-sr-s",
                                              "min-sr-ns"};

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    dudt[0] = -(user != NULL ? *(const double *)user : 1) * u[0];
    return 0;
}

/* With `decay` as the stiff part, the solution from u(0) = 1 is exp(t). */
static int growth(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = u[0] * u[0] * exp(-t) + exp(t);
    return 0;
}

static int both(double t, const double *u, double *dudt, void *user)
{
    growth(t, u, dudt, user);
    dudt[0] -= u[0];
    return 0;
}

static int robertson(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -0.04 * u[0] + 1e4 * u[1] * u[2];
    dudt[2] = 3e7 * u[1] * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return 0;
}

static paratime_problem *make_problem(size_t dim, paratime_rhs_fn rhs, paratime_rhs_fn nonstiff,
                                      void *user)
{
    paratime_problem *problem = NULL;
    assert_ok(nonstiff != NULL ? paratime_problem_create_split(&problem, dim, rhs, nonstiff, user)
                               : paratime_problem_create(&problem, dim, rhs, user));
    return problem;
}

static paratime_propagator *make_sdc(paratime_problem *problem, const char *preconditioner,
                                     size_t nodes, double step, double tolerance)
{
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_propagator_create_sdc(&sdc, problem, nodes, step, tolerance));
    assert_ok(paratime_propagator_set_sdc_preconditioner(sdc, preconditioner));
    return sdc;
}

/* Takes one step on three nodes, and returns its sweeps to a residual of 1e-10. */
static size_t count_sweeps(paratime_problem *problem, const char *preconditioner, double t0,
                           double t1, double *u, const double *first_residuals)
{
    paratime_propagator *sdc = make_sdc(problem, preconditioner, 3, t1 - t0, 1e-10);
    pt_stepper *stepper = NULL;
    assert_ok(pt_stepper_create(&stepper, sdc, (pt_stepping){0}));
    pt_sweeper *sweeper = (pt_sweeper *)stepper;
    const pt_steps steps = pt_steps_across(t0, t1, t1 - t0);
    pt_sweeper_reset(sweeper, &steps);
    pt_sweeper_set_times(sweeper, &steps, 0);
    memcpy(sweeper->start, u, sweeper->dim * sizeof *u);
    assert_true(pt_succeeded(pt_sweeper_spread(sweeper)));
    size_t sweeps = 0;
    do {
        assert_true(pt_succeeded(pt_sweeper_sweep(sweeper)));
        if (first_residuals != NULL && sweeps < 3) {
            assert_near(pt_sweeper_residual(sweeper) / first_residuals[sweeps], 1, 1e-6);
        }
    } while (++sweeps < 50 && pt_sweeper_residual(sweeper) > 1e-10);
    assert_ok(paratime_propagate(sdc, t0, t1, u));
    assert_same_bits(u, pt_sweeper_last(sweeper), sweeper->dim);
    pt_stepper_destroy(stepper);
    paratime_propagator_destroy(sdc);
    return sweeps;
}

TEST(decay_takes_the_published_sweeps)
{
    paratime_problem *problem = make_problem(1, decay, NULL, NULL);
    double u[] = {1, 1};
    const double euler[] = {1.001548e-1, 1.079084e-2, 1.229972e-3};
    const double lu[] = {1.030406e-1, 1.137027e-2, 1.254043e-3};
    assert_int_equal(count_sweeps(problem, "implicit-euler", 0, 1, &u[0], euler), 12);
    assert_int_equal(count_sweeps(problem, "lu", 0, 1, &u[1], lu), 11);
    assert_near(u[0], 0.3679245283, 1e-10);
    assert_near(u[1], 0.3679245283, 1e-10);
    paratime_problem_destroy(problem);
}

TEST(imex_sweeps_on_the_heat_equation_have_the_published_residuals_and_error)
{
    sine_heat heat;
    assert_ok(sine_heat_open(&heat, 1023, 4));
    double u[1023];
    for (size_t i = 0; i < COUNT(u); i++) {
        u[i] = heat.shape[i] * cos(0.1);
    }
    const double residuals[] = {4.111908e-3, 6.684427e-4, 8.803776e-5};
    assert_int_equal(count_sweeps(heat.problem, "implicit-euler", 0.1, 0.2, u, residuals), 12);
    assert_int_equal(count_sweeps(heat.problem, "implicit-euler", 0.2, 0.3, u, NULL), 12);
    assert_near(sine_heat_error(&heat, 0.3, u), 1.166689e-5, 1e-11);
    sine_heat_close(&heat);
}

static double error_after(paratime_problem *problem, const char *family, const char *preconditioner,
                          size_t sweeps, double step)
{
    paratime_propagator *sdc = make_sdc(problem, preconditioner, 3, step, 1);
    assert_ok(paratime_propagator_set_sdc_nodes(sdc, family));
    assert_ok(paratime_propagator_set_sdc_sweeps(sdc, sweeps));
    double u = 1;
    double error = 0; /* the largest along the way, since it may change its sign */
    for (int n = 1; n <= 8; n++) {
        assert_ok(paratime_propagate(sdc, (n - 1) / 4., n / 4., &u));
        error = fmax(error, fabs(u - exp(n / 4.)));
    }
    paratime_propagator_destroy(sdc);
    return error;
}

TEST(each_sweep_gains_an_order_up_to_that_of_the_nodes)
{
    paratime_problem *problems[] = {make_problem(1, both, NULL, NULL),
                                    make_problem(1, decay, growth, NULL)};
    for (size_t i = 0; i < 2 * COUNT(families) * COUNT(preconditioners); i++) {
        const size_t family = i / 2 % COUNT(families);
        const char *preconditioner = preconditioners[i / 2 / COUNT(families)];
        const double full = 6 - (double)family;
        /* Just beyond the full order, the errors of the sweeps and of the nodes may cancel. */
        for (size_t sweeps = 1; sweeps <= 12; sweeps += sweeps < 6 ? 1 : 6) {
            /* The quadrature that ends a step on Gauss nodes gains one more. */
            const double expected = fmin((double)(sweeps + (family == 0)), full);
            /* Long enough for the error to stay above rounding. */
            const double step = expected < 5 ? 1. / 32 : 1. / 12;
            const char *name = families[family];
            const double order =
                log2(error_after(problems[i % 2], name, preconditioner, sweeps, step) /
                     error_after(problems[i % 2], name, preconditioner, sweeps, step / 2));
            /* Some sweeps of the others gain two. */
            const bool is_euler = strstr(preconditioner, "euler") != NULL;
            const bool exact = sweeps == 12 || (is_euler && expected < full - 1);
            assert_between(order, expected - 0.35, exact ? expected + 0.35 : INFINITY);
        }
    }
    paratime_problem_destroy(problems[0]);
    paratime_problem_destroy(problems[1]);
}

TEST(converged_sweeps_are_the_collocation_method_in_either_direction)
{
    paratime_problem *problem = make_problem(3, lorenz63.rhs, NULL, NULL);
    for (size_t i = 0; i < COUNT(families) * COUNT(preconditioners); i++) {
        const char *family = families[i % COUNT(families)];
        paratime_tableau *tableau = NULL;
        paratime_propagator *rk = NULL;
        assert_ok(paratime_tableau_create_collocation(&tableau, family, 3));
        assert_ok(paratime_propagator_create_rk(
            &rk, problem, strcmp(family, "radau") == 0 ? paratime_tableau_find("radau5") : tableau,
            0.02));
        /* The tolerance is below rounding. */
        paratime_propagator *sdc =
            make_sdc(problem, preconditioners[i / COUNT(families)], 3, 0.02, 1e-30);
        assert_ok(paratime_propagator_set_sdc_nodes(sdc, family));
        double u[] = {2, 3, -14};
        double v[] = {2, 3, -14};
        const double t1 = i % 2 == 0 ? 0.5 : -0.11;
        assert_ok(paratime_propagate(sdc, 0, t1, u));
        assert_ok(paratime_propagate(rk, 0, t1, v));
        assert_between(distance(3, u, v), 0, 1e-11);
        paratime_propagator_destroy(sdc);
        paratime_propagator_destroy(rk);
        paratime_tableau_destroy(tableau);
    }
    paratime_problem_destroy(problem);
}

/* The largest entry of (I - inverse(D) Q)^n, where n nodes are solved for. */
static double stiff_limit(const pt_sdc_scheme *scheme)
{
    const size_t count = scheme->nodes.count;
    double largest = 0;
    for (size_t column = scheme->first; column < count; column++) {
        double error[PT_MAX_NODES] = {0};
        error[column] = 1;
        for (size_t sweep = scheme->first; sweep < count; sweep++) {
            double next[PT_MAX_NODES] = {0};
            for (size_t m = scheme->first; m < count; m++) {
                double sum = 0;
                for (size_t j = 0; j < count; j++) {
                    sum += (scheme->d[0][m][j] - scheme->q[m][j]) * error[j] -
                           scheme->d[0][m][j] * next[j];
                }
                next[m] = sum / scheme->d[0][m][m];
            }
            memcpy(error, next, sizeof error);
        }
        largest = fmax(largest, pt_norm_or_infinity(count, error));
    }
    return largest;
}

TEST(lu_and_min_sr_s_remove_very_stiff_errors_in_as_many_sweeps_as_there_are_nodes)
{
    pt_sdc_scheme scheme;
    for (pt_node_family family = PT_NODES_GAUSS; family <= PT_NODES_LOBATTO; family++) {
        for (size_t count = family == PT_NODES_LOBATTO ? 2 : 1; count <= PT_MAX_NODES; count++) {
            pt_sdc_scheme_init(&scheme, family, count, PT_SDC_LU);
            assert_between(stiff_limit(&scheme), 0, 1e-10);
            if (count > PT_MAX_MIN_SR_S_NODES) {
                continue;
            }
            pt_sdc_scheme_init(&scheme, family, count, PT_SDC_MIN_SR_S);
            assert_between(stiff_limit(&scheme), 0, 1e-10);
            for (size_t m = scheme.first; m < count; m++) {
                assert_true(scheme.d[0][m][m] > (m > 0 ? scheme.d[0][m - 1][m - 1] : 0));
            }
        }
    }
}

TEST(the_defaults_solve_robertsons_problem)
{
    paratime_problem *problem = make_problem(3, robertson, NULL, NULL);
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_propagator_create_sdc(&sdc, problem, 3, 0.1, 1e-12));
    double u[] = {1, 0, 0};
    assert_ok(paratime_propagate(sdc, 0, 40, u));
    const double scipy[] = {0.7158270687195, 9.185534764564e-6, 0.2841637457458};
    assert_between(distance(3, u, scipy), 0, 1e-7);
    paratime_propagator_destroy(sdc);
    paratime_problem_destroy(problem);
}

/* Thomas's algorithm for the heat equation on 31 points. */
static int solve_tridiagonal(double t, const double *u, double gamma, const double *b, double *x,
                             void *user)
{
    (void)t, (void)u, (void)user;
    const double off = -gamma * 0.1 * 32 * 32;
    double ratios[31];
    for (size_t i = 0; i < 31; i++) {
        const double pivot = 1 - 2 * off - (i > 0 ? off * ratios[i - 1] : 0);
        ratios[i] = off / pivot;
        x[i] = (b[i] - (i > 0 ? off * x[i - 1] : 0)) / pivot;
    }
    for (size_t i = 30; i-- > 0;) {
        x[i] -= ratios[i] * x[i + 1];
    }
    return 0;
}

TEST(every_linear_solver_serves_and_a_pool_changes_no_bit)
{
    size_t starts[32] = {0};
    size_t columns[3 * 31];
    for (size_t i = 0; i < 31; i++) {
        starts[i + 1] = starts[i];
        for (size_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < 31; j++) {
            columns[starts[i + 1]++] = j;
        }
    }
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, 3));
    double banded[31];
    for (size_t kind = 0; kind < 8; kind++) {
        sine_heat heat;
        assert_ok(sine_heat_open(&heat, 31, 2));
        paratime_problem *problem = heat.problem;
        assert_ok(paratime_problem_set_constant_jacobian(problem, kind < 4));
        assert_ok(
            kind % 4 == 1   ? paratime_problem_set_sparse_jacobian(problem, starts, columns, NULL)
            : kind % 4 == 2 ? paratime_problem_set_matrix_free(problem, NULL)
            : kind % 4 == 3 ? paratime_problem_set_linear_solver(problem, NULL, solve_tridiagonal)
                            : PARATIME_OK);
        paratime_propagator *sdc = make_sdc(problem, "min-sr-s", 4, 0.25, 1e-11);
        double u[2][31];
        for (size_t run = 0; run < 2; run++) {
            memcpy(u[run], heat.shape, sizeof u[run]);
            assert_ok(paratime_propagate(sdc, 0, 1, u[run]));
            assert_ok(paratime_propagator_set_pool(sdc, pool));
        }
        assert_same_bits(u[0], u[1], 31);
        if (kind == 0) {
            memcpy(banded, u[0], sizeof banded);
        }
        assert_between(distance(31, u[0], banded), 0, 1e-10);
        assert_between(sine_heat_error(&heat, 1, u[0]), 0, 3e-3);
        paratime_propagator_destroy(sdc);
        sine_heat_close(&heat);
    }
    paratime_pool_destroy(pool);
}

static int track_error(double t, const double *u, void *user)
{
    *(double *)user = fmax(*(double *)user, fabs(u[0] - exp(t)));
    return 0;
}

TEST(parareal_takes_it_and_its_output_has_the_order_of_the_polynomial)
{
    paratime_problem *problem = make_problem(1, decay, growth, NULL);
    double errors[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        const solver_setup setup =
            setup_make(make_sdc(problem, "lu", 3, i == 0 ? 0.1 : 0.05, 1e-14),
                       make_rk(1, both, NULL, "rk4", 0.25), 4);
        assert_ok(paratime_solver_set_output(setup.solver, 0.007, track_error, &errors[i]));
        paratime_result_destroy(setup_solve(&setup, 0, 2, &(double){1}));
        paratime_report *report = NULL;
        assert_ok(paratime_analyse(setup.solver, 0, 2, &(double){1}, &report));
        paratime_report_destroy(report);

        /* With no jump allowed, the chunks are the pieces of one crossing. */
        assert_ok(paratime_solver_set_chunks(setup.solver, PARATIME_AUTO));
        setup_set_criterion(&setup, jump_criterion(0, 0));
        paratime_result *result = setup_solve(&setup, 0, 2, &(double){1});
        double u = 1;
        assert_ok(paratime_propagate(setup.fine, 0, 2, &u));
        assert_same_bits(paratime_result_final_state(result), &u, 1);
        paratime_result_destroy(result);
        setup_free(&setup);
    }
    assert_between(log2(errors[0] / errors[1]), 3.7, 5);
    paratime_problem_destroy(problem);
}

TEST(sweeps_that_do_not_converge_say_so_and_leave_the_state)
{
    /* The first stays finite for all its sweeps, and the second overflows. */
    double rates[] = {8, 1e6};
    for (size_t i = 0; i < COUNT(rates); i++) {
        paratime_problem *problem = make_problem(1, decay, NULL, &rates[i]);
        paratime_propagator *sdc = make_sdc(problem, "explicit-euler", 3, 1, 1e-10);
        double u = 1;
        assert_fails(paratime_propagate(sdc, 2, 3, &u), PARATIME_ERR_STEP,
                     "sweeps of SDC did not converge at t = 2");
        assert_true(u == 1);
        paratime_propagator_destroy(sdc);
        paratime_problem_destroy(problem);
    }
}

TEST(bad_arguments_are_refused_by_name)
{
    paratime_problem *problem = make_problem(1, decay, NULL, NULL);
    paratime_propagator *sdc = NULL;
    assert_refused(paratime_propagator_create_sdc(NULL, problem, 3, 1, 1), "out is NULL");
    assert_refused(paratime_propagator_create_sdc(&sdc, NULL, 3, 1, 1), "problem is NULL");
    assert_refused(paratime_propagator_create_sdc(&sdc, problem, 0, 1, 1), "nodes is 0");
    assert_refused(paratime_propagator_create_sdc(&sdc, problem, 17, 1, 1), "nodes is 17");
    assert_refused(paratime_propagator_create_sdc(&sdc, problem, 3, -1, 1), "step is -1");
    assert_refused(paratime_propagator_create_sdc(&sdc, problem, 3, 1, 0), "tolerance is 0");
    assert_refused(paratime_propagator_create_sdc(&sdc, problem, 3, 1, NAN), "tolerance is");
    assert_null(sdc);
    sdc = make_sdc(problem, "lu", 1, 1, 1);
    assert_refused(paratime_propagator_set_sdc_nodes(sdc, "lobatto"), "nodes is 1");
    assert_refused(paratime_propagator_set_sdc_nodes(sdc, "equal"), "family is \"equal\"");
    assert_refused(paratime_propagator_set_sdc_nodes(NULL, "gauss"), "propagator is NULL");
    assert_refused(paratime_propagator_set_sdc_preconditioner(sdc, "LU"), "name is \"LU\"");
    assert_refused(paratime_propagator_set_sdc_preconditioner(sdc, NULL), "name is NULL");
    assert_refused(paratime_propagator_set_sdc_sweeps(sdc, 0), "sweeps is 0");
    assert_refused(paratime_propagator_set_sdc_sweeps(sdc, 201), "sweeps is 201");
    double u = 1;
    assert_ok(paratime_propagate(sdc, 0, 1, &u));
    assert_near(u, 0.5, 1e-3); /* still backward Euler */
    paratime_propagator_destroy(sdc);
    sdc = make_sdc(problem, "lu", 9, 1, 1);
    assert_refused(paratime_propagator_set_sdc_preconditioner(sdc, "min-sr-s"), "at most 8");
    paratime_propagator_destroy(sdc);
    paratime_propagator *rk = make_rk(1, decay, NULL, "rk4", 1);
    assert_refused(paratime_propagator_set_sdc_sweeps(rk, 1), "paratime_propagator_create_sdc");
    paratime_propagator_destroy(rk);
    paratime_problem_destroy(problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decay_takes_the_published_sweeps),
        cmocka_unit_test(imex_sweeps_on_the_heat_equation_have_the_published_residuals_and_error),
        cmocka_unit_test(each_sweep_gains_an_order_up_to_that_of_the_nodes),
        cmocka_unit_test(converged_sweeps_are_the_collocation_method_in_either_direction),
        cmocka_unit_test(
            lu_and_min_sr_s_remove_very_stiff_errors_in_as_many_sweeps_as_there_are_nodes),
        cmocka_unit_test(the_defaults_solve_robertsons_problem),
        cmocka_unit_test(every_linear_solver_serves_and_a_pool_changes_no_bit),
        cmocka_unit_test(parareal_takes_it_and_its_output_has_the_order_of_the_polynomial),
        cmocka_unit_test(sweeps_that_do_not_converge_say_so_and_leave_the_state),
        cmocka_unit_test(bad_arguments_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
