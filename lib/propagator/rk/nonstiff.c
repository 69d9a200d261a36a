#include "propagator/rk/nonstiff.h"

#include "base/vector.h"
#include "propagator/tableau.h"

bool pt_is_additive(const paratime_propagator *propagator)
{
    return propagator->tableau->nonstiff != NULL && pt_is_split(&propagator->problem->equations);
}

pt_equations pt_implicit_equations(const paratime_propagator *propagator)
{
    const paratime_problem *problem = propagator->problem;
    return pt_is_additive(propagator) ? pt_stiff_equations(problem)
                                      : pt_whole_equations(&problem->equations);
}

pt_system *pt_implicit_system(const paratime_propagator *propagator, pt_system *system)
{
    return pt_is_additive(propagator) ? system->stiff : system;
}

double pt_nonstiff_work(const paratime_propagator *propagator)
{
    double work = 0;
    for (size_t stage = 0; pt_is_additive(propagator) && stage < propagator->tableau->stages;
         stage++) {
        work += pt_tableau_uses_stage(propagator->tableau->nonstiff, stage)
                    ? (double)propagator->dim
                    : 0;
    }
    return work;
}

paratime_status pt_nonstiff_open(pt_nonstiff *nonstiff, const paratime_propagator *propagator,
                                 pt_system *system)
{
    if (!pt_is_additive(propagator)) {
        return PARATIME_OK;
    }
    const paratime_tableau *tableau = propagator->tableau->nonstiff;
    const size_t stages = tableau->stages;
    const size_t size = pt_size_product(stages, propagator->dim);
    nonstiff->tableau = tableau;
    nonstiff->system = system->nonstiff;
    system->counts_parts = true;
    PT_NEW(nonstiff->slopes, pt_size_sum(size, stages), "explicit Runge-Kutta stages");
    nonstiff->beyond_last_stage = nonstiff->slopes + size;
    for (size_t j = 0; j < stages; j++) {
        nonstiff->beyond_last_stage[j] = tableau->b[j] - tableau->a[(stages - 1) * stages + j];
    }
    return PARATIME_OK;
}

void pt_nonstiff_close(pt_nonstiff *nonstiff)
{
    free(nonstiff->slopes);
}

bool pt_nonstiff_is_used(const pt_nonstiff *nonstiff, size_t stage)
{
    return nonstiff->tableau != NULL && pt_tableau_uses_stage(nonstiff->tableau, stage);
}

void pt_nonstiff_add(const pt_nonstiff *nonstiff, double h, size_t count, const double *weights,
                     double *sum)
{
    const size_t dim = nonstiff->system->equations.dim;
    for (size_t j = 0; j < count; j++) {
        if (weights[j] != 0) {
            pt_add_multiple(dim, h * weights[j], nonstiff->slopes + j * dim, sum);
        }
    }
}

void pt_nonstiff_add_to_stage(const pt_nonstiff *nonstiff, double h, size_t stage, double *sum)
{
    const paratime_tableau *tableau = nonstiff->tableau;
    if (tableau != NULL) {
        pt_nonstiff_add(nonstiff, h, stage, &tableau->a[stage * tableau->stages], sum);
    }
}

void pt_nonstiff_add_to_result(const pt_nonstiff *nonstiff, double h, bool from_last_stage,
                               double *sum)
{
    const paratime_tableau *tableau = nonstiff->tableau;
    if (tableau != NULL) {
        pt_nonstiff_add(nonstiff, h, tableau->stages,
                        from_last_stage ? nonstiff->beyond_last_stage : tableau->b, sum);
    }
}
