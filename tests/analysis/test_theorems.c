/* The theorems themselves, on seeded random problems whose exact values are found by brute force.
 */
#include "analysis/cases.h"
#include "analysis/problems.h"
#include "linalg/svd.h"

enum {
    DIM = 3,
    CHUNKS = 8,
    SIZE = DIM * CHUNKS,
    TRIALS = 100,
};

static double norm_of(size_t order, const double *matrix)
{
    pt_svd svd = {0};
    assert_ok(pt_svd_open(&svd, order));
    memcpy(svd.matrix, matrix, order * order * sizeof *matrix);
    const double norm = pt_svd_norm(&svd, order);
    pt_svd_close(&svd);
    return norm;
}

static void randomise(size_t count, double *values, double size, uint64_t *seed)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = size * (2 * uniform(seed) - 1);
    }
}

static void add_product(const double *matrix, const double *v, double *sum)
{
    for (size_t i = 0; i < (size_t)DIM * DIM; i++) {
        sum[i / DIM] += matrix[i] * v[i % DIM];
    }
}

/* Linear maps that differ from chunk to chunk: G_n, and F_n - G_n. */
typedef struct linear_maps {
    double coarse[CHUNKS][DIM * DIM], mismatch[CHUNKS][DIM * DIM];
} linear_maps;

static linear_maps random_maps(double coarse_size, double mismatch_size, uint64_t *seed)
{
    linear_maps maps;
    for (size_t n = 0; n < CHUNKS; n++) {
        randomise(COUNT(maps.coarse[n]), maps.coarse[n], coarse_size, seed);
        randomise(COUNT(maps.mismatch[n]), maps.mismatch[n], mismatch_size, seed);
    }
    return maps;
}

static double beta_of(const linear_maps *maps, double w)
{
    double coarse_norm = 0, mismatch = 0, beta = NAN;
    for (size_t n = 0; n < CHUNKS; n++) {
        coarse_norm = fmax(coarse_norm, norm_of(DIM, maps->coarse[n]));
        mismatch = fmax(mismatch, norm_of(DIM, maps->mismatch[n]));
    }
    assert_ok(w == 1 ? paratime_beta_bound(coarse_norm, mismatch, CHUNKS, &beta)
                     : paratime_weighted_beta_bound(coarse_norm, mismatch, CHUNKS, w, &beta));
    return beta;
}

/* One Parareal iteration, from the errors at boundaries 0..N - 1 to those at 1..N. */
static void iterate(const linear_maps *maps, const double *before, double *after)
{
    memset(after, 0, SIZE * sizeof *after);
    for (size_t n = 0; n < CHUNKS; n++) {
        add_product(maps->mismatch[n], &before[n * DIM], &after[n * DIM]);
        if (n > 0) {
            add_product(maps->coarse[n], &after[(n - 1) * DIM], &after[n * DIM]);
        }
    }
}

static double iteration_norm(const linear_maps *maps, double w)
{
    double matrix[SIZE * SIZE];
    for (size_t j = 0; j < SIZE; j++) {
        double unit[SIZE] = {0};
        const size_t from = j / DIM;
        unit[j] = pow(w, (double)from);
        iterate(maps, unit, &matrix[j * SIZE]);
        for (size_t i = 0; i < SIZE; i++) {
            const size_t to = i / DIM + 1;
            matrix[j * SIZE + i] /= pow(w, (double)to);
        }
    }
    return norm_of(SIZE, matrix);
}

TEST(beta_is_close_above_the_true_norm_for_scalar_maps)
{
    linear_maps maps = {0};
    for (size_t n = 0; n < CHUNKS; n++) {
        maps.coarse[n][0] = 0.5;
        maps.mismatch[n][0] = exp(-1) - 0.5;
    }
    assert_near(iteration_norm(&maps, 1), 0.241288859915, 1e-12);
    assert_near(beta_of(&maps, 1), 0.263208925791, 1e-12);
}

TEST(beta_lies_above_the_norm_of_the_assembled_iteration_matrix)
{
    uint64_t seed = 41;
    for (int trial = 0; trial < TRIALS; trial++) {
        const linear_maps maps = random_maps(1.5 * uniform(&seed), 0.2, &seed);
        const double w = 1 + 3 * uniform(&seed);
        assert_between(iteration_norm(&maps, 1), 1e-3, beta_of(&maps, 1));
        assert_between(iteration_norm(&maps, w), 1e-3, beta_of(&maps, w));
    }
}

static int scale_by(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1;
    u[0] *= *(const double *)user;
    return 0;
}

typedef struct linear_propagator {
    const linear_maps *maps;
    bool fine;
} linear_propagator;

