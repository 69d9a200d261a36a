/* The iterate of Newton's method, and the sizes of its components if the problem has no scales.
 *
 * Each component is then held to its own digits, as far as rounding allows. One that is a small
 * difference of large terms has fewer digits, or none. Two things show that:
 *
 *   its reach    the terms of the equations, carried through the inverse of Newton's matrix
 *   its floor    rounding that the terms do not show, as in exp(u) - 1, and that a test has found
 *
 * Both change with a component's unit as the component does. They are found only when an iteration
 * stalls, so that an ordinary one pays nothing. The points of a field, as problem/fields.h finds
 * them, share the size of the largest. */
#ifndef PT_NONLINEAR_OWN_SIZES_H
#define PT_NONLINEAR_OWN_SIZES_H

#include <float.h>

#include "nonlinear/stages.h"

/* A correction above this fraction of the state is never taken for rounding noise. */
#define PT_NOISE_CEILING 0x1p-22

typedef struct pt_tolerances {
    double atol; /* absolute, in units of each component's scale */
    double rtol; /* relative to each component */
} pt_tolerances;

/* The iteration's vectors and settings, which Newton's method shares with its convergence test. */
typedef struct pt_newton_iterate {
    pt_stage_values current; /* the latest iterate */
    pt_stage_values trial;   /* a candidate for the next one; the test may overwrite it */
    double *previous;        /* the correction that led to `current`; zero if only part was taken */
    double *scales;          /* the problem's, inferred ones or 1, repeated for each stage */
    pt_tolerances tolerances; /* on the error of each component */
    /* Each component counts as at least this multiple of its scale, so that the test asks for no
     * more accuracy than the rounding of that size. 0 unless f is known to round so coarsely.
     * Without scales, that holds only for the components for which a test has shown it. */
    double min_size;
    double noise_ceiling; /* PT_NOISE_CEILING, or less if the scales are known to bound the noise */

    /* Only without scales, and with a factorised matrix; the arrays are NULL otherwise. */
    double *fields; /* the largest value in each component's field, or 0 if it is in none */
    double *reach;  /* the size of the terms that determine each component; 0 until it is needed */
    double *floors; /* the least that each counts as, since f rounds as if it were so large; or 0 */
    double *scratch; /* for the tests that find those */
    bool has_reach;  /* whether `reach` is filled in */
    double peak;     /* the largest value of any state since the last reset */
} pt_newton_iterate;

static inline double pt_larger(double a, double b)
{
    return a > b ? a : b;
}

/* The size that a component's relative error refers to. */
static inline double pt_own_size(const pt_newton_iterate *iterate, size_t i)
{
    const double y = iterate->current.y[i];
    const double least = pt_larger(DBL_EPSILON * pt_larger(iterate->reach[i], iterate->fields[i]),
                                   iterate->floors[i]);
    return pt_larger(pt_larger(fabs(y), fabs(y + iterate->current.correction[i])),
                     pt_larger(least, PT_LEAST_SIZE));
}

/* The size beside which the rounding noise of every component is about the same. */
static inline double pt_own_weight(const pt_newton_iterate *iterate, size_t i)
{
    return pt_larger(pt_own_size(iterate, i), pt_larger(iterate->reach[i], iterate->fields[i]));
}

/* Forgets the reach, and unless `iterate->min_size` is set, the floors. */
void pt_own_sizes_clear(pt_newton_iterate *iterate, size_t size);

/* Takes the sizes of the fields from the current iterate and the latest linearisation. */
void pt_own_sizes_update_fields(pt_newton_iterate *iterate, const pt_stages *stages);

/* Finds the reach of the current iterate. Overwrites the trial. Fails only with a fatal outcome. */
pt_outcome pt_own_sizes_find_reach(pt_newton_iterate *iterate, pt_stages *stages);

/* Whether every component's correction is small enough that it could be rounding noise. */
bool pt_own_sizes_allow_noise(const pt_newton_iterate *iterate, const pt_stages *stages);

/* Tests whether corrections that are too large for that are noise all the same. Raises the floors
 * of those that are, and sets `*raised`. Overwrites the trial. Fails only with a fatal outcome. */
pt_outcome pt_own_sizes_find_floors(pt_newton_iterate *iterate, pt_stages *stages, size_t iteration,
                                    bool *raised);

/* Takes a Newton step from the trial. Leaves in its `correction` how far the result is from that of
 * the current iterate: zero if the equations are linear and the matrix is exact. */
pt_outcome pt_newton_remainder(pt_newton_iterate *iterate, pt_stages *stages);

#endif
