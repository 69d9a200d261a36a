/* The standard criterion: no start has moved by more than the tolerance since the last iteration.
 */
#include "base/error.h"
#include "base/float_env.h"
#include "base/vector.h"
#include "criterion/criterion.h"

static paratime_status test(const paratime_criterion *criterion, const paratime_iterate *iterate,
                            pt_acceptance *acceptance)
{
    size_t accepted = 0;
    double largest = 0;
    for (size_t n = 0; n < iterate->chunks; n++) {
        const pt_measure *chunk = &iterate->measures[n];
        const double update = chunk->has_previous ? chunk->update : INFINITY;
        largest = fmax(largest, update);
        if (accepted == n &&
            pt_criterion_allows(criterion, update, fmax(chunk->size, chunk->previous_size))) {
            accepted++;
        }
    }
    /* Classic Parareal's standard check accepts nothing until it holds everywhere. */
    if (iterate->classic && iterate->passed + accepted < iterate->extent) {
        accepted = 0;
    }
    *acceptance = (pt_acceptance){accepted, largest, 1};
    return PARATIME_OK;
}

static const pt_criterion_ops ops = {
    .name = "update", .size = sizeof(paratime_criterion), .test = test, .tests_updates = true};

paratime_status paratime_criterion_create_update(paratime_criterion **out, double atol, double rtol)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "atol", atol));
    PT_TRY(pt_check_tolerance(__func__, "rtol", rtol));
    return pt_criterion_create(out, &ops, atol, rtol, 0);
}
