#include "criterion/jump.h"

#include "base/error.h"
#include "base/float_env.h"
#include "base/vector.h"

static paratime_status test(const paratime_criterion *criterion, const paratime_iterate *iterate,
                            pt_acceptance *acceptance)
{
    size_t accepted = 1;
    double largest = 0;
    for (size_t n = 1; n < iterate->chunks; n++) {
        const double jump = iterate->measures[n - 1].jump;
        largest = jump > largest ? jump : largest;
        const double beyond = jump - criterion->parameter * iterate->measures[n - 1].fine_error;
        if (accepted == n && pt_criterion_allows(criterion, beyond, iterate->measures[n].size)) {
            accepted++;
        }
    }
    *acceptance = (pt_acceptance){accepted, largest, 1};
    return PARATIME_OK;
}

static const pt_criterion_ops ops = {
    .name = "jump", .size = sizeof(paratime_criterion), .test = test, .retires_by_jumps = true};

static const pt_criterion_ops default_ops = {.name = "default",
                                             .size = sizeof(paratime_criterion),
                                             .test = test,
                                             .retires_by_jumps = true,
                                             .tests_components = true};

static const pt_criterion_ops fine_error_ops = {.name = "fine_error",
                                                .size = sizeof(paratime_criterion),
                                                .test = test,
                                                .retires_by_jumps = true,
                                                .needs_fine_error = true};

/* What rounding leaves after some 10^5 steps. An error near it cannot be measured. */
static const double rounding_rtol = 1e-13;

const paratime_criterion pt_default_criterion = {.ops = &default_ops, .atol = 1e-12, .rtol = 1e-10};

paratime_status paratime_criterion_create_jump(paratime_criterion **out, double atol, double rtol)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_tolerance(__func__, "atol", atol));
    PT_TRY(pt_check_tolerance(__func__, "rtol", rtol));
    return pt_criterion_create(out, &ops, atol, rtol, 0);
}

paratime_status paratime_criterion_create_fine_error(paratime_criterion **out, double fraction)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE(fraction > 0 && isfinite(fraction), "fraction is %g; it must be positive and finite",
               fraction);
    return pt_criterion_create(out, &fine_error_ops, 0, rounding_rtol, fraction);
}
