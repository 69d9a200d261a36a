/* The derivative of a propagator's map over one chunk, for one thread at a time. */
#ifndef PT_PROPAGATOR_TANGENT_TANGENT_H
#define PT_PROPAGATOR_TANGENT_TANGENT_H

#include "linalg/operator.h"
#include "propagator/tangent/difference.h"
#include "propagator/tangent/linear_step.h"

typedef struct pt_tangent {
    pt_operator map; /* the derivative at the chunk that it was last aimed at */
    pt_stepper *stepper;
    size_t dim;
    double t0, t1;
    const double *start;
    /* If it differentiates the steps. */
    double longest_step;
    pt_linear_step step;
    double *u;
    /* The transpose visits the steps backwards. It keeps the start of every `stretch` of them, and
     * all the starts of one stretch. */
    size_t stretch;
    double *checkpoints, *starts;
    /* If it does not. */
    pt_differences differences;
} pt_tangent;

/* Whether its steps are differentiated, rather than its results differenced. */
bool pt_tangent_is_exact(const paratime_propagator *propagator);

/* Whether the norm of its derivative is best found from a matrix. */
bool pt_tangent_prefers_matrix(const paratime_propagator *propagator);

/* Fills the zeroed `tangent` for blocks of up to `columns`. Close it even after a failure, and do
 * not move it. For a transpose, `length` is that of the longest chunk; otherwise it is 0. */
paratime_status pt_tangent_open(pt_tangent *tangent, const paratime_propagator *propagator,
                                size_t columns, double length);
void pt_tangent_close(pt_tangent *tangent);

/* Chooses the chunk, and borrows `start`. Returns the derivative there. */
const pt_operator *pt_tangent_at(pt_tangent *tangent, double t0, double t1, const double *start);

#endif
