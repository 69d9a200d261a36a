#include "propagator/step_settings.h"

#include "base/float_env.h"
#include "base/vector.h"
#include "propagator/tableau.h"

paratime_status pt_step_settings_init(const char *caller, double atol, double rtol,
                                      pt_step_settings *settings)
{
    PT_TRY(pt_check_tolerance(caller, "atol", atol));
    PT_TRY(pt_check_tolerance(caller, "rtol", rtol));
    PT_REQUIRE_IN(caller, atol > 0 || rtol > 0,
                  "atol and rtol are both 0; at least one must be positive");
    *settings = (pt_step_settings){atol, rtol, PT_DEFAULT_MAX_STEPS, INFINITY};
    return PARATIME_OK;
}

void pt_step_settings_scale(pt_step_settings *settings, double factor, size_t error_order)
{
    for (size_t i = 0; i < error_order; i++) {
        settings->atol *= factor;
        settings->rtol *= factor;
    }
    settings->longest_step *= fmin(factor, 1);
}

uint64_t pt_step_settings_hash(uint64_t hash, const pt_step_settings *settings)
{
    const double values[] = {settings->atol, settings->rtol, (double)settings->max_steps,
                             settings->longest_step};
    return pt_hash(hash, sizeof values / sizeof *values, values);
}

paratime_status paratime_propagator_set_max_steps(paratime_propagator *propagator, size_t steps)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods->step_settings != NULL,
               "only adaptive propagators have a step limit");
    PT_REQUIRE(steps > 0, "steps is 0; it must be at least 1");
    propagator->methods->step_settings(propagator)->max_steps = steps;
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_longest_step(paratime_propagator *propagator, double step)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->methods->step_settings != NULL,
               "only adaptive propagators have a longest step to set");
    PT_REQUIRE(step > 0, "step is %g; it must be positive, or infinite for no limit", step);
    propagator->methods->step_settings(propagator)->longest_step = step;
    return PARATIME_OK;
}

pt_step_settings *pt_adaptive_settings(paratime_propagator *propagator)
{
    return &((pt_adaptive_propagator *)propagator)->settings;
}

paratime_status pt_adaptive_with_scaled_steps(const paratime_propagator *propagator, double factor,
                                              paratime_propagator **out)
{
    PT_TRY(pt_propagator_copy_rk(propagator, out));
    pt_step_settings_scale(pt_adaptive_settings(*out), factor,
                           pt_tableau_error_order(propagator->tableau));
    return PARATIME_OK;
}

void pt_adaptive_describe(const paratime_propagator *propagator, double step_work,
                          pt_traits *traits)
{
    traits->step_work = step_work;
    /* Step-size control starts short, and reaches its stride in about three steps. */
    traits->start_work = 3 * step_work;
    traits->counts_work = true;
    traits->probes = true;
    traits->fingerprint = pt_tableau_estimate_hash(traits->fingerprint, propagator->tableau);
    traits->fingerprint = pt_step_settings_hash(
        traits->fingerprint, &((const pt_adaptive_propagator *)propagator)->settings);
}
