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
    paratime_propagator *propagator;
    pt_stepper *stepper;
    bool has_higher_order; /* than the coarse propagator */
    double coarse_step;
    double step_cost; /* of one of its steps, in coarse ones */
} pt_surrogate;

/* Whether it is a Runge-Kutta method of order 1 or 2. `coarse` may be NULL. */
bool pt_has_low_order(const paratime_propagator *coarse);

/* Fills the zeroed `surrogate`, which the caller closes even after a failure. */
paratime_status pt_surrogate_open(pt_surrogate *surrogate, const pt_method_env *env);
void pt_surrogate_close(pt_surrogate *surrogate);

/* A stepper whose two solves of the chunk take at most half of the coarse work that the chunk has
 * had. NULL if there is none, or if the coarse propagator is as good and as cheap. */
pt_stepper *pt_surrogate_stepper(const pt_surrogate *surrogate, const pt_chunk *chunk,
                                 bool has_coarse_end);

#endif
