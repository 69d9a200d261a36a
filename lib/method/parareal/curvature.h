/* The curvature of a chunk's mismatch along the last move of its start: what the full J_n at the
 * present start leaves unexplained of the mismatch at the one before. Under chaos successive moves
 * are nearly parallel, so this gives the next order of the term, and shows when the first is no
 * longer to be trusted. */
#ifndef PT_METHOD_PARAREAL_CURVATURE_H
#define PT_METHOD_PARAREAL_CURVATURE_H

#include "driver/method.h"
#include "method/parareal/scaled_space.h"

enum {
    PT_CURVATURE_VECTORS = 3
};

/* All vectors are scaled. */
typedef struct pt_curvature {
    double *mismatch;  /* at the present start */
    double *move;      /* from the present start back to the one before */
    double *remainder; /* the change of the mismatch over that move, less J_n times the move */
    bool known;        /* whether the last two are set */
} pt_curvature;

/* After a fine solve. `columns` are those of J_n. `follows` says that the last call was for the
 * view's previous start. */
void pt_curvature_update(pt_curvature *curvature, const pt_scaled_space *space,
                         const pt_chunk_view *view, const double *columns, bool follows);

/* Adds the second order to `term`, which holds J_n `change`. Returns false if that order would be
 * the larger. */
bool pt_curvature_refine(const pt_curvature *curvature, const pt_scaled_space *space,
                         const double *change, double *term);

#endif
