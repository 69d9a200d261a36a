#include "analysis/candidates.h"

#include "propagator/subdivided.h"

/* These follow the source's own method. The first two are explicit and of high order, so under
 * chaos their runs stay close to F's for longest. The others are stable at any step: one is the
 * more accurate, and the other has the smaller matrix. */
static const char *const tableaux[PT_CANDIDATES - 1] = {"tsit5", "dop853", "radau5", "sdirk2"};

/* A source without a problem is extrapolated instead. Its order is not known, so these are tried.
 */
static const int orders[PT_CANDIDATES - 1] = {1, 2, 3, 4};

static bool is_step_count(double steps)
{
    return steps >= 1 && steps <= PARATIME_MAX_STEPS;
}

/* A propagator without a fixed step counts as taking one. */
static double steps_of(const pt_candidate_source *source)
{
    const double step = pt_propagator_traits(source->propagator).step;
    return step > 0 ? (double)pt_step_count(0, source->length, step) : 1;
}

/* The source's method with `factor` times as many steps. */
static paratime_status create_own(paratime_propagator **out, const pt_candidate_source *source,
                                  double factor)
{
    paratime_propagator *own = source->propagator;
    if (own->methods->with_scaled_steps != NULL) {
        return own->methods->with_scaled_steps(own, 1 / factor, out);
    }
    const double steps = round(factor * steps_of(source));
    if (!is_step_count(steps)) {
        return PARATIME_OK;
    }
    if (pt_propagator_can_change_step(own)) {
        return pt_propagator_with_step(own, source->length / steps, out);
    }
    return factor > 1 ? pt_subdivided_create(out, own, source->length / steps) : PARATIME_OK;
}

/* The source extrapolated from as many runs as `factor` times its steps allow. */
static paratime_status create_extrapolated(paratime_propagator **out,
                                           const pt_candidate_source *source, double factor,
                                           int order)
{
    for (size_t runs = PT_MAX_EXTRAPOLATED_RUNS; runs > 1; runs--) {
        const double steps = floor(factor * steps_of(source) * 2 / (double)(runs * (runs + 1)));
        if (steps >= steps_of(source) && is_step_count(steps * (double)runs)) {
            return pt_extrapolated_create(out, source->propagator, source->length / steps, runs,
                                          order);
        }
    }
    return PARATIME_OK;
}

/* Whether fixed steps of the tableau are worth trying beside the propagator's own method. Explicit
 * ones are not if that is adaptive, since the pace may be uneven, or if it solves equations, since
 * the problem may be stiff. */
static bool suits(const paratime_propagator *own, const paratime_tableau *tableau)
{
    const bool adaptive = own->methods->with_scaled_steps != NULL;
    if (own->tableau == tableau && !adaptive) {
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

size_t pt_usual_candidates(const pt_candidate_source *source)
{
    return source->propagator->problem != NULL ? 3 : PT_CANDIDATES;
}

paratime_status pt_candidate_create(paratime_propagator **out, const pt_candidate_source *source,
                                    size_t index, double work)
{
    *out = NULL;
    if (index == 0) {
        return create_own(out, source, work / source->work);
    }
    return source->propagator->problem == NULL
               ? create_extrapolated(out, source, work / source->work, orders[index - 1])
               : create_rk(out, source, paratime_tableau_find(tableaux[index - 1]), work);
}
