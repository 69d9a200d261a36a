#include "linalg/gmres.h"

#include "base/memory.h"
#include "base/pair.h"
#include "base/vector.h"

enum {
    /* Long vectors are limited by memory, so the basis is read this many vectors at a time. */
    GROUP = 4,
};

/* A new basis vector may overlap the older ones by this much. On seven kinds of spectrum, 2^-10
 * took more iterations than full orthogonalisation, and at 2^-18 the noise of differences passed
 * it. */
#define NEGLIGIBLE_OVERLAP 0x1p-15

paratime_status pt_gmres_open(pt_gmres *gmres, size_t size, pt_gmres_settings settings)
{
    const size_t most = pt_size_min(pt_size_min(settings.restart, settings.max_iterations), size);
    gmres->settings = settings;
    gmres->settings.restart = most;
    /* A preconditioned solve uses few of the vectors. */
    PT_NEW_UNTOUCHED(gmres->scratch, pt_size_product(most + 3, size), "a Krylov basis");
    gmres->older = gmres->scratch + size;
    gmres->basis = gmres->older + size;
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

/* The products of w with `count` <= GROUP vectors. It runs backwards between two passes that run
 * forwards, so that with long vectors each starts on what is still in the cache. */
static inline void project(size_t size, size_t count, const double *restrict vectors,
                           const double *restrict w, double *restrict products)
{
    pt_pair sums[GROUP][2] = {{{0}}};
    const size_t whole = size - size % 4;
    for (size_t i = whole; i > 0;) {
        i -= 4;
        for (size_t j = 0; j < count; j++) {
            sums[j][0] += pt_load_pair(&vectors[j * size + i]) * pt_load_pair(&w[i]);
            sums[j][1] += pt_load_pair(&vectors[j * size + i + 2]) * pt_load_pair(&w[i + 2]);
        }
    }
    for (size_t j = 0; j < count; j++) {
        const pt_pair sum = sums[j][0] + sums[j][1];
        products[j] = sum[0] + sum[1];
        for (size_t k = whole; k < size; k++) {
            products[j] += vectors[j * size + k] * w[k];
        }
    }
}

/* Takes from w these multiples of `count` <= GROUP vectors. */
static inline void subtract(size_t size, size_t count, const double *restrict vectors,
                            const double *restrict factors, double *restrict w)
{
    for (size_t i = 0; i < size; i++) {
        double value = w[i];
        for (size_t j = 0; j < count; j++) {
            value -= factors[j] * vectors[j * size + i];
        }
        w[i] = value;
    }
}

/* Modified Gram-Schmidt by groups: takes from w its parts along the first `count` basis vectors,
 * and writes their sizes. Returns the norm of the rest. */
static double remove_parts(pt_gmres *gmres, size_t size, size_t count, double *w, double *parts)
{
    size_t j = 0;
    for (; j + GROUP <= count; j += GROUP) {
        project(size, GROUP, &gmres->basis[j * size], w, &parts[j]);
        subtract(size, GROUP, &gmres->basis[j * size], &parts[j], w);
    }
    for (; j < count; j++) {
        project(size, 1, &gmres->basis[j * size], w, &parts[j]);
        subtract(size, 1, &gmres->basis[j * size], &parts[j], w);
    }
    gmres->projections += count;
    return pt_norm_or_infinity(size, w);
}

/* `subtract` for the two `latest` vectors. In the same pass it finds the product of the new w with
 * `older`, which it returns, and then adds `weight` times the first of the two to `older`. */
static double subtract_latest(size_t size, const double *restrict latest,
                              const double *restrict parts, double weight, double *restrict older,
                              double *restrict w)
{
    pt_pair sum = {0};
    size_t i = 0;
    for (; i + 2 <= size; i += 2) {
        const pt_pair first = pt_load_pair(&latest[i]);
        const pt_pair rest =
            pt_load_pair(&w[i]) - parts[0] * first - parts[1] * pt_load_pair(&latest[size + i]);
        sum += rest * pt_load_pair(&older[i]);
        pt_store_pair(&older[i], pt_load_pair(&older[i]) + weight * first);
        pt_store_pair(&w[i], rest);
    }
    if (i < size) {
        w[i] = w[i] - parts[0] * latest[i] - parts[1] * latest[size + i];
        sum[0] += w[i] * older[i];
        older[i] += weight * latest[i];
    }
    return sum[0] + sum[1];
}

/* Makes w orthogonal to basis vectors 0 to k, writes its parts along them, and returns its norm.
 *
 * If the matrix is symmetric, as for diffusion, w has parts along only the last two (Lanczos). One
 * product with an irregular sum of the others shows whether that holds. While it does, those are
 * not read, which saves most of an iteration's traffic with memory. */
static double orthogonalise(pt_gmres *gmres, size_t size, size_t k, double *w, double *parts)
{
    if (k == 2) {
        pt_copy(size, gmres->basis, gmres->older);
        gmres->tridiagonal = true;
    }
    if (k < 2 || !gmres->tridiagonal) {
        return remove_parts(gmres, size, k + 1, w, parts);
    }
    const double *latest = &gmres->basis[(k - 1) * size];
    project(size, 2, latest, w, &parts[k - 1]);
    const double overlap =
        subtract_latest(size, latest, &parts[k - 1], 1 + pt_irregular(k), gmres->older, w);
    const double norm = pt_norm_or_infinity(size, w);
    gmres->projections += 3;
    gmres->tridiagonal = fabs(overlap) <= NEGLIGIBLE_OVERLAP * norm;
    if (!gmres->tridiagonal) {
        return remove_parts(gmres, size, k - 1, w, parts);
    }
    memset(parts, 0, (k - 1) * sizeof *parts);
    return norm;
}

/* Arnoldi's step: makes basis vector k + 1, and column k. */
static pt_outcome extend_basis(pt_gmres *gmres, const pt_gmres_system *system, size_t k,
                               double *column)
{
    const size_t size = system->size;
    const double *v = &gmres->basis[k * size];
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
    column[k + 1] = orthogonalise(gmres, size, k, w, column);
    if (column[k + 1] > 0) {
        pt_divide(size, column[k + 1], w);
    }
    gmres->iterations++;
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
        y[j] /= -column[j]; /* negated, for `subtract` */
        pt_add_multiple(j, y[j], column, y);
    }
    size_t j = 0;
    for (; j + GROUP <= count; j += GROUP) {
        subtract(size, GROUP, &gmres->basis[j * size], &y[j], sum);
    }
    for (; j < count; j++) {
        subtract(size, 1, &gmres->basis[j * size], &y[j], sum);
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
    for (; *norm > target && k < most; k++) {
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
