/* Newton's method for implicit stages. */
#ifndef PT_NONLINEAR_NEWTON_H
#define PT_NONLINEAR_NEWTON_H

#include "nonlinear/stages.h"
#include "propagator/stepper.h"

typedef struct pt_tolerances {
    double atol, rtol;
} pt_tolerances;

typedef struct pt_newton {
    const pt_stepper *stepper; /* borrowed */
    pt_tolerances tolerances;
    pt_stages stages;
    pt_stage_values current, trial;
    double *previous; /* the correction that led to `current`; zero if it was not taken whole */
    double *scales;   /* the problem's, for every stage */
    double *arrays;   /* the allocation behind those */

    /* What one solve leaves for the next. */
    bool factorised;
    bool positive;   /* whether that matrix's determinant is */
    bool any_branch; /* whether a solution with a negative one has been the only one found */
    size_t fewest_iterations; /* that a solve has taken with this factorisation */
    size_t extra_iterations;  /* beyond those, over all its solves */
    double least;             /* the size of a small component in differences, over the largest */
    double least_size;        /* the state counts as this large, and is owed no finer digits */
} pt_newton;

/* Where to look for the stages. */
typedef struct pt_newton_starts {
    const double *predicted; /* likely to be closest */
    const double *known;     /* the stages of the step before, or else the state for each */
    const double *state;     /* `dim` values, at the start of the step */
} pt_newton_starts;

/* Fills the zeroed `newton`, which the caller closes even after a failure. */
paratime_status pt_newton_open(pt_newton *newton, const pt_stepper *stepper, pt_system *system,
                               pt_block block, pt_tolerances tolerances);
void pt_newton_close(pt_newton *newton);

/* Starts a job: forgets all that earlier solves have left. */
void pt_newton_reset(pt_newton *newton);

/* Solves the equations that `newton->stages` is set to. On success the solution is y + correction
 * of `newton->current`. */
pt_outcome pt_newton_solve(pt_newton *newton, const pt_newton_starts *starts);

#endif
