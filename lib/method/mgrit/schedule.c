#include "method/mgrit/schedule.h"

paratime_status pt_schedule_open(pt_schedule *schedule, const pt_method_env *env)
{
    schedule->env = env;
    PT_NEW(schedule->positions, env->window->slots, "a batch");
    /* In one exchange a chunk sends at most one state, and receives at most one. */
    PT_NEW(schedule->moves, pt_size_product(2, env->window->slots), "the moves between ranks");
    return PARATIME_OK;
}

void pt_schedule_close(pt_schedule *schedule)
{
    free(schedule->moves);
    free(schedule->positions);
}

/* ---- Batches. ---- */

void pt_schedule_begin(pt_schedule *schedule, const pt_steppers *steppers, size_t jobs)
{
    schedule->job_count = 0;
    pt_executor_begin(schedule->env->executor, steppers, jobs, 0);
}

bool pt_schedule_submit(pt_schedule *schedule, size_t position, double t1, const double *start,
                        double *end, pt_probe *probe, double max_work)
{
    const pt_method_env *env = schedule->env;
    if (schedule->status != PARATIME_OK || pt_is_missing(start)) {
        pt_set_missing(end);
        return false;
    }
    schedule->positions[schedule->job_count++] = position;
    pt_executor_submit(env->executor, pt_window_chunk(env->window, position)->t0, t1, start, end,
                       probe, max_work);
    return true;
}

void pt_schedule_finish(pt_schedule *schedule)
{
    pt_executor *executor = schedule->env->executor;
    pt_executor_finish(executor, false);
    double cost = 0;
    for (size_t j = 0; j < schedule->job_count; j++) {
        const pt_job *job = &executor->jobs[j];
        if (pt_succeeded(job->outcome)) {
            cost = job->work > cost ? job->work : cost;
        } else {
            pt_set_missing(job->end);
        }
    }
    schedule->fine[schedule->cost_count] = executor->steppers == schedule->env->fine;
    schedule->costs[schedule->cost_count++] = cost;
    if (schedule->cost_count == PT_LOGGED_BATCHES) {
        pt_schedule_sum_path(schedule);
    }
}

void pt_schedule_check(pt_schedule *schedule, const char *activity)
{
    const pt_job *jobs = schedule->env->executor->jobs;
    size_t worst = 0;
    for (size_t j = 1; j < schedule->job_count; j++) {
        worst = jobs[j].outcome.fault > jobs[worst].outcome.fault ? j : worst;
    }
    if (schedule->job_count > 0 && pt_is_fatal(jobs[worst].outcome)) {
        schedule->status = pt_window_failure(schedule->env->window, schedule->positions[worst],
                                             activity, jobs[worst].outcome);
    }
}

void pt_schedule_sum_path(pt_schedule *schedule)
{
    pt_comm_maximum(schedule->env->processes->time, schedule->costs, schedule->cost_count);
    for (size_t i = 0; i < schedule->cost_count; i++) {
        schedule->critical_path += schedule->costs[i];
        schedule->coarse_path += schedule->fine[i] ? 0 : schedule->costs[i];
    }
    schedule->cost_count = 0;
}

/* ---- Moves. ---- */

void pt_schedule_move(pt_schedule *schedule, size_t from, const double *source, size_t to,
                      double *destination)
{
    const size_t rank = schedule->env->window->rank;
    if (from == to) {
        if (from == rank) {
            pt_copy(schedule->env->dim, source, destination);
        }
        return;
    }
    const size_t round = schedule->crossings++ % 2;
    if (from == rank) {
        schedule->moves[schedule->move_count++] = (pt_move){to, source, NULL, round};
    } else if (to == rank) {
        schedule->moves[schedule->move_count++] = (pt_move){from, NULL, destination, round};
    }
}

/* All ranks keep to one order of the moves, so blocking calls cannot deadlock. Neighbouring moves
 * are in different rounds, or else each rank would wait for all the ranks before it. */
void pt_schedule_exchange(pt_schedule *schedule)
{
    pt_comm *time = schedule->env->processes->time;
    const size_t bytes = schedule->env->dim * sizeof(double);
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < schedule->move_count; i++) {
            const pt_move *move = &schedule->moves[i];
            if (move->round == round && move->destination == NULL) {
                pt_comm_send(time, move->peer, move->source, bytes);
            } else if (move->round == round) {
                pt_set_missing(move->destination); /* in case the communicator is broken */
                pt_comm_receive(time, move->peer, move->destination, bytes);
            }
        }
    }
    schedule->move_count = schedule->crossings = 0;
}
