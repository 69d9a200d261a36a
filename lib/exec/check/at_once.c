#include "exec/check/at_once.h"

#include "base/clock.h"
#include "base/memory.h"
#include "pool/pool.h"

enum {
    JOBS = PT_CHECK_MANY_LANES,
    WORKERS = 2,
    /* Calls during which the other worker began one. Very short calls need many, since they are
     * partly the library's. On one processor there is one in each time slice. */
    FEW_OVERLAPS = 8,
    MANY_OVERLAPS = 1024,
};

static const double enough_seconds = 0.1; /* with few overlaps */
static const double most_seconds = 5;     /* with fewer still */

/* Equally long jobs from different points of the solution. Arrays have a state for each job. */
typedef struct trial {
    const pt_stepper_check *check;
    pt_job jobs[JOBS];
    double *starts;        /* and the allocation behind the arrays below */
    double *scalar;        /* the ends by the scalar callback */
    double *batch;         /* the ends by the batch callback */
    double *ends[WORKERS]; /* where each worker writes */

    /* While the workers run. */
    double begun;
    atomic_size_t calls, overlaps;
    atomic_bool done;
    bool batch_differs[WORKERS], scalar_differs[WORKERS];
} trial;

static paratime_status make_jobs(trial *self)
{
    const pt_stepper_check *check = self->check;
    const size_t dim = check->dim;
    const double length = pt_check_length(check, 0.25);
    const double spacing = pt_check_length(check, 0.7 / JOBS);
    pt_copy(dim, check->u, self->starts);
    for (size_t j = 0; j < JOBS; j++) {
        const double t = check->t0 + (double)j * spacing;
        double *start = self->starts + j * dim;
        self->jobs[j] = (pt_job){.t0 = t, .t1 = t + length, .start = start};
        if (j > 0) {
            PT_TRY(pt_check_advance(check, self->jobs[j - 1].t0, t, start - dim, start));
        }
        PT_TRY(pt_check_advance(check, t, t + length, start, self->scalar + j * dim));
    }
    return PARATIME_OK;
}

/* Runs `count` jobs from `first` on in one call, and returns the first that failed, or the last. */
static pt_job run_jobs(const trial *self, size_t worker, size_t first, size_t count, double *ends)
{
    pt_job jobs[JOBS];
    for (size_t j = 0; j < count; j++) {
        jobs[j] = self->jobs[first + j];
        jobs[j].end = ends + j * self->check->dim;
    }
    pt_stepper_advance_all(self->check->steppers.of_worker[worker], jobs, count, NULL);
    size_t j = 0;
    while (j + 1 < count && pt_succeeded(jobs[j].outcome)) {
        j++;
    }
    return jobs[j];
}

/* ---- Lanes. ---- */

/* How far rounding may take each component of the two forms apart: by its own, and by what a change
 * of that size in the start grows to. */
static paratime_status find_allowances(const trial *self, double *allowed)
{
    const pt_stepper_check *check = self->check;
    double *moved = check->scratch[1];
    memset(allowed, 0, check->dim * sizeof *allowed);
    for (size_t j = 0; j < JOBS; j++) {
        const pt_job *job = &self->jobs[j];
        const double *end = self->scalar + j * check->dim;
        for (size_t i = 0; i < check->dim; i++) {
            moved[i] = job->start[i] * (1 - check->rounding * pt_irregular(i * JOBS + j));
        }
        PT_TRY(pt_check_try(check, job->t0, job->t1, moved, moved));
        for (size_t i = 0; i < check->dim; i++) {
            const double own = check->rounding * (fabs(job->start[i]) + fabs(end[i]));
            allowed[i] = fmax(allowed[i], fmax(own, fabs(moved[i] - end[i])));
        }
    }
    return PARATIME_OK;
}

static paratime_status check_lanes(const trial *self, size_t lanes, const double *allowed)
{
    const size_t dim = self->check->dim;
    const size_t *calls = &self->check->steppers.of_worker[0]->counts.of[PARATIME_COUNT_ADVANCE];
    const size_t before = *calls;
    const pt_job job = run_jobs(self, 0, 0, lanes, self->batch);
    if (pt_is_fatal(job.outcome)) {
        return pt_check_job_status(&job);
    }
    if (*calls > before + 1 || !pt_succeeded(job.outcome)) {
        return PT_FAIL(
            PARATIME_ERR_CALLBACK, "the batch callback %s for states that the scalar one accepts",
            *calls > before + 1 ? "returns a positive value" : "gives values that are not finite");
    }
    for (size_t k = 0; k < lanes * dim; k++) {
        if (fabs(self->batch[k] - self->scalar[k]) > allowed[k % dim]) {
            return PT_FAIL(PARATIME_ERR_CALLBACK,
                           "the batch callback gives %.15g for component %zu in lane %zu of %zu, "
                           "but the scalar one gives %.15g. Component i of lane j is "
                           "u[i * lanes + j], and takes the scalar callback's steps from t0[j]",
                           self->batch[k], k % dim, k / dim, lanes, self->scalar[k]);
        }
    }
    return PARATIME_OK;
}

