#include "linalg/sparse_lu.h"

#include <limits.h>

#include "base/vector.h"
#include "linalg/sparse_factors.h"

/* The componentwise backward error up to which diagonal pivots are kept: a loss of 12 bits. */
#define STABLE 0x1p-40
/* KLU counts in int, and takes a unit and a half for each entry of the factors, and room to grow.
 */
#define MAX_FACTOR_ENTRIES (INT_MAX / 4)

struct pt_sparse_lu {
    pt_sparse_layout *layout;
    double *values;   /* of the matrix, in the layout's columns */
    int *permutation; /* scratch for each unknown */
    double *probe;    /* scratch for three vectors */

    klu_common common;             /* KLU's settings and status */
    pt_sparse_factors on_diagonal; /* the factors with diagonal pivots */
    klu_numeric *pivoted;          /* those with KLU's pivots, if the latest matrix needs them */
};

paratime_status pt_sparse_lu_analyse(pt_pattern *pattern)
{
    pattern->factor_entries = (double)pattern->count + (double)pattern->order;
    /* pt_sparse_lu_check refuses a pattern that is too large, if factors are ever needed. */
    return pattern->factor_entries > MAX_FACTOR_ENTRIES ? PARATIME_OK
                                                        : pt_sparse_layout_analyse(pattern);
}

paratime_status pt_sparse_lu_check(const pt_pattern *pattern, size_t stages)
{
    const double entries = pattern->factor_entries * (double)stages * (double)stages;
    if (entries > MAX_FACTOR_ENTRIES) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "this needs sparse factors with %.3g entries, and the limit is %d; use "
                       "paratime_problem_set_matrix_free or paratime_problem_set_linear_solver",
                       entries, MAX_FACTOR_ENTRIES);
    }
    return PARATIME_OK;
}

static void factor_with_pivoting(pt_sparse_lu *lu)
{
    const pt_sparse_layout *layout = lu->layout;
    lu->common.scale = 2; /* by the largest entry of each row */
    lu->common.tol = 0.1; /* UMFPACK's threshold; KLU's own 0.001 would keep most diagonal pivots */
    lu->pivoted = (layout->parts == 2 ? klu_z_factor : klu_factor)(
        layout->starts, layout->rows, lu->values, layout->symbolic, &lu->common);
}

static void free_pivoted(pt_sparse_lu *lu)
{
    if (lu->pivoted != NULL) {
        (lu->layout->parts == 2 ? klu_z_free_numeric : klu_free_numeric)(&lu->pivoted, &lu->common);
    }
}

paratime_status pt_sparse_lu_create(pt_sparse_lu **out, const pt_pattern *pattern, size_t stages,
                                    bool is_complex)
{
    PT_NEW(*out, 1, "a sparse factorisation");
    pt_sparse_lu *lu = *out;
    klu_defaults(&lu->common);
    PT_TRY(pt_sparse_layout_acquire(&lu->layout, pattern, stages, is_complex ? 2 : 1));
    const pt_sparse_layout *layout = lu->layout;
    PT_NEW_UNTOUCHED(lu->values, layout->parts * (size_t)layout->starts[layout->order],
                     "a sparse matrix");
    PT_NEW_UNTOUCHED(lu->permutation, layout->order, "a sparse factorisation");
    PT_NEW_UNTOUCHED(lu->probe, 3 * layout->parts * layout->order, "a sparse factorisation");
    return pt_sparse_factors_open(&lu->on_diagonal, layout);
}

void pt_sparse_lu_destroy(pt_sparse_lu *lu)
{
    if (lu != NULL) {
        free_pivoted(lu);
        pt_sparse_factors_close(&lu->on_diagonal);
        pt_sparse_layout_release(lu->layout);
        free(lu->values);
        free(lu->permutation);
        free(lu->probe);
        free(lu);
    }
}

void pt_sparse_lu_set_block(pt_sparse_lu *lu, size_t r, size_t s, double diagonal,
                            const double *factor, const pt_matrix *jacobian)
{
    const size_t parts = lu->layout->parts;
    for (size_t j = 0; j < lu->layout->pattern->order; j++) {
        const int *start = &lu->layout->starts[s * lu->layout->pattern->order + j];
        const size_t length = (size_t)(start[1] - start[0]) / lu->layout->stages;
        double *first = &lu->values[parts * ((size_t)start[0] + r * length)];
        double *last = first;
        memset(first, 0, parts * sizeof *first);
        const pt_line column = pt_matrix_column(jacobian, j);
        for (size_t k = column.first; k < column.end; k++) {
            double *value = pt_line_index(&column, k) == j ? first : (last += parts);
            for (size_t part = 0; part < parts; part++) {
                value[part] = -factor[part] * *pt_line_at(&column, k);
            }
        }
        *first += diagonal;
    }
}

