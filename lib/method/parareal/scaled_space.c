/* BLAS and LAPACK are not used by the corrections, since their bits depend on the processor. */
#include "method/parareal/scaled_space.h"

#include "base/vector.h"

enum {
    /* A long sum is split into this many, which do not wait for each other. */
    PARTIAL_SUMS = 8
};

void pt_space_difference(const pt_scaled_space *space, const double *a, const double *b,
                         double *scaled)
{
    for (size_t i = 0; i < space->dim; i++) {
        scaled[i] = b != NULL ? a[i] - b[i] : a[i];
    }
    for (size_t i = 0; space->norm.scales != NULL && i < space->dim; i++) {
        scaled[i] /= space->norm.scales[i];
    }
}

static inline double product(double a, double b, bool of_difference)
{
    return of_difference ? (a - b) * (a - b) : a * b;
}

static inline double sum_products(size_t n, const double *a, const double *b, bool of_difference)
{
    const size_t whole = n - n % PARTIAL_SUMS;
    double total = 0;
    if (whole > 0) {
        double sums[PARTIAL_SUMS] = {0};
        for (size_t i = 0; i < whole; i += PARTIAL_SUMS) {
            for (size_t k = 0; k < PARTIAL_SUMS; k++) {
                sums[k] += product(a[i + k], b[i + k], of_difference);
            }
        }
        for (size_t k = 0; k < PARTIAL_SUMS; k++) {
            total += sums[k];
        }
    }
    for (size_t i = whole; i < n; i++) {
        total += product(a[i], b[i], of_difference);
    }
    return total;
}

double pt_space_partial_dot(const pt_scaled_space *space, const double *a, const double *b)
{
    return sum_products(space->dim, a, b, false);
}

double pt_space_partial_square(const pt_scaled_space *space, const double *a, const double *b)
{
    return sum_products(space->dim, a, b, true);
}

void pt_space_sum(const pt_scaled_space *space, double *shares, size_t count)
{
    if (space->ranks != NULL && count > 0) {
        pt_comm_sum(space->ranks, shares, count);
        /* The ranks branch on the totals, and MPI does not promise that they round alike. */
        pt_comm_broadcast(space->ranks, 0, shares, count * sizeof *shares);
    }
}

double pt_space_norm(const pt_scaled_space *space, const double *v)
{
    double square = pt_space_partial_dot(space, v, v);
    pt_space_sum(space, &square, 1);
    return sqrt(square);
}

void pt_space_project(const pt_scaled_space *space, const double *vectors, size_t count,
                      const double *v, double *products)
{
    for (size_t j = 0; j < count; j++) {
        products[j] = pt_space_partial_dot(space, vectors + j * space->dim, v);
    }
    pt_space_sum(space, products, count);
}

void pt_space_combine(const pt_scaled_space *space, const double *vectors, size_t count,
                      const double *weights, double factor, double *v)
{
    for (size_t j = 0; j < count; j++) {
        pt_add_multiple(space->dim, factor * weights[j], vectors + j * space->dim, v);
    }
}
