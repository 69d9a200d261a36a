#include "analysis/problems.h"
#include "linalg/svd.h"

typedef struct norms {
    double fine, coarse, mismatch;
} norms;

static norms norms_of(paratime_propagator *fine, paratime_propagator *coarse, paratime_pool *pool,
                      double t1, const double *u0, size_t chunks)
{
    norms found = {NAN, NAN, NAN};
    assert_ok(paratime_chunk_norms(fine, coarse, pool, 0, t1, u0, chunks, &found.fine,
                                   &found.coarse, &found.mismatch));
    return found;
}

/* Lorenz-63 with a forcing that multiplies the state, so that the stages' times matter. */
static int forced_rhs(double t, const double *u, double *dudt, void *user)
{
    lorenz63.rhs(t, u, dudt, user);
    dudt[0] += sin(20 * t) * u[2];
    return 0;
}

static int forced_jacobian(double t, const double *u, double *matrix, void *user)
{
    lorenz63.jacobian(t, u, matrix, user);
    matrix[2] += sin(20 * t);
    return 0;
}

/* Column j of the derivative, by a difference of fourth order. */
static void difference_column(paratime_propagator *map, double t1, size_t j, double *matrix)
{
    const double moves[] = {-2, -1, 1, 2}, weights[] = {1, -8, 8, -1}, h = 1e-2;
    for (size_t k = 0; k < COUNT(moves); k++) {
        double u[] = {2, 3, 14};
        u[j] += moves[k] * h;
        assert_ok(paratime_propagate(map, 0.5, t1, u));
        for (size_t i = 0; i < 3; i++) {
            matrix[3 * i + j] += weights[k] * u[i] / (12 * h);
        }
    }
}

TEST(every_method_is_differentiated_exactly_in_both_directions_of_time)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, 3, forced_rhs, NULL));
    for (size_t i = 0; paratime_tableau_builtin(i / 2) != NULL; i++) {
        const char *method = paratime_tableau_name(paratime_tableau_builtin(i / 2));
        paratime_propagator *map = make_on(problem, method, 0.02), *opaque = make_opaque(map);
        const double t1 = i % 2 == 0 ? 0.6 : 0.45, u[] = {2, 3, 14};
        double expected[9] = {0}, found[9];
        assert_ok(paratime_problem_set_jacobian(problem, forced_jacobian));
        for (size_t j = 0; j < 3; j++) {
            difference_column(map, t1, j, expected);
        }
        assert_ok(paratime_chunk_derivative(map, 0.5, t1, u, found));
        assert_near(distance(9, found, expected), 0, 1e-10);
        assert_ok(paratime_chunk_derivative(opaque, 0.5, t1, u, found));
        assert_near(distance(9, found, expected), 0, 1e-7);
        assert_ok(paratime_problem_set_jacobian(problem, NULL));
        assert_ok(paratime_chunk_derivative(map, 0.5, t1, u, found));
        assert_near(distance(9, found, expected), 0, 1e-6);
        paratime_propagator_destroy(opaque);
        paratime_propagator_destroy(map);
    }
    paratime_problem_destroy(problem);
}

static int robertson_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = 1e4 * u[1] * u[2] - 0.04 * u[0];
    dudt[2] = 3e7 * u[1] * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return 0;
}

TEST(a_stiff_step_is_differentiated_at_the_root_that_the_propagator_takes)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, 3, robertson_rhs, NULL));
    assert_ok(paratime_problem_set_scales(problem, (const double[]){1, 1e-4, 1}));
    const char *methods[] = {"backward-euler", "sdirk2", "radau5", "gauss4"};
    for (size_t i = 0; i < COUNT(methods); i++) {
        paratime_propagator *map = make_on(problem, methods[i], 4), *opaque = make_opaque(map);
        const double u0[] = {1, 0, 0};
        double found[9], expected[9];
        assert_ok(paratime_chunk_derivative(map, 0, 40, u0, found));
        assert_ok(paratime_chunk_derivative(opaque, 0, 40, u0, expected));
        /* Not by the second component, whose least change can lead to another root. */
        for (size_t row = 0; row < 9; row += 3) {
            assert_near(found[row], expected[row], 1e-5);
            assert_near(found[row + 2], expected[row + 2], 1e-5);
        }
        paratime_propagator_destroy(opaque);
        paratime_propagator_destroy(map);
    }
    paratime_problem_destroy(problem);
}

