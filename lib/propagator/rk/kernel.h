/* The inner loops of explicit Runge-Kutta stepping, compiled for each instruction set. */
#ifndef PT_PROPAGATOR_RK_KERNEL_H
#define PT_PROPAGATOR_RK_KERNEL_H

#include "propagator/rk/explicit_stepper.h"

/* Where and why the lanes stopped. */
typedef struct pt_halt {
    size_t step;          /* the stepper's `u` is the state at the start of this step */
    int code;             /* what a callback that failed in that step returned, or 0 */
    size_t stage;         /* the stage in which it failed */
    size_t lane;          /* the lane for which it failed, if it is the scalar callback */
    bool maybe_nonfinite; /* whether some value of `u` may be NaN or infinite */
} pt_halt;

typedef struct pt_kernel {
    /* Computes the rows' coefficients from `lanes.column_h`. */
    void (*prepare)(pt_explicit_stepper *stepper);
    /* Crosses one job, without lanes. */
    void (*advance)(pt_explicit_stepper *stepper, pt_job *job);
    /* Advances the lanes from the start of step `first` to that of `last`, before which no job may
     * end. Stops early for a failure, or for a request to cancel or to hand lanes over. */
    pt_halt (*run_lanes)(pt_explicit_stepper *stepper, size_t first, size_t last);
} pt_kernel;

extern const pt_kernel pt_kernel_portable;
/* These two exist only on x86-64. */
extern const pt_kernel pt_kernel_avx2;
extern const pt_kernel pt_kernel_avx512;

#endif
