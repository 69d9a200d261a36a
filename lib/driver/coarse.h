/* A solve's coarse propagator: the user's, or whichever the planner has chosen among the methods
 * that the library builds on the fine propagator's problem. */
#ifndef PT_DRIVER_COARSE_H
#define PT_DRIVER_COARSE_H

#include "driver/cost_model.h"
#include "driver/solver.h"

/* A method that the library may choose. */
typedef struct pt_coarse_method {
    const char *tableau;
    const char *split_tableau; /* in its place for a split problem */
    /* The largest step times the spectral radius that is taken to be stable; infinite for an
     * implicit one. */
    double stability;
} pt_coarse_method;

/* The explicit ones come first. */
extern const pt_coarse_method pt_coarse_methods[PT_MAX_COARSE_METHODS];

/* Of that method, for the problem of the fine propagator. */
const paratime_tableau *pt_coarse_tableau(const pt_settings *settings, size_t method);

typedef struct pt_coarse {
    const pt_settings *settings; /* borrowed */
    pt_stepping stepping;
    paratime_propagator *built[PT_MAX_COARSE_METHODS]; /* NULL until they are needed */
    pt_stepper *steppers[PT_MAX_COARSE_METHODS];       /* the user's is the first */
    pt_counts other_counts;                            /* of calls that no stepper made */
} pt_coarse;

/* Fills the zeroed `coarse`, which the caller closes even after a failure. It opens the user's
 * propagator, or the explicit methods. An implicit one may need much memory, so it waits for
 * pt_coarse_stepper. */
paratime_status pt_coarse_open(pt_coarse *coarse, const pt_settings *settings,
                               pt_stepping stepping);
void pt_coarse_close(pt_coarse *coarse);

/* The traits of a method that the library may choose, without opening it. */
paratime_status pt_coarse_traits(pt_coarse *coarse, size_t method, pt_traits *traits);

/* Whether an implicit method, after pt_coarse_traits, needs no dense matrix beyond the limit. */
bool pt_coarse_fits(const pt_coarse *coarse, size_t method);

/* A hair longer than `step`, so that the rounding of a chunk's ends never adds a step. */
static inline double pt_longest_coarse_step(double step)
{
    return step * (1 + 1e-6);
}

/* The stepper of that method, set to take steps no longer than `step`, in units of time. The user's
 * keeps its own. */
paratime_status pt_coarse_stepper(pt_coarse *coarse, size_t method, double step, pt_stepper **out);

pt_counts pt_coarse_counts(const pt_coarse *coarse);

#endif
