#include "analysis/study.h"

#include <stdio.h>

#include "linalg/directions.h"

static paratime_status check(const pt_study *study, double t0, double t1, const double *u0,
                             size_t chunks)
{
    const char *caller = study->caller;
    PT_REQUIRE_IN(caller, study->fine->dim == study->coarse->dim,
                  "fine has dimension %zu and coarse has %zu; they must be the same",
                  study->fine->dim, study->coarse->dim);
    PT_TRY(pt_check_span(caller, t0, t1));
    PT_REQUIRE_IN(caller, t0 != t1, "t0 and t1 are both %g; the span must not be empty", t0);
    PT_REQUIRE_IN(caller, chunks >= 1 && chunks <= PARATIME_MAX_STEPS,
                  "chunks is %zu; it must be from 1 to %g", chunks, (double)PARATIME_MAX_STEPS);
    PT_REQUIRE_IN(caller, pt_grid_make(t0, t1, chunks).cells == chunks,
                  "chunks is %zu; the span does not hold that many distinct times", chunks);
    PT_TRY(pt_check_step_count(caller, "step", t0, t1, pt_propagator_traits(study->fine).step));
    PT_TRY(pt_check_step_count(caller, "step", t0, t1, pt_propagator_traits(study->coarse).step));
    return pt_check_finite(caller, "u0", study->fine->dim, u0);
}

paratime_status pt_study_begin(pt_study *study, double t0, double t1, const double *u0,
                               size_t chunks, size_t most)
{
    PT_TRY(check(study, t0, t1, u0, chunks));
    pt_retain(&study->fine->refs);
    pt_retain(&study->coarse->refs);
    pt_pool_retain(study->pool);
    study->retains = true;
    study->dim = study->fine->dim;
    study->grid = pt_grid_make(t0, t1, chunks);
    study->chunks = pt_size_min(chunks, most);
    PT_NEW(study->states, pt_size_product(study->chunks + 1, study->dim),
           "the states at the chunk boundaries");
    pt_copy(study->dim, u0, study->states);
    return pt_norm_copy(pt_propagator_norm(study->fine), study->dim, &study->norm);
}

void pt_study_end(pt_study *study)
{
    if (study->retains) {
        paratime_propagator_destroy(study->fine);
        paratime_propagator_destroy(study->coarse);
        paratime_pool_destroy(study->pool);
    }
    pt_norm_free(&study->norm);
    free(study->states);
}

paratime_status pt_study_status(pt_study *study, pt_outcome outcome, const char *activity, size_t n)
{
    study->failure = outcome;
    if (pt_succeeded(outcome)) {
        return PARATIME_OK;
    }
    char where[PT_MESSAGE_SIZE];
    snprintf(where, sizeof where, "%s: %s chunk %zu", study->caller, activity,
             study->first + n + 1);
    return pt_outcome_status(outcome, where);
}

paratime_status pt_study_pass(pt_study *study)
{
    const char *activity = study->fine == study->coarse ? "crossing" : "the coarse pass over";
    pt_stepper *stepper = NULL;
    PT_TRY(pt_stepper_create(&stepper, study->coarse, (pt_stepping){.lanes = 1}));
    paratime_status status = PARATIME_OK;
    study->coarse_work = 0;
    for (size_t n = 0; n < study->chunks && status == PARATIME_OK; n++) {
        pt_job job = pt_study_job(study, n, pt_study_state(study, n + 1));
        pt_stepper_advance(stepper, &job);
        study->coarse_work += job.work;
        status = pt_study_status(study, job.outcome, activity, n);
    }
    pt_stepper_destroy(stepper);
    return status;
}

typedef struct seat {
    void *worker;
    pt_outcome outcome;
    size_t chunk; /* the last that it took */
} seat;

/* Each task of the pool is one seat, so that a large pool opens no more workers than chunks. */
typedef struct visit {
    const pt_study *study;
    const pt_errand *errand;
    void *data;
    seat *seats;
    size_t seat_count;
    atomic_size_t next;
    atomic_bool failed;
} visit;

/* Chunks are taken in order and always finished, so none before a failed one is left out. */
static void work(void *data, size_t task, size_t thread)
{
    (void)thread;
    visit *round = data;
    seat *mine = &round->seats[task];
    while (!atomic_load(&round->failed)) {
        mine->chunk = atomic_fetch_add(&round->next, 1);
        if (mine->chunk >= round->study->chunks) {
            return;
        }
        mine->outcome = round->errand->run(mine->worker, round->study, mine->chunk, round->data);
        if (!pt_succeeded(mine->outcome)) {
            atomic_store(&round->failed, true);
        }
    }
}

static paratime_status run_visit(pt_study *study, visit *round)
{
    PT_NEW(round->seats, round->seat_count, "the workers");
    for (size_t i = 0; i < round->seat_count; i++) {
        round->seats[i].worker = pt_allocate(1, round->errand->worker_size, "a worker");
        if (round->seats[i].worker == NULL) {
            return PARATIME_ERR_MEMORY;
        }
        PT_TRY(round->errand->open(round->seats[i].worker, study, round->data));
    }
    pt_pool_run(study->pool, round->seat_count, work, round);
    seat first = {.chunk = SIZE_MAX};
    for (size_t i = 0; i < round->seat_count; i++) {
        if (!pt_succeeded(round->seats[i].outcome) && round->seats[i].chunk < first.chunk) {
            first = round->seats[i];
        }
    }
    return pt_study_status(study, first.outcome, round->errand->activity, first.chunk);
}

paratime_status pt_study_visit(pt_study *study, const pt_errand *errand, void *data)
{
    visit round = {.study = study,
                   .errand = errand,
                   .data = data,
                   .seat_count = pt_size_min(pt_pool_workers(study->pool), study->chunks)};
    const paratime_status status = run_visit(study, &round);
    for (size_t i = 0; round.seats != NULL && i < round.seat_count; i++) {
        if (round.seats[i].worker != NULL) {
            errand->close(round.seats[i].worker);
        }
        free(round.seats[i].worker);
    }
    free(round.seats);
    return status;
}