/* The state holds component i in units of units[i]. Chunks have length 1. */
static const double units[DIM] = {1, 1024, 1.0 / 32};

static int apply_linear(double t0, double t1, double *u, void *user)
{
    (void)t1;
    const linear_propagator *self = user;
    const double start[DIM] = {u[0] / units[0], u[1] / units[1], u[2] / units[2]};
    double end[DIM] = {0};
    add_product(self->maps->coarse[(size_t)t0], start, end);
    if (self->fine) {
        add_product(self->maps->mismatch[(size_t)t0], start, end);
    }
    for (size_t i = 0; i < DIM; i++) {
        u[i] = end[i] * units[i];
    }
    return 0;
}

/* The report's |I + Dv| for two custom propagators, after a check that it is below beta. */
static double reported_contraction(size_t dim, paratime_advance_fn advance, void *fine,
                                   void *coarse)
{
    paratime_propagator *made[2] = {NULL, NULL};
    assert_ok(paratime_propagator_create_custom(&made[0], dim, advance, fine));
    assert_ok(paratime_propagator_create_custom(&made[1], dim, advance, coarse));
    assert_ok(paratime_propagator_set_scales(made[0], units));
    solve_case given = case_make(made[0], made[1], units, CHUNKS, CHUNKS);
    paratime_report *report = analyse(&given);
    const double contraction = VALUE(report, CONTRACTION);
    assert_between(contraction, 0, VALUE(report, BETA));
    paratime_report_destroy(report);
    case_free(&given);
    return contraction;
}

TEST(the_reports_contraction_factor_is_the_norm_of_the_assembled_matrix)
{
    assert_near(reported_contraction(1, scale_by, &(double){exp(-1)}, &(double){0.5}),
                0.241288859915, 1e-9);
    uint64_t seed = 44;
    for (int trial = 0; trial < 20; trial++) {
        const linear_maps maps = random_maps(1.5 * uniform(&seed), 0.2, &seed);
        linear_propagator fine = {&maps, true}, coarse = {&maps, false};
        assert_near(reported_contraction(DIM, apply_linear, &fine, &coarse) /
                        iteration_norm(&maps, 1),
                    1, 1e-6);
    }
}

TEST(the_contraction_factor_needs_no_matrices)
{
    /* Uncoupled copies of one equation have its factor. */
    double factors[2], u0[130] = {1};
    paratime_pool *pool = make_pool(3);
    for (size_t i = 0; i < 2; i++) {
        chain decay = {.dim = i == 0 ? 2 : COUNT(u0), .here = -1};
        paratime_problem *problem = make_banded_chain(&decay);
        solve_case given = case_make(make_on(problem, "rk4", 0.25),
                                     make_on(problem, "backward-euler", 1), u0, CHUNKS, CHUNKS);
        assert_ok(paratime_solver_set_pool(given.solver, pool));
        paratime_report *report = analyse(&given);
        factors[i] = VALUE(report, CONTRACTION);
        paratime_report_destroy(report);
        case_free(&given);
        paratime_problem_destroy(problem);
    }
    assert_near(factors[0], 0.2413, 1e-4);
    assert_near(factors[1], factors[0], 1e-9);
    paratime_pool_destroy(pool);
}

/* The derivative of `steps` steps on u' = rate u. */
static double growth_factor(const paratime_tableau *tableau, double rate, double step, size_t steps)
{
    chain line = {.dim = 1, .here = rate};
    paratime_propagator *propagator =
        make_rk(1, chain_rhs, &line, paratime_tableau_name(tableau), step);
    double u = 1;
    assert_ok(paratime_propagate(propagator, 0, step * (double)steps, &u));
    paratime_propagator_destroy(propagator);
    return u;
}

TEST(where_the_leading_term_applies_it_is_above_the_mismatch_of_a_linear_equation)
{
    uint64_t seed = 45;
    size_t methods = 0, applying = 0;
    /* The additive pairs come last, and the theorem does not cover them. */
    while (paratime_tableau_nonstiff(paratime_tableau_builtin(methods)) == NULL) {
        methods++;
    }
    for (size_t trial = 0; trial < 10 * methods * methods; trial++) {
        const paratime_tableau *fine = paratime_tableau_builtin(trial % methods);
        const paratime_tableau *coarse = paratime_tableau_builtin(trial / methods % methods);
        const size_t xi = uniform(&seed) < 0.5 ? 4 : 100, steps = 1 + (size_t)(3 * uniform(&seed));
        const double step = (0.4 + 0.6 * uniform(&seed)) / (double)steps, h = step / (double)xi;
        const double rate = uniform(&seed) < 0.75 ? 1 : -1;
        bool applies = false;
        double term = NAN;
        assert_ok(paratime_mismatch_applies(fine, coarse, h, (double)xi, steps, 1, &applies));
        if (applies) {
            assert_ok(paratime_mismatch_bound(fine, coarse, h, (double)xi, steps, 1, 0, &term));
            assert_near(growth_factor(fine, rate, h, xi * steps),
                        growth_factor(coarse, rate, step, steps), term);
            applying++;
        }
    }
    assert_true(applying > methods * methods);
}

