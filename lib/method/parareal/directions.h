/* The directions in which the tangent correction takes its differences. */
#ifndef PT_METHOD_PARAREAL_DIRECTIONS_H
#define PT_METHOD_PARAREAL_DIRECTIONS_H

#include "method/parareal/scaled_space.h"

/* Gram-Schmidt on `count` consecutive vectors. One that is zero, dependent or not finite is
 * replaced by an arbitrary one, or by zero if there is no room for another. `weights` is scratch
 * for `count` values. */
void pt_orthonormalise(const pt_scaled_space *space, double *block, size_t count, double *weights);

/* Each moves `state` a little, and returns how far in the scaled space. `u` is the scaled state,
 * and `size` its norm. */
double pt_move_along_axis(const pt_scaled_space *space, const double *u, double size, size_t axis,
                          double *state);
double pt_move_along(const pt_scaled_space *space, const double *u, double size,
                     const double *direction, double *state);

#endif
