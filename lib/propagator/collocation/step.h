/* What the adaptive and the fixed-step form share: one step of Gauss collocation on eight nodes.
 *
 * The stages solve U_j = u + h sum_k a_jk f(U_k), by iterating that equation. Through their slopes
 * goes a polynomial, which is kept as a series in Legendre's P_k, with the step mapped to [-1, 1].
 * The first coefficient, the mean slope, gives the result. The whole series gives the first guess
 * at the next step's stages. */
#ifndef PT_PROPAGATOR_COLLOCATION_STEP_H
#define PT_PROPAGATOR_COLLOCATION_STEP_H

#include "propagator/collocation/rhs.h"
#include "propagator/step_settings.h"

typedef struct pt_collocation_propagator {
    pt_adaptive_propagator adaptive; /* the fixed-step form does not use its settings */
    pt_node_coefficients unit;
    pt_node_matrix transform; /* from slopes to their series */
} pt_collocation_propagator;

paratime_status pt_collocation_new(paratime_propagator **out, const pt_propagator_methods *methods,
                                   paratime_problem *problem);

/* The pt_job.work of a typical step. */
double pt_collocation_step_work(const paratime_propagator *propagator);

/* The first member of both kinds of stepper. */
typedef struct pt_collocation_stepper {
    pt_stepper base;
    const pt_collocation_propagator *propagator; /* borrowed, for its coefficients */
    const pt_collocation_kernel *kernel;
    double iteration_work; /* the pt_job.work of one iteration */
    double work;           /* of the current job so far; the stepper adds it up */
    size_t rounds;         /* the iterations of the latest step; the stepper counts them */
    size_t accepted;       /* steps since the restart */
    size_t next_search;    /* the value of `accepted` at which to look for positions */
    const pt_node_matrix *transform; /* from slopes to their series; at first the propagator's */

    /* The series of the slopes, once the step is finished. The stepper may add its defects. */
    pt_node_series series;
    pt_node_series last_series; /* that of the last accepted step */
    double last_h;              /* the size of that step; 0 if there is none */

    /* These have a value for each component. */
    double *carry;      /* what rounding has dropped from the state so far */
    double *next_carry; /* the same for the result of the step */
    double *extra;      /* as many more such arrays as the stepper asked for */
    double *memory;     /* the allocation behind all the arrays */

    pt_node_rhs rhs;
    /* The stepper sets its matrices, factors, state and weights. The components of its order are
     * followed by as many again, as scratch. */
    pt_node_iteration iteration;
} pt_collocation_stepper;

/* Fills the zeroed stepper. Close it even after a failure. */
paratime_status pt_collocation_open(pt_collocation_stepper *stepper,
                                    const paratime_propagator *propagator, size_t extra_arrays);
void pt_collocation_close(pt_collocation_stepper *stepper);

/* Forgets the earlier steps. */
void pt_collocation_restart(pt_collocation_stepper *stepper);

/* Begin a step of size h. The stages are guessed by extending the last accepted step, or along a
 * straight line with that slope, which may be NULL for 0. */
static inline void pt_collocation_extrapolate(pt_collocation_stepper *stepper, double h)
{
    stepper->kernel->extrapolate(&stepper->iteration, &stepper->last_series,
                                 h * (2 / stepper->last_h), stepper->propagator->unit.nodes,
                                 stepper->last_h / 2);
}
void pt_collocation_guess_line(pt_collocation_stepper *stepper, double h, const double *slope);

/* A velocity shows itself only once it varies, so the search is repeated, ever more rarely. Make it
 * when it is due, and `slopes` holds f at `stages`. */
static inline bool pt_collocation_search_is_due(const pt_collocation_stepper *stepper)
{
    return stepper->accepted == stepper->next_search;
}
void pt_collocation_find_positions(pt_collocation_stepper *stepper);

/* What to report for an iteration that is given up after a change of that size in the stages. */
pt_outcome pt_collocation_failure(pt_collocation_stepper *stepper, double change);

/* Computes the series and the result `next`. Returns whether that is finite. */
bool pt_collocation_finish(pt_collocation_stepper *stepper, double h, double *next);

/* Keeps what the next step needs from the finished one. */
void pt_collocation_accept(pt_collocation_stepper *stepper, double h);

#endif
