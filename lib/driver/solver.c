#include "driver/solver.h"

#include "base/cancel.h"
#include "base/float_env.h"
#include "base/memory.h"
#include "pool/pool.h"
#include "propagator/propagator.h"

static void retain_criterion(paratime_criterion *criterion)
{
    if (criterion != NULL) {
        pt_retain(&criterion->refs);
    }
}

static void release_levels(pt_added_level *level)
{
    while (level != NULL && pt_release(&level->refs)) {
        pt_added_level *finer = level->finer;
        paratime_propagator_destroy(level->propagator);
        free(level);
        level = finer;
    }
}

paratime_status pt_settings_add_level(pt_settings *settings, paratime_propagator *propagator,
                                      size_t factor)
{
    pt_added_level *level = NULL;
    PT_NEW(level, 1, "a level");
    pt_retain(&propagator->refs);
    level->finer = settings->coarsest;
    level->propagator = propagator;
    level->number = pt_settings_levels(settings);
    level->stride = pt_size_product(level->finer != NULL ? level->finer->stride : 1, factor);
    settings->coarsest = level;
    return PARATIME_OK;
}

static void retain_settings(const pt_settings *settings)
{
    pt_retain(&settings->fine->refs);
    if (settings->coarse != NULL) {
        pt_retain(&settings->coarse->refs);
    }
    if (settings->coarsest != NULL) {
        pt_retain(&settings->coarsest->refs);
    }
    pt_pool_retain(settings->pool);
    retain_criterion(settings->criterion);
    pt_comm_retain(settings->time);
    pt_comm_retain(settings->space);
}

void pt_settings_release(pt_settings *settings)
{
    paratime_propagator_destroy(settings->fine);
    paratime_propagator_destroy(settings->coarse);
    release_levels(settings->coarsest);
    paratime_pool_destroy(settings->pool);
    paratime_criterion_destroy(settings->criterion);
    pt_comm_release(settings->time);
    pt_comm_release(settings->space);
}

paratime_status pt_solver_create(const char *caller, paratime_solver **out,
                                 const struct pt_method_ops *method, paratime_propagator *fine,
                                 paratime_propagator *coarse)
{
    PT_REQUIRE_IN(
        caller, coarse == NULL || fine->dim == coarse->dim,
        "fine has dimension %zu but coarse has %zu; they must agree (a smaller model needs "
        "a restriction and an interpolation around it)",
        fine->dim, coarse->dim);
    PT_NEW(*out, 1, "a solver");
    (*out)->settings = (pt_settings){.method = method,
                                     .fine = fine,
                                     .coarse = coarse,
                                     .chunks = PARATIME_AUTO,
                                     .max_iterations = PARATIME_AUTO,
                                     .correction_rank = PARATIME_AUTO,
                                     .error_level = INFINITY};
    retain_settings(&(*out)->settings);
    return PARATIME_OK;
}

