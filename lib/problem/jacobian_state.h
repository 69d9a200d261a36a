/* What the parts that evaluate a Jacobian share. */
#ifndef PT_PROBLEM_JACOBIAN_STATE_H
#define PT_PROBLEM_JACOBIAN_STATE_H

#include "problem/fields.h"
#include "problem/increment.h"
#include "problem/linear_part.h"

/* Differences move a value by this fraction of its size. The square root of the precision balances
 * truncation against rounding. */
#define PT_RELATIVE_MOVE 0x1p-26

/* What finite differences are for. Zero asks for an accurate matrix, with nothing known. */
typedef struct pt_differencing {
    bool rough; /* for Newton's method, which needs only a few digits */
    /* If `rough`, the typical sizes are this times the scales. Otherwise they are the scales, or
     * without any, the larger of this and pt_default_size. */
    double min_size;
    const double *sizes; /* borrowed: typical sizes that replace those; may be NULL */

    /* The rest matter only without scales. */
    pt_belief belief; /* for the search; a rough matrix with PT_BELIEVE_LONG is not even tested */
    double step; /* a time step, which gives a size to a component that starts from zero; or 0 */
    double span; /* the time over which an error in the matrix acts on the state; 0 if unknown */
} pt_differencing;

typedef struct pt_jacobian {
    pt_matrix matrix;    /* read it with pt_matrix_entry, pt_matrix_apply and the like */
    pt_system *system;   /* borrowed */
    pt_differencing how; /* the caller may set this before each evaluation */
    pt_fields fields;    /* that the latest matrix shows; none with scales */

    bool is_kept; /* whether the matrix is constant and known, so that no evaluation changes it */
    pt_linear_part *linear_part; /* for the differences of a constant Jacobian; else NULL */

    /* For differences. */
    double *u;           /* a perturbed state, and the allocation behind the arrays below */
    double *f, *moved_f; /* the right-hand side at the state, and at `u` */
    double *sizes;       /* of each component: the larger of its value and its typical size */
    double *own_sizes;   /* of each component, whatever its unit; 0 if it has none */
    double *terms;       /* of each equation: the size of the terms that it sums */
    /* Whether each equation has failed the test of the components that have no own size, and then
     * whether each has failed that of the others. NULL with scales. */
    bool *failed;
    pt_increment_search search; /* open only without scales */
} pt_jacobian;

/* Columns that share no row, so that one call of f gives the differences for them all. */
typedef struct pt_column_set {
    pt_jacobian *jacobian; /* whose columns they are */
    double t;              /* the time */
    const double *u, *f;   /* the state, and f there */
    size_t first, stride;  /* the columns: `first`, and then one in every `stride` of its colour */
} pt_column_set;

static inline size_t pt_next_column(const pt_column_set *set, size_t j)
{
    return pt_shape_next_of_colour(&set->jacobian->matrix.shape, j, set->stride);
}

/* |u_j|, or if that is zero, a small part of what it will be after a step. It is raised if
 * increments from it would come near to underflow. */
static inline double pt_column_own_size(const pt_column_set *set, size_t j)
{
    if (set->u[j] != 0) {
        return fmax(fabs(set->u[j]), PT_LEAST_SIZE);
    }
    /* A power of two, so that the differences of a linear f are exact. */
    const double change = fabs(set->jacobian->how.step * set->f[j]);
    return isnormal(change) ? fmax(ldexp(1, ilogb(change) - 10), PT_LEAST_SIZE) : 0;
}

/* `u` moved away from zero by a positive `length`, and towards it by a negative one. */
static inline double pt_moved_by(double u, double length)
{
    return u < 0 ? u - length : u + length;
}

#endif
