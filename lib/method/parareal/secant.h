/* The secant correction. Each fine batch gives a sample of the mismatch F - G at every start, and
 * J_n is learned from those alone. While one J explains all chunks, it comes from secant_basis.h.
 * Otherwise secant_fit.h fits it to the nearest samples: the chunk's own, and if the problem is
 * autonomous those of the chunks around it too.
 *
 * Every rank in time has all the samples and builds the same basis, so the bits do not depend on
 * who owns a chunk. */
#ifndef PT_METHOD_PARAREAL_SECANT_H
#define PT_METHOD_PARAREAL_SECANT_H

#include "method/parareal/correction.h"

extern const pt_correction_ops pt_secant_correction;

#endif
