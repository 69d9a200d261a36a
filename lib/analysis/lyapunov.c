/* Lyapunov exponents, by carrying an orthonormal frame along the trajectory. */
#include <paratime/estimate.h>

#include <limits.h>

#include "analysis/frame_scales.h"
#include "base/float_env.h"
#include "base/vector.h"
#include "linalg/block.h"
#include "linalg/operator_norm.h"
#include "linalg/qr.h"

enum {
    /* The trajectory is held this many chunks at a time, so that memory does not grow with it. */
    SEGMENT_CHUNKS = 128,
    /* A chunk's whole derivative costs dim / count times as much as moving the frame, but all
     * chunks can be differentiated in parallel. That is chosen up to this ratio. */
    MAX_PARALLEL_OVERHEAD = 4,
};

typedef struct spectrum {
    pt_trajectory trajectory; /* the current segment */
    size_t count;             /* of exponents wanted */
    bool exact;         /* whether the derivatives are exact, rather than finite differences */
    double *frame;      /* a block of `count` orthonormal directions */
    double *moved;      /* scratch of the same size */
    double *growth;     /* for each direction, the sum of the logarithms of its growth so far */
    pt_qr qr;           /* orthonormalises the frame */
    double *matrices;   /* the derivative over each chunk of the segment; NULL if not in parallel */
    pt_tangent tangent; /* moves the frame if there are no matrices */
    pt_frame_scales found; /* empty if the propagator has scales */
    const double *scales;  /* in which the frame is orthonormal: the propagator's, or those found */
} spectrum;

static paratime_status open_tangent(void *worker, const pt_trajectory *trajectory, void *data)
{
    const spectrum *self = data;
    PT_TRY(pt_tangent_open(worker, trajectory->fine, trajectory->dim, 0));
    pt_tangent_set_sizes(worker, self->found.sizes, self->found.belief);
    return PARATIME_OK;
}

static void close_tangent(void *worker)
{
    pt_tangent_close(worker);
}

static pt_outcome form_matrix(void *worker, const pt_trajectory *trajectory, size_t n, void *data)
{
    double *matrix = ((spectrum *)data)->matrices + n * trajectory->dim * trajectory->dim;
    const pt_operator *map = pt_trajectory_derivative(trajectory, n, worker);
    pt_set_identity(trajectory->dim, matrix);
    return map->apply(map->data, matrix, trajectory->dim);
}

/* Converts the frame to units of the scales if `divide`, and otherwise back to the state's. */
static void rescale_frame(const spectrum *self, bool divide)
{
    const double *scales = self->scales;
    for (size_t i = 0; i < self->trajectory.dim; i++) {
        pt_divide(self->count, divide ? scales[i] : 1 / scales[i], &self->frame[i * self->count]);
    }
}

static paratime_status move_frame(spectrum *self, size_t n)
{
    pt_trajectory *trajectory = &self->trajectory;
    if (self->matrices == NULL) {
        const pt_operator *map = pt_trajectory_derivative(trajectory, n, &self->tangent);
        return pt_trajectory_status(trajectory, map->apply(map->data, self->frame, self->count),
                                    "differentiating", n);
    }
    const pt_matrix matrix =
        pt_dense_view(trajectory->dim, &self->matrices[n * trajectory->dim * trajectory->dim]);
    pt_multiply_block(&matrix, self->frame, self->count, self->moved);
    pt_copy(trajectory->dim * self->count, self->moved, self->frame);
    return PARATIME_OK;
}

static paratime_status follow_chunk(spectrum *self, size_t n)
{
    const pt_trajectory *trajectory = &self->trajectory;
    rescale_frame(self, false);
    PT_TRY(move_frame(self, n));
    rescale_frame(self, true);
    const double size = pt_norm_or_infinity(trajectory->dim * self->count, self->frame);
    if (isinf(size)) {
        return PT_FAIL(PARATIME_ERR_NONFINITE,
                       "%s: the derivative over chunk %zu is NaN or infinite; try more chunks",
                       trajectory->caller, trajectory->first + n + 1);
    }
    pt_qr_orthonormalise(&self->qr, self->frame);
    /* The least growth that is not rounding error. It is larger for finite differences, since they
     * subtract whole states. */
    const double least = self->exact ? 1e-13 * fmax(size, 1e-280) : 1e-9 * fmax(size, 1);
    for (size_t j = 0; j < self->count; j++) {
        PT_REQUIRE_IN(trajectory->caller, fabs(self->qr.diagonal[j]) > least,
                      "direction %zu shrinks to rounding within chunk %zu; use more chunks%s",
                      j + 1, trajectory->first + n + 1,
                      j > 0 ? ", or ask for fewer exponents" : "");
        self->growth[j] += log(fabs(self->qr.diagonal[j]));
    }
    return PARATIME_OK;
}

