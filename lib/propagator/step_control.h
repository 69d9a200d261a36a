/* Step-size control for one-step methods that estimate their local error, explicit or implicit.
 *
 * This module crosses a job: it chooses the steps, accepts or rejects them, serves the probe, and
 * checks for cancellation and the step limit. The method only tries one step at a time. The
 * problem's breakpoints cut the job into pieces, and each piece starts afresh.
 *
 * Far from t = 0, the rounding of the stages' times is noise in f, which can force the steps to be
 * tiny. When that happens, f is interpolated between the nearest times that a double holds. If the
 * steps stay tiny, a cheap trial run over the rest of the job shows whether to give up at once. */
#ifndef PT_PROPAGATOR_STEP_CONTROL_H
#define PT_PROPAGATOR_STEP_CONTROL_H

#include "propagator/step_settings.h"

/* A step to try. Its ends are distances from the piece's t0, positive in either direction of time,
 * so a step may be shorter than the rounding of the time itself. */
typedef struct pt_trial_step {
    double t0, t1;           /* of the piece */
    double earliest, latest; /* the range of times at which f may be evaluated; see pt_piece */
    double length;           /* of the piece: |t1 - t0| */
    double from, to;         /* the ends of the step; `to` is `length` for the last */
    double h;                /* the step size, negative if time runs backwards */
} pt_trial_step;

/* The time at that distance from t0: never outside the piece, and exactly t1 at its end. */
static inline double pt_trial_time_at(const pt_trial_step *step, double distance)
{
    const double t = step->t1 > step->t0 ? step->t0 + distance : step->t0 - distance;
    return distance == step->length ? step->t1 : pt_clamp_time(t, step->t0, step->t1);
}

/* The time to give f for a stage whose node is that fraction of the step. */
static inline double pt_trial_stage_time(const pt_trial_step *step, double node)
{
    const double t = pt_trial_time_at(step, step->from + node * (step->to - step->from));
    return t < step->earliest ? step->earliest : t > step->latest ? step->latest : t;
}

/* An empty step at the end of this one, for evaluating f at its result. */
static inline pt_trial_step pt_trial_following(const pt_trial_step *step)
{
    pt_trial_step following = *step;
    following.from = step->to;
    following.h = 0;
    return following;
}

/* What a method supplies. Its functions find their pt_step_control in the stepper. */
typedef struct pt_adaptive_method {
    /* Starts a piece at time t and state `control->u`, forgetting any earlier one. Points `*slope`
     * at the finite f(t, u), from which the first step is chosen. A failure ends the job. */
    pt_outcome (*begin)(pt_stepper *stepper, double t, const double **slope);
    /* Steps from `control->u` to a finite `control->next`, and sets `*error` to the
     * pt_step_control_norm of the error estimate. The step is accepted if that is at most 1. A
     * failure that is not fatal, such as that of Newton's method, shortens the step as far as one
     * rejection can. It is reported only if the step then shrinks to nothing, except that
     * PT_FAULT_STIFF ends the job. */
    pt_outcome (*try_step)(pt_stepper *stepper, const pt_trial_step *step, double *error);
    /* Called when the latest step has been accepted, and its result copied to `control->u`. */
    void (*accept)(pt_stepper *stepper);
    /* The ratio of the next step to the one just tried, given its error, which is infinite if it
     * failed. NULL leaves that to the controller, which in any case keeps the ratio within bounds.
     */
    double (*step_factor)(pt_stepper *stepper, double error);
    /* Writes the solution at that fraction of the step that is about to be accepted, for a probe.
     * If this is NULL, the probe is shown the start of the step. */
    void (*interpolate)(const pt_stepper *stepper, double fraction, double *out);
} pt_adaptive_method;

/* One stepper's controller. */
typedef struct pt_step_control {
    /* The stepper sets these before it opens the controller. */
    const pt_adaptive_method *method; /* takes the steps */
    pt_system *system;                /* borrowed */
    pt_step_settings settings;        /* the propagator's */
    size_t error_order;  /* the power of h to which the error estimate is proportional */
    double step_work;    /* of one step; turns pt_job.max_work into a limit on steps */
    double first_change; /* the relative change of the state in a first step; 0 for a hundredth */
    bool implicit;       /* whether stability sets no limit, and a new step size costs a set-up */

    double *u; /* the state at the start of the step, and the allocation behind the arrays below */
    double *next; /* the state at its end; the method may use it as scratch until then */

    bool interpolates; /* whether f is interpolated in time, for the rest of this job */
    double *slopes;    /* scratch: f at two nearby times, or a state for a probe */
    double *saved;     /* the state to return to after a trial run */
} pt_step_control;

/* Allocates the states. Close the controller even after a failure. */
paratime_status pt_step_control_open(pt_step_control *control);
void pt_step_control_close(pt_step_control *control);

/* pt_step_control_part while the controller interpolates. */
pt_outcome pt_step_control_interpolate(pt_step_control *control, pt_system *system,
                                       const pt_trial_step *step, double node, const double *y,
                                       double *slope);

/* Writes f at the state `y` and that node of the step. Succeeds only if both are finite. `system`
 * is the controller's, or one of its parts. */
static inline pt_outcome pt_step_control_part(pt_step_control *control, pt_system *system,
                                              const pt_trial_step *step, double node,
                                              const double *y, double *slope)
{
    return control->interpolates
               ? pt_step_control_interpolate(control, system, step, node, y, slope)
               : pt_system_finite_rhs(system, pt_trial_stage_time(step, node), y, slope);
}

/* The same for the whole of f. */
static inline pt_outcome pt_step_control_rhs(pt_step_control *control, const pt_trial_step *step,
                                             double node, const double *y, double *slope)
{
    return pt_step_control_part(control, control->system, step, node, y, slope);
}

/* The error that component i is allowed in a step that takes it to `value`. Always positive. */
static inline double pt_step_control_tolerance(const pt_step_control *control, size_t i,
                                               double value)
{
    const double before = fabs(control->u[i]);
    const double after = fabs(value);
    return control->settings.atol * pt_system_scale(control->system, i) +
           control->settings.rtol * (before > after ? before : after) + DBL_MIN;
}

/* The root mean square of v_i / (atol scale_i + rtol max(|u_i|, |next_i|)). Never NaN. */
double pt_step_control_norm(const pt_step_control *control, const double *v);

/* Crosses the job, and sets its outcome and, on success, its end. The caller sets its work. */
void pt_step_control_advance(pt_step_control *control, pt_stepper *stepper, pt_job *job);

#endif
