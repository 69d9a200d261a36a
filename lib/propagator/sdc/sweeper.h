/* The stepper of an SDC propagator: the values of one step, and the sweeps that improve them.
 * scheme.h has the equations. PFASST drives the same sweepers, one for each step and level.
 *
 * Where ranks share a state, all of them get the same outcome from each function here. */
#ifndef PT_PROPAGATOR_SDC_SWEEPER_H
#define PT_PROPAGATOR_SDC_SWEEPER_H

#include "propagator/propagator.h"
#include "propagator/sdc/scheme.h"

enum {
    /* Enough to gain 16 digits if each sweep leaves five sixths of the residual. */
    PT_MAX_SWEEPS = 200
};

/* A residual is rounding if it is below this part of its terms: a few units in the last place from
 * the sweep, and as many from the sum. */
#define PT_RESIDUAL_ROUNDING (8 * DBL_EPSILON)

typedef struct pt_sdc_settings {
    pt_sdc_scheme scheme;
    double tolerance; /* of the residual */
    size_t sweeps;    /* in each step; 0 for as many as the tolerance needs */
} pt_sdc_settings;

/* An array "for each node" holds `dim` values for node 0, then those for node 1, and so on. */
typedef struct pt_sweeper {
    pt_stepper base;
    pt_sdc_settings settings;
    double step;                 /* the longest step */
    size_t dim;                  /* of a state */
    size_t parts;                /* of f: 2 if the sweeps are IMEX, and otherwise 1 */
    size_t linear_parts;         /* the leading ones that have a constant Jacobian: 0 or 1 */
    const pt_system *system;     /* for its scales */
    pt_parallel_for threads;     /* zero unless the nodes run at once */
    struct pt_sweep_node *nodes; /* what solves for each node */
    double work;                 /* since the caller last cleared it, as in pt_job */

    double t0, t1, h;             /* of the present step */
    double times[PT_MAX_NODES];   /* of its nodes */
    double *start;                /* u0, and the allocation behind the arrays below */
    double *values;               /* U, for each node */
    double *slopes[PT_MAX_PARTS]; /* h times that part of f, for each node */
    double *known;     /* the known terms of a sweep, for each node; free between sweeps */
    double *scratch;   /* one state */
    const double *tau; /* borrowed; unless NULL, a further term of the equations, for each node */
} pt_sweeper;

/* The equations that the sweeps of a propagator on `problem` solve for. */
pt_equations pt_sweeper_equations(const paratime_problem *problem);

/* Estimates of work. */
typedef struct pt_sweep_costs {
    double sweep;    /* of one sweep */
    double matrices; /* of a first matrix for every node */
    bool kept;       /* whether those are kept from job to job */
} pt_sweep_costs;

pt_sweep_costs pt_sweep_costs_of(const paratime_problem *problem, const pt_sdc_scheme *scheme);

/* Fills a sweeper that is zero but for `base`. The caller closes it even after a failure. */
paratime_status pt_sweeper_open(pt_sweeper *sweeper, const paratime_propagator *propagator,
                                const pt_sdc_settings *settings);
void pt_sweeper_close(pt_sweeper *sweeper);

/* Prepares for these steps, so that no result depends on what the sweeper did before. */
void pt_sweeper_reset(pt_sweeper *sweeper, const pt_steps *steps);

/* Sets the times for one of them. */
void pt_sweeper_set_times(pt_sweeper *sweeper, const pt_steps *steps, size_t step);

/* slope = h times that part of f, at the time of node m and at any finite `value`. */
pt_outcome pt_sweeper_slope(pt_sweeper *sweeper, size_t m, size_t part, const double *value,
                            double *slope);

/* Finds the slopes from the values. */
pt_outcome pt_sweeper_evaluate(pt_sweeper *sweeper);

/* Copies the start to every node, and finds the slopes. */
pt_outcome pt_sweeper_spread(pt_sweeper *sweeper);

/* Call this before a sweep if the start has changed. Fails unless that is finite. */
pt_outcome pt_sweeper_restart(pt_sweeper *sweeper);

/* Replaces the values and the slopes. The old values serve only as guesses for Newton's method. */
pt_outcome pt_sweeper_sweep(pt_sweeper *sweeper);

/* The largest scaled residual, without `tau`, of those components on this rank where it is more
 * than rounding. */
double pt_sweeper_residual(pt_sweeper *sweeper);

/* A whole step from the start: spreads it, and sweeps as the settings say. */
pt_outcome pt_sweeper_solve(pt_sweeper *sweeper);

/* sum = the start, plus the slopes of all nodes with these weights. */
void pt_sweeper_integrate(const pt_sweeper *sweeper, const double *weights, double *sum);

/* Gives the job's probe the collocation polynomial at the times that it wants in this step. */
void pt_sweeper_serve_probe(pt_sweeper *sweeper, const pt_job *job);

/* The value at the last node, which is the end of the step unless the nodes are Gauss's. */
static inline double *pt_sweeper_last(const pt_sweeper *sweeper)
{
    return sweeper->values + (sweeper->settings.scheme.nodes.count - 1) * sweeper->dim;
}

#endif
