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
    _Alignas(64) pt_node_row nodes;  /* the tableau's c */
    pt_node_matrix integration;      /* from slopes to stages, for h = 1 */
    pt_node_matrix transform;        /* from slopes to their series */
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
    size_t dim;
    double iteration_work; /* the pt_job.work of one iteration */
    double work;           /* of the current job so far */
    size_t rounds;         /* the iterations of the latest step; the stepper counts them */
    size_t accepted;       /* steps since the restart */
    size_t next_search;    /* the value of `accepted` at which to look for positions */
    pt_update_order order; /* its components are followed by as many again, as scratch */
    pt_node_rhs rhs;
    pt_node_matrix integration;      /* from slopes to stages; the stepper sets it for each h */
    const pt_node_matrix *transform; /* from slopes to their series; at first the propagator's */
    bool scales_slopes; /* whether each slope is first multiplied by `order.node_factors` */

    /* These have a row for each component. */
    double *stages;      /* the latest iterate */
    double *earlier;     /* the iterate before it */
    double *slopes;      /* f at `earlier` */
    double *series;      /* of `slopes`, once the step is finished */
    double *last_series; /* that of the last accepted step */
    double last_h;       /* the size of that step; 0 if there is none */

    /* These have a value for each component. */
    double *carry;      /* what rounding has dropped from the state so far */
    double *next_carry; /* the same for the result of the step */
    double *weights;    /* for measuring the change in the stages; the stepper sets them */
    double *extra;      /* as many more such arrays as the stepper asked for */
    double *memory;     /* the allocation behind all the arrays */
} pt_collocation_stepper;

/* Fills the zeroed stepper. Close it even after a failure. */
paratime_status pt_collocation_open(pt_collocation_stepper *stepper,
                                    const paratime_propagator *propagator, size_t extra_arrays);
void pt_collocation_close(pt_collocation_stepper *stepper);

/* Forgets the earlier steps. */
void pt_collocation_restart(pt_collocation_stepper *stepper);

/* Begin a step of size h from u. The stages are guessed by extending the last accepted step, or
 * along a straight line with that slope, which may be NULL for 0. */
void pt_collocation_extrapolate(pt_collocation_stepper *stepper, const double *u, double h);
void pt_collocation_guess_line(pt_collocation_stepper *stepper, const double *u, double h,
                               const double *slope);

/* An extrapolated step takes about as many iterations as the last, so the earlier ones need no
 * test. */
static inline size_t pt_collocation_first_check(const pt_collocation_stepper *stepper)
{
    return stepper->rounds > 2 ? stepper->rounds - 2 : 1;
}

/* A velocity shows itself only once it varies, so the search is repeated, ever more rarely. */
void pt_collocation_find_positions(pt_collocation_stepper *stepper);

/* Ends an iteration, once `slopes` holds f at `stages`. */
static inline void pt_collocation_update(pt_collocation_stepper *stepper, const double *u)
{
    if (stepper->accepted == stepper->next_search) {
        pt_collocation_find_positions(stepper);
    }
    if (stepper->scales_slopes) {
        stepper->kernel->scale_nodes(stepper->dim, stepper->order.node_factors, stepper->slopes);
    }
    double *updated = stepper->earlier;
    stepper->earlier = stepper->stages;
    stepper->stages = updated;
    stepper->work += stepper->iteration_work;
    if (stepper->order.positions == 0) {
        stepper->kernel->multiply(stepper->dim, &stepper->integration, stepper->slopes, u, updated);
    } else {
        stepper->kernel->multiply_in_order(stepper->dim, &stepper->order, &stepper->integration,
                                           stepper->slopes, u, stepper->earlier, updated);
    }
}

/* The sum of the squares of the latest changes in the stages, each times its component's weight. */
static inline double pt_collocation_change(const pt_collocation_stepper *stepper,
                                           const double *weights)
{
    return stepper->kernel->distance(stepper->dim, stepper->stages, stepper->earlier, weights);
}

/* What to report for an iteration that is given up after that pt_collocation_change. */
pt_outcome pt_collocation_failure(pt_collocation_stepper *stepper, double change);

/* Computes the series and the result `next`, which may not be finite. */
void pt_collocation_finish(pt_collocation_stepper *stepper, const double *u, double h,
                           double *next);

/* Keeps what the next step needs from the finished one. */
void pt_collocation_accept(pt_collocation_stepper *stepper, double h);

#endif
