/* The data of a fixed-step explicit Runge-Kutta stepper. explicit.c allocates it, lanes.c moves
 * jobs in and out of it, and kernel.c takes the steps.
 *
 * Every path computes a stage as u + ((h a_0) k_0 + (h a_1) k_1 + ...), over the coefficients that
 * are not zero and in that order. That is why lanes and instruction sets all give the same bits. */
#ifndef PT_PROPAGATOR_RK_EXPLICIT_STEPPER_H
#define PT_PROPAGATOR_RK_EXPLICIT_STEPPER_H

#include "propagator/stepper.h"

enum {
    PT_CHAIN_STAGES = 4,  /* the stages of a tableau that has the shape of classical RK4 */
    PT_MAX_LANES = 128,   /* the most jobs that advance together */
    PT_LANE_MULTIPLE = 8, /* a batch callback is promised a multiple of this many lanes */
};

/* A coefficient of the tableau that is not zero. */
typedef struct pt_term {
    const double *slope; /* the array k_j that it multiplies */
    double weight;       /* a_ij or b_j */
} pt_term;

typedef struct pt_row pt_row;

/* out = u + h (the sum of the row's terms), for `size` values in `columns` columns. For the row
 * that ends a step it returns true if a result is not finite, and rarely also if their sum
 * overflows. */
typedef bool (*pt_combiner)(const pt_row *row, size_t size, size_t columns, double *out);

/* A row of the tableau without its zeros: a stage, or the weights that end the step. */
struct pt_row {
    size_t term_count;          /* of `terms` */
    const pt_term *terms;       /* in the order of the stages */
    const double *u;            /* the stepper's state */
    const double *coefficients; /* h times each weight, for each column */
    pt_combiner combine;        /* specialised for `term_count` */
    double node;                /* c_i, kept within [0, 1] */
    bool new_node;              /* whether its time differs from that of the previous call of f */
    double *slope;              /* where the stage's f goes */
};

/* The jobs that advance together, one in each lane.
 *
 * Each array of a stepper holds `size` values in rows of `columns`, and each column has its own
 * step size. There are three layouts:
 *
 *   batch callback     component i of lane j is at i * columns + j, so a column is a lane
 *   scalar callback    component i of lane j is at j * dim + i, in one row padded with zeros
 *   a single job       component i is at i, in rows as wide as a vector register
 *
 * In the first two, `columns` is a multiple of PT_LANE_MULTIPLE. */
typedef struct pt_lanes {
    size_t size, columns; /* as above */
    bool uniform; /* whether all lanes have the same `h`, and the same size for the current step */
    /* The current step size in each column; if uniform, only in the first PT_LANE_MULTIPLE. */
    double *column_h;
    const atomic_bool *wanted; /* true while an idle worker would take over some lanes */
    size_t last_offer;         /* lanes are handed over only before this step; 0 for never */

    size_t count;                        /* of lanes that have a job */
    bool batch;                          /* whether the batch callback is used */
    _Alignas(64) double t[PT_MAX_LANES]; /* the time of the current stage, for the callback */
    double t0[PT_MAX_LANES];             /* steps[j].t0, laid out for vector loads */
    double h[PT_MAX_LANES];              /* steps[j].h, laid out for vector loads */
    pt_steps steps[PT_MAX_LANES];        /* of each job */
    pt_job *jobs[PT_MAX_LANES];          /* NULL where a job has just ended */
    /* The next step before which the lane serves its probe, changes its step size, or ends. */
    size_t event[PT_MAX_LANES];
} pt_lanes;

typedef struct pt_explicit_stepper {
    pt_stepper base;
    pt_system system;               /* the problem */
    const struct pt_kernel *kernel; /* the inner loops for this processor */
    double step;                    /* the longest step */
    size_t last_count;              /* the steps in the previous job, as a guess for the next */
    size_t stages;                  /* the number of stages that the result depends on */
    pt_row *rows;                   /* one for each stage, then one for the weights */
    pt_term *terms;                 /* the allocation behind the rows' terms */
    /* The state at the start of a step. The same allocation goes on with the input of a stage, each
     * slope, the rows' coefficients, and `lanes.column_h`. */
    double *u;
    size_t stride;  /* the distance between the state, the input of a stage, and each slope */
    bool chain;     /* whether the tableau has the shape of classical RK4; see kernel_combine.h */
    pt_lanes lanes; /* unused for a single job, except for `column_h` */
} pt_explicit_stepper;

/* Whether to hand some lanes to another worker before this step. */
static inline bool pt_lanes_are_wanted(const pt_lanes *lanes, size_t step)
{
    return step < lanes->last_offer && atomic_load_explicit(lanes->wanted, memory_order_relaxed);
}

/* What the right-hand side was given in a stage. */
static inline const double *pt_stage_input(const pt_explicit_stepper *stepper, size_t stage)
{
    return stepper->u + (stepper->rows[stage].term_count > 0 ? stepper->stride : 0);
}

/* Adds the cause to a PT_FAULT_NONFINITE, from the first `stages` slopes of the step in which it
 * arose. The job's values start at `offset` in each array, and lie `stride` apart. */
pt_outcome pt_explicit_find_cause(const pt_explicit_stepper *stepper, pt_outcome outcome,
                                  size_t stages, size_t offset, size_t stride);

/* The pt_job.work of that many steps. */
static inline double pt_explicit_work(const pt_explicit_stepper *stepper, size_t steps)
{
    return (double)steps * (double)(stepper->stages * stepper->system.equations.dim);
}

#endif
