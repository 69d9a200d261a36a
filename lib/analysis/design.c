/* Each trial is the solve itself. An answer's error depends on the iteration at which each chunk
 * happens to retire, which nothing cheaper can promise. */
#include "analysis/design.h"

enum {
    /* The most coarse steps to try in a chunk, if the fine propagator has no step. */
    MOST_STEPS_WITHOUT_A_FINE_STEP = 4096
};

typedef struct design_goal {
    const pt_rehearsal *classic;
    const pt_serial_run *serial;
    double tolerance;
    size_t iterations;
    bool must_finish; /* whether the criterion must hold within them too */
} design_goal;

/* One coarse propagator under test. */
typedef struct design_trial {
    pt_rehearsal rehearsal;
    pt_trajectory pass;
    pt_derivatives derivatives;
} design_trial;

static double step_for(const design_goal *goal, size_t steps)
{
    return fabs(goal->serial->trajectory.grid.width) / (double)steps;
}

static paratime_status run_trial(const design_goal *goal, design_trial *trial, bool *meets_goal)
{
    const pt_rehearsal *rehearsal = &trial->rehearsal;
    const paratime_criterion *criterion = pt_settings_criterion(&rehearsal->settings);
    PT_TRY(pt_rehearsal_open_trajectory(rehearsal, &trial->pass));
    PT_TRY(pt_trajectory_coarse_pass(&trial->pass));
    if (criterion->ops->weighs_by_max_secant) {
        PT_TRY(pt_derivatives_compute(&trial->derivatives, &trial->pass));
    }
    const double w = pt_error_weight(criterion, &trial->pass, &trial->derivatives);
    pt_answer answer;
    PT_TRY(pt_find_answer(goal->serial, rehearsal, w, goal->iterations, &answer));
    *meets_goal = answer.error <= goal->tolerance && (answer.accepted || !goal->must_finish);
    return PARATIME_OK;
}

/* Finds whether that many coarse steps in a chunk meet the goal. If they are so few that the coarse
 * pass blows up, they do not. */
static paratime_status try_steps(const design_goal *goal, size_t steps, bool *meets_goal)
{
    design_trial trial = {.rehearsal = *goal->classic, .derivatives = {.fine_only = true}};
    paratime_propagator **coarse = &trial.rehearsal.settings.coarse;
    PT_TRY(pt_propagator_with_step(goal->classic->settings.coarse, step_for(goal, steps), coarse));
    *meets_goal = false;
    const paratime_status status = run_trial(goal, &trial, meets_goal);
    const bool blew_up = pt_trajectory_blew_up(&trial.pass);
    pt_derivatives_free(&trial.derivatives);
    pt_trajectory_close(&trial.pass);
    paratime_propagator_destroy(*coarse);
    return blew_up ? PARATIME_OK : status;
}

static size_t most_steps(const pt_trajectory *trajectory)
{
    const pt_job chunk = pt_trajectory_job(trajectory, 0, NULL);
    const double step = trajectory->fine_traits.own_step;
    return step > 0 ? pt_step_count(chunk.t0, chunk.t1, step) / 2 : MOST_STEPS_WITHOUT_A_FINE_STEP;
}

paratime_status pt_design_coarse_step(const pt_rehearsal *classic, const pt_serial_run *serial,
                                      double tolerance, size_t iterations, double *step)
{
    const double criterion_tolerance = pt_error_tolerance(pt_settings_criterion(&classic->settings),
                                                          &serial->trajectory, serial->scratch);
    const design_goal goal = {classic, serial, tolerance, iterations,
                              .must_finish = criterion_tolerance >= tolerance};
    const size_t most = most_steps(&serial->trajectory);
    size_t too_few = 0;
    size_t enough = 0; /* 0 until some number of steps has met the goal */
    while (enough == 0 ? too_few < most : enough - too_few > 1) {
        /* Grow from few steps, whose trials are the cheapest, and then bisect. */
        const size_t steps =
            enough == 0 ? pt_size_min(4 * too_few + 1, most) : too_few + (enough - too_few) / 2;
        bool meets_goal = false;
        PT_TRY(try_steps(&goal, steps, &meets_goal));
        if (meets_goal) {
            enough = steps;
        } else {
            too_few = steps;
        }
    }
    *step = enough > 0 ? step_for(&goal, enough) : 0;
    return PARATIME_OK;
}
