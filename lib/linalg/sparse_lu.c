#include "linalg/sparse_lu.h"

#include <limits.h>

#include <klu.h>

#include "base/vector.h"

/* The componentwise backward error up to which diagonal pivots are kept: a loss of 12 bits. */
#define STABLE 0x1p-40
/* KLU counts in int, and takes a unit and a half for each entry of the factors, and room to grow.
 */
#define MAX_FACTOR_ENTRIES (INT_MAX / 4)

struct pt_sparse_lu {
    const pt_pattern *pattern; /* of each block */
    size_t stages;             /* blocks in each direction */
    size_t order;              /* of the whole matrix */
    size_t parts;              /* of a number: 1, or 2 if it is complex */

    /* Compressed columns. A column lists one block after another, each with its diagonal first. */
    int *starts, *rows;
    double *values;
    int *permutation; /* scratch for each unknown */
    double *probe;    /* scratch for three vectors */

    klu_common common;        /* KLU's settings and status */
    klu_symbolic *symbolic;   /* the order of elimination */
    klu_numeric *on_diagonal; /* the factors with diagonal pivots */
    klu_numeric *pivoted;     /* those with KLU's pivots, if the latest matrix needs them */
};

static paratime_status klu_failure(const pt_sparse_lu *lu)
{
    return lu->common.status == KLU_OUT_OF_MEMORY
               ? PT_FAIL(PARATIME_ERR_MEMORY, "out of memory: KLU cannot allocate sparse factors")
               : PT_FAIL(PARATIME_ERR_ARGUMENT,
                         "KLU failed with status %d on a matrix of order %zu; use "
                         "paratime_problem_set_matrix_free",
                         lu->common.status, lu->order);
}

static paratime_status lay_out_columns(pt_sparse_lu *lu)
{
    const pt_pattern *pattern = lu->pattern;
    const size_t dim = pattern->order;
    PT_NEW(lu->starts, lu->order + 1, "a sparse matrix");
    PT_NEW(lu->rows, lu->stages * lu->stages * (pattern->count + dim), "a sparse matrix");
    int count = 0;
    for (size_t column = 0; column < lu->order; column++) {
        const size_t j = column % dim;
        for (size_t offset = 0; offset < lu->order; offset += dim) {
            lu->rows[count++] = (int)(offset + j);
            for (size_t p = pattern->column_starts[j]; p < pattern->column_starts[j + 1]; p++) {
                if (pattern->rows[p] != j) {
                    lu->rows[count++] = (int)(offset + pattern->rows[p]);
                }
            }
        }
        lu->starts[column + 1] = count;
    }
    klu_defaults(&lu->common);
    return PARATIME_OK;
}

static paratime_status new_lu(pt_sparse_lu **out, const pt_pattern *pattern, size_t stages,
                              size_t parts)
{
    PT_NEW(*out, 1, "a sparse factorisation");
    **out = (pt_sparse_lu){pattern, stages, stages * pattern->order, .parts = parts};
    return lay_out_columns(*out);
}

static paratime_status find_elimination(pt_sparse_lu *lu, pt_pattern *pattern)
{
    lu->symbolic = klu_analyze((int)lu->order, lu->starts, lu->rows, &lu->common);
    if (lu->symbolic == NULL) {
        return klu_failure(lu);
    }
    for (size_t k = 0; k < lu->order; k++) {
        pattern->elimination[k] = (size_t)lu->symbolic->Q[k];
    }
    pattern->factor_entries = lu->symbolic->lnz + lu->symbolic->unz + lu->symbolic->nzoff;
    pattern->factor_flops = lu->symbolic->est_flops;
    return PARATIME_OK;
}

