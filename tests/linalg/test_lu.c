#include "support/check.h"

#include "linalg/complex_lu.h"
#include "linalg/lu.h"

enum {
    MAX_ORDER = 90
};

/* On both sides of the size at which LAPACK takes over. */
static const pt_shape shapes[] = {
    {1, false, 0, 0, NULL},    {3, false, 2, 2, NULL},    {32, false, 31, 31, NULL},
    {33, false, 32, 32, NULL}, {9, true, 0, 0, NULL},     {9, true, 0, 2, NULL},
    {9, true, 3, 0, NULL},     {40, true, 2, 1, NULL},    {5, true, 4, 4, NULL},
    {90, true, 35, 7, NULL},   {90, false, 89, 89, NULL},
};

/* A matrix whose diagonal is no larger than the rest, so that it needs pivoting. */
static void fill_both(pt_matrix *matrix, pt_lu *lu, uint64_t *seed)
{
    for (size_t i = 0; i < matrix->shape.order; i++) {
        const pt_range row = pt_shape_row(&matrix->shape, i);
        for (size_t j = row.first; j < row.end; j++) {
            const double entry = (uniform(seed) < 0.5 ? -1 : 1) * (1 + uniform(seed));
            *pt_matrix_at(matrix, i, j) = *pt_matrix_at(&lu->matrix, i, j) = entry;
        }
    }
}

TEST(solves_recover_a_known_vector_in_every_shape)
{
    uint64_t seed = 1;
    for (size_t k = 0; k < COUNT(shapes); k++) {
        const size_t n = shapes[k].order;
        pt_matrix matrix = {0};
        pt_lu lu = {0};
        assert_ok(pt_matrix_open(&matrix, shapes[k], PARATIME_ROW_MAJOR, "a matrix"));
        assert_ok(pt_lu_open(&lu, shapes[k]));
        fill_both(&matrix, &lu, &seed);
        assert_true(pt_lu_factorise(&lu));

        double x[MAX_ORDER];
        double b[MAX_ORDER];
        for (size_t i = 0; i < n; i++) {
            x[i] = uniform(&seed);
        }
        pt_matrix_apply(&matrix, x, b);
        pt_lu_solve(&lu, b);
        assert_between(distance(n, x, b), 0, 1e-9);
        pt_matrix_apply_transpose(&matrix, x, b);
        pt_lu_solve_transpose(&lu, b);
        assert_between(distance(n, x, b), 0, 1e-9);
        pt_lu_close(&lu);
        pt_matrix_close(&matrix);
    }
}

TEST(the_determinant_changes_sign_with_a_swap_or_a_negative_entry)
{
    for (size_t k = 0; k < 8; k++) {
        const size_t order = k < 4 ? 3 : MAX_ORDER;
        const size_t swaps = k % 2;
        const bool negated = k % 4 >= 2;
        pt_lu lu = {0};
        assert_ok(pt_lu_open(&lu, pt_dense_shape(order)));
        for (size_t i = 0; i < order; i++) {
            *pt_matrix_at(&lu.matrix, i, i < 2 ? i ^ swaps : i) = negated && i == 2 ? -1 : 1;
        }
        assert_true(pt_lu_factorise(&lu));
        assert_true(pt_lu_determinant_is_positive(&lu) == (negated == (swaps == 1)));
        pt_lu_close(&lu);
    }
}

TEST(a_zero_column_or_a_nan_is_singular)
{
    for (size_t k = 0; k < 2 * COUNT(shapes); k++) {
        const pt_shape shape = shapes[k / 2];
        pt_lu lu = {0};
        assert_ok(pt_lu_open(&lu, shape));
        for (size_t i = 0; i < shape.order; i++) {
            *pt_matrix_at(&lu.matrix, i, i) = i != shape.order / 2 ? 1 : k % 2 == 0 ? 0 : NAN;
        }
        assert_false(pt_lu_factorise(&lu));
        pt_lu_close(&lu);
    }
}

/* b = (I - gamma J) x, from real products. */
static void apply_complex(const pt_matrix *jacobian, pt_complex gamma, const double *re,
                          const double *im, pt_complex *b)
{
    double j_re[MAX_ORDER];
    double j_im[MAX_ORDER];
    pt_matrix_apply(jacobian, re, j_re);
    pt_matrix_apply(jacobian, im, j_im);
    for (size_t i = 0; i < jacobian->shape.order; i++) {
        b[i] = (pt_complex){re[i] - gamma.re * j_re[i] + gamma.im * j_im[i],
                            im[i] - gamma.re * j_im[i] - gamma.im * j_re[i]};
    }
}

TEST(complex_solves_recover_a_known_vector_in_every_shape_and_a_nan_is_singular)
{
    uint64_t seed = 2;
    for (size_t k = 0; k < 2 * COUNT(shapes); k++) {
        const pt_shape shape = shapes[k / 2];
        /* The squares of the second would overflow. */
        const pt_complex gamma = k % 2 == 0 ? (pt_complex){3, -2} : (pt_complex){1e200, 2e200};
        pt_matrix matrix = {0};
        pt_lu unused = {0};
        pt_complex_lu lu = {0};
        assert_ok(pt_matrix_open(&matrix, shape, (paratime_layout)(k % 2), "a matrix"));
        assert_ok(pt_lu_open(&unused, shape));
        assert_ok(pt_complex_lu_open(&lu, shape));
        fill_both(&matrix, &unused, &seed);
        double x[2][MAX_ORDER] = {{0}};
        pt_complex b[MAX_ORDER];
        for (size_t i = 0; i < 2 * shape.order; i++) {
            x[i % 2][i / 2] = uniform(&seed);
        }
        apply_complex(&matrix, gamma, x[0], x[1], b);
        assert_true(pt_complex_lu_factorise(&lu, (pt_complex){1, 1}, &matrix));
        assert_true(pt_complex_lu_factorise(&lu, gamma, &matrix));
        pt_complex_lu_solve(&lu, b);
        for (size_t i = 0; i < shape.order; i++) {
            assert_between(hypot(b[i].re - x[0][i], b[i].im - x[1][i]), 0, 1e-9);
        }
        *pt_matrix_at(&matrix, shape.order / 2, shape.order / 2) = NAN;
        assert_false(pt_complex_lu_factorise(&lu, gamma, &matrix));
        pt_complex_lu_close(&lu);
        pt_lu_close(&unused);
        pt_matrix_close(&matrix);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(solves_recover_a_known_vector_in_every_shape),
        cmocka_unit_test(the_determinant_changes_sign_with_a_swap_or_a_negative_entry),
        cmocka_unit_test(a_zero_column_or_a_nan_is_singular),
        cmocka_unit_test(
            complex_solves_recover_a_known_vector_in_every_shape_and_a_nan_is_singular),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
