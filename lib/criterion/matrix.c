/* The proximity criterion with the user's weight matrices. */
#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"
#include "criterion/proximity.h"
#include "linalg/cholesky.h"

typedef struct matrix_criterion {
    paratime_criterion base;
    size_t count;     /* of matrices; the last also serves every later boundary */
    double *matrices; /* row-major, one after another */
} matrix_criterion;

static const char *const caller = "paratime_criterion_create_matrix_proximity";

/* A matrix that was computed is symmetric only up to rounding. */
static const double symmetry_tolerance = 1e-12;

static paratime_status check_symmetric(size_t dim, const double *w, size_t n)
{
    for (size_t i = 0; i < dim; i++) {
        for (size_t j = 0; j < i; j++) {
            const double size = sqrt(fabs(w[i * dim + i])) * sqrt(fabs(w[j * dim + j]));
            PT_REQUIRE_IN(caller,
                          fabs(w[i * dim + j] - w[j * dim + i]) <= symmetry_tolerance * size,
                          "W_%zu is not symmetric: entry (%zu, %zu) is %g but (%zu, %zu) is %g", n,
                          i, j, w[i * dim + j], j, i, w[j * dim + i]);
        }
    }
    return PARATIME_OK;
}

/* Overwrites `w` with its Cholesky factor, which exists only if it is positive definite. */
static paratime_status check_definite(size_t dim, double *w, size_t n)
{
    size_t minor = 0;
    PT_TRY(pt_cholesky(dim, w, &minor));
    PT_REQUIRE_IN(caller, minor == 0,
                  "W_%zu is not positive definite: its leading minor of order %zu is not positive",
                  n, minor);
    return PARATIME_OK;
}

static paratime_status take_matrices(matrix_criterion *criterion, const double *matrices)
{
    const size_t dim = criterion->base.dim;
    const size_t entries = pt_size_product(dim, dim);
    const size_t total = pt_size_product(entries, criterion->count);
    PT_NEW(criterion->matrices, total, "the weight matrices");
    PT_TRY(pt_check_finite(caller, "matrices", total, matrices));
    for (size_t i = 0; i < criterion->count; i++) {
        const double *given = matrices + i * entries;
        double *own = criterion->matrices + i * entries;
        PT_TRY(check_symmetric(dim, given, i + 1));
        pt_copy(entries, given, own);
        PT_TRY(check_definite(dim, own, i + 1));
        pt_copy(entries, given, own);
    }
    return PARATIME_OK;
}

/* Not BLAS, whose order of summation depends on the processor. */
static void weigh_jump(const paratime_criterion *criterion, size_t n, const double *a,
                       const double *b, double *weighted)
{
    const matrix_criterion *self = (const matrix_criterion *)criterion;
    const size_t dim = criterion->dim;
    const double *w = self->matrices + (pt_size_min(n, self->count) - 1) * dim * dim;
    for (size_t i = 0; i < dim; i++) {
        double sum = 0;
        for (size_t j = 0; j < dim; j++) {
            sum += w[i * dim + j] * (a[j] - b[j]);
        }
        weighted[i] = sum;
    }
}

static void add_matrices(const paratime_criterion *criterion, pt_fingerprint *fingerprint)
{
    const matrix_criterion *self = (const matrix_criterion *)criterion;
    const uint64_t hash = pt_hash(0, self->count * criterion->dim * criterion->dim, self->matrices);
    pt_fingerprint_add_hash(fingerprint, PT_SAME_IN_TIME, hash, "the criterion's matrices");
}

static void free_matrices(paratime_criterion *criterion)
{
    free(((matrix_criterion *)criterion)->matrices);
}

static const pt_criterion_ops ops = {.name = "matrix_proximity",
                                     .size = sizeof(matrix_criterion),
                                     .test = pt_test_proximity,
                                     .weigh_jump = weigh_jump,
                                     .fingerprint = add_matrices,
                                     .free = free_matrices};

paratime_status paratime_criterion_create_matrix_proximity(paratime_criterion **out, double eps,
                                                           size_t dim, size_t count,
                                                           const double *matrices)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(caller, "eps", eps));
    PT_TRY(pt_check_dim(caller, dim));
    PT_REQUIRE(count > 0, "count is 0; there must be at least one matrix");
    PT_REQUIRE_POINTER(matrices);
    paratime_criterion *criterion = NULL;
    PT_TRY(pt_criterion_create(&criterion, &ops, eps, 0, 0));
    criterion->dim = dim;
    ((matrix_criterion *)criterion)->count = count;
    const paratime_status status = take_matrices((matrix_criterion *)criterion, matrices);
    if (status != PARATIME_OK) {
        paratime_criterion_destroy(criterion);
        return status;
    }
    *out = criterion;
    return PARATIME_OK;
}
