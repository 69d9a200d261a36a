/* Keeps an adaptive implicit method from taking a component below zero where the equations do not.
 *
 * The tolerances say nothing about the sign of a component that is smaller than they are, and the
 * steps are far longer than its time scale. Yet below zero the equations of a reaction are often
 * unstable, or f refuses to be evaluated. The user declares nothing: a component is watched for as
 * long as it has not been negative, and f at zero tells whether it may become so. */
#ifndef PT_PROPAGATOR_RK_POSITIVITY_H
#define PT_PROPAGATOR_RK_POSITIVITY_H

#include "propagator/step_control.h"

typedef struct pt_positivity {
    pt_step_control *control; /* borrowed */
    double *work;             /* borrowed; the cost of the calls made here is added to it */
    bool *is_watched;         /* whether each component has stayed at or above zero so far */
    /* Whether the latest check found the method at fault. Slopes and a Jacobian from earlier steps
     * would then push the component below zero again, step after step. */
    bool overshot;
    double *state, *slope; /* scratch; the first is the allocation behind both */
} pt_positivity;

/* Fills the zeroed `positivity`, which the caller closes even after a failure. */
paratime_status pt_positivity_open(pt_positivity *positivity, pt_step_control *control,
                                   double *work);
void pt_positivity_close(pt_positivity *positivity);

/* Call these with the controller's state at the start of a piece, and after each accepted step. */
void pt_positivity_begin(pt_positivity *positivity);
void pt_positivity_accept(pt_positivity *positivity);

/* pt_positivity_rhs once f has failed with `failure`. */
pt_outcome pt_positivity_extend(pt_positivity *positivity, pt_system *system,
                                const pt_trial_step *step, double node, const double *y,
                                double *slope, pt_outcome failure);

/* pt_step_control_part for a stage. Stages and Newton's iterates overshoot zero even where the
 * result does not. So if f fails while watched components are negative, it is extended linearly
 * from the other side of zero. */
static inline pt_outcome pt_positivity_rhs(pt_positivity *positivity, pt_system *system,
                                           const pt_trial_step *step, double node, const double *y,
                                           double *slope)
{
    const pt_outcome outcome =
        pt_step_control_part(positivity->control, system, step, node, y, slope);
    return pt_succeeded(outcome)
               ? outcome
               : pt_positivity_extend(positivity, system, step, node, y, slope, outcome);
}

/* Checks the result of a step whose `*error` is at most 1. If watched components are negative, and
 * at zero f would lower none of them, they are the method's error. If that is far below the
 * tolerance they are set to zero, and otherwise `*error` is raised above 1. Fails only with a fatal
 * outcome. */
pt_outcome pt_positivity_check(pt_positivity *positivity, const pt_trial_step *step, double *error);

#endif