paratime_status paratime_solver_set_chunks(paratime_solver *solver, size_t chunks)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(chunks == PARATIME_AUTO || (chunks >= 1 && chunks <= PARATIME_MAX_STEPS),
               "chunks is %zu; it must be from 1 to %g, or PARATIME_AUTO", chunks,
               (double)PARATIME_MAX_STEPS);
    solver->settings.chunks = chunks;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_window(paratime_solver *solver, size_t chunks)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(chunks >= 1, "chunks is 0; the window must hold at least 1, or be PARATIME_AUTO");
    solver->settings.window = chunks;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_pool(paratime_solver *solver, paratime_pool *pool)
{
    PT_REQUIRE_POINTER(solver);
    pt_pool_retain(pool);
    paratime_pool_destroy(solver->settings.pool);
    solver->settings.pool = pool;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_criterion(paratime_solver *solver,
                                              paratime_criterion *criterion)
{
    PT_REQUIRE_POINTER(solver);
    const size_t dim = solver->settings.fine->dim;
    PT_REQUIRE(criterion == NULL || criterion->dim == 0 || criterion->dim == dim,
               "the criterion's matrices have dimension %zu but the propagators have %zu",
               criterion->dim, dim);
    retain_criterion(criterion);
    paratime_criterion_destroy(solver->settings.criterion);
    solver->settings.criterion = criterion;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_max_iterations(paratime_solver *solver, size_t iterations)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(iterations >= 1,
               "iterations is 0; it must be at least 1, or PARATIME_AUTO for no limit");
    solver->settings.max_iterations = iterations;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_keep_states(paratime_solver *solver, bool keep)
{
    PT_REQUIRE_POINTER(solver);
    solver->settings.keep_states = keep;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_error_estimate(paratime_solver *solver, bool estimate)
{
    PT_REQUIRE_POINTER(solver);
    solver->settings.estimates_error = estimate;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_error_level(paratime_solver *solver, double level)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(level >= 0, "level is %g; it must not be negative or NaN", level);
    solver->settings.error_level = level;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_correction(paratime_solver *solver,
                                               paratime_correction correction)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(correction == PARATIME_CORRECTION_PLAIN ||
                   correction == PARATIME_CORRECTION_SECANT ||
                   correction == PARATIME_CORRECTION_TANGENT,
               "correction is %d; it must be PARATIME_CORRECTION_PLAIN, _SECANT or _TANGENT",
               (int)correction);
    solver->settings.correction = correction;
    solver->settings.correction_is_set = true;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_correction_rank(paratime_solver *solver, size_t rank)
{
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(rank >= 1, "rank is 0; it must be at least 1, or PARATIME_AUTO");
    solver->settings.correction_rank = rank;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_output(paratime_solver *solver, double interval,
                                           paratime_output_fn fn, void *user)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(solver);
    PT_REQUIRE(fn == NULL || (isfinite(interval) && interval > 0),
               "interval is %g; it must be positive and finite (time runs from t0 towards t1)",
               interval);
    solver->settings.output = fn;
    solver->settings.output_interval = fn != NULL ? interval : 0;
    solver->settings.output_user = user;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_monitor(paratime_solver *solver, paratime_monitor_fn fn,
                                            void *user)
{
    PT_REQUIRE_POINTER(solver);
    solver->settings.monitor = fn;
    solver->settings.monitor_user = user;
    return PARATIME_OK;
}

paratime_status paratime_solver_set_guess(paratime_solver *solver, paratime_guess_fn fn, void *user)
{
    PT_REQUIRE_POINTER(solver);
    solver->settings.guess = fn;
    solver->settings.guess_user = user;
    return PARATIME_OK;
}

void paratime_solver_cancel(paratime_solver *solver)
{
    if (solver != NULL) {
        pt_cancel_request(&solver->cancel);
    }
}

void pt_settings_fingerprint(const pt_settings *settings, pt_fingerprint *fingerprint)
{
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE,
                              pt_fingerprint_count(settings->max_iterations),
                              "max_iterations (-1 is no limit)");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, settings->keep_states,
                              "keep_states");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, settings->output_interval,
                              "the output interval (0 is no output)");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE,
                              settings->estimates_error ? settings->error_level : -1,
                              "the error level (-1 is no estimate)");
    pt_propagator_fingerprint(settings->fine, "fine", fingerprint);
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, settings->coarse == NULL,
                            "whether the coarse propagator is automatic");
    if (settings->coarse != NULL) {
        pt_propagator_fingerprint(settings->coarse, "coarse", fingerprint);
    }
    pt_norm_fingerprint(pt_propagator_norm(settings->fine), settings->fine->dim, fingerprint);
    pt_criterion_fingerprint(pt_settings_criterion(settings), fingerprint);
}

pt_settings pt_solver_enter(paratime_solver *solver)
{
    pt_retain(&solver->refs);
    retain_settings(&solver->settings);
    pt_settings settings = solver->settings;
    settings.method = settings.multilevel != NULL ? settings.multilevel : settings.method;
    return settings;
}

void pt_solver_leave(paratime_solver *solver, pt_settings *settings)
{
    pt_settings_release(settings);
    paratime_solver_destroy(solver);
}

void paratime_solver_destroy(paratime_solver *solver)
{
    if (solver != NULL && pt_release(&solver->refs)) {
        pt_settings_release(&solver->settings);
        free(solver);
    }
}
