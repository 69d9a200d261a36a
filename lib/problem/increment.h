/* Finds difference quotients for which no good increment is known.
 *
 * A component's value need not say over what distance a function of it changes. It may be zero, or
 * tiny by accident, or mostly a constant offset, and the other components may have other units. So
 * quotients are taken with ever shorter increments, and each result comes from where two successive
 * ones agree best. There are two such sequences:
 *
 *   own     starts from an increment that suits the component's own size
 *   long    starts from one that suits the whole state, and ends at the first of those
 *
 * The first cannot be misled by units. The second is less disturbed by rounding, and is preferred
 * where it does not contradict the first. */
#ifndef PT_PROBLEM_INCREMENT_H
#define PT_PROBLEM_INCREMENT_H

#include "base/outcome.h"

/* No component counts as smaller than this, so that the noise of subnormal numbers never matters.
 */
#define PT_LEAST_SIZE 0x1p-900

/* One component of a difference quotient. */
typedef struct pt_quotient {
    double value;    /* not finite if the function has no value at that distance */
    double rounding; /* an estimate of its rounding error; NaN if the sequence has ended */
} pt_quotient;

/* What one sequence has shown about one component of the derivative. */
typedef struct pt_derivative {
    double value, error; /* the best quotient so far, or NaN, and a bound on its error */
    double disagreement; /* the relative gap of the pair that gave it */
    double latest, gap;  /* the latest quotient, and its distance from the one before */
    double first;        /* the relative gap of the first pair; infinite if there is none */
    bool done;           /* whether shorter increments are of no use */
} pt_derivative;

/* What to believe if each sequence agrees with itself but not with the other. A function that
 * cancels a constant, as exp(u) - 1 does, is flat over tiny increments, which misleads the own
 * sequence. A term that saturates at a tiny size is lost on long increments. */
typedef enum pt_belief {
    PT_BELIEVE_EVIDENCE, /* the long one, if a term that saturates would have shown in it */
    PT_BELIEVE_SMOOTH, /* also wherever the component is large enough to round a constant near 1 */
    PT_BELIEVE_LONG,   /* always the long one, since its sizes are known to be natural */
} pt_belief;

typedef struct pt_increment_search {
    /* The caller sets these. */
    /* Fills in `quotients` for `factor` <= 1 times the first increment of the own or the long
     * sequence. They have all ended when it is called. It fails only with a fatal outcome. */
    pt_outcome (*evaluate)(void *data, bool own, double factor, pt_quotient *quotients);
    void *data; /* its first argument */
    /* For each component, the first own increment divided by the first long one. 0 if there is
     * no own sequence. 1 if there is no long one. */
    double *ratios;
    pt_belief belief; /* what to believe if the sequences disagree */
    /* From this factor down, a fair agreement that gets worse is taken to have met noise, and ends
     * the sequence. Above it, that may be a term that saturates coming into view. */
    double noisy_below;
    bool rough; /* whether one long pair is enough for a component that has an own sequence */

    size_t count;           /* of components */
    pt_quotient *quotients; /* scratch */
    pt_derivative *own;     /* from the own sequence; after a search, the results */
    pt_derivative *longer;  /* from the long sequence */
} pt_increment_search;

/* Allocates the arrays of the zeroed `search`, which the caller closes even after a failure. */
paratime_status pt_increment_search_open(pt_increment_search *search, size_t count);
void pt_increment_search_close(pt_increment_search *search);

/* Leaves component i of the derivative in `own[i].value`, which is NaN if no quotient was finite.
 */
pt_outcome pt_increment_search_run(pt_increment_search *search);

/* The size of a component that has none of its own, as in a state that is zero. Otherwise a 64th of
 * the largest, whose rounding then costs a small one's quotients at most two digits. */
double pt_default_size(size_t dim, const double *u);

#endif
