#include "propagator/sdc/sdc.h"

#include <paratime/sdc.h>

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"
#include "problem/jacobian.h"

enum {
    /* For the first estimate of a step's work: a sweep gains about a digit. */
    TYPICAL_SWEEPS = 10
};

typedef struct sdc_propagator {
    paratime_propagator base;
    pt_sdc_settings settings;
} sdc_propagator;

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    const pt_sdc_settings *settings = pt_sdc_settings_of(propagator);
    const pt_sdc_scheme *scheme = &settings->scheme;
    const pt_equations equations = pt_sweeper_equations(propagator->problem);
    const pt_sweep_costs costs = pt_sweep_costs_of(propagator->problem, scheme);
    const size_t sweeps = settings->sweeps > 0 ? settings->sweeps : TYPICAL_SWEEPS;
    traits->step_work = (double)sweeps * costs.sweep;
    traits->start_work = costs.kept ? 0 : costs.matrices;
    traits->kept_work = costs.kept ? costs.matrices : 0;
    traits->implicit = pt_sdc_is_implicit(scheme);
    traits->keeps_consensus = !traits->implicit || equations.own_solver.solve != NULL;
    traits->counts_work = true;
    traits->probes = true;
    traits->crosses_in_pieces = true;
    const double numbers[] = {(double)scheme->nodes.count, scheme->family, scheme->preconditioner,
                              settings->tolerance, (double)settings->sweeps};
    traits->fingerprint = pt_jacobian_hash(
        pt_hash(traits->fingerprint, sizeof numbers / sizeof *numbers, numbers), &equations);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    return pt_sweeper_open((pt_sweeper *)base, propagator, pt_sdc_settings_of(propagator));
}

static void close_stepper(pt_stepper *base)
{
    pt_sweeper_close((pt_sweeper *)base);
}

/* Leaves the end of the step as the sweeper's start. */
static pt_outcome take_step(pt_sweeper *sweeper, const pt_job *job)
{
    const pt_outcome outcome = pt_sweeper_solve(sweeper);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    pt_sweeper_serve_probe(sweeper, job);
    if (sweeper->settings.scheme.family != PT_NODES_GAUSS) {
        pt_copy(sweeper->dim, pt_sweeper_last(sweeper), sweeper->start);
        return PT_SUCCESS;
    }
    pt_sweeper_integrate(sweeper, sweeper->settings.scheme.weights, sweeper->scratch);
    pt_copy(sweeper->dim, sweeper->scratch, sweeper->start);
    const pt_outcome finite = pt_sweeper_restart(sweeper);
    return pt_succeeded(finite) ? finite : pt_fault_at(finite.fault, sweeper->t1);
}

static void advance(pt_stepper *base, pt_job *job)
{
    pt_sweeper *sweeper = (pt_sweeper *)base;
    size_t step = 0;
    const pt_steps steps = pt_steps_of_job(&base->stepping, job, sweeper->step, &step);
    /* A later piece of a crossing goes on with the matrices that the last one left. */
    if (step == 0) {
        pt_sweeper_reset(sweeper, &steps);
    }
    pt_copy(sweeper->dim, job->start, sweeper->start);
    sweeper->work = 0;
    job->outcome = PT_SUCCESS;
    for (; step < steps.stop && pt_succeeded(job->outcome); step++) {
        pt_sweeper_set_times(sweeper, &steps, step);
        job->outcome = take_step(sweeper, job);
    }
    job->work = sweeper->work;
    if (pt_succeeded(job->outcome)) {
        pt_copy(sweeper->dim, sweeper->start, job->end);
        pt_job_finish_probe(job);
    }
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .with_step = pt_propagator_copy_with_step,
    .uses_threads = true,
    .stepper_size = sizeof(pt_sweeper),
    .stepper = {.advance = advance, .close = close_stepper},
};

const pt_sdc_settings *pt_sdc_settings_of(const paratime_propagator *propagator)
{
    return propagator->methods == &methods ? &((const sdc_propagator *)propagator)->settings : NULL;
}

