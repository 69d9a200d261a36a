#include "support/check.h"

#include "problem/jacobian.h"

enum {
    DIM = 11,
    LOWER = 2,
    UPPER = 1,
    WIDTH = LOWER + UPPER + 1,
};

/* f_i = u_(i-2) u_i + 3 u_(i+1)^2, defined for u in [0, 1]. */
static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < DIM; i++) {
        if (u[i] < 0 || u[i] > 1) {
            return 1;
        }
        dudt[i] = (i >= 2 ? u[i - 2] * u[i] : 0) + (i + 1 < DIM ? 3 * u[i + 1] * u[i + 1] : 0);
    }
    return 0;
}

static double derivative(const double *u, size_t i, size_t j)
{
    return j + 2 == i ? u[i] : j == i && i >= 2 ? u[i - 2] : j == i + 1 ? 6 * u[j] : 0;
}

static int analytic(double t, const double *u, double *jacobian, void *user)
{
    (void)t;
    const pt_equations *form = user;
    const bool by_rows = form->layout == PARATIME_ROW_MAJOR;
    for (size_t i = 0; i < DIM; i++) {
        for (size_t j = 0; j < DIM; j++) {
            const size_t dense = by_rows ? i * DIM + j : j * DIM + i;
            const size_t band = by_rows ? i * WIDTH + LOWER + j - i : j * WIDTH + UPPER + i - j;
            if (derivative(u, i, j) != 0) {
                jacobian[form->banded ? band : dense] += derivative(u, i, j);
            }
        }
    }
    return 0;
}

/* Evaluates twice, checks every entry, and returns what the second time cost. */
static pt_counts check_entries(pt_equations form, const double *u)
{
    pt_counts counts = {0};
    pt_system system = {.equations = form, .context.user = &form, .counts = &counts};
    pt_jacobian jacobian = {0};
    assert_ok(pt_jacobian_open(&jacobian, &system));
    assert_int_equal(pt_jacobian_evaluate(&jacobian, 0, u, NULL), 0);
    counts = (pt_counts){0};
    assert_int_equal(pt_jacobian_evaluate(&jacobian, 0, u, NULL), 0);
    for (size_t i = 0; i < DIM; i++) {
        for (size_t j = 0; j < DIM; j++) {
            assert_near(pt_matrix_entry(&jacobian.matrix, i, j), derivative(u, i, j), 2e-7);
        }
    }
    pt_jacobian_close(&jacobian);
    return counts;
}

static const pt_equations band = {
    .dim = DIM, .rhs = rhs, .banded = true, .lower = LOWER, .upper = UPPER};

TEST(every_form_and_layout_gives_the_derivative)
{
    const double u[DIM] = {0.3, 0.1, 0.9, 0.5, 0.2, 0.7, 0.4, 0.8, 0.6, 0.15, 0.25};
    for (int k = 0; k < 4; k++) {
        pt_equations form = band;
        form.banded = k % 2 != 0;
        form.layout = k < 2 ? PARATIME_ROW_MAJOR : PARATIME_COLUMN_MAJOR;
        /* One call at the state, and one that tests the matrix. */
        assert_int_equal(check_entries(form, u).of[PARATIME_COUNT_RHS],
                         2 + (form.banded ? WIDTH : DIM));
        form.jacobian = analytic;
        const pt_counts counts = check_entries(form, u);
        assert_int_equal(counts.of[PARATIME_COUNT_RHS], 0);
        assert_int_equal(counts.of[PARATIME_COUNT_JACOBIAN], 1);
    }
}

TEST(differences_stay_inside_the_domain_at_both_of_its_edges)
{
    const double u[DIM] = {0, 1, 1, 0, 1, 1, 0, 0, 0, 1, 0.5};
    check_entries(band, u);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_and_layout_gives_the_derivative),
        cmocka_unit_test(differences_stay_inside_the_domain_at_both_of_its_edges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
