/* Neighbouring chunks give nearly parallel pairs, so a direction is often first seen with few
 * digits. Updating a QR factorisation lets any later pair improve it, at the cost of one pass over
 * the basis. */
#include "method/parareal/secant_basis.h"

#include "base/memory.h"

/* What the directions leave of a change is rounding if it is below this. */
static const double least_remainder = 1e-14;

/* J is taken to be zero in a direction until the pairs have had more than this much of it. On waves
 * of 62 to 254 equations, 1e-14 took up to two more iterations, and 1e-13 up to seven. */
static const double ridge = 1e-15;

/* The most by which a linear problem misses the fit, given the noise of iterative solvers. */
static const double noise = 1e-9;

/* A pair agrees with the others if they predict it to this fraction. */
static const double agreement = 1e-4;

paratime_status pt_secant_basis_open(pt_secant_basis *basis, const pt_scaled_space *space,
                                     size_t capacity)
{
    basis->space = space;
    basis->capacity = capacity;
    const size_t values = pt_size_product(capacity, space->dim);
    PT_NEW_UNTOUCHED(basis->directions, values, "the secant correction");
    PT_NEW_UNTOUCHED(basis->images, values, "the secant correction");
    PT_NEW_UNTOUCHED(basis->triangle, pt_size_product(capacity, capacity), "the secant correction");
    PT_NEW(basis->coordinates, capacity, "the secant correction");
    PT_NEW(basis->more, capacity, "the secant correction");
    return PARATIME_OK;
}

void pt_secant_basis_close(pt_secant_basis *basis)
{
    free(basis->more);
    free(basis->coordinates);
    free(basis->triangle);
    free(basis->images);
    free(basis->directions);
}

/* Takes the span out of `change`, and returns the norm of what is left. */
static double orthogonalise(const pt_secant_basis *basis, double *change, double *coordinates)
{
    pt_space_project(basis->space, basis->directions, basis->count, change, coordinates);
    pt_space_combine(basis->space, basis->directions, basis->count, coordinates, -1, change);
    return pt_space_norm(basis->space, change);
}

/* Sets the coordinates of `change`, with a new direction if need be. False if there is no room. */
static bool find_coordinates(pt_secant_basis *basis, double *change)
{
    const size_t dim = basis->space->dim;
    const size_t last = basis->count;
    if (orthogonalise(basis, change, basis->coordinates) <= least_remainder) {
        return true;
    }
    /* A second pass takes out what the rounding of the first has left. */
    const double remainder = orthogonalise(basis, change, basis->more);
    pt_add_multiple(last, 1, basis->more, basis->coordinates);
    if (remainder <= least_remainder || last == basis->capacity) {
        return remainder <= least_remainder;
    }
    pt_divide(dim, remainder, change);
    pt_copy(dim, change, basis->directions + last * dim);
    memset(basis->images + last * dim, 0, dim * sizeof *basis->images);
    for (size_t i = 0; i <= last; i++) {
        basis->triangle[i * basis->capacity + last] = i < last ? 0 : ridge;
    }
    basis->coordinates[last] = remainder;
    basis->count++;
    return true;
}

static void rotate(size_t n, double cosine, double sine, double *restrict kept,
                   double *restrict added)
{
    for (size_t i = 0; i < n; i++) {
        const double old = kept[i];
        kept[i] = cosine * old + sine * added[i];
        added[i] = cosine * added[i] - sine * old;
    }
}

pt_pair_verdict pt_secant_basis_add(pt_secant_basis *basis, double *pair)
{
    const size_t dim = basis->space->dim;
    double *image = pair + dim;
    if (!find_coordinates(basis, pair)) {
        return PT_PAIR_LEFT_OUT;
    }
    /* Givens rotations leave in `image` the error of the prediction, times all their cosines.
     * `unexplained` is what they would leave if nothing of it had been predicted. */
    double unexplained = pt_space_norm(basis->space, image);
    for (size_t i = 0; i < basis->count; i++) {
        double *row = basis->triangle + i * basis->capacity + i;
        double *coordinates = basis->coordinates + i;
        const double length = sqrt(*row * *row + *coordinates * *coordinates);
        const double cosine = *row / length;
        const double sine = *coordinates / length;
        rotate(basis->count - i, cosine, sine, row, coordinates);
        rotate(dim, cosine, sine, basis->images + i * dim, image);
        unexplained *= cosine;
    }
    const double residual = pt_space_norm(basis->space, image);
    if (!(residual <= noise)) {
        return PT_PAIR_CONTRADICTS;
    }
    return residual < agreement * unexplained ? PT_PAIR_AGREES : PT_PAIR_UNTESTED;
}

void pt_secant_basis_apply(const pt_secant_basis *basis, const double *change, double *term)
{
    double *weights = basis->coordinates;
    pt_space_project(basis->space, basis->directions, basis->count, change, weights);
    /* Forward substitution with the transpose of R. */
    for (size_t i = 0; i < basis->count; i++) {
        const double *row = basis->triangle + i * basis->capacity;
        weights[i] /= row[i];
        pt_add_multiple(basis->count - i - 1, -weights[i], row + i + 1, weights + i + 1);
    }
    pt_space_combine(basis->space, basis->images, basis->count, weights, 1, term);
}
