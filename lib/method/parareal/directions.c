#include "method/parareal/directions.h"

/* The increment, relative to a component. The square root of the rounding unit would be best for
 * exact maps; this is more, since Newton's method and step-size control add noise of their own. */
static const double relative_increment = 1e-6;

/* A component counts as at least this fraction of the state's norm. */
static const double least_component = 1e-3;

/* A direction is lost if orthogonalising leaves less than this of it. */
static const double least_remainder = 1e-8;

/* Makes vector j of `block` a unit one, orthogonal to those before it, if enough of it is left. */
static bool orthonormalise_one(const pt_scaled_space *space, double *block, size_t j,
                               double *weights)
{
    double *v = block + j * space->dim;
    const double before = pt_space_norm(space, v);
    /* A second pass takes out what the rounding of the first has left. */
    for (int pass = 0; pass < 2; pass++) {
        pt_space_project(space, block, j, v, weights);
        pt_space_combine(space, block, j, weights, -1, v);
    }
    const double after = pt_space_norm(space, v);
    if (!(after > least_remainder * before)) {
        return false;
    }
    pt_divide(space->dim, after, v);
    return true;
}

void pt_orthonormalise(const pt_scaled_space *space, double *block, size_t count, double *weights)
{
    for (size_t j = 0; j < count; j++) {
        if (orthonormalise_one(space, block, j, weights)) {
            continue;
        }
        double *v = block + j * space->dim;
        const size_t first = (pt_comm_rank(space->ranks) * count + j) * space->dim;
        for (size_t i = 0; i < space->dim; i++) {
            v[i] = pt_irregular((first + i) * (first + i)) - 0.5;
        }
        if (!orthonormalise_one(space, block, j, weights)) {
            memset(v, 0, space->dim * sizeof *v);
        }
    }
}

static double least_size(double size)
{
    return size > 0 ? least_component * size : 1;
}

double pt_move_along_axis(const pt_scaled_space *space, const double *u, double size, size_t axis,
                          double *state)
{
    const double increment = relative_increment * fmax(fabs(u[axis]), least_size(size));
    state[axis] += increment * pt_space_scale(space, axis);
    return increment;
}

double pt_move_along(const pt_scaled_space *space, const double *u, double size,
                     const double *direction, double *state)
{
    double largest = 0;
    for (size_t i = 0; i < space->dim; i++) {
        largest = fmax(largest, fabs(direction[i]) / fmax(fabs(u[i]), least_size(size)));
    }
    pt_comm_maximum(space->ranks, &largest, 1);
    const double increment = largest > 0 ? relative_increment / largest : 0;
    for (size_t i = 0; i < space->dim; i++) {
        state[i] += increment * direction[i] * pt_space_scale(space, i);
    }
    return increment;
}
