/* Sparse factors that are large enough for panels. The right-hand sides are made from known
 * answers.
 */
#include "support/check.h"

#ifdef PT_HAVE_KLU
#include <math.h>

#include "linalg/sparse_layout.h"
#include "linalg/sparse_lu.h"

enum {
    SIDE = 15,
    POINTS = SIDE * SIDE,
    MOST = 2 * POINTS, /* unknowns */
    MOST_STAGES = 3,
};

typedef enum grid_kind {
    PLAIN,
    LOPSIDED,   /* some entries have no partner across the diagonal */
    FIXED_EDGE, /* the first points depend on no others, so each is a block of its own */
    ONE_WAY,    /* two fields, of which only the second depends on the other */
    KINDS
} grid_kind;

typedef struct grid {
    size_t starts[MOST + 1], columns[7 * MOST];
    double values[7 * MOST];
    pt_pattern *pattern;
    pt_matrix matrix;
} grid;

static void open_grid(grid *self, grid_kind kind, uint64_t seed)
{
    const size_t order = kind == ONE_WAY ? MOST : POINTS;
    size_t count = self->starts[0] = 0;
    for (size_t i = 0; i < order; i++) {
        const size_t x = i % SIDE, y = i % POINTS / SIDE;
        const size_t near[] = {i, i - 1, i + 1, i - SIDE, i + SIDE, i - SIDE - 1, i - POINTS};
        const bool has[] = {true,       x > 0,        x + 1 < SIDE,
                            y > 0,      y + 1 < SIDE, kind == LOPSIDED && x > 0 && y > 0,
                            i >= POINTS};
        for (size_t k = 0; k < (kind == FIXED_EDGE && y == 0 ? 1 : COUNT(near)); k++) {
            self->columns[count] = near[k];
            self->values[count] = k == 0 ? -7 : 2 * uniform(&seed) - 1;
            count += has[k];
        }
        self->starts[i + 1] = count;
    }
    assert_ok(pt_pattern_create("test", &self->pattern, order, self->starts, self->columns));
    assert_ok(pt_sparse_lu_analyse(self->pattern));
    self->matrix =
        (pt_matrix){.shape = {.order = order, .pattern = self->pattern}, .values = self->values};
}

static double coefficient(double h, size_t r, size_t s)
{
    return r == s ? h : 0.1 * h * ((double)r - 2.0 * (double)s);
}

static void factorise(pt_sparse_lu *lu, const grid *self, size_t stages, double h)
{
    for (size_t k = 0; k < stages * stages; k++) {
        const size_t r = k / stages, s = k % stages;
        pt_sparse_lu_set_block(lu, r, s, r == s, &(double){coefficient(h, r, s)}, &self->matrix);
    }
    assert_int_equal(pt_sparse_lu_factorise(lu), PT_FAULT_NONE);
}

static void assert_solves(pt_sparse_lu *lu, const grid *self, size_t stages, double h)
{
    const size_t order = self->pattern->order;
    double x[MOST_STAGES * MOST] = {0}, b[MOST_STAGES * MOST] = {0}, product[MOST];
    for (size_t i = 0; i < stages * order; i++) {
        b[i] = x[i] = sin((double)(i * i));
    }
    for (size_t s = 0; s < stages; s++) {
        pt_matrix_apply(&self->matrix, &x[s * order], product);
        for (size_t i = 0; i < stages * order; i++) {
            b[i] -= coefficient(h, i / order, s) * product[i % order];
        }
    }
    pt_sparse_lu_solve(lu, b, b);
    assert_between(distance(stages * order, b, x), 0, 1e-11);
}

/* A fault in the panels would only make KLU pivot, which gives the right answer slowly. */
TEST(panels_solve_every_kind_of_pattern_without_pivoting)
{
    static grid self;
    for (size_t k = 0; k < (size_t)KINDS * MOST_STAGES; k++) {
        const size_t stages = 1 + k % MOST_STAGES;
        open_grid(&self, (grid_kind)(k / MOST_STAGES), k + 1);
        pt_sparse_lu *lu = NULL;
        pt_sparse_layout *layout = NULL;
        assert_ok(pt_sparse_lu_create(&lu, self.pattern, stages, false));
        assert_ok(pt_sparse_layout_acquire(&layout, self.pattern, stages, 1));
        assert_non_null(layout->positions);
        for (int n = 1; n <= 2; n++) {
            factorise(lu, &self, stages, n);
            assert_false(pt_sparse_lu_has_pivoted(lu));
            assert_solves(lu, &self, stages, n);
        }
        pt_sparse_layout_release(layout);
        pt_sparse_lu_destroy(lu);
        pt_pattern_destroy(self.pattern);
    }
}

TEST(factors_share_a_layout_and_keep_their_own_values)
{
    static grid self;
    open_grid(&self, ONE_WAY, 1);
    pt_sparse_lu *lu[2] = {0};
    pt_sparse_layout *layout = NULL;
    for (size_t k = 0; k < 2; k++) {
        assert_ok(pt_sparse_lu_create(&lu[k], self.pattern, 1, false));
        factorise(lu[k], &self, 1, 1 + (double)k);
    }
    assert_ok(pt_sparse_layout_acquire(&layout, self.pattern, 1, 1));
    assert_int_equal(layout->users, 3);
    pt_sparse_layout_release(layout);
    for (size_t k = 0; k < 2; k++) {
        assert_solves(lu[k], &self, 1, 1 + (double)k);
        pt_sparse_lu_destroy(lu[k]);
    }
    pt_pattern_destroy(self.pattern);
}

TEST(panels_give_way_to_pivoting_and_recover_from_a_singular_matrix)
{
    static grid self;
    open_grid(&self, FIXED_EDGE, 1);
    pt_sparse_lu *lu = NULL;
    assert_ok(pt_sparse_lu_create(&lu, self.pattern, 1, false));
    self.values[0] = 1; /* a row of zeros */
    pt_sparse_lu_set_block(lu, 0, 0, 1, &(double){1}, &self.matrix);
    assert_int_equal(pt_sparse_lu_factorise(lu), PT_FAULT_SINGULAR);
    self.values[0] = -7;
    for (int zeros = 1; zeros >= 0; zeros--) {
        for (size_t i = SIDE; i < POINTS; i += 7) {
            self.values[self.starts[i]] = zeros ? 1 : -7;
        }
        factorise(lu, &self, 1, 1);
        assert_int_equal(pt_sparse_lu_has_pivoted(lu), zeros);
        assert_solves(lu, &self, 1, 1);
    }
    pt_sparse_lu_destroy(lu);
    pt_pattern_destroy(self.pattern);
}
#else
TEST(sparse_factors_need_klu)
{
    skip();
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
#ifdef PT_HAVE_KLU
        cmocka_unit_test(panels_solve_every_kind_of_pattern_without_pivoting),
        cmocka_unit_test(factors_share_a_layout_and_keep_their_own_values),
        cmocka_unit_test(panels_give_way_to_pivoting_and_recover_from_a_singular_matrix),
#else
        cmocka_unit_test(sparse_factors_need_klu),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
