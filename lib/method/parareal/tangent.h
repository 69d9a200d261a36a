/* The tangent correction. J_n is the derivative of F - G at the chunk's last start, along a few
 * orthonormal directions, by forward differences. So the iteration is Newton's method for multiple
 * shooting in those directions, and Parareal in the others.
 *
 * At full rank the directions are the axes, and curvature.h refines the term. Otherwise the coarse
 * pass carries them from chunk to chunk through the derivative of G, and orthonormalises them. They
 * thus turn towards the leading Lyapunov directions, as do the errors that they have to catch. */
#ifndef PT_METHOD_PARAREAL_TANGENT_H
#define PT_METHOD_PARAREAL_TANGENT_H

#include "method/parareal/correction.h"

extern const pt_correction_ops pt_tangent_correction;

/* The number of directions, and so of further fine jobs for each chunk. */
size_t pt_tangent_rank(const pt_settings *settings);

#endif
