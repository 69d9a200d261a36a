/* Sparse Jacobians: their patterns, differences, check and factors. */
#include "support/sheet.h"
#include "support/stiff.h"

#include <stdio.h>

#include "linalg/sparse_lu.h"
#include "problem/jacobian.h"

enum {
    DIM = 40
};

/* f_i = sum_j a_ij sin u_j, for a random sparse A. */
typedef struct network {
    double a[DIM][DIM];
    size_t starts[DIM + 1], columns[DIM * DIM];
} network;

static int network_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const network *self = user;
    for (size_t i = 0; i < DIM; i++) {
        dudt[i] = 0;
        for (size_t j = 0; j < DIM; j++) {
            dudt[i] += self->a[i][j] != 0 ? self->a[i][j] * sin(u[j]) : 0;
        }
    }
    return 0;
}

static int network_jacobian(double t, const double *u, double *values, void *user)
{
    (void)t;
    const network *self = user;
    for (size_t i = 0; i < DIM; i++) {
        for (size_t k = self->starts[i]; k < self->starts[i + 1]; k++) {
            values[k] = self->a[i][self->columns[k]] * cos(u[self->columns[k]]);
        }
    }
    return 0;
}

/* Columns are out of order, most rows lack the diagonal, and some are empty. Also fills in a state.
 */
static paratime_problem *make_network(network *self, uint64_t seed, paratime_jacobian_fn fn,
                                      double *u)
{
    *self = (network){0};
    for (size_t i = 0, count = 0; i < DIM; i++) {
        for (size_t k = 0; k < DIM; k++) {
            const size_t j = (7 * k + i) % DIM;
            if (uniform(&seed) < 0.08) {
                self->a[i][j] = (uniform(&seed) < 0.5 ? -1 : 1) * (0.5 + uniform(&seed));
                self->columns[count++] = j;
            }
        }
        self->starts[i + 1] = count;
        u[i] = 0.2 + uniform(&seed);
    }
    paratime_problem *problem = make_problem(DIM, network_rhs, NULL, self);
    assert_ok(paratime_problem_set_sparse_jacobian(problem, self->starts, self->columns, fn));
    return problem;
}

TEST(a_bad_pattern_is_refused_by_its_row_and_changes_nothing)
{
    static const struct {
        size_t starts[4], columns[5];
        const char *words;
    } cases[] = {
        {{1, 2, 3, 4}, {0}, "row 0 starts at 1"},
        {{0, 2, 1, 3}, {0, 1, 2}, "row 1 starts at 2 and ends at 1"},
        {{0, 1, 2, 4}, {0, 1, 3, 2}, "row 2 has column 3"},
        {{0, 1, 2, 3}, {0, SIZE_MAX, 2}, "row 1 has column"},
        {{0, 1, 4, 5}, {0, 2, 0, 2, 1}, "row 1 has column 2 twice"},
        {{0, 1, 2, SIZE_MAX}, {0, 1}, "row 2 has"},
    };
    paratime_problem *problem = make_problem(3, robertson_rhs, robertson_jacobian, NULL);
    for (size_t k = 0; k < COUNT(cases); k++) {
        assert_refused(
            paratime_problem_set_sparse_jacobian(problem, cases[k].starts, cases[k].columns, NULL),
            cases[k].words);
    }
    assert_refused(paratime_problem_set_sparse_jacobian(problem, NULL, NULL, NULL),
                   "starts is NULL");
    assert_refused(paratime_problem_set_sparse_jacobian(problem, cases[2].starts, NULL, NULL),
                   "columns is NULL");
    assert_refused(paratime_problem_set_sparse_jacobian(NULL, NULL, NULL, NULL), "problem");
    assert_true(problem->equations.jacobian == robertson_jacobian);
    paratime_problem_destroy(problem);
}

TEST(coloured_differences_give_every_entry_in_few_calls)
{
    for (uint64_t seed = 1; seed <= 10; seed++) {
        network equations;
        double u[DIM];
        paratime_problem *problem = make_network(&equations, seed, NULL, u);
        pt_system system = {0};
        pt_counts counts = {0};
        pt_jacobian jacobian = {0};
        assert_ok(pt_system_open(&system, problem, &counts));
        paratime_problem_destroy(problem); /* the system keeps the pattern */
        assert_ok(pt_jacobian_open(&jacobian, &system));
        assert_int_equal(pt_jacobian_evaluate(&jacobian, 0, u, NULL), 0);
        assert_in_range(counts.of[PARATIME_COUNT_RHS], 2, DIM / 2);
        for (size_t i = 0; i < DIM; i++) {
            for (size_t j = 0; j < DIM; j++) {
                assert_near(pt_matrix_entry(&jacobian.matrix, i, j), equations.a[i][j] * cos(u[j]),
                            1e-6);
            }
        }
        pt_jacobian_close(&jacobian);
        pt_system_close(&system);
    }
}

TEST(a_stencil_has_few_colours_and_a_full_row_has_one_for_each_column)
{
    const size_t side = 400;
    const size_t dim = side * side;
    size_t *starts = test_malloc((7 * dim + 1) * sizeof *starts);
    size_t *columns = starts + dim + 1;
    sheet_pattern(side, starts, columns);
    pt_pattern *pattern = NULL;
    assert_ok(pt_pattern_create("test", &pattern, dim, starts, columns));
    assert_in_range(pattern->colours, 5, 7);
    pt_pattern_destroy(pattern);

    starts[dim] = starts[dim - 1] + dim;
    for (size_t j = 0; j < dim; j++) {
        columns[starts[dim - 1] + j] = j;
    }
    assert_ok(pt_pattern_create("test", &pattern, dim, starts, columns));
    assert_int_equal(pattern->colours, dim);
    pt_pattern_destroy(pattern);
    test_free(starts);
}

