/* Puts a solver's settings, and a result's jumps, in the terms of the analysis. */
#include "analysis/design.h"
#include "analysis/formulas.h"
#include "analysis/report_fill.h"
#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"
#include "driver/method.h"
#include "driver/result.h"

/* What a report and a design start from. */
typedef struct analysis {
    paratime_solver *solver;  /* kept alive, since a callback may release the caller's reference */
    pt_settings settings;     /* as they were when the call started */
    pt_saved_message message; /* likewise */
    pt_rehearsal classic;     /* classic Parareal on the first window */
    pt_serial_run serial;     /* over that window */
} analysis;

/* The caller ends the zeroed `self` even after a failure. */
static paratime_status begin(analysis *self, const char *caller, const paratime_solver *solver,
                             double t0, double t1, const double *u0)
{
    self->message = pt_save_message();
    self->solver = (paratime_solver *)solver;
    self->settings = pt_solver_enter(self->solver);
    const pt_settings *settings = &self->settings;
    PT_REQUIRE_IN(caller, settings->multilevel == NULL,
                  "the solver is MGRIT, since it has added levels or FCF-relaxation, and this "
                  "analysis is of Parareal; paratime_predict_iterations takes either");
    PT_REQUIRE_IN(caller, settings->method->check_level == NULL,
                  "the solver is %s, and this analysis is of Parareal", settings->method->name);
    PT_REQUIRE_IN(caller, settings->chunks != PARATIME_AUTO,
                  "the solver's chunks are automatic, and adapt as it runs; to analyse a choice of "
                  "them, call paratime_solver_set_chunks");
    PT_REQUIRE_IN(caller, settings->correction == PARATIME_CORRECTION_PLAIN,
                  "the solver has a correction, and the bounds are those of plain Parareal; set "
                  "PARATIME_CORRECTION_PLAIN, or call paratime_predict_iterations");
    PT_REQUIRE_IN(
        caller, settings->coarse != NULL,
        "the solver chooses its coarse propagator as it runs; the analysis needs one from "
        "paratime_solver_create");
    PT_REQUIRE_IN(caller, !pt_settings_criterion(settings)->ops->needs_fine_error,
                  "the fine_error criterion has no tolerance until the solve has run; the analysis "
                  "needs another");
    pt_rehearsal whole;
    PT_TRY(pt_rehearsal_make(&whole, caller, settings, t0, t1, u0));
    PT_TRY(pt_check_chunks(caller, t0, t1, settings->chunks));
    self->classic = pt_rehearsal_classic(&whole, pt_settings_window(settings));
    return pt_serial_run_open(&self->serial, &self->classic);
}

static paratime_status end(analysis *self, paratime_status status)
{
    pt_serial_run_close(&self->serial);
    pt_solver_leave(self->solver, &self->settings);
    return pt_restore_message(&self->message, status);
}

static paratime_status make_report(const analysis *self, paratime_report **out)
{
    PT_NEW(*out, 1, "a report");
    (*out)->all_chunks = self->settings.chunks;
    return pt_report_fill(*out, &self->classic, &self->serial, self->settings.max_iterations);
}

paratime_status paratime_analyse(const paratime_solver *solver, double t0, double t1,
                                 const double *u0, paratime_report **out)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(solver);
    analysis self = {0};
    paratime_status status = begin(&self, __func__, solver, t0, t1, u0);
    if (status == PARATIME_OK) {
        status = make_report(&self, out);
    }
    if (status != PARATIME_OK) {
        paratime_report_destroy(*out);
        *out = NULL;
    }
    return end(&self, status);
}

paratime_status paratime_design_coarse_step(const paratime_solver *solver, double t0, double t1,
                                            const double *u0, double tolerance, size_t iterations,
                                            double *step)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE_POINTER(step);
    PT_TRY(pt_check_tolerance(__func__, "tolerance", tolerance));
    PT_TRY(pt_check_count(__func__, "iterations", iterations));
    const paratime_propagator *coarse = solver->settings.coarse;
    PT_REQUIRE(coarse == NULL || pt_propagator_can_change_step(coarse),
               "the coarse propagator has no step to choose; it must come from "
               "paratime_propagator_create_rk");
    analysis self = {0};
    paratime_status status = begin(&self, __func__, solver, t0, t1, u0);
    if (status == PARATIME_OK) {
        status = pt_design_coarse_step(&self.classic, &self.serial, tolerance, iterations, step);
    }
    return end(&self, status);
}

paratime_status paratime_result_error_bounds(const paratime_result *result, double lipschitz,
                                             double w, double *lower, double *upper)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(result);
    PT_REQUIRE_POINTER(lower);
    PT_REQUIRE_POINTER(upper);
    PT_TRY(pt_check_tolerance(__func__, "lipschitz", lipschitz));
    PT_TRY(pt_check_at_least_one(__func__, "w", w));
    PT_REQUIRE(result->keeps_states, "the result did not keep its jumps; call "
                                     "paratime_solver_set_keep_states before the solve");
    /* A result without chunks is as exact as one with a single chunk. */
    const size_t chunks = pt_size_max(result->chunks, 1);
    double *jumps = NULL;
    PT_NEW(jumps, chunks, "the jumps");
    for (size_t n = 1; n < chunks; n++) {
        jumps[n - 1] = paratime_result_jump(result, n);
    }
    pt_error_bounds(jumps, chunks, lipschitz, w, lower, upper);
    free(jumps);
    return PARATIME_OK;
}
