/* Sparse triangular factors in a form that is quick to solve with.
 *
 * Neighbouring columns of L have nearly the same rows. So they are stored four at a time, as a
 * dense panel with one list of rows, padded with zeros. U is stored in the same way by rows. A
 * solve then reads one index for four values, and its loops use vector instructions. */
#ifndef PT_LINALG_SPARSE_PANELS_H
#define PT_LINALG_SPARSE_PANELS_H

#include <stdbool.h>

#include "base/memory.h"

enum {
    /* On grids in two and three dimensions, 2 was as fast as this or slower, and so was 8. */
    PT_PANEL_WIDTH = 4
};

/* Where the values of L, or of the transpose of U, are stored. Panel p has the columns from
 * p * PT_PANEL_WIDTH. Its first rows are the square on the diagonal. */
typedef struct pt_panels {
    size_t count;     /* of panels */
    size_t entries;   /* of the factor, without the padding */
    uint32_t *starts; /* where each panel's rows begin, and then their total */
    uint32_t *rows;   /* the index of each; not set for the squares */
    uint32_t *places; /* where each entry of the factor is among the panels' values */
} pt_panels;

/* The pattern of a triangular factor with its diagonal, in compressed columns. */
typedef struct pt_triangle {
    bool upper;
    size_t order;
    const int *starts, *rows;
    /* The index of each unknown in the panels, and in the vectors below. They rise, and may leave
     * gaps. */
    const uint32_t *positions;
} pt_triangle;

/* Fills the zeroed `panels`. Close it even after a failure. */
paratime_status pt_panels_open(pt_panels *panels, const pt_triangle *triangle);
void pt_panels_close(pt_panels *panels);

/* The values that the panels hold, with the padding. */
static inline size_t pt_panels_size(const pt_panels *panels)
{
    return PT_PANEL_WIDTH * (size_t)panels->starts[panels->count];
}

/* Writes `values` from `entries`, which are in the order of the triangle's rows. */
void pt_panels_fill(const pt_panels *panels, const double *entries, double *values);

/* Overwrite x with the solution of L y = x, or of U y = x, for the diagonal block that has the
 * panels first <= p < end. L has ones on its diagonal. x is zero in the gaps. */
void pt_panels_solve_lower(const pt_panels *panels, const double *values, size_t first, size_t end,
                           double *x);
void pt_panels_solve_upper(const pt_panels *panels, const double *values, size_t first, size_t end,
                           double *x);

#endif
