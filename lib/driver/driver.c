#include "driver/driver.h"

#include "driver/setup.h"

/* Step-size control can take millions of steps from a guess that is wild but finite. So a guess
 * fails once it has cost far more than any accepted chunk, and waits until its start has settled or
 * the solution has become as costly. */
static const double min_guess_evaluations = 2e4;
static const double guess_over_accepted_work = 32;

static pt_outcome agree_in_space(const pt_consensus *consensus, pt_outcome mine)
{
    return pt_comm_worst(((const pt_space_consensus *)consensus)->space, mine);
}

void pt_driver_raise_guess_limit(pt_driver *self, double accepted_work)
{
    const double least = min_guess_evaluations * (double)self->planner.space.input.dim;
    self->guess_work =
        fmax(self->guess_work, fmax(least, guess_over_accepted_work * accepted_work));
}

static paratime_status open_method(pt_driver *self, const double *u0)
{
    const pt_settings *settings = &self->settings;
    self->consensus = (pt_space_consensus){{agree_in_space}, self->processes.space};
    const pt_stepping stepping = {.cancel = self->cancel,
                                  .consensus = pt_process_grid_splits_states(&self->processes)
                                                   ? &self->consensus.base
                                                   : NULL};
    size_t jobs = self->window.slots;
    if (settings->method->jobs_per_chunk != NULL && self->window.capacity > 1) {
        jobs = pt_size_product(jobs, settings->method->jobs_per_chunk(settings));
    }
    pt_stepping fine_stepping = stepping;
    fine_stepping.lanes = jobs;
    if (self->planner.space.input.one_crossing) {
        fine_stepping.whole_t0 = self->window.grid.t0;
        fine_stepping.whole_t1 = self->window.grid.t1;
    }
    PT_TRY(pt_executor_open(&self->executor, settings->pool, jobs));
    PT_TRY(pt_steppers_open(&self->fine, settings->fine, self->executor.workers, fine_stepping));

    if (!pt_planner_never_iterates(&self->planner)) {
        PT_TRY(pt_coarse_open(&self->coarse, settings, stepping));
    }

    self->method = pt_allocate(1, settings->method->size, "a method");
    if (self->method == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    self->method->ops = settings->method;
    self->method->env = (pt_method_env){.settings = settings,
                                        .window = &self->window,
                                        .processes = &self->processes,
                                        .executor = &self->executor,
                                        .fine = &self->fine,
                                        .coarse = self->coarse.steppers[0],
                                        .stepping = stepping,
                                        .dim = settings->fine->dim};
    return self->method->ops->open(self->method, u0);
}

static paratime_status open_parts(pt_driver *self, const double *u0)
{
    const pt_planner *planner = &self->planner;
    const bool classic = pt_planner_is_classic(planner);
    pt_comm *time = self->processes.time;
    PT_TRY(pt_window_open(&self->window, planner->space.grid, planner->space.capacity, classic,
                          pt_comm_rank(time), pt_comm_size(time)));
    PT_NEW(self->iteration.chunks, planner->space.capacity, "the window's chunks");
    PT_TRY(pt_result_create(&self->result, self->settings.fine->dim, planner->space.grid.t0,
                            planner->space.capacity, classic, self->settings.keep_states));
    if (self->settings.method->multilevel_work != NULL) {
        const size_t planned = self->settings.coarse == NULL ? PT_MAX_PLANNED_LEVELS : 0;
        PT_TRY(pt_result_count_levels(self->result, pt_settings_levels(&self->settings) + planned));
    }
    PT_TRY(open_method(self, u0));
    PT_TRY(pt_convergence_check_open(&self->test, self->method));
    PT_TRY(pt_error_estimate_open(&self->estimate, self->method, &self->test.measurer.norm));
    PT_TRY(pt_output_open(&self->output, self->method, planner->space.input.dim));
    self->iteration.probes = self->output.sampling.probes;
    return PARATIME_OK;
}

paratime_status pt_driver_open(pt_driver *self, const char *caller, double t0, double t1,
                               const double *u0, paratime_status status)
{
    const pt_settings *settings = &self->settings;
    pt_plan_input input;
    PT_TRY(pt_process_grid_open(&self->processes, caller, settings->time, settings->space));
    PT_TRY(pt_check_solve(caller, settings, &self->processes, t0, t1, u0, status, &input));
    self->planner = pt_planner_make(&input);
    /* Automatic chunks start short, so the limit can hold at once. What the user's chunks or
     * guesses may cost is known only after an iteration. */
    if (settings->chunks == PARATIME_AUTO && settings->guess == NULL) {
        pt_driver_raise_guess_limit(self, 0);
    }
    return pt_process_grid_agree(&self->processes, open_parts(self, u0));
}

void pt_driver_close(pt_driver *self)
{
    pt_output_close(&self->output);
    pt_error_estimate_close(&self->estimate);
    pt_convergence_check_close(&self->test);
    if (self->method != NULL) {
        self->method->ops->close(self->method);
    }
    free(self->method);
    pt_coarse_close(&self->coarse);
    pt_steppers_close(&self->fine);
    pt_executor_close(&self->executor);
    paratime_result_destroy(self->result);
    free(self->iteration.chunks);
    pt_window_close(&self->window);
    pt_process_grid_close(&self->processes);
}
