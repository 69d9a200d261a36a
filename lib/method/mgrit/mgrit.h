/* Multigrid reduction in time, with the full approximation scheme (FAS).
 *
 * The points of level 1 are the starts of the window's chunks. Level l + 1 keeps the head, and
 * those points of level l whose number, counted from t0, is a multiple of its factor. These are the
 * C-points of level l, and the others its F-points. All levels share one state at each point: the
 * chunk's `start`. So restriction and interpolation, which are injections, copy nothing.
 *
 * With P the level's propagator, a step from a point to the next is
 *
 *     U_next = target + (P(U) - base).
 *
 * `target` is where the level below ended from an earlier U, and `base` is P of that U. On level 1
 * this is Parareal's correction. One iteration does three things:
 *
 *   1. A cycle on the chunks that were solved last time: Parareal's coarse pass, solved
 *      approximately by the levels above 1. Only the coarsest is stepped in sequence.
 *   2. The first guess for new chunks: a pass of the coarsest level, which each finer one fills in.
 *   3. Relaxation on level 0: the fine batch. FCF first runs another, whose ends become the starts.
 *
 * A step that fails on a guess leaves its end missing, and all that is computed from a missing
 * state is missing too. The driver cuts the window at the first chunk that has no start.
 *
 * schedule.c runs batches and moves states between ranks, hierarchy.c opens the levels, cycle.c has
 * steps 1 and 2, mgrit.c the iteration, and solver.c the settings. */
#ifndef PT_METHOD_MGRIT_MGRIT_H
#define PT_METHOD_MGRIT_MGRIT_H

#include "method/mgrit/cycle.h"

typedef struct pt_mgrit {
    pt_method *method;  /* borrowed; it has the states */
    bool relaxes_twice; /* on level 0: FCF */
    pt_schedule schedule;
    pt_hierarchy hierarchy;
    size_t guessed_cell;      /* the user has been asked for every boundary up to here */
    size_t relaxation_solves; /* this rank's fine solves in the first batches of FCF */
} pt_mgrit;

/* Fills the zeroed `mgrit`, which the caller closes even after a failure. Its levels from 1 up,
 * with their relaxation and cycle, are those of `levels`. */
paratime_status pt_mgrit_open(pt_mgrit *mgrit, pt_method *method, const pt_settings *levels);
void pt_mgrit_close(pt_mgrit *mgrit);

/* As `iterate` in pt_method_ops. */
paratime_status pt_mgrit_iterate(pt_mgrit *mgrit, pt_iteration *iteration);

/* Adds the calls of its steppers to `counts`, which has an entry for each level. */
void pt_mgrit_add_counts(const pt_mgrit *mgrit, pt_counts *counts);

extern const pt_method_ops pt_mgrit_ops;

#endif
