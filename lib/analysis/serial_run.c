#include "analysis/serial_run.h"

#include "criterion/iterate.h"

paratime_status pt_serial_run_open(pt_serial_run *run, const pt_rehearsal *classic)
{
    pt_rehearsal serial = *classic;
    serial.settings.coarse = serial.settings.fine;
    PT_TRY(pt_rehearsal_open_trajectory(&serial, &run->trajectory));
    PT_NEW(run->scratch, run->trajectory.dim, "a state");
    return pt_trajectory_coarse_pass(&run->trajectory);
}

void pt_serial_run_close(pt_serial_run *run)
{
    pt_trajectory_close(&run->trajectory);
    free(run->scratch);
}

/* w^-n |u - U*_n|, in logarithms since the weight may underflow. `u` may be the scratch state. */
static double error_at(const pt_serial_run *run, size_t n, const double *u, double w)
{
    const pt_trajectory *serial = &run->trajectory;
    const double distance = pt_scaled_distance(&serial->norm, serial->dim, u,
                                               pt_trajectory_state(serial, n), run->scratch);
    return w > 1 ? exp(log(distance) - (double)n * log(w)) : distance;
}

typedef struct error_test {
    const pt_serial_run *run;
    double w, tolerance;
} error_test;

/* A criterion that accepts all the chunks once the error is within tolerance, and none before. */
static int test_error(const paratime_iterate *iterate, size_t *accepted, double *value, void *user)
{
    (void)value;
    const error_test *test = user;
    double *u = test->run->scratch;
    bool holds = iterate->passed + iterate->chunks == iterate->extent;
    /* From the end, where the error is usually largest. */
    for (size_t n = iterate->chunks; n > 0 && holds; n--) {
        const bool last = n == iterate->chunks;
        iterate->fetch(iterate->source, last ? PT_STATE_FINE_END : PT_STATE_START, last ? n - 1 : n,
                       u);
        holds = error_at(test->run, iterate->passed + n, u, test->w) <= test->tolerance;
    }
    *accepted = holds ? iterate->chunks : 0;
    return 0;
}

paratime_status pt_iterations_to_error(const pt_serial_run *run, const pt_rehearsal *classic,
                                       double w, double tolerance, size_t most, size_t *iterations)
{
    error_test test = {run, w, tolerance};
    pt_rehearsal rehearsal = *classic;
    rehearsal.settings.max_iterations = most;
    PT_TRY(paratime_criterion_create_custom(&rehearsal.settings.criterion, 0, test_error, &test));
    paratime_result *result = NULL;
    const paratime_status status = pt_rehearse(&rehearsal, &result);
    *iterations = paratime_result_stop_reason(result) == PARATIME_STOP_BUDGET
                      ? run->trajectory.chunks
                      : paratime_result_iterations(result);
    paratime_result_destroy(result);
    paratime_criterion_destroy(rehearsal.settings.criterion);
    return status;
}

paratime_status pt_find_answer(const pt_serial_run *run, const pt_rehearsal *classic, double w,
                               size_t limit, pt_answer *answer)
{
    pt_rehearsal rehearsal = *classic;
    rehearsal.settings.max_iterations = limit;
    rehearsal.settings.keep_states = true;
    paratime_result *result = NULL;
    const paratime_status status = pt_rehearse(&rehearsal, &result);
    const size_t chunks = run->trajectory.chunks;
    *answer = (pt_answer){.error = INFINITY};
    if (status == PARATIME_OK && paratime_result_chunks(result) == chunks) {
        *answer = (pt_answer){.accepted = paratime_result_accepted_chunks(result) == chunks};
        for (size_t n = 1; n <= chunks; n++) {
            answer->error =
                fmax(answer->error, error_at(run, n, paratime_result_state(result, n), w));
        }
    }
    paratime_result_destroy(result);
    return status;
}

double pt_error_weight(const paratime_criterion *criterion, const pt_trajectory *pass,
                       const pt_derivatives *derivatives)
{
    pt_growth growth = {0};
    /* The first chunk's start never moves, so it gives no secant. */
    for (size_t n = 1; criterion->ops->weighs_by_max_secant && n < pass->chunks; n++) {
        growth.max_secant = fmax(growth.max_secant, derivatives->chunks[n].fine_norm);
    }
    return fmin(pt_criterion_weight(criterion, &growth, fabs(pass->grid.width)), DBL_MAX);
}

double pt_error_tolerance(const paratime_criterion *criterion, const pt_trajectory *trajectory,
                          double *scratch)
{
    double smallest = DBL_MAX;
    for (size_t n = 1; n <= trajectory->chunks; n++) {
        smallest =
            fmin(smallest, pt_scaled_distance(&trajectory->norm, trajectory->dim,
                                              pt_trajectory_state(trajectory, n), NULL, scratch));
    }
    return fmin(pt_criterion_tolerance(criterion, smallest), DBL_MAX);
}