static double weighted(const double *states, double w, double p)
{
    double norm = NAN;
    assert_ok(paratime_weighted_norm(states, CHUNKS, DIM, w, p, &norm));
    return norm;
}

TEST(a_start_inside_the_outer_ball_reaches_r_within_k_iterations)
{
    uint64_t seed = 42;
    const double r = 1e-6;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        const linear_maps maps = random_maps(0.3, 0.05, &seed); /* small enough for beta < 1 */
        const size_t iterations = 1 + trial % 4;
        const double w = 1 + uniform(&seed);
        double radius = NAN, errors[DIM + SIZE] = {0}, next[SIZE];
        assert_ok(paratime_outer_radius(r, beta_of(&maps, w), iterations, 1, &radius));
        randomise(SIZE, errors + DIM, 1, &seed);
        const double scale = radius / weighted(errors + DIM, w, 2);
        for (size_t i = 0; i < COUNT(errors); i++) {
            errors[i] *= scale;
        }
        for (size_t k = 0; k < iterations; k++) {
            iterate(&maps, errors, next);
            memcpy(errors + DIM, next, sizeof next);
        }
        assert_true(radius > r);
        assert_between(weighted(errors + DIM, w, 2), 1e-15, r);
    }
}

/* u -> M sin(u), whose Lipschitz constant is |M|. */
static void apply_map(const double *matrix, const double *u, double *image)
{
    memset(image, 0, DIM * sizeof *image);
    add_product(matrix, (const double[]){sin(u[0]), sin(u[1]), sin(u[2])}, image);
}

TEST(proximity_bounds_the_weighted_error_on_both_sides)
{
    uint64_t seed = 43;
    for (size_t trial = 0; trial < (size_t)3 * TRIALS; trial++) {
        double matrix[DIM * DIM], exact[DIM + SIZE], guess[DIM + SIZE], errors[SIZE], jumps[CHUNKS];
        randomise(COUNT(matrix), matrix, 2 * uniform(&seed), &seed);
        randomise(DIM, exact, 1, &seed);
        memcpy(guess, exact, DIM * sizeof *guess);
        for (size_t n = 0; n < CHUNKS; n++) {
            double jump[DIM];
            randomise(DIM, jump, pow(10, -6 * uniform(&seed)), &seed);
            jumps[n] = hypot(hypot(jump[0], jump[1]), jump[2]);
            apply_map(matrix, &exact[n * DIM], &exact[(n + 1) * DIM]);
            apply_map(matrix, &guess[n * DIM], &guess[(n + 1) * DIM]);
            for (size_t i = n * DIM; i < (n + 1) * DIM; i++) {
                guess[DIM + i] += jump[i % DIM];
                errors[i] = guess[DIM + i] - exact[DIM + i];
            }
        }
        const double lipschitz = norm_of(DIM, matrix);
        const double w = fmax(1, lipschitz * (const double[]){0.5, 1, 2}[trial % 3]);
        double psi = NAN, c = NAN, c_n = NAN;
        paratime_regime regime = PARATIME_REGIME_STABLE;
        assert_ok(paratime_proximity(jumps, CHUNKS, w, &psi));
        assert_ok(paratime_equivalence_constants(lipschitz, w, CHUNKS, &c, &c_n, &regime));
        assert_between(weighted(errors, w, 1), c * psi, c_n * psi);
        assert_between(weighted(errors, w, 2), c * psi, c_n * psi);
        assert_between(weighted(errors, w, INFINITY), c * psi, c_n * psi);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beta_is_close_above_the_true_norm_for_scalar_maps),
        cmocka_unit_test(beta_lies_above_the_norm_of_the_assembled_iteration_matrix),
        cmocka_unit_test(the_reports_contraction_factor_is_the_norm_of_the_assembled_matrix),
        cmocka_unit_test(the_contraction_factor_needs_no_matrices),
        cmocka_unit_test(
            where_the_leading_term_applies_it_is_above_the_mismatch_of_a_linear_equation),
        cmocka_unit_test(a_start_inside_the_outer_ball_reaches_r_within_k_iterations),
        cmocka_unit_test(proximity_bounds_the_weighted_error_on_both_sides),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
