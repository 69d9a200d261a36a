/* Compares a step of PFASST with what SDC alone would do from the same start.
 *
 * The equations of a long step can have several roots. SDC finds the one that its sweeps reach from
 * the start, but PFASST sweeps from guesses, which may lie near another. Two roots can differ only
 * where f is not linear between them. So a root stands if f is nearly linear from the start to it,
 * as it is for most steps. Otherwise SDC sweeps from the start, until f is nearly linear from its
 * values to the root, or until it has found its own.
 *
 * The ranks that share a state call each function together, and get the same answers. */
#ifndef PT_METHOD_PFASST_ALONE_H
#define PT_METHOD_PFASST_ALONE_H

#include "comm/comm.h"
#include "method/pfasst/level.h"

typedef struct pt_alone {
    pt_sdc_level *fine; /* borrowed: the finest level of the step */
    pt_comm *space;     /* borrowed */
    double *kept;       /* PFASST's values and then its slopes, while SDC sweeps */
    double *slopes;     /* scratch for two states */
} pt_alone;

/* Fills the zeroed `alone`, which the caller closes even after a failure. */
paratime_status pt_alone_open(pt_alone *alone, pt_sdc_level *fine, pt_comm *space);
void pt_alone_close(pt_alone *alone);

/* The residual of the step, over all parts of the state. */
double pt_alone_residual(const pt_alone *alone);

/* Replaces the step by that of SDC. */
pt_outcome pt_alone_solve(const pt_alone *alone);

/* For a step whose residual passes. Leaves it as it is, or replaces it by that of SDC. */
pt_outcome pt_alone_confirm_root(const pt_alone *alone);

/* The decimal digits that SDC has to gain from the start to the step's present values. */
double pt_alone_digits(const pt_alone *alone);

/* Finds the digits that a sweep of SDC gains, from a few of them, and leaves the step as it is.
 * `*gain` stays if they show nothing. Only a fatal outcome is returned. */
pt_outcome pt_alone_measure_gain(const pt_alone *alone, double *gain);

#endif
