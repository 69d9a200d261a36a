/* Simplified and full Newton iterations on the stage equations, with the scales as they are. */
#ifndef PT_NONLINEAR_ITERATIONS_H
#define PT_NONLINEAR_ITERATIONS_H

#include "nonlinear/newton_state.h"

/* Initial guesses for the stages. The later ones are safer, and are used if the first fails. */
typedef struct pt_newton_starts {
    const double *predicted; /* the guess that is likely to be closest */
    const double *known;     /* the stages of the previous step, or else the state for each stage */
    const double *state;     /* the `dim` values at the start of the step */
} pt_newton_starts;

/* Whether there is no point in trying another way. */
static inline bool pt_newton_is_final(pt_outcome outcome)
{
    return pt_succeeded(outcome) || pt_is_fatal(outcome);
}

/* The part of pt_newton_reset that forgets the matrix, the strategy and the components' sizes. */
void pt_newton_reset_iterations(pt_newton *newton);

pt_outcome pt_newton_find_root(pt_newton *newton, const pt_newton_starts *starts);

#endif
