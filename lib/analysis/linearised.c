/* To first order the errors e_n = U_n - U*_n of the coarse pass, and of each iterate after it, obey
 *
 *     e_(n+1) = DF e_n - (F(U_n) - U_(n+1)),    e_(n+1) = DG e_n + (DF - DG) e_n^old.
 *
 * The second is the map I + Dv. Theorem 4.1 bounds its norm by taking the worst chunk and the worst
 * direction throughout. */
#include "analysis/linearised.h"

#include "base/vector.h"
#include "linalg/operator_norm.h"

enum {
    /* The most values at all the boundaries together for which |I + Dv| is found. The Krylov method
     * keeps about a hundred such vectors: 100 MiB. */
    MAX_ITERATE_SIZE = 1 << 17
};

typedef enum derivative_kind {
    DF = 0,
    DG = 1
} derivative_kind;

/* One thread's workspace. */
typedef struct product_worker {
    pt_tangent tangents[2]; /* used if there are no matrices; indexed by derivative_kind */
    double *scratch;        /* two vectors */
    size_t chunk;           /* the last that it took */
    pt_outcome outcome;     /* of that chunk */
} product_worker;

typedef struct linearisation {
    pt_trajectory *trajectory;         /* borrowed */
    const pt_derivatives *derivatives; /* borrowed */
    product_worker *workers;           /* the first is also the calling thread's */
    size_t worker_count;
    double *error;  /* at one boundary */
    double *scales; /* the state's, repeated for each chunk; NULL for all 1 */
    pt_norm_estimator estimator;
    size_t failed_chunk; /* after a product with I + Dv has failed */
} linearisation;

static paratime_status open_workers(linearisation *self)
{
    const pt_trajectory *trajectory = self->trajectory;
    const bool has_matrices = self->derivatives->matrices != NULL;
    const double length = pt_trajectory_longest_chunk(trajectory);
    self->worker_count =
        has_matrices ? 1 : pt_size_min(pt_pool_workers(trajectory->pool), trajectory->chunks);
    PT_NEW(self->workers, self->worker_count, "the workers");
    for (size_t i = 0; i < self->worker_count; i++) {
        product_worker *worker = &self->workers[i];
        PT_NEW(worker->scratch, 2 * trajectory->dim, "a state");
        if (!has_matrices) {
            PT_TRY(pt_tangent_open(&worker->tangents[DF], trajectory->fine, 1, length));
            PT_TRY(pt_tangent_open(&worker->tangents[DG], trajectory->coarse, 1, length));
        }
    }
    return PARATIME_OK;
}

static void close_linearisation(linearisation *self)
{
    for (size_t i = 0; self->workers != NULL && i < self->worker_count; i++) {
        pt_tangent_close(&self->workers[i].tangents[DF]);
        pt_tangent_close(&self->workers[i].tangents[DG]);
        free(self->workers[i].scratch);
    }
    free(self->workers);
    free(self->error);
    free(self->scales);
    pt_norm_estimator_close(&self->estimator);
}

/* sum += factor D v, where D is DF or DG over chunk n, or its transpose. A vector that has
 * overflowed is added as it is. */
static pt_outcome add_product(const linearisation *self, product_worker *worker, size_t n,
                              derivative_kind kind, bool transposed, double factor, const double *v,
                              double *sum)
{
    const size_t dim = self->trajectory->dim;
    double *matrices = self->derivatives->matrices;
    double *product = worker->scratch;
    pt_outcome outcome = PT_SUCCESS;
    pt_copy(dim, v, product);
    const double length = pt_norm_or_infinity(dim, v);
    const bool multiplies = length > 0 && isfinite(length);
    if (multiplies && matrices != NULL) {
        const pt_matrix matrix = pt_dense_view(dim, &matrices[(2 * n + kind) * dim * dim]);
        (transposed ? pt_matrix_apply_transpose : pt_matrix_apply)(&matrix, v, product);
    } else if (multiplies) {
        const pt_operator *map =
            pt_trajectory_derivative(self->trajectory, n, &worker->tangents[kind]);
        outcome = transposed ? map->apply_transpose(map->data, product)
                             : map->apply(map->data, product, 1);
    }
    pt_add_multiple(dim, factor, product, sum);
    return outcome;
}

/* ---- The error of the coarse pass. ---- */

/* Follows w^-n e_n, by the first recurrence. */
static paratime_status find_initial_error(linearisation *self, double w, double *largest)
{
    pt_trajectory *trajectory = self->trajectory;
    const size_t dim = trajectory->dim;
    double *next = self->workers->scratch + dim;
    PT_NEW(self->error, dim, "a state");
    *largest = 0;
    for (size_t n = 0; n < trajectory->chunks && isfinite(*largest); n++) {
        memset(next, 0, dim * sizeof *next);
        pt_add_multiple(dim, -pow(w, -(double)n), &self->derivatives->defects[n * dim], next);
        PT_TRY(pt_trajectory_status(
            trajectory, add_product(self, self->workers, n, DF, false, 1, self->error, next),
            "differentiating", n));
        pt_divide(dim, w, next);
        pt_copy(dim, next, self->error);
        *largest = fmax(*largest, pt_scaled_distance(&trajectory->norm, dim, next, NULL, next));
    }
    return PARATIME_OK;
}

