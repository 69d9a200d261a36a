/* GMRES on tridiagonal matrices, against residuals that the test computes. */
#include "support/check.h"

#include <math.h>

#include "linalg/gmres.h"

enum {
    SIZE = 101
};

typedef struct band {
    double below, above;
    double diagonal[SIZE];
} band;

static pt_outcome apply(void *data, const double *v, double *product)
{
    const band *self = data;
    for (size_t i = 0; i < SIZE; i++) {
        product[i] = self->diagonal[i] * v[i] + (i > 0 ? self->below * v[i - 1] : 0) +
                     (i + 1 < SIZE ? self->above * v[i + 1] : 0);
    }
    return PT_SUCCESS;
}

/* Solves without restarts, checks the residual, and returns the counts. */
static pt_gmres solve(band *matrix, double tolerance)
{
    double b[SIZE], x[SIZE], product[SIZE];
    const double zero[SIZE] = {0};
    for (size_t i = 0; i < SIZE; i++) {
        b[i] = cos((double)(i * i));
    }
    pt_gmres gmres = {0};
    assert_ok(pt_gmres_open(&gmres, SIZE, (pt_gmres_settings){SIZE, SIZE, tolerance}));
    const pt_gmres_system system = {.size = SIZE, .apply = apply, .data = matrix};
    assert_true(pt_succeeded(pt_gmres_solve(&gmres, &system, b, x)));
    apply(matrix, x, product);
    assert_between(distance(SIZE, product, b), 0, 1.01 * tolerance * distance(SIZE, b, zero));
    const pt_gmres counts = {.iterations = gmres.iterations, .projections = gmres.projections};
    pt_gmres_close(&gmres);
    return counts;
}

TEST(only_a_symmetric_matrix_skips_the_older_vectors)
{
    for (int wind = 0; wind < 2; wind++) {
        band matrix = {.below = -4 - wind, .above = -4};
        for (size_t i = 0; i < SIZE; i++) {
            matrix.diagonal[i] = 9 + wind;
        }
        const pt_gmres counts = solve(&matrix, 1e-8);
        const size_t k = counts.iterations;
        assert_true(k > 20);
        assert_true(wind ? counts.projections >= k * (k + 1) / 2 : counts.projections <= 3 * k);
    }
}

/* In theory each costs one more iteration. Lanczos's recurrence alone would lose orthogonality to
 * them, and find each again and again. */
TEST(outlying_eigenvalues_take_about_one_iteration_each)
{
    const size_t outliers = 5;
    band matrix = {0};
    for (size_t i = 0; i < SIZE; i++) {
        matrix.diagonal[i] = 1 + 16.0 * (double)i / SIZE;
    }
    const size_t without = solve(&matrix, 1e-4).iterations;
    for (size_t i = 1; i <= outliers; i++) {
        matrix.diagonal[10 * i] = 1e4 * (double)i;
    }
    assert_in_range(solve(&matrix, 1e-4).iterations, without, without + outliers + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_symmetric_matrix_skips_the_older_vectors),
        cmocka_unit_test(outlying_eigenvalues_take_about_one_iteration_each),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
