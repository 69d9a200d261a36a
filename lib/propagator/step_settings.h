/* The user's settings for step-size control, and a propagator that has no others. */
#ifndef PT_PROPAGATOR_STEP_SETTINGS_H
#define PT_PROPAGATOR_STEP_SETTINGS_H

#include "propagator/propagator.h"

/* Each adaptive kind of propagator holds these. */
typedef struct pt_step_settings {
    double atol;         /* absolute tolerance, in units of each component's scale */
    double rtol;         /* relative tolerance */
    size_t max_steps;    /* the most steps that one job may try, rejected ones included */
    double longest_step; /* positive, and infinite if there is no limit */
} pt_step_settings;

/* Checks the arguments of a public function, and fills in `settings` with the default limits. */
paratime_status pt_step_settings_init(const char *caller, double atol, double rtol,
                                      pt_step_settings *settings);

/* Changes them so that steps become about `factor` times as long. The longest step never grows,
 * since it may be all that catches a pulse. */
void pt_step_settings_scale(pt_step_settings *settings, double factor, size_t error_order);

/* Folds the settings into a propagator's fingerprint. */
uint64_t pt_step_settings_hash(uint64_t hash, const pt_step_settings *settings);

enum {
    PT_DEFAULT_MAX_STEPS = 10000000
};

typedef struct pt_adaptive_propagator {
    paratime_propagator base;
    pt_step_settings settings;
} pt_adaptive_propagator;

/* The `step_settings`, the `with_scaled_steps` and most of the `describe` of its
 * pt_propagator_methods. */
pt_step_settings *pt_adaptive_settings(paratime_propagator *propagator);
paratime_status pt_adaptive_with_scaled_steps(const paratime_propagator *propagator, double factor,
                                              paratime_propagator **out);
void pt_adaptive_describe(const paratime_propagator *propagator, double step_work,
                          pt_traits *traits);

#endif