bool pt_sparse_lu_has_pivoted(const pt_sparse_lu *lu)
{
    return lu->pivoted != NULL;
}

static klu_numeric *factors_in_use(const pt_sparse_lu *lu)
{
    return lu->pivoted != NULL ? lu->pivoted : lu->on_diagonal.klu;
}

void pt_sparse_lu_solve(pt_sparse_lu *lu, const double *b, double *x)
{
    const pt_sparse_layout *layout = lu->layout;
    if (!pt_sparse_lu_has_pivoted(lu) && layout->positions != NULL) {
        pt_sparse_factors_solve(&lu->on_diagonal, b, x);
        return;
    }
    pt_copy(layout->parts * layout->order, b, x);
    (layout->parts == 2 ? klu_z_solve : klu_solve)(layout->symbolic, factors_in_use(lu),
                                                   (int)layout->order, 1, x, &lu->common);
}

void pt_sparse_lu_solve_transpose(pt_sparse_lu *lu, const double *b, double *x)
{
    pt_copy(lu->layout->order, b, x);
    klu_tsolve(lu->layout->symbolic, factors_in_use(lu), (int)lu->layout->order, 1, x, &lu->common);
}

/* sum += sign M x, and terms += |M| |x|. */
static void add_product(const pt_sparse_lu *lu, double sign, const double *x, double *sum,
                        double *terms)
{
    const size_t parts = lu->layout->parts;
    for (size_t j = 0; j < lu->layout->order; j++) {
        for (size_t p = (size_t)lu->layout->starts[j]; p < (size_t)lu->layout->starts[j + 1]; p++) {
            const size_t i = (size_t)lu->layout->rows[p];
            const double *a = &lu->values[parts * p];
            const double *v = &x[parts * j];
            const double re = a[0] * v[0] - (parts == 2 ? a[1] * v[1] : 0);
            const double im = parts == 2 ? a[0] * v[1] + a[1] * v[0] : 0;
            sum[parts * i] += sign * re;
            sum[parts * i + parts - 1] += sign * im;
            terms[i] += fabs(re) + fabs(im);
        }
    }
}

/* Oettli and Prager's backward error, for a solve whose answer is an irregular vector. Infinite if
 * anything is not finite. */
static double backward_error(pt_sparse_lu *lu)
{
    const size_t size = lu->layout->parts * lu->layout->order;
    double *x = lu->probe;
    double *residual = x + size;
    double *terms = residual + size;
    memset(residual, 0, 2 * size * sizeof *residual);
    for (size_t i = 0; i < size; i++) {
        x[i] = 1 + pt_irregular(i);
    }
    add_product(lu, 1, x, residual, terms);
    pt_sparse_lu_solve(lu, residual, x);
    add_product(lu, -1, x, residual, terms);
    double error = 0;
    for (size_t i = 0; i < size; i++) {
        const double ratio = fabs(residual[i]) / terms[i / lu->layout->parts];
        if (!isfinite(ratio)) {
            return INFINITY;
        }
        error = ratio > error ? ratio : error;
    }
    return error;
}

pt_fault pt_sparse_lu_factorise(pt_sparse_lu *lu)
{
    free_pivoted(lu);
    if (!pt_all_finite(lu->layout->parts * (size_t)lu->layout->starts[lu->layout->order],
                       lu->values)) {
        return PT_FAULT_SINGULAR;
    }
    const bool regular = pt_sparse_factors_compute(&lu->on_diagonal, lu->values);
    const double error = regular ? backward_error(lu) : INFINITY;
    if (error <= STABLE) {
        return PT_FAULT_NONE;
    }
    factor_with_pivoting(lu);
    if (lu->common.status < KLU_OK) {
        return PT_FAULT_MEMORY;
    }
    if (lu->pivoted != NULL && backward_error(lu) < error) {
        return PT_FAULT_NONE;
    }
    free_pivoted(lu);
    return isfinite(error) ? PT_FAULT_NONE : PT_FAULT_SINGULAR;
}

bool pt_sparse_lu_determinant_is_positive(const pt_sparse_lu *lu)
{
    const klu_numeric *factors = factors_in_use(lu);
    const double *pivots = factors->Udiag;
    int *row_of = lu->permutation; /* of each column's pivot */
    bool positive = true;
    for (size_t k = 0; k < lu->layout->order; k++) {
        positive ^= pivots[k] < 0;
        row_of[lu->layout->symbolic->Q[k]] = factors->Pnum[k];
    }
    for (int j = 0; j < (int)lu->layout->order; j++) {
        while (row_of[j] != j) {
            const int other = row_of[j];
            row_of[j] = row_of[other];
            row_of[other] = other;
            positive = !positive;
        }
    }
    return positive;
}
