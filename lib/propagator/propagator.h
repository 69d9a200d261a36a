/* What every kind of propagator offers to the methods that are built on it. */
#ifndef PT_PROPAGATOR_PROPAGATOR_H
#define PT_PROPAGATOR_PROPAGATOR_H

#include <stdint.h>

#include <paratime/propagator.h>

#include "propagator/instruction_set.h"
#include "propagator/parallel_for.h"
#include "propagator/stepper.h"

/* What a scheduler needs to know. Nothing here depends on the machine. */
typedef struct pt_traits {
    double step;            /* the natural step; 0 if there is none */
    double step_work;       /* a first estimate of pt_job.work for each such step */
    double start_work;      /* what each job costs beyond its steps: a first matrix or step size */
    double kept_work;       /* what a stepper spends once for each step size; in no pt_job.work */
    bool implicit;          /* whether its work is mostly linear algebra */
    bool counts_work;       /* whether pt_job.work means anything */
    bool probes;            /* whether its steppers serve pt_job.probe */
    bool keeps_consensus;   /* whether its steppers serve pt_stepping.consensus */
    bool crosses_in_pieces; /* whether its steppers serve pt_stepping.whole_t0 and whole_t1 */
    size_t lanes;           /* the best number of jobs in one call */
    size_t lane_multiple;   /* fewer jobs than a multiple of this cost as much as the multiple */
    double lane_gain;       /* a cautious guess at the speed of very many lanes over one */
    uint64_t fingerprint;   /* differs between propagators whose settings differ */
    /* `step`, if the steps are taken on the propagator's own state; 0 for a reduced model. */
    double own_step;
    /* Whether it is exactly its tableau, applied to its problem in equal steps. Only then can its
     * steps be differentiated, and does the theory of Runge-Kutta methods describe it. */
    bool fixed_step_rk;
} pt_traits;

typedef struct pt_propagator_methods {
    /* Changes the traits that differ from those of one lane with nothing known. */
    void (*describe)(const paratime_propagator *propagator, pt_traits *traits);
    /* Fills in a zeroed stepper of `stepper_size` bytes whose first member is set. */
    paratime_status (*open)(const paratime_propagator *propagator, pt_stepper *stepper);
    /* Frees what the kind holds beyond the first member. May be NULL. */
    void (*free)(paratime_propagator *propagator);
    /* Makes a copy with another fixed step. NULL if the kind has no step to choose. */
    paratime_status (*with_step)(const paratime_propagator *propagator, double step,
                                 paratime_propagator **out);
    /* Makes a copy whose tolerances should make its steps `factor` times as long. NULL if the kind
     * is not adaptive. */
    paratime_status (*with_scaled_steps)(const paratime_propagator *propagator, double factor,
                                         paratime_propagator **out);
    /* The propagator's settings for step_control.h. NULL if the kind is not adaptive. */
    struct pt_step_settings *(*step_settings)(paratime_propagator *propagator);
    bool uses_threads;          /* whether its steppers can spread a step over `threads` */
    size_t stepper_size;        /* of the kind's stepper, in bytes */
    pt_stepper_methods stepper; /* the functions of its steppers */
} pt_propagator_methods;

/* The first member of each kind of propagator. The address of `methods` tells the kind. */
struct paratime_propagator {
    pt_refcount refs;
    const pt_propagator_methods *methods;
    size_t size; /* of the whole kind's struct, in bytes */
    size_t dim;
    paratime_problem *problem;          /* Runge-Kutta kinds and SDC only; retained */
    const paratime_tableau *tableau;    /* Runge-Kutta kinds only; retained */
    double step;                        /* fixed or declared; 0 if there is none */
    pt_norm norm;                       /* used if there is no problem */
    const pt_norm *borrowed_norm;       /* if not NULL, it replaces both that and the problem's */
    pt_instruction_set instruction_set; /* of its kernel; PT_NO_KERNEL if the kind has none */
    pt_parallel_for threads;            /* from paratime_propagator_set_pool */
};

/* A zeroed propagator of `size` bytes. */
paratime_status pt_propagator_new(paratime_propagator **out, const pt_propagator_methods *methods,
                                  size_t size, size_t dim);

/* The same for a Runge-Kutta kind, which retains the problem and the tableau. SDC has none. */
paratime_status pt_propagator_new_rk(paratime_propagator **out,
                                     const pt_propagator_methods *methods, size_t size,
                                     paratime_problem *problem, const paratime_tableau *tableau);

/* A copy with all its settings, for a Runge-Kutta kind whose struct owns no memory. */
paratime_status pt_propagator_copy_rk(const paratime_propagator *propagator,
                                      paratime_propagator **out);

/* The `with_step` of such a kind. */
paratime_status pt_propagator_copy_with_step(const paratime_propagator *propagator, double step,
                                             paratime_propagator **out);

pt_traits pt_propagator_traits(const paratime_propagator *propagator);

static inline bool pt_propagator_can_change_step(const paratime_propagator *propagator)
{
    return propagator->methods->with_step != NULL;
}

/* The same method with another positive `step`. The propagator must be able to change its step. */
static inline paratime_status pt_propagator_with_step(const paratime_propagator *propagator,
                                                      double step, paratime_propagator **out)
{
    return propagator->methods->with_step(propagator, step, out);
}

/* `role` names the propagator in messages: "fine" or "coarse". */
void pt_propagator_fingerprint(const paratime_propagator *propagator, const char *role,
                               pt_fingerprint *fingerprint);

const pt_norm *pt_propagator_norm(const paratime_propagator *propagator);

/* Makes a stepper, and with it any context of the user's, on the calling thread. The propagator
 * must outlive it. */
paratime_status pt_stepper_create(pt_stepper **out, const paratime_propagator *propagator,
                                  pt_stepping stepping);

/* NULL is allowed. */
void pt_stepper_destroy(pt_stepper *stepper);

#endif