/* ---- The norm of I + Dv. ----
 * It maps the errors at the chunks' starts to those at their ends: first the mismatch of each chunk
 * alone, and then a coarse pass. */

typedef struct mismatch_batch {
    linearisation *linearisation;
    bool transposed;
    double *errors; /* one state for each chunk, which is multiplied in place by DF - DG */
} mismatch_batch;

static void multiply_by_mismatch(void *data, size_t index, size_t thread)
{
    (void)thread;
    const mismatch_batch *batch = data;
    const linearisation *self = batch->linearisation;
    const size_t dim = self->trajectory->dim;
    product_worker *worker = &self->workers[index];
    double *sum = worker->scratch + dim;
    for (size_t n = index; n < self->trajectory->chunks && pt_succeeded(worker->outcome);
         n += self->worker_count) {
        double *error = &batch->errors[n * dim];
        memset(sum, 0, dim * sizeof *sum);
        worker->chunk = n;
        worker->outcome = add_product(self, worker, n, DF, batch->transposed, 1, error, sum);
        if (pt_succeeded(worker->outcome)) {
            worker->outcome = add_product(self, worker, n, DG, batch->transposed, -1, error, sum);
        }
        pt_copy(dim, sum, error);
    }
}

static pt_outcome apply_mismatches(linearisation *self, bool transposed, double *errors)
{
    pt_pool_run(self->trajectory->pool, self->worker_count, multiply_by_mismatch,
                &(mismatch_batch){self, transposed, errors});
    pt_outcome outcome = PT_SUCCESS;
    self->failed_chunk = SIZE_MAX;
    for (size_t i = 0; i < self->worker_count; i++) {
        const product_worker *worker = &self->workers[i];
        if (!pt_succeeded(worker->outcome) && worker->chunk < self->failed_chunk) {
            self->failed_chunk = worker->chunk;
            outcome = worker->outcome;
        }
    }
    return outcome;
}

static pt_outcome apply_coarse_pass(linearisation *self, bool transposed, double *errors)
{
    const size_t dim = self->trajectory->dim;
    const size_t chunks = self->trajectory->chunks;
    pt_outcome outcome = PT_SUCCESS;
    for (size_t i = 1; i < chunks && pt_succeeded(outcome); i++) {
        const size_t n = transposed ? chunks - i : i;
        double *start = &errors[(n - 1) * dim];
        double *end = &errors[n * dim];
        self->failed_chunk = n;
        outcome = add_product(self, self->workers, n, DG, transposed, 1, transposed ? end : start,
                              transposed ? start : end);
    }
    return outcome;
}

static pt_outcome apply_iteration(void *data, double *errors, size_t columns)
{
    (void)columns;
    const pt_outcome outcome = apply_mismatches(data, false, errors);
    return pt_succeeded(outcome) ? apply_coarse_pass(data, false, errors) : outcome;
}

static pt_outcome apply_iteration_transposed(void *data, double *errors)
{
    const pt_outcome outcome = apply_coarse_pass(data, true, errors);
    return pt_succeeded(outcome) ? apply_mismatches(data, true, errors) : outcome;
}

/* The map is far from normal, so the Krylov method is of no use without its transpose. */
static bool has_transpose(const linearisation *self)
{
    const pt_tangent *tangents = self->workers->tangents;
    return self->derivatives->matrices != NULL ||
           (tangents[DF].map.apply_transpose != NULL && tangents[DG].map.apply_transpose != NULL);
}

static paratime_status find_contraction(linearisation *self, double *norm)
{
    pt_trajectory *trajectory = self->trajectory;
    const size_t size = trajectory->chunks * trajectory->dim;
    *norm = NAN;
    if (size > MAX_ITERATE_SIZE || !has_transpose(self)) {
        return PARATIME_OK;
    }
    if (trajectory->norm.scales != NULL) {
        PT_NEW(self->scales, size, "the scales of an iterate");
        for (size_t i = 0; i < size; i++) {
            self->scales[i] = trajectory->norm.scales[i % trajectory->dim];
        }
    }
    PT_TRY(pt_norm_estimator_open(&self->estimator, size, self->scales, false));
    const pt_operator iteration = {apply_iteration, apply_iteration_transposed, self};
    const pt_outcome outcome =
        pt_operator_norms(&self->estimator, &iteration, NULL, norm, NULL, NULL);
    return pt_trajectory_status(trajectory, outcome, "differentiating", self->failed_chunk);
}

static paratime_status run(linearisation *self, double w, pt_linearised *linearised)
{
    PT_TRY(open_workers(self));
    PT_TRY(find_initial_error(self, w, &linearised->initial_error));
    return find_contraction(self, &linearised->contraction);
}

paratime_status pt_linearise(pt_trajectory *trajectory, const pt_derivatives *derivatives, double w,
                             pt_linearised *linearised)
{
    linearisation self = {.trajectory = trajectory, .derivatives = derivatives};
    const paratime_status status = run(&self, w, linearised);
    close_linearisation(&self);
    return status;
}