/* Leaves the ends of the few lanes. */
static paratime_status check_batch(const trial *self)
{
    double *allowed = self->check->scratch[0];
    PT_TRY(find_allowances(self, allowed));
    if (self->check->steppers.lanes >= PT_CHECK_MANY_LANES) {
        PT_TRY(check_lanes(self, PT_CHECK_MANY_LANES, allowed));
    }
    return check_lanes(self, PT_CHECK_FEW_LANES, allowed);
}

/* ---- Workers. ---- */

static bool call_differs(trial *self, size_t worker, size_t first, size_t count,
                         const double *expected)
{
    const size_t dim = self->check->dim;
    const size_t number = atomic_fetch_add(&self->calls, 1);
    const pt_job job = run_jobs(self, worker, first, count, self->ends[worker]);
    if (atomic_load(&self->calls) != number + 1) {
        atomic_fetch_add(&self->overlaps, 1);
    }
    return !pt_succeeded(job.outcome) ||
           pt_check_first_difference(count * dim, self->ends[worker], expected + first * dim) <
               count * dim;
}

static void repeat_calls(void *data, size_t task, size_t worker)
{
    (void)worker;
    trial *self = data;
    const bool has_lanes = self->check->steppers.lanes > 1;
    for (size_t round = 0; !atomic_load(&self->done); round++) {
        const size_t job = (WORKERS * round + task) % JOBS;
        self->scalar_differs[task] = call_differs(self, task, job, 1, self->scalar);
        self->batch_differs[task] =
            has_lanes && call_differs(self, task, 0, PT_CHECK_FEW_LANES, self->batch);
        const size_t overlaps = atomic_load(&self->overlaps);
        const double seconds = pt_seconds() - self->begun;
        if (self->scalar_differs[task] || self->batch_differs[task] || overlaps >= MANY_OVERLAPS ||
            seconds > (overlaps >= FEW_OVERLAPS ? enough_seconds : most_seconds)) {
            atomic_store(&self->done, true);
        }
    }
}

static paratime_status check_workers(trial *self, paratime_pool *pool)
{
    self->begun = pt_seconds();
    pt_pool_run(pool, WORKERS, repeat_calls, self);
    const bool scalar = self->scalar_differs[0] || self->scalar_differs[1];
    if (scalar || self->batch_differs[0] || self->batch_differs[1]) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "workers share scratch memory: the %s gives another result while a second "
                       "call runs. Move all that it writes, such as global and static arrays, into "
                       "a context from paratime_propagator_set_context",
                       scalar ? "stepper" : "batch callback");
    }
    return atomic_load(&self->overlaps) > 0
               ? PARATIME_OK
               : PT_FAIL(PARATIME_ERR_SYSTEM,
                         "no second worker of the pool ran in %g seconds, so calls at once are "
                         "untested",
                         most_seconds);
}

static paratime_status run_trial(trial *self, paratime_pool *pool)
{
    const size_t size = pt_size_product(JOBS, self->check->dim);
    PT_NEW_UNTOUCHED(self->starts, pt_size_product(3 + WORKERS, size), "states");
    self->scalar = self->starts + size;
    self->batch = self->scalar + size;
    for (size_t worker = 0; worker < WORKERS; worker++) {
        self->ends[worker] = self->batch + (1 + worker) * size;
    }
    PT_TRY(make_jobs(self));
    if (self->check->steppers.lanes > 1) {
        PT_TRY(check_batch(self));
    }
    return pt_pool_workers(pool) > 1 ? check_workers(self, pool) : PARATIME_OK;
}

paratime_status pt_check_at_once(const pt_stepper_check *check, paratime_pool *pool)
{
    if (check->steppers.lanes == 1 && pt_pool_workers(pool) == 1) {
        return PARATIME_OK;
    }
    trial self = {.check = check};
    const paratime_status status = run_trial(&self, pool);
    free(self.starts);
    return status;
}
