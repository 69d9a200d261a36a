#include "analysis/candidates.h"

#include "propagator/subdivided.h"

/* These follow the source's own method. The first is explicit and of high order, so under chaos its
 * run stays close to F's for longest. The others are stable at any step: one is the more accurate,
 * and the other has the smaller matrix. */
static const char *const tableaux[PT_CANDIDATES - 1] = {"tsit5", "radau5", "sdirk2"};

static bool is_step_count(double steps)
{
    return steps >= 1 && steps <= PARATIME_MAX_STEPS;
}

/* The source's method with `factor` times as many steps. */
static paratime_status create_own(paratime_propagator **out, const pt_candidate_source *source,
                                  double factor)
{
    paratime_propagator *own = source->propagator;
    if (own->methods->with_scaled_steps != NULL) {
        return own->methods->with_scaled_steps(own, 1 / factor, out);
    }
    const double step = pt_propagator_traits(own).step;
    const size_t own_steps = step > 0 ? pt_step_count(0, source->length, step) : 1;
    const double steps = round(factor * (double)own_steps);
    if (!is_step_count(steps)) {
        return PARATIME_OK;
    }
    if (pt_propagator_can_change_step(own)) {
        return pt_propagator_with_step(own, source->length / steps, out);
    }
    return factor > 1 ? pt_subdivided_create(out, own, source->length / steps) : PARATIME_OK;
}

/* Whether fixed steps of the tableau are worth trying beside the propagator's own method. Explicit
 * ones are not if that is adaptive, since the pace may be uneven, or if it solves equations, since
 * the problem may be stiff. */
static bool suits(const paratime_propagator *own, const paratime_tableau *tableau)
{
    const bool adaptive = own->methods->with_scaled_steps != NULL;
    if (own->problem == NULL || (own->tableau == tableau && !adaptive)) {
        return false;
    }
    return !paratime_tableau_is_explicit(tableau) ||
           (!adaptive && !pt_propagator_traits(own).implicit);
}

/* The tableau on the source's problem. */
static paratime_status create_rk(paratime_propagator **out, const pt_candidate_source *source,
                                 const paratime_tableau *tableau, double work)
{
    const paratime_propagator *own = source->propagator;
    if (!suits(own, tableau)) {
        return PARATIME_OK;
    }
    paratime_propagator *one_step = NULL;
    PT_TRY(paratime_propagator_create_rk(&one_step, own->problem, tableau, source->length));
    const pt_traits traits = pt_propagator_traits(one_step);
    const double steps = round((work - traits.start_work) / traits.step_work);
    const paratime_status status =
        is_step_count(steps) ? pt_propagator_with_step(one_step, source->length / steps, out)
                             : PARATIME_OK;
    paratime_propagator_destroy(one_step);
    return status;
}

paratime_status pt_candidate_create(paratime_propagator **out, const pt_candidate_source *source,
                                    size_t index, double work)
{
    *out = NULL;
    return index == 0 ? create_own(out, source, work / source->work)
                      : create_rk(out, source, paratime_tableau_find(tableaux[index - 1]), work);
}
