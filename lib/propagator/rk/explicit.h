/* Fixed-step explicit Runge-Kutta methods.
 *
 * Every path computes a stage as u + ((h a_0) k_0 + (h a_1) k_1 + ...), over the coefficients that
 * are not zero and in that order. That is why lanes and instruction sets all give the same bits. */
#ifndef PT_PROPAGATOR_RK_EXPLICIT_H
#define PT_PROPAGATOR_RK_EXPLICIT_H

#include "propagator/propagator.h"

enum {
    PT_CHAIN_STAGES = 4,
    PT_MAX_LANES = 128,
    PT_LANE_MULTIPLE = 8, /* promised to batch callbacks */
};

typedef struct pt_term {
    const double *slope;
    double weight;
} pt_term;

typedef struct pt_row pt_row;

/* out = u + h (the row's terms). At the end of a step it returns true if a value that it stored is
 * not finite, and seldom otherwise. */
typedef bool (*pt_combiner)(const pt_row *row, size_t size, size_t columns, double *out);

/* A row of the tableau without its zeros: a stage, or the weights that end the step. */
struct pt_row {
    size_t term_count;
    const pt_term *terms;
    const double *u;
    const double *coefficients; /* h times each weight, for each column */
    pt_combiner combine;
    double node;
    bool new_node; /* whether its time differs from that of the call before */
    double *slope; /* where the stage's f goes */
};

/* The arrays of a stepper hold `size` values in rows of `columns`, with a step size for each
 * column:
 *
 *   batch callback     component i of lane j at i * columns + j; a column is a lane
 *   scalar callback    component i of lane j at j * dim + i; one row, padded with zeros
 *   a single job       component i at i; rows of one vector
 *
 * With lanes, `columns` is a multiple of 8. */
typedef struct pt_lanes {
    size_t size, columns;
    bool uniform;     /* whether all lanes agree in `h` and in the size of this step */
    double *column_h; /* that size; only for the first PT_LANE_MULTIPLE columns if uniform */
    const atomic_bool *wanted; /* whether another worker would take some lanes, */
    size_t last_offer;         /* and the step from which that no longer pays; 0 for never */

    size_t count; /* of lanes that have a job */
    bool batch;
    _Alignas(64) double t[PT_MAX_LANES]; /* what the callback gets */
    double t0[PT_MAX_LANES];
    double h[PT_MAX_LANES];
    pt_steps steps[PT_MAX_LANES];
    pt_job *jobs[PT_MAX_LANES];
    size_t event[PT_MAX_LANES]; /* the step before which the lane needs attention */
} pt_lanes;

typedef struct pt_explicit_stepper {
    pt_stepper base;
    pt_system system;
    const struct pt_kernel *kernel;
    double step;
    size_t last_count; /* of the steps in a job */
    size_t stages;     /* those that the result depends on */
    pt_row *rows;      /* one for each stage, then the weights */
    pt_term *terms;
    /* One allocation: the state at the start of a step, y, the slopes, the coefficients, column_h.
     */
    double *u;
    size_t stride; /* from u to y, the input of a stage, and on to each slope */
    bool chain;    /* whether the tableau has the shape of classical RK4 */
    pt_lanes lanes;
} pt_explicit_stepper;

/* Why a run of lock-step steps ended. */
typedef struct pt_halt {
    size_t step;  /* `u` is the state at the start of this step */
    int code;     /* of the callback that failed in it, or 0 */
    size_t stage; /* in which it did, */
    size_t lane;  /* and for which lane, if it is the scalar one */
    bool suspect; /* some value of `u` may not be finite */
} pt_halt;

/* The inner loops, compiled for one instruction set. */
typedef struct pt_kernel {
    const char *name;
    /* Readies the rows for the step sizes of the lanes' columns. */
    void (*prepare)(pt_explicit_stepper *stepper);
    /* Crosses one job. */
    void (*advance)(pt_explicit_stepper *stepper, pt_job *job);
    /* Takes the lanes from the start of step `first` to that of `last`, or until something needs
     * attention: a failure, or a request to cancel or to share. No lane ends before `last`. */
    pt_halt (*run_lanes)(pt_explicit_stepper *stepper, size_t first, size_t last);
} pt_kernel;

extern const pt_kernel pt_kernel_portable;
extern const pt_kernel pt_kernel_avx2;
extern const pt_kernel pt_kernel_avx512;

/* The kernel of that name if this processor can run it, else NULL. Without a name, the widest. */
const pt_kernel *pt_kernel_find(const char *name);

static inline bool pt_lanes_are_wanted(const pt_lanes *lanes, size_t step)
{
    return step < lanes->last_offer && atomic_load_explicit(lanes->wanted, memory_order_relaxed);
}

/* What the right-hand side was given in a stage. */
static inline const double *pt_stage_input(const pt_explicit_stepper *stepper, size_t stage)
{
    return stepper->u + (stepper->rows[stage].term_count > 0 ? stepper->stride : 0);
}

static inline double pt_explicit_work(const pt_explicit_stepper *stepper, size_t steps)
{
    return (double)steps * (double)(stepper->stages * stepper->system.equations.dim);
}

void pt_explicit_advance_lanes(pt_stepper *base, pt_job *jobs, size_t count, pt_sharing *sharing);

/* The arguments have been checked. */
paratime_status pt_explicit_create(paratime_propagator **out, paratime_problem *problem,
                                   const paratime_tableau *tableau, double step);

#endif
