/* The explicit half of an additive method, which a diagonally implicit stepper adds to its own. */
#ifndef PT_PROPAGATOR_RK_NONSTIFF_H
#define PT_PROPAGATOR_RK_NONSTIFF_H

#include "propagator/propagator.h"

/* All zero unless the propagator is additive. */
typedef struct pt_nonstiff {
    const paratime_tableau *tableau; /* the explicit half; borrowed */
    pt_system *system;               /* the part of f that it treats; borrowed */
    double *slopes;                  /* that part, at each stage */
    double *beyond_last_stage;       /* b minus the last row of a; lies in the same allocation */
} pt_nonstiff;

/* Whether the tableau is an additive pair, and the problem has two parts to give it. */
bool pt_is_additive(const paratime_propagator *propagator);

/* The equations that the propagator treats implicitly. */
pt_equations pt_implicit_equations(const paratime_propagator *propagator);

/* The part of the propagator's open `system` that it treats implicitly. */
pt_system *pt_implicit_system(const paratime_propagator *propagator, pt_system *system);

/* The work of the explicit half in each step; 0 if the propagator is not additive. */
double pt_nonstiff_work(const paratime_propagator *propagator);

/* Fills the zeroed `nonstiff`, which the caller closes even after a failure. */
paratime_status pt_nonstiff_open(pt_nonstiff *nonstiff, const paratime_propagator *propagator,
                                 pt_system *system);
void pt_nonstiff_close(pt_nonstiff *nonstiff);

/* Whether the method needs the part's value at that stage. */
bool pt_nonstiff_is_used(const pt_nonstiff *nonstiff, size_t stage);

/* Adds h times the first `count` slopes to `sum`, with these weights. */
void pt_nonstiff_add(const pt_nonstiff *nonstiff, double h, size_t count, const double *weights,
                     double *sum);

/* The next two do nothing unless the propagator is additive. */

/* Adds h times the slopes before `stage` to `sum`, with that stage's coefficients. */
void pt_nonstiff_add_to_stage(const pt_nonstiff *nonstiff, double h, size_t stage, double *sum);

/* Adds h times all the slopes to `sum`. `sum` is the last stage if `from_last_stage`, and otherwise
 * the result of the implicit half alone; it becomes the step's result. */
void pt_nonstiff_add_to_result(const pt_nonstiff *nonstiff, double h, bool from_last_stage,
                               double *sum);

#endif
