/* What the parts of paratime_propagator_check share: calls of the stepper, and their comparison. */
#ifndef PT_EXEC_CHECK_CALLS_H
#define PT_EXEC_CHECK_CALLS_H

#include "exec/steppers.h"

enum {
    PT_CHECK_SCRATCH_STATES = 3
};

typedef struct pt_stepper_check {
    pt_steppers steppers; /* two, each with a context of its own */
    const pt_norm *norm;  /* borrowed, for its scales */
    size_t dim;
    double t0, t1;   /* the span that the user gave */
    double t_inner;  /* an irregular time inside it */
    const double *u; /* the state that the user gave, at `t0` */
    double *end;     /* the state at `t1`, and the allocation behind the arrays below */
    double *inner;   /* the state at `t_inner` */
    double *work;    /* for a distance */
    double *scratch[PT_CHECK_SCRATCH_STATES];
    double rounding; /* the relative difference that the stepper's rounding stays below */
    double size;     /* of the states, in the norm's scales */
} pt_stepper_check;

/* A length near `part` of the span: whole declared steps if it holds one. */
double pt_check_length(const pt_stepper_check *check, double part);

/* The shortest interval that pt_check_try takes anywhere in the span, and no round number. */
double pt_check_least_length(const pt_stepper_check *check);

/* The first stepper's call from `from` at t0, to `to` at t1. Any failure is an error. */
paratime_status pt_check_advance(const pt_stepper_check *check, double t0, double t1,
                                 const double *from, double *to);

/* The same, but where the stepper refuses or blows up, `to` is NaN, and so is any distance from it.
 * So it is if `from` is NaN, or if the rounding of time is too coarse for the interval. */
paratime_status pt_check_try(const pt_stepper_check *check, double t0, double t1,
                             const double *from, double *to);

/* The status of a job that has been run. */
paratime_status pt_check_job_status(const pt_job *job);

double pt_check_distance(const pt_stepper_check *check, const double *a, const double *b);

/* Whether a distance is more than rounding. */
static inline bool pt_check_is_real(const pt_stepper_check *check, double distance)
{
    return distance > check->rounding * check->size;
}

/* The first component in which two states differ, or `dim`. */
size_t pt_check_first_difference(size_t dim, const double *a, const double *b);

#endif
