#include "linalg/operator.h"

#include "linalg/directions.h"

enum {
    MAX_BASIS = 48
};

paratime_status pt_gauge_open(pt_gauge *gauge, size_t dim, const double *scales, bool forms)
{
    gauge->dim = dim;
    gauge->scales = scales;
    if (forms) {
        PT_NEW(gauge->first, dim * dim, "a derivative");
        PT_NEW(gauge->second, dim * dim, "a derivative");
        return pt_svd_open(&gauge->svd, dim);
    }
    PT_NEW(gauge->basis, pt_size_product(MAX_BASIS + 1, dim), "a Krylov basis");
    PT_NEW(gauge->images, pt_size_product(MAX_BASIS, dim), "a Krylov basis");
    PT_NEW(gauge->projection, (size_t)MAX_BASIS * MAX_BASIS, "a Krylov basis");
    PT_NEW(gauge->scratch, dim, "a state");
    return pt_svd_open(&gauge->svd, MAX_BASIS);
}

void pt_gauge_close(pt_gauge *gauge)
{
    pt_svd_close(&gauge->svd);
    free(gauge->first);
    free(gauge->second);
    free(gauge->basis);
    free(gauge->images);
    free(gauge->projection);
    free(gauge->scratch);
}

/* ---- By matrices. ---- */

static pt_outcome form(const pt_gauge *gauge, const pt_operator *map, double *matrix)
{
    pt_set_identity(gauge->dim, matrix);
    return map->apply(map->data, matrix, gauge->dim);
}

/* |a - b|, or |a| if `b` is NULL. */
static double matrix_norm(pt_gauge *gauge, const double *a, const double *b)
{
    const size_t dim = gauge->dim;
    double *scaled = gauge->svd.matrix;
    for (size_t k = 0; k < dim * dim; k++) {
        scaled[k] = b != NULL ? a[k] - b[k] : a[k];
        if (gauge->scales != NULL) {
            scaled[k] = scaled[k] * gauge->scales[k % dim] / gauge->scales[k / dim];
        }
    }
    return pt_svd_norm(&gauge->svd, dim);
}

/* ---- By iteration. ---- */

/* a - b, or a alone if `b` is NULL. */
typedef struct difference {
    const pt_operator *a, *b;
} difference;

static void rescale(const pt_gauge *gauge, bool divide, double *v)
{
    for (size_t i = 0; gauge->scales != NULL && i < gauge->dim; i++) {
        v[i] = divide ? v[i] / gauge->scales[i] : v[i] * gauge->scales[i];
    }
}

static pt_outcome act(const pt_operator *map, bool transposed, double *v)
{
    return transposed ? map->apply_transpose(map->data, v) : map->apply(map->data, v, 1);
}

/* With S for the scales, this applies S^-1 (a - b) S or its transpose. */
static pt_outcome apply_scaled(pt_gauge *gauge, difference map, bool transposed, double *v)
{
    rescale(gauge, transposed, v);
    pt_copy(gauge->dim, v, gauge->scratch);
    pt_outcome outcome = act(map.a, transposed, v);
    if (map.b != NULL && pt_succeeded(outcome)) {
        outcome = act(map.b, transposed, gauge->scratch);
        pt_add_multiple(gauge->dim, -1, gauge->scratch, v);
    }
    rescale(gauge, !transposed, v);
    return outcome;
}

/* Makes vector `k` of `vectors` a unit vector at right angles to those before it, and writes its
 * former coordinates 0..k. False, with the vector zero, if it lay in their span. */
static bool extend(size_t dim, double *vectors, size_t k, double *coordinates)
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

/* The norm of the map on the span of basis vectors 0..k, once image k is there. */
static double projected_norm(pt_gauge *gauge, size_t k)
{
    extend(gauge->dim, gauge->images, k, &gauge->projection[k * MAX_BASIS]);
    for (size_t j = 0; j <= k; j++) {
        pt_copy(k + 1, &gauge->projection[j * MAX_BASIS], &gauge->svd.matrix[j * (k + 1)]);
    }
    return pt_svd_norm(&gauge->svd, k + 1);
}

/* The norm on a growing Krylov subspace: that of M^T M, which is Golub and Kahan's method, or that
 * of M itself where there is no transpose. */
static pt_outcome iterate(pt_gauge *gauge, difference map, double *norm)
{
    const size_t dim = gauge->dim;
    const bool transposes =
        map.a->apply_transpose != NULL && (map.b == NULL || map.b->apply_transpose != NULL);
    double unused[MAX_BASIS];
    pt_scatter(0, dim, gauge->basis);
    *norm = 0;
    for (size_t k = 0, settled = 0; k < MAX_BASIS && extend(dim, gauge->basis, k, unused); k++) {
        double *image = &gauge->images[k * dim];
        double *next = &gauge->basis[(k + 1) * dim];
        pt_copy(dim, &gauge->basis[k * dim], image);
        pt_outcome outcome = apply_scaled(gauge, map, false, image);
        if (!pt_succeeded(outcome) || isinf(pt_length(dim, image))) {
            *norm = INFINITY;
            return outcome;
        }
        const double before = *norm;
        *norm = projected_norm(gauge, k);
        settled = *norm - before <= 1e-8 * *norm ? settled + 1 : 0;
        if (settled == 3) {
            break;
        }
        pt_copy(dim, image, next);
        outcome = transposes ? apply_scaled(gauge, map, true, next) : PT_SUCCESS;
        if (!pt_succeeded(outcome) || isinf(pt_length(dim, next))) {
            *norm = INFINITY;
            return outcome;
        }
    }
    return PT_SUCCESS;
}

pt_outcome pt_gauge_measure(pt_gauge *gauge, const pt_operator *first, const pt_operator *second,
                            double *first_norm, double *second_norm, double *gap)
{
    const bool forms = gauge->first != NULL;
    pt_outcome outcome = forms ? form(gauge, first, gauge->first) : PT_SUCCESS;
    if (forms && second != NULL && pt_succeeded(outcome)) {
        outcome = form(gauge, second, gauge->second);
    }
    const struct {
        difference map;
        const double *a, *b;
        double *norm;
    } wanted[] = {
        {{first, NULL}, gauge->first, NULL, first_norm},
        {{second, NULL}, gauge->second, NULL, second_norm},
        {{first, second}, gauge->first, gauge->second, gap},
    };
    for (size_t i = 0; i < (second != NULL ? 3 : 1) && pt_succeeded(outcome); i++) {
        if (wanted[i].norm != NULL && forms) {
            *wanted[i].norm = matrix_norm(gauge, wanted[i].a, wanted[i].b);
        } else if (wanted[i].norm != NULL) {
            outcome = iterate(gauge, wanted[i].map, wanted[i].norm);
        }
    }
    return outcome;
}