static paratime_status follow_trajectory(spectrum *self)
{
    static const pt_chunk_task task = {"differentiating", sizeof(pt_tangent), open_tangent,
                                       form_matrix, close_tangent};
    pt_trajectory *trajectory = &self->trajectory;
    pt_fill_random(0, trajectory->dim * self->count, self->frame);
    pt_qr_orthonormalise(&self->qr, self->frame);
    while (trajectory->chunks > 0) {
        PT_TRY(pt_trajectory_coarse_pass(trajectory));
        if (self->matrices != NULL) {
            PT_TRY(pt_trajectory_for_each_chunk(trajectory, &task, self));
        }
        for (size_t n = 0; n < trajectory->chunks; n++) {
            PT_TRY(follow_chunk(self, n));
        }
        pt_copy(trajectory->dim, pt_trajectory_state(trajectory, trajectory->chunks),
                trajectory->states);
        trajectory->first += trajectory->chunks;
        trajectory->chunks =
            pt_size_min(trajectory->chunks, trajectory->grid.cells - trajectory->first);
    }
    return PARATIME_OK;
}

static paratime_status find_growth(spectrum *self, double t0, double t1, const double *u0,
                                   size_t chunks)
{
    const size_t dim = self->trajectory.fine->dim;
    const size_t count = self->count;
    PT_REQUIRE_IN(self->trajectory.caller, count >= 1 && count <= dim,
                  "count is %zu; it must be from 1 to the dimension, %zu", count, dim);
    PT_REQUIRE_IN(self->trajectory.caller, pt_size_product(dim, count) <= INT_MAX,
                  "%zu directions of dimension %zu are too many for LAPACK", count, dim);
    const bool parallel = dim <= PT_MAX_FORMED && dim <= MAX_PARALLEL_OVERHEAD * count;
    PT_TRY(pt_trajectory_open(&self->trajectory, t0, t1, u0, chunks,
                              dim <= PT_MAX_FORMED ? SEGMENT_CHUNKS : 1));
    self->exact = pt_tangent_is_exact(self->trajectory.fine);
    PT_NEW(self->frame, dim * count, "the directions");
    PT_NEW(self->moved, dim * count, "the directions");
    PT_NEW(self->growth, count, "the exponents");
    PT_TRY(pt_qr_open(&self->qr, dim, count));
    if (parallel) {
        PT_NEW(self->matrices, self->trajectory.chunks * dim * dim,
               "the derivatives of the chunks");
    }
    PT_TRY(pt_tangent_open(&self->tangent, self->trajectory.fine, count, 0));
    self->scales = self->trajectory.norm.scales;
    if (self->scales == NULL) {
        PT_TRY(pt_frame_scales_find(&self->found, &self->trajectory, &self->tangent));
        pt_tangent_set_sizes(&self->tangent, self->found.sizes, self->found.belief);
        self->scales = self->found.scales;
    }
    return follow_trajectory(self);
}

static int descending(const void *left, const void *right)
{
    return (*(const double *)left < *(const double *)right) -
           (*(const double *)left > *(const double *)right);
}

static paratime_status find_exponents(const char *caller, paratime_propagator *propagator,
                                      paratime_pool *pool, double t0, double t1, const double *u0,
                                      size_t chunks, size_t count, double *exponents)
{
    PT_REQUIRE_IN(caller, propagator != NULL, "propagator is NULL");
    spectrum self = {
        .trajectory = {.caller = caller, .fine = propagator, .coarse = propagator, .pool = pool},
        .count = count};
    const paratime_status status = find_growth(&self, t0, t1, u0, chunks);
    if (status == PARATIME_OK) {
        pt_copy(count, self.growth, exponents);
        pt_divide(count, fabs(t1 - t0), exponents);
        qsort(exponents, count, sizeof *exponents, descending);
    }
    pt_frame_scales_free(&self.found);
    pt_qr_close(&self.qr);
    pt_tangent_close(&self.tangent);
    pt_trajectory_close(&self.trajectory);
    free(self.frame);
    free(self.moved);
    free(self.growth);
    free(self.matrices);
    return status;
}

paratime_status paratime_lyapunov_spectrum(paratime_propagator *propagator, paratime_pool *pool,
                                           double t0, double t1, const double *u0, size_t chunks,
                                           size_t count, double *exponents)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(exponents);
    return find_exponents(__func__, propagator, pool, t0, t1, u0, chunks, count, exponents);
}

paratime_status paratime_lyapunov_exponent(paratime_propagator *propagator, paratime_pool *pool,
                                           double t0, double t1, const double *u0, size_t chunks,
                                           double *lambda)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(lambda);
    return find_exponents(__func__, propagator, pool, t0, t1, u0, chunks, 1, lambda);
}