paratime_status pt_sparse_lu_analyse(pt_pattern *pattern)
{
    pattern->factor_entries = (double)pattern->count + (double)pattern->order;
    if (pattern->factor_entries > MAX_FACTOR_ENTRIES) {
        return PARATIME_OK; /* pt_sparse_lu_check refuses it, if factors are ever needed */
    }
    pt_sparse_lu *lu = NULL;
    paratime_status status = new_lu(&lu, pattern, 1, 1);
    if (status == PARATIME_OK) {
        status = find_elimination(lu, pattern);
    }
    pt_sparse_lu_destroy(lu);
    return status;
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

static klu_numeric *factor_with_pivoting(pt_sparse_lu *lu)
{
    return (lu->parts == 2 ? klu_z_factor : klu_factor)(lu->starts, lu->rows, lu->values,
                                                        lu->symbolic, &lu->common);
}

static void free_factors(pt_sparse_lu *lu, klu_numeric **factors)
{
    (lu->parts == 2 ? klu_z_free_numeric : klu_free_numeric)(factors, &lu->common);
}

/* The identity has its pivots on the diagonal, and KLU makes room for its stored zeros too. */
static paratime_status lay_out_factors(pt_sparse_lu *lu)
{
    const size_t dim = lu->pattern->order;
    for (size_t k = 0; k < lu->order; k++) {
        const int length = (lu->starts[k + 1] - lu->starts[k]) / (int)lu->stages;
        lu->values[lu->parts * (size_t)(lu->starts[k] + (int)(k / dim) * length)] = 1;
        lu->permutation[k] = (int)(k % lu->stages * dim + lu->pattern->elimination[k / lu->stages]);
    }
    lu->symbolic = klu_analyze_given((int)lu->order, lu->starts, lu->rows, lu->permutation,
                                     lu->permutation, &lu->common);
    lu->common.scale = -1;
    lu->on_diagonal = lu->symbolic != NULL ? factor_with_pivoting(lu) : NULL;
    return lu->on_diagonal != NULL ? PARATIME_OK : klu_failure(lu);
}

paratime_status pt_sparse_lu_create(pt_sparse_lu **out, const pt_pattern *pattern, size_t stages,
                                    bool is_complex)
{
    PT_TRY(new_lu(out, pattern, stages, is_complex ? 2 : 1));
    pt_sparse_lu *lu = *out;
    PT_NEW(lu->values, lu->parts * (size_t)lu->starts[lu->order], "a sparse matrix");
    PT_NEW(lu->permutation, lu->order, "a sparse factorisation");
    PT_NEW(lu->probe, 3 * lu->parts * lu->order, "a sparse factorisation");
    return lay_out_factors(lu);
}

void pt_sparse_lu_destroy(pt_sparse_lu *lu)
{
    if (lu != NULL) {
        free_factors(lu, &lu->pivoted);
        free_factors(lu, &lu->on_diagonal);
        klu_free_symbolic(&lu->symbolic, &lu->common);
        free(lu->starts);
        free(lu->rows);
        free(lu->values);
        free(lu->permutation);
        free(lu->probe);
        free(lu);
    }
}

void pt_sparse_lu_set_block(pt_sparse_lu *lu, size_t r, size_t s, double diagonal,
                            const double *factor, const pt_matrix *jacobian)
{
    const size_t parts = lu->parts;
    for (size_t j = 0; j < lu->pattern->order; j++) {
        const int *start = &lu->starts[s * lu->pattern->order + j];
        const size_t length = (size_t)(start[1] - start[0]) / lu->stages;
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

static klu_numeric *factors_in_use(const pt_sparse_lu *lu)
{
    return lu->pivoted != NULL ? lu->pivoted : lu->on_diagonal;
}

void pt_sparse_lu_solve(pt_sparse_lu *lu, double *b)
{
    (lu->parts == 2 ? klu_z_solve : klu_solve)(lu->symbolic, factors_in_use(lu), (int)lu->order, 1,
                                               b, &lu->common);
}

void pt_sparse_lu_solve_transpose(pt_sparse_lu *lu, double *b)
{
    klu_tsolve(lu->symbolic, factors_in_use(lu), (int)lu->order, 1, b, &lu->common);
}

/* sum += sign M x, and terms += |M| |x|. */
static void add_product(const pt_sparse_lu *lu, double sign, const double *x, double *sum,
                        double *terms)
{
    const size_t parts = lu->parts;
    for (size_t j = 0; j < lu->order; j++) {
        for (size_t p = (size_t)lu->starts[j]; p < (size_t)lu->starts[j + 1]; p++) {
            const size_t i = (size_t)lu->rows[p];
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
    const size_t size = lu->parts * lu->order;
    double *x = lu->probe;
    double *residual = x + size;
    double *terms = residual + size;
    memset(residual, 0, 2 * size * sizeof *residual);
    for (size_t i = 0; i < size; i++) {
        x[i] = 1 + pt_irregular(i);
    }
    add_product(lu, 1, x, residual, terms);
    pt_copy(size, residual, x);
    pt_sparse_lu_solve(lu, x);
    add_product(lu, -1, x, residual, terms);
    double error = 0;
    for (size_t i = 0; i < size; i++) {
        const double ratio = fabs(residual[i]) / terms[i / lu->parts];
        if (!isfinite(ratio)) {
            return INFINITY;
        }
        error = ratio > error ? ratio : error;
    }
    return error;
}

pt_fault pt_sparse_lu_factorise(pt_sparse_lu *lu)
{
    free_factors(lu, &lu->pivoted);
    if (!pt_all_finite(lu->parts * (size_t)lu->starts[lu->order], lu->values)) {
        return PT_FAULT_SINGULAR;
    }
    lu->common.scale = -1; /* scaling the rows would only change the choice of pivots */
    const bool regular = (lu->parts == 2 ? klu_z_refactor : klu_refactor)(
        lu->starts, lu->rows, lu->values, lu->symbolic, lu->on_diagonal, &lu->common);
    const double error = regular ? backward_error(lu) : INFINITY;
    if (error <= STABLE) {
        return PT_FAULT_NONE;
    }
    lu->common.scale = 2; /* by the largest entry of each row */
    lu->common.tol = 0.1; /* UMFPACK's threshold; KLU's own 0.001 would keep most of those pivots */
    lu->pivoted = factor_with_pivoting(lu);
    if (lu->common.status < KLU_OK) {
        return PT_FAULT_MEMORY;
    }
    if (lu->pivoted != NULL && backward_error(lu) < error) {
        return PT_FAULT_NONE;
    }
    free_factors(lu, &lu->pivoted);
    return isfinite(error) ? PT_FAULT_NONE : PT_FAULT_SINGULAR;
}

bool pt_sparse_lu_determinant_is_positive(const pt_sparse_lu *lu)
{
    const klu_numeric *factors = factors_in_use(lu);
    const double *pivots = factors->Udiag;
    int *row_of = lu->permutation; /* of each column's pivot */
    bool positive = true;
    for (size_t k = 0; k < lu->order; k++) {
        positive ^= pivots[k] < 0;
        row_of[lu->symbolic->Q[k]] = factors->Pnum[k];
    }
    for (int j = 0; j < (int)lu->order; j++) {
        while (row_of[j] != j) {
            const int other = row_of[j];
            row_of[j] = row_of[other];
            row_of[other] = other;
            positive = !positive;
        }
    }
    return positive;
}
