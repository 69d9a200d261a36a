#include "linalg/gmres.h"

#include "base/memory.h"
#include "base/vector.h"

enum {
    /* Long vectors are limited by memory, so the basis is read this many vectors at a time. */
    GROUP = 4,
};

/* Sums run in the two halves of this, so their order is the same on every processor. */
typedef double pair __attribute__((vector_size(2 * sizeof(double))));

static inline pair load_pair(const double *values)
{
    pair loaded;
    memcpy(&loaded, values, sizeof loaded);
    return loaded;
}

paratime_status pt_gmres_open(pt_gmres *gmres, size_t size, pt_gmres_settings settings)
{
    const size_t most = pt_size_min(pt_size_min(settings.restart, settings.max_iterations), size);
    gmres->settings = settings;
    gmres->settings.restart = most;
    PT_NEW(gmres->scratch, pt_size_product(most + 2, size), "a Krylov basis");
    gmres->basis = gmres->scratch + size;
    PT_NEW(gmres->triangle, (most + 3) * (most + 1), "a Krylov basis");
    gmres->cosines = gmres->triangle + most * (most + 1);
    gmres->sines = gmres->cosines + most + 1;
    gmres->coordinates = gmres->sines + most + 1;
    return PARATIME_OK;
}

void pt_gmres_close(pt_gmres *gmres)
{
    free(gmres->scratch);
    free(gmres->triangle);
    *gmres = (pt_gmres){0};
}

/* The products of w with `count` <= GROUP vectors. */
static inline void project(size_t size, size_t count, const double *restrict vectors,
                           const double *restrict w, double *restrict products)
{
    pair sums[GROUP][2] = {{{0}}};
    size_t i = 0;
    for (; i + 4 <= size; i += 4) {
        for (size_t j = 0; j < count; j++) {
            sums[j][0] += load_pair(&vectors[j * size + i]) * load_pair(&w[i]);
            sums[j][1] += load_pair(&vectors[j * size + i + 2]) * load_pair(&w[i + 2]);
        }
    }
    for (size_t j = 0; j < count; j++) {
        const pair sum = sums[j][0] + sums[j][1];
        products[j] = sum[0] + sum[1];
        for (size_t k = i; k < size; k++) {
            products[j] += vectors[j * size + k] * w[k];
        }
    }
}

/* Takes from w its parts along `count` <= GROUP orthonormal vectors, and writes their sizes. */
static inline void remove_parts(size_t size, size_t count, const double *restrict vectors,
                                double *restrict w, double *restrict parts)
{
    project(size, count, vectors, w, parts);
    for (size_t i = 0; i < size; i++) {
        double value = w[i];
        for (size_t j = 0; j < count; j++) {
            value -= parts[j] * vectors[j * size + i];
        }
        w[i] = value;
    }
}

/* Arnoldi's step with modified Gram-Schmidt by groups: makes basis vector k + 1, and column k. */
static pt_outcome extend_basis(pt_gmres *gmres, const pt_gmres_system *system, size_t k,
                               double *column)
{
    const size_t size = system->size;
    const double *basis = gmres->basis;
    const double *v = &basis[k * size];
    double *w = &gmres->basis[(k + 1) * size];
    pt_outcome outcome = PT_SUCCESS;
    if (system->precondition != NULL) {
        outcome = system->precondition(system->data, v, gmres->scratch);
        v = gmres->scratch;
    }
    outcome = pt_succeeded(outcome) ? system->apply(system->data, v, w) : outcome;
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    size_t j = 0;
    for (; j + GROUP <= k + 1; j += GROUP) {
        remove_parts(size, GROUP, &basis[j * size], w, &column[j]);
    }
    for (; j <= k; j++) {
        remove_parts(size, 1, &basis[j * size], w, &column[j]);
    }
    column[k + 1] = pt_norm_or_infinity(size, w);
    if (column[k + 1] > 0) {
        pt_divide(size, column[k + 1], w);
    }
    gmres->iterations++;
    gmres->projections += k + 1;
    return PT_SUCCESS;
}

