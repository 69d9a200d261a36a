#include "linalg/operator_norm.h"

#include "base/vector.h"
#include "linalg/block.h"

enum {
    MAX_BASIS = 48 /* the largest Krylov subspace */
};

paratime_status pt_norm_estimator_open(pt_norm_estimator *estimator, size_t dim,
                                       const double *scales, bool dense)
{
    estimator->dim = dim;
    estimator->scales = scales;
    if (dense) {
        PT_NEW(estimator->first, dim * dim, "a derivative");
        PT_NEW(estimator->second, dim * dim, "a derivative");
        return pt_svd_open(&estimator->svd, dim);
    }
    PT_NEW(estimator->basis, pt_size_product(MAX_BASIS + 1, dim), "a Krylov basis");
    PT_NEW(estimator->images, pt_size_product(MAX_BASIS, dim), "a Krylov basis");
    PT_NEW(estimator->projection, (size_t)MAX_BASIS * MAX_BASIS, "a Krylov basis");
    PT_NEW(estimator->scratch, dim, "a state");
    return pt_svd_open(&estimator->svd, MAX_BASIS);
}

void pt_norm_estimator_close(pt_norm_estimator *estimator)
{
    pt_svd_close(&estimator->svd);
    free(estimator->first);
    free(estimator->second);
    free(estimator->basis);
    free(estimator->images);
    free(estimator->projection);
    free(estimator->scratch);
}

/* ---- Dense matrices. ---- */

static pt_outcome form_matrix(const pt_norm_estimator *estimator, const pt_operator *map,
                              double *matrix)
{
    pt_set_identity(estimator->dim, matrix);
    return map->apply(map->data, matrix, estimator->dim);
}

/* |a - b|, or |a| if `b` is NULL. */
static double matrix_norm(pt_norm_estimator *estimator, const double *a, const double *b)
{
    const size_t dim = estimator->dim;
    double *scaled = estimator->svd.matrix;
    for (size_t k = 0; k < dim * dim; k++) {
        scaled[k] = b != NULL ? a[k] - b[k] : a[k];
        if (estimator->scales != NULL) {
            scaled[k] = scaled[k] * estimator->scales[k % dim] / estimator->scales[k / dim];
        }
    }
    return pt_svd_norm(&estimator->svd, dim);
}

/* ---- Krylov subspaces. ---- */

/* a - b, or a alone if `b` is NULL. */
typedef struct difference {
    const pt_operator *a, *b;
} difference;

static void rescale(const pt_norm_estimator *estimator, bool divide, double *v)
{
    for (size_t i = 0; estimator->scales != NULL && i < estimator->dim; i++) {
        v[i] = divide ? v[i] / estimator->scales[i] : v[i] * estimator->scales[i];
    }
}

static pt_outcome apply(const pt_operator *map, bool transposed, double *v)
{
    return transposed ? map->apply_transpose(map->data, v) : map->apply(map->data, v, 1);
}

/* With S for the scales, this applies S^-1 (a - b) S or its transpose. */
static pt_outcome apply_scaled(pt_norm_estimator *estimator, difference map, bool transposed,
                               double *v)
{
    rescale(estimator, transposed, v);
    pt_copy(estimator->dim, v, estimator->scratch);
    pt_outcome outcome = apply(map.a, transposed, v);
    if (map.b != NULL && pt_succeeded(outcome)) {
        outcome = apply(map.b, transposed, estimator->scratch);
        pt_add_multiple(estimator->dim, -1, estimator->scratch, v);
    }
    rescale(estimator, !transposed, v);
    return outcome;
}

/* Gram-Schmidt: makes vector `k` of `vectors` orthonormal to those before it, and writes the
 * coordinates 0..k that it had. Returns false, and leaves it zero, if it lay in their span. */