paratime_status paratime_propagator_create_sdc(paratime_propagator **out, paratime_problem *problem,
                                               size_t nodes, double step, double tolerance)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    pt_node_family family = PT_NODES_RADAU;
    PT_TRY(pt_nodes_check(__func__, "radau", nodes, &family));
    PT_TRY(pt_check_step(__func__, step));
    PT_REQUIRE(isfinite(tolerance) && tolerance > 0,
               "tolerance is %g; it must be positive and finite", tolerance);
    PT_TRY(pt_propagator_new_rk(out, &methods, sizeof(sdc_propagator), problem, NULL));
    pt_sdc_settings *settings = &((sdc_propagator *)*out)->settings;
    (*out)->step = step;
    settings->tolerance = tolerance;
    pt_sdc_scheme_init(&settings->scheme, family, nodes, PT_SDC_LU);
    return PARATIME_OK;
}

static paratime_status require_sdc(const char *caller, const paratime_propagator *propagator)
{
    PT_REQUIRE_IN(caller, propagator != NULL, "propagator is NULL");
    PT_REQUIRE_IN(caller, propagator->methods == &methods,
                  "the propagator is not from paratime_propagator_create_sdc");
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_sdc_nodes(paratime_propagator *propagator,
                                                  const char *family)
{
    PT_HOLD_TRAPS();
    PT_TRY(require_sdc(__func__, propagator));
    pt_sdc_scheme *scheme = &((sdc_propagator *)propagator)->settings.scheme;
    pt_node_family found = PT_NODES_RADAU;
    PT_TRY(pt_nodes_check(__func__, family, scheme->nodes.count, &found));
    pt_sdc_scheme_init(scheme, found, scheme->nodes.count, scheme->preconditioner);
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_sdc_preconditioner(paratime_propagator *propagator,
                                                           const char *name)
{
    PT_HOLD_TRAPS();
    static const char *const names[] = {[PT_SDC_LU] = "lu",
                                        [PT_SDC_IMPLICIT_EULER] = "implicit-euler",
                                        [PT_SDC_EXPLICIT_EULER] = "explicit-euler",
                                        [PT_SDC_MIN_SR_S] = "min-sr-s",
                                        [PT_SDC_MIN_SR_NS] = "min-sr-ns"};
    PT_TRY(require_sdc(__func__, propagator));
    PT_REQUIRE_POINTER(name);
    pt_sdc_scheme *scheme = &((sdc_propagator *)propagator)->settings.scheme;
    size_t i = 0;
    while (i <= PT_SDC_MIN_SR_NS && strcmp(name, names[i]) != 0) {
        i++;
    }
    PT_REQUIRE(i <= PT_SDC_MIN_SR_NS,
               "name is \"%s\"; it must be lu, implicit-euler, explicit-euler, min-sr-s or "
               "min-sr-ns",
               name);
    PT_REQUIRE(i != PT_SDC_MIN_SR_S || scheme->nodes.count <= PT_MAX_MIN_SR_S_NODES,
               "the propagator has %zu nodes; min-sr-s takes at most %d", scheme->nodes.count,
               PT_MAX_MIN_SR_S_NODES);
    pt_sdc_scheme_init(scheme, scheme->family, scheme->nodes.count, (pt_sdc_preconditioner)i);
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_sdc_sweeps(paratime_propagator *propagator, size_t sweeps)
{
    PT_TRY(require_sdc(__func__, propagator));
    PT_REQUIRE(sweeps == PARATIME_AUTO || (sweeps >= 1 && sweeps <= PT_MAX_SWEEPS),
               "sweeps is %zu; it must be from 1 to %d, or PARATIME_AUTO", sweeps, PT_MAX_SWEEPS);
    ((sdc_propagator *)propagator)->settings.sweeps = sweeps != PARATIME_AUTO ? sweeps : 0;
    return PARATIME_OK;
}
