/* One J for all chunks. If the equations are linear with a constant Jacobian, and the chunks are
 * equally long, then any two starts of a chunk and their mismatches give J in one direction. The
 * basis fits J to all such pairs by least squares, so it is exact on their span, up to rounding. */
#ifndef PT_METHOD_PARAREAL_SECANT_BASIS_H
#define PT_METHOD_PARAREAL_SECANT_BASIS_H

#include "method/parareal/scaled_space.h"

/* The pairs are kept in `count` combinations: J (sum over j of R_ij directions_j) = images_i. */
typedef struct pt_secant_basis {
    const pt_scaled_space *space;
    size_t count, capacity; /* of directions */
    double *directions;     /* orthonormal, one after the other */
    double *images;
    double *triangle;           /* R, upper triangular, in rows of `capacity` */
    double *coordinates, *more; /* scratch, one value for each direction */
} pt_secant_basis;

/* What a pair says of the claim that one J serves all. */
typedef enum pt_pair_verdict {
    PT_PAIR_UNTESTED, /* it was too new or too small to tell */
    PT_PAIR_AGREES,
    PT_PAIR_CONTRADICTS,
    PT_PAIR_LEFT_OUT /* it needs a further direction, and there is no room */
} pt_pair_verdict;

/* Fills the zeroed `basis`, which the caller closes even after a failure. */
paratime_status pt_secant_basis_open(pt_secant_basis *basis, const pt_scaled_space *space,
                                     size_t capacity);
void pt_secant_basis_close(pt_secant_basis *basis);

static inline void pt_secant_basis_clear(pt_secant_basis *basis)
{
    basis->count = 0;
}

/* Takes in a finite pair, which it overwrites: a change of a start, followed by that of its
 * mismatch. Both are relative to the size of the states, so that all pairs round alike. */
pt_pair_verdict pt_secant_basis_add(pt_secant_basis *basis, double *pair);

/* term += J times the part of `change` that lies in the span. */
void pt_secant_basis_apply(const pt_secant_basis *basis, const double *change, double *term);

#endif