static int square_root_on_a_half_line(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)user;
    if (u[0] < 0) {
        return 1;
    }
    u[0] = sqrt(1 + u[0]);
    return 0;
}

TEST(differences_turn_one_sided_at_the_edge_of_a_domain)
{
    paratime_propagator *map = NULL;
    assert_ok(paratime_propagator_create_custom(&map, 1, square_root_on_a_half_line, NULL));
    double slope = NAN;
    assert_ok(paratime_chunk_derivative(map, 0, 1, (const double[]){0}, &slope));
    assert_near(slope, 0.5, 1e-6);
    assert_fails(paratime_chunk_derivative(map, 0, 1, (const double[]){-1}, &slope),
                 PARATIME_ERR_CALLBACK, "advance callback returned 1");
    assert_near(slope, 0.5, 1e-6);
    assert_ok(paratime_chunk_derivative(map, 2, 2, (const double[]){-1}, &slope));
    assert_true(slope == 1);
    paratime_propagator_destroy(map);
}

TEST(mismatch_of_euler_on_exponential_growth_is_a_difference_of_powers)
{
    chain growth = {.dim = 1, .here = 1};
    paratime_propagator *fine = make_rk(1, chain_rhs, &growth, "euler", 1e-3);
    paratime_propagator *coarse = make_rk(1, chain_rhs, &growth, "euler", 1e-2);
    const norms found = norms_of(fine, coarse, NULL, 5, (const double[]){1}, 1);
    assert_near(found.fine, pow(1.001, 5000), 1e-5);
    assert_near(found.coarse, pow(1.01, 500), 1e-5);
    assert_near(found.mismatch, 3.27, 0.005);
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
}

TEST(mismatch_of_first_order_methods_falls_as_h_squared_under_the_leading_term)
{
    paratime_problem *problem = NULL;
    assert_ok(model_create_problem(&problem, &lorenz63));
    for (int implicit = 0; implicit <= 1; implicit++) {
        const char *name = implicit ? "backward-euler" : "euler";
        const paratime_tableau *method = paratime_tableau_find(name);
        double previous = NAN;
        for (int halvings = 0; halvings < 5; halvings++) {
            const double h = ldexp(2e-5, -halvings);
            paratime_propagator *fine = make_on(problem, name, h);
            paratime_propagator *coarse = make_on(problem, name, 10 * h);
            const double mismatch = norms_of(fine, coarse, NULL, 40 * h, lorenz63.u0, 1).mismatch;
            double mu = NAN, nu = NAN, term = NAN;
            assert_ok(paratime_jacobian_bounds(problem, coarse, NULL, 0, 40 * h, lorenz63.u0, 1,
                                               &mu, &nu));
            assert_ok(paratime_mismatch_bound(method, method, h, 10, 4, mu, nu, &term));
            assert_true(mismatch <= term);
            if (halvings > 0) {
                /* The next term is smaller by a factor of order mu dT. */
                assert_near(previous / mismatch, 4, 4 * mu * 40 * h);
            }
            previous = mismatch;
            paratime_propagator_destroy(fine);
            paratime_propagator_destroy(coarse);
        }
    }
    paratime_problem_destroy(problem);
}

TEST(lorenz_has_the_recorded_mu_and_nu_for_any_number_of_workers)
{
    paratime_problem *problem = NULL;
    assert_ok(model_create_problem(&problem, &lorenz63));
    paratime_propagator *fine = make_on(problem, "rk4", 1e-3);
    paratime_propagator *coarse = make_on(problem, "rk4", 1e-2);
    paratime_pool *pool = make_pool(3);
    double alone[2], shared[2];
    assert_ok(paratime_jacobian_bounds(problem, fine, NULL, 0, 32, lorenz63.u0, 32, &alone[0],
                                       &alone[1]));
    assert_near(alone[0], 43.4, 0.05);
    assert_near(alone[1], 768, 0.5);
    assert_ok(paratime_jacobian_bounds(problem, fine, pool, 0, 32, lorenz63.u0, 32, &shared[0],
                                       &shared[1]));
    assert_same_bits(alone, shared, 2);
    const norms serial = norms_of(fine, coarse, NULL, 8, lorenz63.u0, 8);
    const norms parallel = norms_of(fine, coarse, pool, 8, lorenz63.u0, 8);
    assert_same_bits(&serial, &parallel, 3);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    paratime_problem_destroy(problem);
}

