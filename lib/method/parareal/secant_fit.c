/* The nearest sample is the centre. With unit vectors e_j from there to the others, at distances
 * d_j, the fit minimises
 *
 *     |start - centre - sum c_j e_j|^2 + sum (r_j c_j)^2,
 *
 * and adds the same combination of difference quotients to the centre's mismatch. The ridge r_j is
 * the relative error of quotient j: from curvature if d_j is large, from rounding if it is small.
 */
#include "method/parareal/secant_fit.h"

#include "base/vector.h"

/* The ridge is curvature * d / size + rounding * size / d, for a centre of that size, and at least
 * enough to keep the normal equations positive definite. A curvature from 0.1 to 10 changed no
 * count on the benchmark suite's problems by more than one. */
static const double curvature = 1;
static const double rounding = 1e-13;
static const double least_ridge = 1e-6;

void pt_secant_fit_offer(pt_secant_fit *fit, const double *sample, double square)
{
    const size_t last = PT_FIT_NEIGHBOURS;
    if (!isfinite(square) || (fit->count > last && square >= fit->squares[last])) {
        return;
    }
    size_t k = fit->count > last ? last : fit->count++;
    for (; k > 0 && fit->squares[k - 1] > square; k--) {
        fit->nearest[k] = fit->nearest[k - 1];
        fit->squares[k] = fit->squares[k - 1];
    }
    fit->nearest[k] = sample;
    fit->squares[k] = square;
}

/* Solves A x = b in place by Cholesky's method, from the lower triangle of A. */
static bool solve(size_t n, double a[][PT_FIT_NEIGHBOURS], double *b)
{
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++) {
            double sum = a[i][j];
            for (size_t k = 0; k < j; k++) {
                sum -= a[i][k] * a[j][k];
            }
            if (j == i && !(sum > 0)) {
                return false;
            }
            a[i][j] = j < i ? sum / a[j][j] : sqrt(sum);
        }
        for (size_t k = 0; k < i; k++) {
            b[i] -= a[i][k] * b[k];
        }
        b[i] /= a[i][i];
    }
    for (size_t i = n; i-- > 0;) {
        for (size_t k = i + 1; k < n; k++) {
            b[i] -= a[k][i] * b[k];
        }
        b[i] /= a[i][i];
    }
    return true;
}

/* Fills `differences` with those of the neighbours from the centre, at `offset` in each sample. */
static void form_differences(const pt_secant_fit *fit, size_t offset, double *differences)
{
    const size_t dim = fit->space->dim;
    for (size_t j = 1; j < fit->count; j++) {
        for (size_t i = 0; i < dim; i++) {
            differences[(j - 1) * dim + i] =
                fit->nearest[j][offset + i] - fit->nearest[0][offset + i];
        }
    }
}

bool pt_secant_fit_apply(const pt_secant_fit *fit, double *start, const double *old,
                         double *scratch, double *term)
{
    const pt_scaled_space *space = fit->space;
    double gram[PT_FIT_NEIGHBOURS][PT_FIT_NEIGHBOURS];
    double weights[PT_FIT_NEIGHBOURS];
    if (fit->count < 2) {
        return false;
    }
    const size_t count = fit->count - 1;
    const double *centre = fit->nearest[0];
    const double size = fmax(pt_space_norm(space, centre), sqrt(fit->squares[1]));
    form_differences(fit, 0, scratch);
    for (size_t j = 0; j < count; j++) {
        pt_space_project(space, scratch, j + 1, scratch + j * space->dim, gram[j]);
        const double distance = sqrt(gram[j][j]);
        const double ridge =
            distance * (least_ridge + curvature * distance / size) + rounding * size;
        gram[j][j] += ridge * ridge;
    }
    pt_add_multiple(space->dim, -1, centre, start);
    pt_space_project(space, scratch, count, start, weights);
    if (!solve(count, gram, weights)) {
        return false;
    }
    for (size_t i = 0; i < space->dim; i++) {
        term[i] += centre[space->dim + i] - old[space->dim + i];
    }
    form_differences(fit, space->dim, scratch);
    pt_space_combine(space, scratch, count, weights, 1, term);
    return true;
}
