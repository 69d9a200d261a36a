/* Step-size control for one-step methods that estimate their local error, explicit or implicit.
 *
 * This module crosses a job: it chooses the steps, accepts or rejects them, serves the probe, and
 * checks for cancellation and the step limit. The method only tries one step at a time.
 *
 * Far from t = 0, the rounding of the stages' times is noise in f, which can force the steps to be
 * tiny. When that happens, f is interpolated between the nearest times that a double holds. If the
 * steps stay tiny, a cheap trial run over the rest of the job shows whether to give up at once. */
#ifndef PT_PROPAGATOR_STEP_CONTROL_H
#define PT_PROPAGATOR_STEP_CONTROL_H

#include "propagator/propagator.h"

/* The user's settings, which each adaptive kind of propagator holds. */
typedef struct pt_step_settings {
    double atol;      /* absolute tolerance, in units of each component's scale */
    double rtol;      /* relative tolerance */
    size_t max_steps; /* the most steps that one job may try, rejected ones included */
} pt_step_settings;

/* Checks the arguments of a public function, and fills in `settings` with the default limit. */
paratime_status pt_step_settings_init(const char *caller, double atol, double rtol,
                                      pt_step_settings *settings);

/* Changes the tolerances so that steps become about `factor` times as long. */
void pt_step_settings_scale(pt_step_settings *settings, double factor, size_t error_order);

/* Folds the settings into a propagator's fingerprint. */
uint64_t pt_step_settings_hash(uint64_t hash, const pt_step_settings *settings);

/* A step to try. Its ends are distances from the job's t0, positive in either direction of time, so
 * a step may be shorter than the rounding of the time itself. */
typedef struct pt_trial_step {
    double t0, t1;   /* of the job */
    double length;   /* of the job: |t1 - t0| */
    double from, to; /* the ends of the step; `to` is `length` for the last */
    double h;        /* the step size, negative if time runs backwards */
} pt_trial_step;

/* The time at that distance from t0: never outside the job, and exactly t1 at its end. */
static inline double pt_trial_time_at(const pt_trial_step *step, double distance)
{
    const double t = step->t1 > step->t0 ? step->t0 + distance : step->t0 - distance;
    return distance == step->length ? step->t1 : pt_clamp_time(t, step->t0, step->t1);
}

/* The time of a stage whose node is that fraction of the step. */
static inline double pt_trial_stage_time(const pt_trial_step *step, double node)
{
    return pt_trial_time_at(step, step->from + node * (step->to - step->from));
}

/* What a method supplies. Its functions find their pt_step_control in the stepper. */
typedef struct pt_adaptive_method {
    /* Starts a job at time t and state `control->u`, forgetting any earlier one. Points `*slope` at
     * the finite f(t, u), from which the first step is chosen. A failure ends the job. */
    pt_outcome (*begin)(pt_stepper *stepper, double t, const double **slope);
    /* Steps from `control->u` to a finite `control->next`, and sets `*error` to the
     * pt_step_control_norm of the error estimate. The step is accepted if that is at most 1. A
     * failure that is not fatal, such as that of Newton's method, shortens the step as far as one
     * rejection can. It is reported only if the step then shrinks to nothing. */
    pt_outcome (*try_step)(pt_stepper *stepper, const pt_trial_step *step, double *error);
    /* Called when the latest step has been accepted, and its result copied to `control->u`. */
    void (*accept)(pt_stepper *stepper);
} pt_adaptive_method;

/* One stepper's controller. */
typedef struct pt_step_control {
    /* The stepper sets these before it opens the controller. */
    const pt_adaptive_method *method; /* takes the steps */
    pt_system *system;                /* borrowed */
    pt_step_settings settings;        /* the propagator's */
    size_t error_order; /* the power of h to which the error estimate is proportional */
    double step_work;   /* of one step; turns pt_job.max_work into a limit on steps */

    double *u; /* the state at the start of the step, and the allocation behind the arrays below */
    double *next; /* the state at its end; the method may use it as scratch until then */

    bool interpolates; /* whether f is interpolated in time, for the rest of this job */
    double *slopes;    /* scratch: f at two nearby times */
    double *saved;     /* the state to return to after a trial run */
} pt_step_control;

/* Allocates the states. Close the controller even after a failure. */
paratime_status pt_step_control_open(pt_step_control *control);
void pt_step_control_close(pt_step_control *control);

/* pt_step_control_rhs while the controller interpolates. */
pt_outcome pt_step_control_interpolate(pt_step_control *control, const pt_trial_step *step,
                                       double node, const double *y, double *slope);

/* Writes f at the state `y` and that node of the step. Succeeds only if both are finite. */
static inline pt_outcome pt_step_control_rhs(pt_step_control *control, const pt_trial_step *step,
                                             double node, const double *y, double *slope)
{
    return control->interpolates
               ? pt_step_control_interpolate(control, step, node, y, slope)
               : pt_system_finite_rhs(control->system, pt_trial_stage_time(step, node), y, slope);
}

/* The root mean square of v_i / (atol scale_i + rtol max(|u_i|, |next_i|)). Never NaN. */
double pt_step_control_norm(const pt_step_control *control, const double *v);

/* Crosses the job, and sets its outcome and, on success, its end. The caller sets its work. */
void pt_step_control_advance(pt_step_control *control, pt_stepper *stepper, pt_job *job);

#endif