/* The 2-norm of S^-1 (a - b) S. */
static double scaled_gap(size_t dim, const double *a, const double *b, const double *scales)
{
    pt_svd svd = {0};
    assert_ok(pt_svd_open(&svd, dim));
    for (size_t k = 0; k < dim * dim; k++) {
        svd.matrix[k] = (a[k] - (b != NULL ? b[k] : 0)) * scales[k % dim] / scales[k / dim];
    }
    const double norm = pt_svd_norm(&svd, dim);
    pt_svd_close(&svd);
    return norm;
}

static int burgers_rhs(double t, const double *u, double *dudt, void *user)
{
    chain_rhs(t, u, dudt, user);
    for (size_t i = 1; i < ((const chain *)user)->dim; i++) {
        dudt[i] -= 3 * u[i] * (u[i] - u[i - 1]);
    }
    return 0;
}

TEST(norms_agree_with_the_singular_values_below_and_above_the_size_for_a_matrix)
{
    enum {
        MOST = 140
    };
    static double u0[MOST], scales[MOST], f[MOST * MOST], g[MOST * MOST];
    uint64_t seed = 5;
    for (size_t i = 0; i < MOST; i++) {
        u0[i] = uniform(&seed);
        scales[i] = 0.5 + uniform(&seed);
    }
    for (size_t dim = 20; dim <= MOST; dim += MOST - 20) {
        chain links = {dim, 2, -2, 0.5};
        paratime_problem *problem = NULL;
        assert_ok(paratime_problem_create(&problem, dim, burgers_rhs, &links));
        assert_ok(paratime_problem_set_banded_jacobian(problem, 1, 1, NULL));
        assert_ok(paratime_problem_set_scales(problem, scales));
        paratime_propagator *fine = make_on(problem, "rk4", 0.5 / 11);
        paratime_propagator *coarse = make_on(problem, "sdirk2", 0.25);
        assert_ok(paratime_chunk_derivative(fine, 0, 0.5, u0, f));
        assert_ok(paratime_chunk_derivative(coarse, 0, 0.5, u0, g));
        const norms found = norms_of(fine, coarse, NULL, 0.5, u0, 1);
        assert_near(found.fine / scaled_gap(dim, f, NULL, scales), 1, 1e-6);
        assert_near(found.coarse / scaled_gap(dim, g, NULL, scales), 1, 1e-6);
        assert_near(found.mismatch / scaled_gap(dim, f, g, scales), 1, 1e-6);
        paratime_propagator_destroy(fine);
        paratime_propagator_destroy(coarse);
        paratime_problem_destroy(problem);
    }
}

TEST(a_large_system_without_a_jacobian_is_measured_by_differences)
{
    enum {
        DIM = 1000
    };
    static const double u0[DIM];
    chain heat = {DIM, 1, -2, 1};
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, DIM, chain_rhs, &heat));
    paratime_propagator *fine = make_on(problem, "euler", 0.125);
    paratime_propagator *coarse = make_on(problem, "euler", 0.25);
    /* The eigenvalues z fill (-4, 0), and the mismatch is z^2 / 64. */
    const norms found = norms_of(fine, coarse, NULL, 0.25, u0, 1);
    assert_between(found.fine, 0.995, 1);
    assert_between(found.mismatch, 0.249, 0.25);
    double mu = NAN, nu = NAN;
    assert_ok(paratime_jacobian_bounds(problem, coarse, NULL, 0, 0.25, u0, 1, &mu, &nu));
    assert_between(mu, 3.99, 4);
    assert_true(nu == 0);
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    paratime_problem_destroy(problem);
}

static int failing_jacobian(double t, const double *u, double *matrix, void *user)
{
    return t > 2.5 ? -7 : logistic.jacobian(t, u, matrix, user);
}

