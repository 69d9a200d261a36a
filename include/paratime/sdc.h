/** @file
 * Spectral deferred corrections (SDC), and PFASST, which sweeps many steps of SDC at once.
 *
 * A step of SDC solves the equations of a collocation method by sweeps. Each sweep is a pass of a
 * simple method over the nodes, so its linear systems are those of one implicit Euler step. */
#ifndef PARATIME_SDC_H
#define PARATIME_SDC_H

#include <paratime/solver.h>

PARATIME_BEGIN_DECLS

/** SDC on 1 to 16 right Radau `nodes`, of order 2 `nodes` - 1, with a fixed `step` as for
 * paratime_propagator_create_rk(). Sweeps are implicit, with any of the problem's linear solvers.
 * They treat the nonstiff part of a split problem explicitly.
 *
 * A step copies its start to all nodes, and sweeps at least once, until no component of the
 * collocation equations' residual is above `tolerance` (finite and positive) times its scale, or
 * above the rounding of its terms. #PARATIME_ERR_STEP if 200 sweeps are not enough.
 *
 * A solve's output between steps comes from the collocation polynomial, of degree `nodes`. */
PARATIME_API paratime_status paratime_propagator_create_sdc(paratime_propagator **out,
                                                            paratime_problem *problem, size_t nodes,
                                                            double step, double tolerance);

/** The `family` of an SDC propagator's nodes: "radau" (the default), "lobatto" (at least 2 nodes,
 * of order 2 `nodes` - 2) or "gauss" (of order 2 `nodes`). Only Radau nodes damp stiff modes. After
 * a failure the propagator is as it was. */
PARATIME_API paratime_status paratime_propagator_set_sdc_nodes(paratime_propagator *propagator,
                                                               const char *family);

/** The method of an SDC propagator's sweeps. It decides how fast they converge, but not to what.
 *
 * - "lu", the default: from the LU factors of the collocation matrix; fast on stiff problems.
 * - "implicit-euler": from node to node.
 * - "explicit-euler": the same for all of f, with no linear systems; not for stiff problems.
 * - "min-sr-s" (up to 8 nodes), for stiff problems, and "min-sr-ns", for others: diagonal, so that
 *   paratime_propagator_set_pool() can spread the nodes over workers, with the same result.
 *
 * After a failure the propagator is as it was. */
PARATIME_API paratime_status
paratime_propagator_set_sdc_preconditioner(paratime_propagator *propagator, const char *name);

/** Makes each step of an SDC propagator take exactly so many `sweeps`, from 1 to 200, whatever the
 * residual. Each gains an order, up to that of the nodes. Default, and with #PARATIME_AUTO: as many
 * as the tolerance needs. */
PARATIME_API paratime_status paratime_propagator_set_sdc_sweeps(paratime_propagator *propagator,
                                                                size_t sweeps);

/** A PFASST solver, whose answer is that of the SDC propagator `fine` up to the tolerances. Where
 * a step is so long that its equations have several roots, it takes the one that `fine` finds from
 * the step's start. For that, f is also evaluated at states between the start and the nodes.
 *
 * `coarse` is SDC with the same step and no more nodes, or a reduced propagator around one. Its
 * tolerance is not tested; a number of sweeps that is set on it is that of each iteration, by
 * default one. Its interpolation gets differences too, so must be linear or affine. For a further
 * level, call paratime_solver_add_level() with a `factor` of 1 and a propagator that coarsens the
 * last level in the same ways. No level has Gauss nodes, and `fine` has no set number of sweeps.
 *
 * A chunk is one step, and a number of chunks that is set must be that of the steps. An automatic
 * window holds one step for each worker on each rank. An iteration is one fine sweep of every step
 * in the window, and each such sweep counts as a fine solve. A step retires when its residual meets
 * the tolerance of `fine` and the criterion accepts it; the first in the window needs only the
 * former. The default criterion asks no less of a component than that tolerance. If the first step
 * fails or stalls, `fine` solves it alone, so no coarser level can keep a solve from succeeding,
 * except by a callback's negative value.
 *
 * For a given window the bits do not depend on the workers or the ranks in time. Each place in the
 * window has matrices and contexts of its own on every level. With a pool, the callbacks of all
 * levels, transfers included, run on several threads at once.
 *
 * An error estimate takes one step of `fine` for each chunk, on the calling thread, which is the
 * whole serial run. A sweep moves a step's end even from the same start, so
 * paratime_result_max_secant() can be too large. A guess, a correction, a relaxation, a cycle,
 * paratime_analyse() and the design loop are #PARATIME_ERR_ARGUMENT. */
PARATIME_API paratime_status paratime_solver_create_pfasst(paratime_solver **out,
                                                           paratime_propagator *fine,
                                                           paratime_propagator *coarse);

PARATIME_END_DECLS

#endif
