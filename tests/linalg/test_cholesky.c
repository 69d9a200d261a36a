#include "support/check.h"

#include "linalg/cholesky.h"

/* On both sides of the size at which LAPACK works in blocks. */
static const size_t orders[] = {3, 20, 150};

static double *identity(size_t order)
{
    double *matrix = calloc(order * order, sizeof *matrix);
    for (size_t k = 0; k < order; k++) {
        matrix[k * order + k] = 1;
    }
    return matrix;
}

/* Frees the matrix. */
static size_t first_bad_minor(size_t order, double *matrix)
{
    size_t minor = SIZE_MAX;
    assert_ok(pt_cholesky(order, matrix, &minor));
    free(matrix);
    return minor;
}

TEST(a_definite_matrix_passes_however_it_is_scaled)
{
    for (size_t k = 0; k < COUNT(orders); k++) {
        const size_t order = orders[k];
        double *matrix = identity(order);
        matrix[0] = 1e-300;
        matrix[order + 1] = 1e300;
        matrix[1] = matrix[order] = 0.5;
        assert_int_equal(first_bad_minor(order, matrix), 0);
    }
}

/* Entry (2, 0) of the factor is 1e200 / 1e-150, and entry (2, 1) is then infinity times zero. */
TEST(a_factor_that_overflows_is_found_at_its_own_minor)
{
    for (size_t k = 0; k < COUNT(orders); k++) {
        const size_t order = orders[k];
        for (int last = -1; last <= 1; last += 2) {
            double *matrix = identity(order);
            matrix[0] = 1e-300;
            matrix[2] = matrix[2 * order] = 1e200;
            matrix[order * order - 1] = last;
            assert_int_equal(first_bad_minor(order, matrix), 3);
        }
    }
}

TEST(the_criterion_refuses_such_a_matrix)
{
    const double weights[] = {1e-290, 0, 1e180, 0, 2, 0, 1e180, 0, 3};
    paratime_criterion *criterion = NULL;
    assert_refused(paratime_criterion_create_matrix_proximity(&criterion, 1e-9, 3, 1, weights),
                   "leading minor of order 3");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_definite_matrix_passes_however_it_is_scaled),
        cmocka_unit_test(a_factor_that_overflows_is_found_at_its_own_minor),
        cmocka_unit_test(the_criterion_refuses_such_a_matrix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
