#include "heat_levels.h"

#include "bench.h"

static paratime_propagator *make_level(forced_heat *level, size_t dim, size_t intervals)
{
    paratime_propagator *propagator = NULL;
    *level = (forced_heat){dim, 1 / (double)intervals};
    bench_check(forced_heat_propagator(&propagator, level));
    return propagator;
}

void heat_solver_open(heat_solver *self, size_t dim, size_t steps, size_t chunks, bool multilevel)
{
    forced_heat *level = self->levels;
    self->fine = make_level(level++, dim, steps);
    paratime_propagator *coarse = make_level(level++, dim, chunks);
    bench_check(paratime_solver_create(&self->solver, self->fine, coarse));
    bench_check(paratime_solver_set_chunks(self->solver, chunks));
    paratime_propagator_destroy(coarse);
    if (!multilevel) {
        return;
    }
    bench_check(paratime_solver_set_relaxation(self->solver, PARATIME_RELAX_FCF));
    for (size_t intervals = chunks / HEAT_FACTOR; intervals >= 4; intervals /= HEAT_FACTOR) {
        paratime_propagator *added = make_level(level++, dim, intervals);
        bench_check(paratime_solver_add_level(self->solver, added, HEAT_FACTOR));
        paratime_propagator_destroy(added);
    }
}

void heat_solver_close(const heat_solver *self)
{
    paratime_solver_destroy(self->solver);
    paratime_propagator_destroy(self->fine);
}
