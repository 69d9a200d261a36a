#include "driver/coarse.h"

#include "base/error.h"
#include "problem/jacobian.h"
#include "propagator/rk/nonstiff.h"
#include "propagator/tableau.h"

/* High orders, since guesses that are right at once save the most. The explicit ones are stable on
 * the negative axis up to 3.5 and 6.4, of which a fifth is left for the error of the spectral
 * radius. The implicit ones are L-stable, as Parareal needs on a stiff problem. */
const pt_coarse_method pt_coarse_methods[PT_MAX_COARSE_METHODS] = {
    {"tsit5", "tsit5", 2.8},
    {"dop853", "dop853", 5.1},
    {"backward-euler", "imex-euler", INFINITY},
    {"sdirk2", "ars222", INFINITY},
    {"radau5", "ark4", INFINITY},
};

const paratime_tableau *pt_coarse_tableau(const pt_settings *settings, size_t method)
{
    const pt_coarse_method *entry = &pt_coarse_methods[method];
    return paratime_tableau_find(
        pt_is_split(&settings->fine->problem->equations) ? entry->split_tableau : entry->tableau);
}

static paratime_status build(pt_coarse *coarse, size_t method)
{
    if (coarse->built[method] != NULL) {
        return PARATIME_OK;
    }
    return paratime_propagator_create_rk(&coarse->built[method], coarse->settings->fine->problem,
                                         pt_coarse_tableau(coarse->settings, method), 1);
}

static paratime_status open_stepper(pt_coarse *coarse, size_t method)
{
    PT_TRY(build(coarse, method));
    return coarse->steppers[method] != NULL
               ? PARATIME_OK
               : pt_stepper_create(&coarse->steppers[method], coarse->built[method],
                                   coarse->stepping);
}

paratime_status pt_coarse_open(pt_coarse *coarse, const pt_settings *settings, pt_stepping stepping)
{
    coarse->settings = settings;
    coarse->stepping = stepping;
    if (settings->coarse != NULL) {
        return pt_stepper_create(&coarse->steppers[0], settings->coarse, stepping);
    }
    for (size_t method = 0; isfinite(pt_coarse_methods[method].stability); method++) {
        PT_TRY(open_stepper(coarse, method));
    }
    return PARATIME_OK;
}

void pt_coarse_close(pt_coarse *coarse)
{
    for (size_t method = 0; method < PT_MAX_COARSE_METHODS; method++) {
        pt_stepper_destroy(coarse->steppers[method]);
        paratime_propagator_destroy(coarse->built[method]);
    }
}

paratime_status pt_coarse_traits(pt_coarse *coarse, size_t method, pt_traits *traits)
{
    PT_TRY(build(coarse, method));
    *traits = pt_propagator_traits(coarse->built[method]);
    return PARATIME_OK;
}

bool pt_coarse_fits(const pt_coarse *coarse, size_t method)
{
    const paratime_tableau *tableau = coarse->built[method]->tableau;
    const pt_equations equations = pt_implicit_equations(coarse->built[method]);
    const pt_shape shape = pt_jacobian_shape(&equations);
    const bool dense =
        equations.linear_solver->needs_matrices && !shape.banded && shape.pattern == NULL;
    /* These methods couple all their stages, or none. */
    const size_t coupled = tableau->stages > 1 && tableau->a[1] != 0 ? tableau->stages : 1;
    return !dense || shape.order <= PARATIME_MAX_DENSE_ORDER / coupled;
}

paratime_status pt_coarse_stepper(pt_coarse *coarse, size_t method, double step, pt_stepper **out)
{
    if (coarse->settings->coarse == NULL) {
        PT_TRY(open_stepper(coarse, method));
        coarse->steppers[method]->methods->set_step(coarse->steppers[method],
                                                    pt_longest_coarse_step(step));
    }
    *out = coarse->steppers[method];
    return PARATIME_OK;
}

pt_counts pt_coarse_counts(const pt_coarse *coarse)
{
    pt_counts sum = coarse->other_counts;
    for (size_t method = 0; method < PT_MAX_COARSE_METHODS; method++) {
        if (coarse->steppers[method] != NULL) {
            pt_counts_add(&sum, &coarse->steppers[method]->counts);
        }
    }
    return sum;
}
