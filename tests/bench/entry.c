#include "entry.h"

#include <stdlib.h>
#include <string.h>

static int discard(double t, const double *u, void *user)
{
    (void)t, (void)u, (void)user;
    return 0;
}

static paratime_propagator *make_own(const entry *self, double *step)
{
    paratime_propagator *made = NULL;
    bench_check(
        paratime_propagator_create_custom(&made, self->equations.dim, self->own->advance, step));
    bench_check(paratime_propagator_set_batch_advance(made, self->own->batch));
    bench_check(paratime_propagator_set_cost(made, *step, 4));
    return made;
}

static void make_propagators(entry *self)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    const double step = self->step > 0 ? self->step : 1e-4;
    if (self->own != NULL) {
        self->own_steps[0] = step;
        self->own_steps[1] = 100 * step;
        self->fine = make_own(self, &self->own_steps[0]);
        self->coarse = make_own(self, &self->own_steps[1]);
        return;
    }
    paratime_problem *problem = NULL;
    bench_check(model_create_problem(&problem, &self->equations));
    bench_check(paratime_problem_set_autonomous(problem, !self->time_dependent));
    bench_check(paratime_propagator_create_rk(&self->fine, problem, rk4, step));
    bench_check(paratime_propagator_set_kernel(self->fine, self->kernel));
    if (self->coarse == NULL) {
        bench_check(paratime_propagator_create_rk(&self->coarse, problem, rk4, 100 * step));
        bench_check(paratime_propagator_set_kernel(self->coarse, self->kernel));
    }
    paratime_problem_destroy(problem);
}

void entry_open(entry *self)
{
    paratime_pool *pool = NULL;
    paratime_criterion *criterion = NULL;
    make_propagators(self);
    bench_check(paratime_pool_create(&pool, self->workers > 0 ? self->workers : 1));
    bench_check(self->lipschitz ? paratime_criterion_create_lipschitz(&criterion, 1e-9)
                                : paratime_criterion_create_jump(&criterion, 1e-9, 0));
    bench_check(paratime_solver_create(&self->solver, self->fine, self->coarse));
    bench_check(paratime_solver_set_pool(self->solver, pool));
    bench_check(paratime_solver_set_criterion(self->solver, criterion));
    if (self->chunks > 0) {
        bench_check(paratime_solver_set_chunks(self->solver, self->chunks));
    }
    if (self->output_interval > 0) {
        bench_check(paratime_solver_set_output(self->solver, self->output_interval, discard, NULL));
    }
    paratime_criterion_destroy(criterion);
    paratime_pool_destroy(pool);
}

void entry_close(entry *self)
{
    paratime_solver_destroy(self->solver);
    paratime_propagator_destroy(self->coarse);
    paratime_propagator_destroy(self->fine);
}

double entry_fine_batches(void *data)
{
    entry *self = data;
    paratime_result *result = NULL;
    bench_check(paratime_solve(self->solver, 0, self->span, self->equations.u0, &result));
    self->solves_per_chunk =
        (double)paratime_result_fine_solves(result) / (double)paratime_result_chunks(result);
    self->serial_share = paratime_result_fallback_length(result) / self->span;
    const double seconds = paratime_result_fine_seconds(result);
    paratime_result_destroy(result);
    return seconds;
}

double entry_solve(void *data)
{
    entry_fine_batches(data);
    return 0;
}

double entry_propagate(void *data)
{
    const entry *self = data;
    double *u = malloc(self->equations.dim * sizeof *u);
    if (u == NULL) {
        abort();
    }
    memcpy(u, self->equations.u0, self->equations.dim * sizeof *u);
    bench_check(paratime_propagate(self->fine, 0, self->span, u));
    free(u);
    return 0;
}
