/* The two sweeps of Parareal, linearised about a coarse pass. They act on a small change v_n at
 * each boundary n = 0..chunks, which is stored weighted by w^-n. */
#ifndef PT_ANALYSIS_LINEARISED_H
#define PT_ANALYSIS_LINEARISED_H

#include "analysis/derivatives.h"

typedef enum pt_map {
    PT_FINE = 0,
    PT_COARSE = 1
} pt_map;

/* Applies the derivatives over any chunk, for one thread at a time. */
typedef struct pt_applier {
    double *matrices; /* the derivatives's; if NULL, the tangents serve */
    pt_tangent tangents[2];
    double *scratch;
} pt_applier;

typedef struct pt_linearised {
    pt_trajectory *trajectory;
    pt_derivatives derivatives;
    pt_applier serial;
    double w;        /* the caller's to set */
    double *changes; /* v_n; zero at first */
    double *sources; /* a vector for each chunk */
} pt_linearised;

/* Makes and surveys the pass of a trajectory that has begun. Close the zeroed `model` even after a
 * failure. */
paratime_status pt_linearised_open(pt_linearised *model, pt_trajectory *trajectory);
void pt_linearised_close(pt_linearised *model);

static inline double *pt_linearised_change(const pt_linearised *model, size_t n)
{
    return &model->changes[n * model->trajectory->dim];
}

static inline double *pt_linearised_source(const pt_linearised *model, size_t n)
{
    return &model->sources[n * model->trajectory->dim];
}

/* The distance of any vector from a finite `origin`, or from zero for NULL; infinite if the vector
 * has overflowed. */
double pt_linearised_distance(const pt_linearised *model, const double *v, const double *origin);

static inline double pt_linearised_size(const pt_linearised *model, const double *v)
{
    return pt_linearised_distance(model, v, NULL);
}

/* Sets v_(n+1) = (D v_n + factor addition) / w, with the derivative D of that map over chunk n. */
paratime_status pt_linearised_carry(pt_linearised *model, size_t n, pt_map map, double factor,
                                    const double *addition);

/* Sets each chunk's source to (DF - DG) v_n, on the pool. */
paratime_status pt_linearised_find_sources(pt_linearised *model);

/* Adds to `v` a vector of that `size`, whose direction depends on `seed` alone. */
void pt_linearised_disturb(pt_linearised *model, uint64_t seed, double size, double *v);

#endif
