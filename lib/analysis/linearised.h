/* Parareal's fine batch and coarse pass, linearised about a trajectory. They act on a small change
 * v_n at each boundary n = 0..chunks, which is stored multiplied by w^-n. */
#ifndef PT_ANALYSIS_LINEARISED_H
#define PT_ANALYSIS_LINEARISED_H

#include "analysis/derivatives.h"

/* Which derivative: DF or DG. */
typedef enum pt_derivative_kind {
    PT_DF = 0,
    PT_DG = 1
} pt_derivative_kind;

/* Multiplies vectors by DF or DG over any chunk, for one thread at a time. */
typedef struct pt_product_worker {
    double *matrices;       /* borrowed from pt_derivatives; may be NULL */
    pt_tangent tangents[2]; /* used if there are no matrices; indexed by pt_derivative_kind */
    double *scratch;        /* one vector */
} pt_product_worker;

typedef struct pt_linearised {
    pt_trajectory *trajectory;  /* borrowed */
    pt_derivatives derivatives; /* along it */
    pt_product_worker serial;   /* the calling thread's */
    double w;                   /* the weight, which the caller sets after opening */
    double *changes;            /* v_n for each boundary; zero at first */
    double *sources; /* for each chunk, the term that the next coarse pass adds at its end */
} pt_linearised;

/* Makes the coarse pass of an open trajectory, and differentiates along it. Close the zeroed
 * `model` even after a failure. */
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

/* Sets v_(n+1) = (D v_n + factor addition) / w, where D is DF or DG over chunk n. */
paratime_status pt_linearised_propagate(pt_linearised *model, size_t n, pt_derivative_kind kind,
                                        double factor, const double *addition);

/* Sets each chunk's source to (DF - DG) v_n, on the pool. */
paratime_status pt_linearised_find_sources(pt_linearised *model);

/* Adds to `v` a vector of that `size`, whose direction depends on `seed` alone. */
void pt_linearised_add_noise(pt_linearised *model, uint64_t seed, double size, double *v);

#endif