static bool orthonormalise(size_t dim, double *vectors, size_t k, double *coordinates)
{
    double *v = &vectors[k * dim];
    const double before = pt_euclidean_norm(dim, v);
    memset(coordinates, 0, (k + 1) * sizeof *coordinates);
    /* A second pass removes what the rounding of the first leaves. */
    for (size_t pass = 0; pass < 2 * k; pass++) {
        const double *other = &vectors[pass % k * dim];
        double overlap = 0;
        for (size_t i = 0; i < dim; i++) {
            overlap += other[i] * v[i];
        }
        pt_add_multiple(dim, -overlap, other, v);
        coordinates[pass % k] += overlap;
    }
    const double after = pt_euclidean_norm(dim, v);
    const bool is_new = after > 1e-13 * before;
    coordinates[k] = is_new ? after : 0;
    pt_divide(dim, is_new ? after : INFINITY, v);
    return is_new;
}

/* The norm of the map on the span of basis vectors 0..k, whose images have been computed. */
static double projected_norm(pt_norm_estimator *estimator, size_t k)
{
    orthonormalise(estimator->dim, estimator->images, k, &estimator->projection[k * MAX_BASIS]);
    for (size_t j = 0; j <= k; j++) {
        pt_copy(k + 1, &estimator->projection[j * MAX_BASIS], &estimator->svd.matrix[j * (k + 1)]);
    }
    return pt_svd_norm(&estimator->svd, k + 1);
}

/* The norm of M on a growing subspace, until it has been steady three times in a row. The subspace
 * is the Krylov space of M^T M (Golub and Kahan's method), or of M without a transpose. */
static pt_outcome krylov_norm(pt_norm_estimator *estimator, difference map, double *norm)
{
    const size_t dim = estimator->dim;
    const bool transposes =
        map.a->apply_transpose != NULL && (map.b == NULL || map.b->apply_transpose != NULL);
    double unused[MAX_BASIS];
    pt_fill_random(0, dim, estimator->basis);
    *norm = 0;
    for (size_t k = 0, steady = 0;
         k < MAX_BASIS && orthonormalise(dim, estimator->basis, k, unused); k++) {
        double *image = &estimator->images[k * dim];
        double *next = &estimator->basis[(k + 1) * dim];
        pt_copy(dim, &estimator->basis[k * dim], image);
        pt_outcome outcome = apply_scaled(estimator, map, false, image);
        if (!pt_succeeded(outcome) || isinf(pt_norm_or_infinity(dim, image))) {
            *norm = INFINITY;
            return outcome;
        }
        const double before = *norm;
        *norm = projected_norm(estimator, k);
        steady = *norm - before <= 1e-8 * *norm ? steady + 1 : 0;
        if (steady == 3) {
            break;
        }
        pt_copy(dim, image, next);
        outcome = transposes ? apply_scaled(estimator, map, true, next) : PT_SUCCESS;
        if (!pt_succeeded(outcome) || isinf(pt_norm_or_infinity(dim, next))) {
            *norm = INFINITY;
            return outcome;
        }
    }
    return PT_SUCCESS;
}

pt_outcome pt_operator_norms(pt_norm_estimator *estimator, const pt_operator *first,
                             const pt_operator *second, double *first_norm, double *second_norm,
                             double *difference_norm)
{
    const bool dense = estimator->first != NULL;
    pt_outcome outcome = dense ? form_matrix(estimator, first, estimator->first) : PT_SUCCESS;
    if (dense && second != NULL && pt_succeeded(outcome)) {
        outcome = form_matrix(estimator, second, estimator->second);
    }
    const struct {
        difference map;
        const double *a, *b;
        double *norm;
    } wanted[] = {
        {{first, NULL}, estimator->first, NULL, first_norm},
        {{second, NULL}, estimator->second, NULL, second_norm},
        {{first, second}, estimator->first, estimator->second, difference_norm},
    };
    for (size_t i = 0; i < (second != NULL ? 3 : 1) && pt_succeeded(outcome); i++) {
        if (wanted[i].norm != NULL && dense) {
            *wanted[i].norm = matrix_norm(estimator, wanted[i].a, wanted[i].b);
        } else if (wanted[i].norm != NULL) {
            outcome = krylov_norm(estimator, wanted[i].map, wanted[i].norm);
        }
    }
    return outcome;
}
