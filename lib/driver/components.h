/* The default criterion's test of each component against its own size and variation, so that
 * neither units nor origin decide how accurate a component is. It can only reject what the norm
 * accepts.
 *
 * Three things keep a component from holding up a solve for ever. Its tolerance has a part that
 * follows its largest variation so far, for when it decays. It is never below the rounding noise,
 * or the method's resolution. And in the tail of a field it is never far below that of the field's
 * bulk. */
#ifndef PT_DRIVER_COMPONENTS_H
#define PT_DRIVER_COMPONENTS_H

#include "driver/method.h"

/* Zero is a solve without this test, for which the calls below do nothing. */
typedef struct pt_component_test {
    const pt_method *method; /* borrowed */
    double atol, rtol;       /* the criterion's */

    /* For each component, over the retired chunks. One allocation, so that ranks can take the
     * maximum of all three at once. */
    double *highest, *negated_lowest;
    double *largest_change; /* across one chunk */

    double *noise;      /* what rounding does to each component, as measured in this iteration */
    double *tolerances; /* at one boundary */
    double *scratch;    /* three states */
} pt_component_test;

/* Fills the zeroed `test`, which the caller closes even after a failure. It stays zero unless the
 * criterion asks for the test, and the user has given neither a norm nor scales. */
paratime_status pt_component_test_open(pt_component_test *test, const pt_method *method);
void pt_component_test_close(pt_component_test *test);

/* Lowers `*accepted` to the leading chunks between which every component passes. Every process
 * calls it, and all get the same answer. Fails only if a coarse solve does so fatally. */
paratime_status pt_test_components(pt_component_test *test, const pt_iteration *iteration,
                                   size_t *accepted);

/* The largest component of a first jump, from `end` to `next_start`, in units of its tolerance. */
double pt_component_excess(pt_component_test *test, const pt_chunk_view *view);

/* The first `count` chunks are about to retire. Every process calls it. */
void pt_component_test_retire(pt_component_test *test, size_t count);

#endif
