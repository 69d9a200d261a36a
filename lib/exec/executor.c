#include "exec/executor.h"

enum {
    /* Three vectors, which hide most of a small system's latency. On two workers a first task of
     * this size gained 2 to 3%, and so did one of 16 or 32. */
    LEAD_LANES = 24
};

paratime_status pt_executor_open(pt_executor *executor, paratime_pool *pool, size_t capacity)
{
    executor->pool = capacity > 1 ? pool : NULL;
    pt_pool_wake(executor->pool);
    executor->workers = pt_pool_workers(executor->pool);
    executor->processors = pt_pool_processors(executor->pool);
    executor->capacity = capacity;
    PT_NEW(executor->jobs, capacity, "a batch");
    PT_NEW(executor->tasks, capacity, "a batch");
    return PARATIME_OK;
}

void pt_executor_close(pt_executor *executor)
{
    free(executor->tasks);
    free(executor->jobs);
}

/* ---- On the workers. ---- */

/* A task while it runs. Its range shrinks when it gives jobs to another worker. */
typedef struct running_task {
    pt_sharing sharing;
    pt_executor *executor;
    pt_job_range jobs;
} running_task;

static bool split_task(pt_sharing *sharing, size_t count)
{
    running_task *task = (running_task *)sharing;
    const pt_job_range given = {task->jobs.end - count, task->jobs.end};
    if (!pt_batch_split(&task->executor->batch, task->executor->tasks, &given, sizeof given)) {
        return false;
    }
    task->jobs.end = given.first;
    return true;
}

static void skip_after(pt_executor *executor, size_t job)
{
    size_t first = atomic_load(&executor->first_skipped);
    while (job + 1 < first &&
           !atomic_compare_exchange_weak(&executor->first_skipped, &first, job + 1)) {
    }
}

static void run_task(void *data, size_t index, size_t worker)
{
    pt_executor *executor = data;
    running_task task = {
        {&executor->batch.split_wanted, split_task}, executor, executor->tasks[index]};
    pt_job *jobs = executor->jobs;
    const size_t first = task.jobs.first;
    if (first >= atomic_load_explicit(&executor->first_skipped, memory_order_relaxed)) {
        for (size_t j = first; j < task.jobs.end; j++) {
            jobs[j].outcome = pt_fault_at(PT_FAULT_CANCELLED, jobs[j].t0);
        }
        return;
    }
    /* Another thread has just written the jobs. */
    pt_claim(jobs + first, (task.jobs.end - first) * sizeof *jobs);
    for (size_t j = first; j < task.jobs.end; j++) {
        if (jobs[j].probe != NULL) {
            jobs[j].probe->attach(jobs[j].probe, worker, jobs[j].steps_taken > 0);
        }
    }
    const pt_steppers *steppers = executor->steppers;
    pt_stepper_advance_all(steppers->of_worker[steppers->by_job ? first : worker], jobs + first,
                           task.jobs.end - first, &task.sharing);
    for (size_t j = first; j < task.jobs.end; j++) {
        if (jobs[j].probe != NULL && pt_is_fatal(jobs[j].probe->outcome)) {
            jobs[j].outcome = jobs[j].probe->outcome;
        }
        if (pt_is_fatal(jobs[j].outcome)) {
            skip_after(executor, j);
        }
    }
}

/* ---- On the calling thread. ---- */

/* Whether the batch starts with a short task, so that a worker need not wait until a whole share of
 * the jobs has been submitted. */
static bool has_lead_task(const pt_executor *executor)
{
    return executor->arrival_ratio > 0 && executor->processors > 1 &&
           executor->steppers->lanes > LEAD_LANES &&
           executor->expected_jobs >= 2 * executor->processors * LEAD_LANES;
}

/* How many of the remaining jobs the next task takes. The last tasks, one for each processor,
 * should end together. An earlier one starts while later jobs are still being submitted, so it gets
 * more. */
static size_t next_task_size(const pt_executor *executor)
{
    const size_t lanes = executor->steppers->lanes;
    const size_t multiple = executor->steppers->lane_multiple;
    const size_t left = executor->expected_jobs - executor->job_count;
    if (lanes == 1 || executor->expected_jobs <= executor->processors) {
        return 1;
    }
    const size_t leads = has_lead_task(executor) ? 1 : 0;
    if (executor->task_count < leads) {
        return LEAD_LANES;
    }
    const size_t tasks =
        leads + pt_round_up(pt_divide_up(executor->expected_jobs - leads * LEAD_LANES, lanes),
                            executor->processors);
    const size_t tasks_left = tasks - pt_size_min(executor->task_count, tasks - 1);
    double shares = (double)tasks_left;
    if (tasks_left <= executor->processors) {
        shares = 1;
        for (size_t i = 1; i < tasks_left; i++) {
            shares = 1 + shares / (1 + executor->arrival_ratio);
        }
    }
    const size_t multiples = (size_t)((double)left / shares / (double)multiple + 0.5);
    const size_t size = tasks_left > 1 ? pt_size_max(multiples, 1) * multiple : left;
    return pt_size_min(pt_size_min(size, lanes), left);
}

void pt_executor_begin(pt_executor *executor, const pt_steppers *steppers, size_t expected_jobs,
                       double arrival_ratio)
{
    executor->steppers = steppers;
    executor->arrival_ratio = arrival_ratio;
    executor->expected_jobs = expected_jobs;
    executor->job_count = 0;
    executor->task_count = 0;
    executor->open_task = (pt_job_range){0, next_task_size(executor)};
    atomic_store(&executor->first_skipped, SIZE_MAX);
    pt_batch_begin(&executor->batch, executor->pool, run_task, executor);
    /* Tasks with lanes are short and sized for the processors, so more threads would only cost. */
    executor->batch.never_blocks = steppers->lanes > 1 && expected_jobs > executor->workers;
}

void pt_executor_submit(pt_executor *executor, double t0, double t1, const double *start,
                        double *end, pt_probe *probe, double max_work)
{
    if (executor->job_count + PT_CLAIM_AHEAD < executor->expected_jobs) {
        pt_claim(&executor->jobs[executor->job_count + PT_CLAIM_AHEAD], sizeof(pt_job));
    }
    /* Field by field: copying a whole job would wait for the stores that built it. */
    pt_job *job = &executor->jobs[executor->job_count++];
    job->t0 = t0;
    job->t1 = t1;
    job->start = start;
    job->end = end;
    job->probe = probe;
    job->max_work = max_work;
    job->work = 0;
    job->steps_taken = 0;
    /* The last task is left for pt_executor_finish, where this thread can run it itself. */
    const size_t count = executor->job_count;
    if (count == executor->open_task.end && count < executor->expected_jobs) {
        executor->tasks[executor->task_count++] = executor->open_task;
        executor->open_task = (pt_job_range){count, count + next_task_size(executor)};
        pt_batch_release(&executor->batch, executor->task_count);
    }
}

void pt_executor_finish(pt_executor *executor, bool abandoned)
{
    if (abandoned) {
        atomic_store(&executor->first_skipped, 0);
    }
    if (executor->job_count > executor->open_task.first) {
        executor->tasks[executor->task_count++] =
            (pt_job_range){executor->open_task.first, executor->job_count};
    }
    pt_batch_finish(&executor->batch, executor->task_count);
}
