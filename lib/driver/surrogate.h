/* A Runge-Kutta method with longer steps on the coarse propagator's equations, which the error
 * estimate differentiates in its place. There are two uses.
 *
 * The derivative of a method of low order gains or loses a little energy in every chunk, and over
 * many orbits that grows exponentially. Unless the problem is stiff, RK4 is far closer for the same
 * work.
 *
 * A method whose first guesses pass is far more accurate than a derivative needs to be, so with
 * longer steps it saves work. */
#ifndef PT_DRIVER_SURROGATE_H
#define PT_DRIVER_SURROGATE_H

#include "driver/method.h"

/* Zero is for a coarse propagator that allows none. */
typedef struct pt_surrogate {
    const pt_method *method; /* borrowed */
    paratime_propagator *propagator;
    pt_stepper *stepper;
    double coarse_step;
    double coarse_calls, own_calls; /* the work of a step of each, in calls of f */

    /* For the test of stability. */
    pt_system system;
    double *scratch;
} pt_surrogate;

/* Whether it is a Runge-Kutta method of order 1 or 2. `coarse` may be NULL. */
bool pt_has_low_order(const paratime_propagator *coarse);

/* Fills the zeroed `surrogate`, which the caller closes even after a failure. */
paratime_status pt_surrogate_open(pt_surrogate *surrogate, const pt_method *method);
void pt_surrogate_close(pt_surrogate *surrogate);

/* The steps with which two solves of the chunk take about half of the coarse work that the chunk
 * has had. 0 if there are none, or if the coarse propagator is as good and as cheap. */
double pt_surrogate_steps(const pt_surrogate *surrogate, const pt_chunk *chunk);

/* Sets the stepper to cross a local chunk in that many. Refuses if they could be unstable, since f
 * would then see states that the solve itself never gives it. The ranks that share the state call
 * it together. */
pt_outcome pt_surrogate_prepare(pt_surrogate *surrogate, const pt_chunk *chunk, double steps);

#endif
