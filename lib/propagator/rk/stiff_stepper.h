/* What the adaptive implicit methods share: radau.c and dirk_pair.c add only their stages. */
#ifndef PT_PROPAGATOR_RK_STIFF_STEPPER_H
#define PT_PROPAGATOR_RK_STIFF_STEPPER_H

#include "nonlinear/simplified.h"
#include "propagator/rk/positivity.h"

/* The first member of their steppers. */
typedef struct pt_stiff_stepper {
    pt_stepper base;
    pt_system system;         /* the problem */
    pt_step_control control;  /* holds the state */
    pt_simplified newton;     /* holds the matrices */
    pt_positivity positivity; /* evaluates the stages, and checks the result */
    double *f;      /* of `newton.system`, at the state; the allocation behind the arrays below */
    double *next_f; /* at the step's result */
    double *tolerances; /* of each component, at the state */
    double *arrays;     /* the method's own */
} pt_stiff_stepper;

/* What sets a method apart. */
typedef struct pt_stiff_method {
    const pt_adaptive_method *steps; /* takes the steps */
    pt_complex complex_ratio;        /* as in pt_simplified */
    size_t arrays;                   /* how many it needs, of `dim` values each */
} pt_stiff_method;

/* For pt_propagator_methods and pt_stepper_methods. The propagator is a pt_adaptive_propagator. */
void pt_stiff_describe(const paratime_propagator *propagator, pt_traits *traits);
paratime_status pt_stiff_open(const paratime_propagator *propagator, pt_stiff_stepper *stepper,
                              const pt_stiff_method *method);
void pt_stiff_advance(pt_stepper *base, pt_job *job);
void pt_stiff_close(pt_stepper *base);

/* The method calls these from its own `begin` and `accept`. */
pt_outcome pt_stiff_begin(pt_stiff_stepper *stepper, double t, const double **slope);
void pt_stiff_accept(pt_stiff_stepper *stepper);

/* The method calls this first in its `try_step`. */
void pt_stiff_begin_step(pt_stiff_stepper *stepper, const pt_trial_step *step);

/* And this last. If `*error` lets the step pass, it applies pt_positivity_check, and evaluates f at
 * the result, so that a state which f refuses is never accepted. If the result is a stage, `slope`
 * is that stage's, and otherwise NULL. */
pt_outcome pt_stiff_end_step(pt_stiff_stepper *stepper, const pt_trial_step *step, double *error,
                             const double *slope);

static inline pt_outcome pt_stiff_newton_failed(const pt_stiff_stepper *stepper)
{
    return pt_fault_at(PT_FAULT_NEWTON, stepper->newton.start.t);
}

#endif
