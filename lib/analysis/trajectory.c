#include "analysis/trajectory.h"

#include <stdio.h>

#include "base/vector.h"

paratime_status pt_check_chunks(const char *caller, double t0, double t1, size_t chunks)
{
    PT_TRY(pt_check_span(caller, t0, t1));
    PT_REQUIRE_IN(caller, t0 != t1, "t0 and t1 are both %g; the span must not be empty", t0);
    PT_REQUIRE_IN(caller, chunks >= 1 && chunks <= PARATIME_MAX_STEPS,
                  "chunks is %zu; it must be from 1 to %g", chunks, (double)PARATIME_MAX_STEPS);
    PT_REQUIRE_IN(caller, pt_grid_make(t0, t1, chunks).cells == chunks,
                  "chunks is %zu; the span does not hold that many distinct times", chunks);
    return PARATIME_OK;
}

static paratime_status check(const pt_trajectory *trajectory, double t0, double t1,
                             const double *u0, size_t chunks)
{
    const char *caller = trajectory->caller;
    PT_REQUIRE_IN(caller, trajectory->fine->dim == trajectory->coarse->dim,
                  "fine has dimension %zu and coarse has %zu; they must be the same",
                  trajectory->fine->dim, trajectory->coarse->dim);
    PT_TRY(pt_check_chunks(caller, t0, t1, chunks));
    PT_TRY(pt_check_step_count(caller, "step", t0, t1, trajectory->fine_traits.step));
    PT_TRY(pt_check_step_count(caller, "step", t0, t1, trajectory->coarse_traits.step));
    return pt_check_finite(caller, "u0", trajectory->fine->dim, u0);
}

paratime_status pt_trajectory_open(pt_trajectory *trajectory, double t0, double t1,
                                   const double *u0, size_t chunks, size_t most)
{
    trajectory->fine_traits = pt_propagator_traits(trajectory->fine);
    trajectory->coarse_traits = pt_propagator_traits(trajectory->coarse);
    PT_TRY(check(trajectory, t0, t1, u0, chunks));
    pt_retain(&trajectory->fine->refs);
    pt_retain(&trajectory->coarse->refs);
    pt_pool_retain(trajectory->pool);
    trajectory->retains = true;
    trajectory->dim = trajectory->fine->dim;
    trajectory->grid = pt_grid_make(t0, t1, chunks);
    trajectory->chunks = pt_size_min(chunks, most);
    PT_NEW(trajectory->states, pt_size_product(trajectory->chunks + 1, trajectory->dim),
           "the states at the chunk boundaries");
    pt_copy(trajectory->dim, u0, trajectory->states);
    return pt_norm_copy(pt_propagator_norm(trajectory->fine), trajectory->dim, &trajectory->norm);
}

void pt_trajectory_close(pt_trajectory *trajectory)
{
    if (trajectory->retains) {
        paratime_propagator_destroy(trajectory->fine);
        paratime_propagator_destroy(trajectory->coarse);
        paratime_pool_destroy(trajectory->pool);
    }
    pt_norm_free(&trajectory->norm);
    free(trajectory->states);
}

paratime_status pt_trajectory_status(pt_trajectory *trajectory, pt_outcome outcome,
                                     const char *activity, size_t n)
{
    trajectory->failure = outcome;
    if (pt_succeeded(outcome)) {
        return PARATIME_OK;
    }
    char where[PT_MESSAGE_SIZE];
    snprintf(where, sizeof where, "%s: %s chunk %zu", trajectory->caller, activity,
             trajectory->first + n + 1);
    return pt_outcome_status(outcome, where);
}

paratime_status pt_trajectory_coarse_pass(pt_trajectory *trajectory)
{
    const char *activity =
        trajectory->fine == trajectory->coarse ? "crossing" : "the coarse pass over";
    pt_stepper *stepper = NULL;
    PT_TRY(pt_stepper_create(&stepper, trajectory->coarse, (pt_stepping){.lanes = 1}));
    paratime_status status = PARATIME_OK;
    for (size_t n = 0; n < trajectory->chunks && status == PARATIME_OK; n++) {
        pt_job job = pt_trajectory_job(trajectory, n, pt_trajectory_state(trajectory, n + 1));
        pt_stepper_advance(stepper, &job);
        status = pt_trajectory_status(trajectory, job.outcome, activity, n);
    }
    pt_stepper_destroy(stepper);
    return status;
}

/* One thread's part in a loop over the chunks. */
typedef struct worker_slot {
    void *worker;       /* its workspace */
    size_t chunk;       /* the last that it took */
    pt_outcome outcome; /* of that chunk */
} worker_slot;

/* Each task of the pool is one slot, so a large pool opens no more workers than chunks. */
typedef struct chunk_loop {
    const pt_trajectory *trajectory; /* whose chunks they are */
    const pt_chunk_task *task;       /* what to do for each */
    void *data;                      /* the last argument of the task's functions */
    worker_slot *slots;              /* one for each thread that takes part */
    size_t slot_count;               /* of `slots` */
    atomic_size_t next;              /* the first chunk that no thread has taken */
    atomic_bool failed;              /* whether any chunk has failed */
} chunk_loop;

/* Chunks are taken in order and always finished, so every chunk before a failed one is run. */
static void work(void *data, size_t index, size_t thread)
{
    (void)thread;
    chunk_loop *loop = data;
    worker_slot *mine = &loop->slots[index];
    while (!atomic_load(&loop->failed)) {
        mine->chunk = atomic_fetch_add(&loop->next, 1);
        if (mine->chunk >= loop->trajectory->chunks) {
            return;
        }
        mine->outcome = loop->task->run(mine->worker, loop->trajectory, mine->chunk, loop->data);
        if (!pt_succeeded(mine->outcome)) {
            atomic_store(&loop->failed, true);
        }
    }
}

static paratime_status run_loop(pt_trajectory *trajectory, chunk_loop *loop)
{
    PT_NEW(loop->slots, loop->slot_count, "the workers");
    for (size_t i = 0; i < loop->slot_count; i++) {
        loop->slots[i].worker = pt_allocate(1, loop->task->worker_size, "a worker");
        if (loop->slots[i].worker == NULL) {
            return PARATIME_ERR_MEMORY;
        }
        PT_TRY(loop->task->open(loop->slots[i].worker, trajectory, loop->data));
    }
    pt_pool_run(trajectory->pool, loop->slot_count, work, loop);
    worker_slot first = {.chunk = SIZE_MAX};
    for (size_t i = 0; i < loop->slot_count; i++) {
        if (!pt_succeeded(loop->slots[i].outcome) && loop->slots[i].chunk < first.chunk) {
            first = loop->slots[i];
        }
    }
    return pt_trajectory_status(trajectory, first.outcome, loop->task->activity, first.chunk);
}

paratime_status pt_trajectory_for_each_chunk(pt_trajectory *trajectory, const pt_chunk_task *task,
                                             void *data)
{
    chunk_loop loop = {.trajectory = trajectory,
                       .task = task,
                       .data = data,
                       .slot_count =
                           pt_size_min(pt_pool_workers(trajectory->pool), trajectory->chunks)};
    const paratime_status status = run_loop(trajectory, &loop);
    for (size_t i = 0; loop.slots != NULL && i < loop.slot_count; i++) {
        if (loop.slots[i].worker != NULL) {
            task->close(loop.slots[i].worker);
        }
        free(loop.slots[i].worker);
    }
    free(loop.slots);
    return status;
}
