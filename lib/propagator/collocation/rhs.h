/* Evaluates f at all the nodes of a step: in vector lanes, one after another, or on threads. The
 * choice changes neither the values nor the outcome. */
#ifndef PT_PROPAGATOR_COLLOCATION_RHS_H
#define PT_PROPAGATOR_COLLOCATION_RHS_H

#include "propagator/collocation/kernel.h"
#include "propagator/propagator.h"

typedef struct pt_node_rhs {
    _Alignas(64) pt_node_row times; /* of the nodes; the stepper sets them */
    pt_system system;               /* the problem */
    bool batch;                     /* whether the batch callback is used */

    /* For the scalar callback. */
    double *states;            /* each node's state, and the allocation behind `slopes` */
    double *slopes;            /* each node's f */
    size_t stride;             /* from one node's array to the next */
    int codes[PT_GAUSS_NODES]; /* what it returned for each node */

    pt_parallel_for threads;
    size_t tasks;                        /* 1 without threads; task k has the nodes k + n tasks */
    pt_context contexts[PT_GAUSS_NODES]; /* of each task but the first, which uses the system's */
} pt_node_rhs;

/* Fills the zeroed `rhs`, which the caller closes even after a failure. */
paratime_status pt_node_rhs_open(pt_node_rhs *rhs, const paratime_propagator *propagator,
                                 pt_counts *counts);
void pt_node_rhs_close(pt_node_rhs *rhs);

/* pt_node_rhs_evaluate with the scalar callback. */
pt_outcome pt_node_rhs_scalar(pt_node_rhs *rhs, const double *stages, double *slopes);

/* The same after the batch callback has returned `code`, which is not 0. */
pt_outcome pt_node_rhs_batch_failed(pt_node_rhs *rhs, int code, const double *stages,
                                    double *slopes);

/* Both arrays have a row for each component. It does not check that they are finite. */
static inline pt_outcome pt_node_rhs_evaluate(pt_node_rhs *rhs, const double *stages,
                                              double *slopes)
{
    if (!rhs->batch) {
        return pt_node_rhs_scalar(rhs, stages, slopes);
    }
    pt_system *system = &rhs->system;
    system->counts->of[PARATIME_COUNT_BATCH_RHS]++;
    const int code = system->equations.batch_rhs(PT_GAUSS_NODES, rhs->times, stages, slopes,
                                                 system->context.user);
    return code == 0 ? PT_SUCCESS : pt_node_rhs_batch_failed(rhs, code, stages, slopes);
}

/* Evaluates f once more, to find the first node at which it or the stage is not finite. */
pt_outcome pt_node_rhs_check(pt_node_rhs *rhs, const double *stages);

#endif
