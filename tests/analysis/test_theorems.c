/* The theorems themselves, on seeded random problems whose exact values are found by brute force.
 */
#include <lapacke.h>

#include "support/check.h"

enum {
    DIM = 3,
    CHUNKS = 8,
    SIZE = DIM * CHUNKS,
    TRIALS = 100,
};

static double norm_of(size_t order, const double *matrix)
{
    double copy[SIZE * SIZE], values[SIZE], spare[SIZE];
    memcpy(copy, matrix, order * order * sizeof *copy);
    const lapack_int n = (lapack_int)order;
    assert_int_equal(
        LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'N', 'N', n, n, copy, n, values, NULL, 1, NULL, 1, spare),
        0);
    return values[0];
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
        cmocka_unit_test(a_start_inside_the_outer_ball_reaches_r_within_k_iterations),
        cmocka_unit_test(proximity_bounds_the_weighted_error_on_both_sides),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
