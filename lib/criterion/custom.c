/* The user's own criterion. */
#include "base/error.h"
#include "base/float_env.h"
#include "base/vector.h"
#include "criterion/criterion.h"

typedef struct custom_criterion {
    paratime_criterion base;
    paratime_criterion_fn fn;
    void *user;
} custom_criterion;

static paratime_status test(const paratime_criterion *criterion, const paratime_iterate *iterate,
                            pt_acceptance *acceptance)
{
    const custom_criterion *custom = (const custom_criterion *)criterion;
    *acceptance = (pt_acceptance){.value = NAN, .weight = 1};
    const int code = custom->fn(iterate, &acceptance->chunks, &acceptance->value, custom->user);
    if (code != 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the criterion callback returned %d in iteration %zu",
                       code, iterate->iteration);
    }
    if (acceptance->chunks > iterate->chunks) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the criterion callback accepted %zu chunks in iteration %zu, of only %zu",
                       acceptance->chunks, iterate->iteration, iterate->chunks);
    }
    return PARATIME_OK;
}

static const pt_criterion_ops ops = {
    .name = "custom", .size = sizeof(custom_criterion), .test = test, .calls_user = true};

paratime_status paratime_criterion_create_custom(paratime_criterion **out, double tolerance,
                                                 paratime_criterion_fn fn, void *user)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "tolerance", tolerance));
    PT_REQUIRE_POINTER(fn);
    PT_TRY(pt_criterion_create(out, &ops, tolerance, 0, 0));
    custom_criterion *custom = (custom_criterion *)*out;
    custom->fn = fn;
    custom->user = user;
    return PARATIME_OK;
}
