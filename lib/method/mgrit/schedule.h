/* MGRIT's batches of jobs, and its moves of states between ranks. Every rank makes the same calls
 * in the same order, whether or not it has a part in them, and also after a failure. */
#ifndef PT_METHOD_MGRIT_SCHEDULE_H
#define PT_METHOD_MGRIT_SCHEDULE_H

#include "driver/method.h"

enum {
    /* The ranks compare the costs of this many batches in one reduction. */
    PT_LOGGED_BATCHES = 512
};

/* A move that this rank sends or receives. */
typedef struct pt_move {
    size_t peer;
    const double *source; /* NULL if it receives */
    double *destination;  /* NULL if it sends */
    size_t round;         /* 0 or 1 */
} pt_move;

typedef struct pt_schedule {
    const pt_method_env *env;
    paratime_status status; /* of this rank's first fatal outcome; it then starts no more jobs */

    size_t *positions; /* of the chunk at which each job of the present batch starts */
    size_t job_count;

    pt_move *moves; /* that are pending */
    size_t move_count;
    size_t crossings; /* how many are pending between any two ranks */

    double costs[PT_LOGGED_BATCHES]; /* the work of this rank's costliest job in each batch */
    bool fine[PT_LOGGED_BATCHES];    /* whether that batch was on level 0 */
    size_t cost_count;
    double critical_path; /* the work of the costliest job, summed over the batches before those */
    double coarse_path;   /* the part of that on the levels from 1 up */
} pt_schedule;

/* A state that could not be computed has a NaN as its first value. */
static inline bool pt_is_missing(const double *state)
{
    return isnan(state[0]);
}

static inline void pt_set_missing(double *state)
{
    state[0] = NAN;
}

/* Fills the zeroed `schedule`, which the caller closes even after a failure. */
paratime_status pt_schedule_open(pt_schedule *schedule, const pt_method_env *env);
void pt_schedule_close(pt_schedule *schedule);

/* Starts a batch of at most `jobs` on this rank. */
void pt_schedule_begin(pt_schedule *schedule, const pt_steppers *steppers, size_t jobs);

/* Adds a job that starts at the chunk at `position` and runs to `t1`, with the other arguments as
 * in pt_job. Returns false, and leaves `end` missing, if it cannot start. */
bool pt_schedule_submit(pt_schedule *schedule, size_t position, double t1, const double *start,
                        double *end, pt_probe *probe, double max_work);

/* Waits for the batch. The end of a job that has failed is missing. */
void pt_schedule_finish(pt_schedule *schedule);

/* Makes the batch's worst outcome the status, if it is fatal. The message names the `activity`. */
void pt_schedule_check(pt_schedule *schedule, const char *activity);

/* Copies a state from one rank to another, at the latest in pt_schedule_exchange. Each pointer
 * counts only on its own rank. No pending move may write what another reads. */
void pt_schedule_move(pt_schedule *schedule, size_t from, const double *source, size_t to,
                      double *destination);
void pt_schedule_exchange(pt_schedule *schedule);

/* Brings both paths up to date. */
void pt_schedule_sum_path(pt_schedule *schedule);

#endif