TEST(a_failure_names_the_first_chunk_that_fails_and_writes_nothing)
{
    paratime_problem *problem = NULL;
    assert_ok(model_create_problem(&problem, &logistic));
    assert_ok(paratime_problem_set_jacobian(problem, failing_jacobian));
    paratime_propagator *map = make_on(problem, "rk4", 0.01);
    paratime_pool *pool = make_pool(4);
    double x = 7;
    assert_fails(paratime_chunk_norms(map, map, pool, 0, 20, logistic.u0, 20, &x, &x, &x),
                 PARATIME_ERR_CALLBACK, "chunk 3: the Jacobian callback returned -7");
    assert_fails(paratime_jacobian_bounds(problem, map, pool, 0, 20, logistic.u0, 20, &x, &x),
                 PARATIME_ERR_CALLBACK, "chunk 3: the Jacobian callback returned -7");
    assert_fails(paratime_chunk_norms(map, map, pool, 0, 2, (const double[]){-1}, 4, &x, &x, &x),
                 PARATIME_ERR_NONFINITE, "chunk 2");
    assert_true(x == 7);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(map);
    paratime_problem_destroy(problem);
}

TEST(a_derivative_that_overflows_has_an_infinite_norm)
{
    chain growth = {.dim = 2, .here = 1};
    paratime_propagator *map = make_rk(2, chain_rhs, &growth, "euler", 1);
    const double origin[] = {0, 0};
    double matrix[4];
    assert_true(norms_of(map, map, NULL, 2000, origin, 1).fine == INFINITY);
    assert_fails(paratime_chunk_derivative(map, 0, 2000, origin, matrix), PARATIME_ERR_NONFINITE,
                 "derivative");
    paratime_propagator_destroy(map);
}

TEST(bad_arguments_are_named)
{
    paratime_propagator *one = make_model_rk(&logistic, "rk4", 0.1);
    paratime_propagator *three = make_model_rk(&lorenz63, "rk4", 0.1);
    const double *u0 = logistic.u0;
    double x = NAN;
    assert_refused(paratime_chunk_derivative(NULL, 0, 1, u0, &x), "propagator is NULL");
    assert_refused(paratime_chunk_derivative(one, 0, 1, &x, &x), "u[0]");
    assert_refused(paratime_chunk_derivative(one, 0, INFINITY, u0, &x), "t1 is inf");
    assert_refused(paratime_chunk_derivative(one, 0, 1e20, u0, &x), "steps");
    assert_refused(paratime_chunk_norms(one, three, NULL, 0, 1, u0, 1, &x, &x, &x), "dimension");
    assert_refused(paratime_chunk_norms(one, one, NULL, 1, 1, u0, 1, &x, &x, &x), "empty");
    assert_refused(paratime_chunk_norms(one, one, NULL, 0, 1, u0, 0, &x, &x, &x), "chunks is 0");
    assert_refused(paratime_chunk_norms(one, one, NULL, 0, 1, u0, SIZE_MAX, &x, &x, &x), "chunks");
    assert_refused(paratime_chunk_norms(one, one, NULL, 1e16, 1e16 + 4, u0, 9, &x, &x, &x),
                   "distinct times");
    assert_refused(paratime_jacobian_bounds(NULL, one, NULL, 0, 1, u0, 1, &x, &x), "problem");
    paratime_propagator_destroy(one);
    paratime_propagator_destroy(three);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_is_differentiated_exactly_in_both_directions_of_time),
        cmocka_unit_test(a_stiff_step_is_differentiated_at_the_root_that_the_propagator_takes),
        cmocka_unit_test(differences_turn_one_sided_at_the_edge_of_a_domain),
        cmocka_unit_test(mismatch_of_euler_on_exponential_growth_is_a_difference_of_powers),
        cmocka_unit_test(mismatch_of_first_order_methods_falls_as_h_squared_under_the_leading_term),
        cmocka_unit_test(lorenz_has_the_recorded_mu_and_nu_for_any_number_of_workers),
        cmocka_unit_test(
            norms_agree_with_the_singular_values_below_and_above_the_size_for_a_matrix),
        cmocka_unit_test(a_large_system_without_a_jacobian_is_measured_by_differences),
        cmocka_unit_test(a_failure_names_the_first_chunk_that_fails_and_writes_nothing),
        cmocka_unit_test(a_derivative_that_overflows_has_an_infinite_norm),
        cmocka_unit_test(bad_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
