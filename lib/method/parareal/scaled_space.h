/* The space in which corrections work: states divided by the norm's scales, with the Euclidean
 * inner product. Where ranks share a state, the functions that reduce are collective over them. */
#ifndef PT_METHOD_PARAREAL_SCALED_SPACE_H
#define PT_METHOD_PARAREAL_SCALED_SPACE_H

#include "base/norm.h"
#include "comm/comm.h"

typedef struct pt_scaled_space {
    size_t dim;     /* of this process's part */
    pt_norm norm;   /* only its scales are used */
    pt_comm *ranks; /* that share the state; NULL if it is whole */
} pt_scaled_space;

static inline double pt_space_scale(const pt_scaled_space *space, size_t i)
{
    return pt_norm_scale(&space->norm, i);
}

/* `scaled` = (a - b) / scales for two states, or a / scales if `b` is NULL. `scaled` may be `a`. */
void pt_space_difference(const pt_scaled_space *space, const double *a, const double *b,
                         double *scaled);

/* This process's share of a . b, and of |a - b|^2. */
double pt_space_partial_dot(const pt_scaled_space *space, const double *a, const double *b);
double pt_space_partial_square(const pt_scaled_space *space, const double *a, const double *b);

/* Turns shares into totals, which have the same bits on all the ranks. */
void pt_space_sum(const pt_scaled_space *space, double *shares, size_t count);

/* The 2-norm. It is not finite if a value is not, or if its square overflows. */
double pt_space_norm(const pt_scaled_space *space, const double *v);

/* The inner products of `v` with `count` consecutive vectors. */
void pt_space_project(const pt_scaled_space *space, const double *vectors, size_t count,
                      const double *v, double *products);

/* v += factor * (the combination of `count` consecutive vectors with these `weights`). */
void pt_space_combine(const pt_scaled_space *space, const double *vectors, size_t count,
                      const double *weights, double factor, double *v);

#endif