TEST(the_check_names_any_entry_outside_the_pattern)
{
    network equations;
    double u[DIM];
    for (size_t i = 0; i < DIM; i += 3) {
        paratime_problem *problem =
            make_network(&equations, i + 1, i % 2 ? network_jacobian : NULL, u);
        assert_ok(paratime_problem_check(problem, 0, 1, u));
        for (size_t j = 0; j < DIM; j++) {
            if (equations.a[i][j] == 0) {
                char words[100];
                snprintf(words, sizeof words,
                         "(%zu, %zu) is not zero, but lies outside the declared pattern", i, j);
                equations.a[i][j] = 1e-3;
                assert_fails(paratime_problem_check(problem, 0, 1, u), PARATIME_ERR_CALLBACK,
                             words);
                equations.a[i][j] = 0;
            }
        }
        paratime_problem_destroy(problem);
    }
}

static int wrong_last_entry(double t, const double *u, double *values, void *user)
{
    network_jacobian(t, u, values, user);
    values[((const network *)user)->starts[DIM] - 1] *= 1.01;
    return 0;
}

TEST(the_check_names_a_wrong_value)
{
    network equations;
    double u[DIM];
    char words[100];
    paratime_problem *problem = make_network(&equations, 2, wrong_last_entry, u);
    snprintf(words, sizeof words, "entry (%d, %zu) is", DIM - 1,
             equations.columns[equations.starts[DIM] - 1]);
    assert_fails(paratime_problem_check(problem, 0, 1, u), PARATIME_ERR_CALLBACK, words);
    paratime_problem_destroy(problem);
}

TEST(unsorted_columns_and_a_missing_diagonal_give_the_dense_answer)
{
    for (size_t k = 0; k < 2 * (size_t)IMPLICIT_METHODS; k++) {
        const paratime_tableau *tableau = paratime_tableau_find(implicit_methods[k / 2]);
        network equations;
        double u[2][DIM];
        paratime_problem *sparse =
            make_network(&equations, k + 1, k % 2 ? network_jacobian : NULL, u[0]);
        paratime_problem *dense = make_network(&equations, k + 1, NULL, u[1]);
        assert_ok(paratime_problem_set_jacobian(dense, NULL));
        assert_ok(propagate_once(adopt_rk(sparse, tableau, 0.1), 0, 1, u[0]));
        assert_ok(propagate_once(adopt_rk(dense, tableau, 0.1), 0, 1, u[1]));
        assert_between(distance(DIM, u[0], u[1]), 0, 1e-12);
    }
}

#ifdef PT_HAVE_KLU
/* The matrix [a b; c d], whose answers are in closed form. */
static void assert_factors(pt_sparse_lu *lu, const pt_pattern *pattern, double *m)
{
    const pt_matrix matrix = {.shape = {.order = 2, .pattern = pattern}, .values = m};
    const double determinant = m[0] * m[3] - m[1] * m[2];
    pt_sparse_lu_set_block(lu, 0, 0, 0, &(double){-1}, &matrix);
    assert_int_equal(pt_sparse_lu_factorise(lu),
                     determinant != 0 ? PT_FAULT_NONE : PT_FAULT_SINGULAR);
    for (int transposed = 0; determinant != 0 && transposed < 2; transposed++) {
        double x[] = {1, 2};
        (transposed ? pt_sparse_lu_solve_transpose : pt_sparse_lu_solve)(lu, x, x);
        assert_near(x[0], (m[3] - 2 * m[1 + transposed]) / determinant, 1e-14);
        assert_near(x[1], (2 * m[0] - m[2 - transposed]) / determinant, 1e-14);
        assert_int_equal(pt_sparse_lu_determinant_is_positive(lu), determinant > 0);
    }
}
#endif

TEST(klu_leaves_the_diagonal_where_it_must_and_returns_to_it)
{
#ifdef PT_HAVE_KLU
    double matrices[][4] = {{2, 1, 1, 3},  {0, 1, 3, 0}, {1e-13, 1.3, -3, 1e-13},
                            {-2, 1, 1, 3}, {1, 2, 2, 4}, {0, -1, 3, 0},
                            {2, 1, 1, 3}};
    pt_pattern *pattern = NULL;
    pt_sparse_lu *lu = NULL;
    assert_ok(pt_pattern_create("test", &pattern, 2, (size_t[]){0, 2, 4}, (size_t[]){0, 1, 0, 1}));
    assert_ok(pt_sparse_lu_analyse(pattern));
    assert_ok(pt_sparse_lu_create(&lu, pattern, 1, false));
    for (size_t k = 0; k < COUNT(matrices); k++) {
        assert_factors(lu, pattern, matrices[k]);
    }
    assert_refused(pt_sparse_lu_check(pattern, 100000), "paratime_problem_set_matrix_free");
    pt_sparse_lu_destroy(lu);
    pt_pattern_destroy(pattern);
#else
    skip();
#endif
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bad_pattern_is_refused_by_its_row_and_changes_nothing),
        cmocka_unit_test(coloured_differences_give_every_entry_in_few_calls),
        cmocka_unit_test(a_stencil_has_few_colours_and_a_full_row_has_one_for_each_column),
        cmocka_unit_test(the_check_names_any_entry_outside_the_pattern),
        cmocka_unit_test(the_check_names_a_wrong_value),
        cmocka_unit_test(unsorted_columns_and_a_missing_diagonal_give_the_dense_answer),
        cmocka_unit_test(klu_leaves_the_diagonal_where_it_must_and_returns_to_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
