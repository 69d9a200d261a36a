/* Finds the components that are values of one discretised field, and so have the same unit.
 *
 * The tail of a field has no digits of its own. It may be noise, or fall by hundreds of orders from
 * one point to the next, so it is judged beside the field's largest value. A small quantity in
 * other units must not be. What tells them apart is the Jacobian: the points of a field exchange
 * their content one for one, as by diffusion, and there are many of them. */
#ifndef PT_PROBLEM_FIELDS_H
#define PT_PROBLEM_FIELDS_H

#include "linalg/matrix.h"

typedef struct pt_fields {
    size_t dim;     /* 0 if the system is too small to hold a field */
    size_t *first;  /* for each component, the first of those that it is linked to */
    size_t *counts; /* for each such first one, how many they are */
} pt_fields;

/* Fills the zeroed `fields` with none. The caller closes it even after a failure. */
paratime_status pt_fields_open(pt_fields *fields, size_t dim);
void pt_fields_close(pt_fields *fields);

/* `jacobian` is that at the state `u`. With NULL, steep fronts are not followed. */
void pt_fields_find(pt_fields *fields, const pt_matrix *jacobian, const double *u);

/* Writes for each component the largest |u| in its field, or 0 if it is in none. Writes nothing if
 * the system is too small. */
void pt_fields_sizes(const pt_fields *fields, const double *u, double *sizes);

#endif