/* Makes column k triangular. False if the matrix is singular on the basis, or has overflowed. */
static bool rotate(pt_gmres *gmres, size_t k, double *column)
{
    for (size_t j = 0; j < k; j++) {
        const double upper = gmres->cosines[j] * column[j] + gmres->sines[j] * column[j + 1];
        column[j + 1] = gmres->cosines[j] * column[j + 1] - gmres->sines[j] * column[j];
        column[j] = upper;
    }
    const double length = pt_norm_or_infinity(2, &column[k]);
    if (!isnormal(length)) {
        return false;
    }
    gmres->cosines[k] = column[k] / length;
    gmres->sines[k] = column[k + 1] / length;
    column[k] = length;
    gmres->coordinates[k + 1] = -gmres->sines[k] * gmres->coordinates[k];
    gmres->coordinates[k] *= gmres->cosines[k];
    return true;
}

/* Adds to x the correction that leaves the least residual, from the first `count` basis vectors. */
static pt_outcome add_correction(pt_gmres *gmres, const pt_gmres_system *system, size_t count,
                                 double *x)
{
    const size_t size = system->size;
    double *y = gmres->coordinates;
    double *sum = gmres->scratch;
    memset(sum, 0, size * sizeof *sum);
    for (size_t j = count; j-- > 0;) {
        const double *column = &gmres->triangle[j * (gmres->settings.restart + 1)];
        y[j] /= column[j];
        pt_add_multiple(j, -y[j], column, y);
        pt_add_multiple(size, y[j], &gmres->basis[j * size], sum);
    }
    if (!pt_all_finite(size, sum)) {
        return (pt_outcome){.fault = PT_FAULT_LINEAR};
    }
    const bool preconditioned = system->precondition != NULL;
    const pt_outcome outcome =
        preconditioned ? system->precondition(system->data, sum, gmres->basis) : PT_SUCCESS;
    pt_add_multiple(size, 1, preconditioned ? gmres->basis : sum, x);
    return outcome;
}

/* Iterates until the next restart. The residual is in the first basis vector, and `*norm` is its
 * norm before and after. */
static pt_outcome run_cycle(pt_gmres *gmres, const pt_gmres_system *system, double target,
                            double *norm, double *x)
{
    const pt_gmres_settings *settings = &gmres->settings;
    const size_t most =
        pt_size_min(settings->restart, settings->max_iterations - gmres->iterations);
    pt_divide(system->size, *norm, gmres->basis);
    gmres->coordinates[0] = *norm;
    size_t k = 0;
    for (; k<most && * norm> target; k++) {
        double *column = &gmres->triangle[k * (settings->restart + 1)];
        const pt_outcome outcome = extend_basis(gmres, system, k, column);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        if (!rotate(gmres, k, column)) {
            return (pt_outcome){.fault = PT_FAULT_LINEAR};
        }
        *norm = fabs(gmres->coordinates[k + 1]);
    }
    return add_correction(gmres, system, k, x);
}

/* Solves for b / `scale`, which has norm 1, so that nothing underflows however small b is. */
static pt_outcome solve_normalised(pt_gmres *gmres, const pt_gmres_system *system, const double *b,
                                   double scale, double *x)
{
    const double target = gmres->settings.tolerance;
    double *residual = gmres->basis;
    memset(residual, 0, system->size * sizeof *residual);
    for (double before = INFINITY;;) {
        for (size_t i = 0; i < system->size; i++) {
            residual[i] = b[i] / scale - residual[i];
        }
        double norm = pt_norm_or_infinity(system->size, residual);
        if (norm <= target) {
            return PT_SUCCESS;
        }
        /* A cycle that gained nothing would only be repeated. */
        if (norm >= before || gmres->iterations >= gmres->settings.max_iterations) {
            return (pt_outcome){.fault = PT_FAULT_LINEAR};
        }
        before = norm;
        pt_outcome outcome = run_cycle(gmres, system, target, &norm, x);
        if (!pt_succeeded(outcome) || norm <= target) {
            return outcome;
        }
        outcome = system->apply(system->data, x, residual);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
}

pt_outcome pt_gmres_solve(pt_gmres *gmres, const pt_gmres_system *system, const double *b,
                          double *x)
{
    const double scale = pt_norm_or_infinity(system->size, b);
    gmres->iterations = gmres->projections = 0;
    memset(x, 0, system->size * sizeof *x);
    if (scale == 0 || isinf(scale)) {
        return (pt_outcome){.fault = scale == 0 ? PT_FAULT_NONE : PT_FAULT_NONFINITE};
    }
    const pt_outcome outcome = solve_normalised(gmres, system, b, scale, x);
    for (size_t i = 0; i < system->size; i++) {
        x[i] *= scale;
    }
    return outcome;
}
