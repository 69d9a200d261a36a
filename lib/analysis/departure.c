#include "analysis/departure.h"

#include "analysis/samples.h"
#include "base/memory.h"

/* The error in each chunk is the sum of these. */
typedef struct chunk_error {
    double of_jump; /* as a fraction of the pilot's jump */
    double of_size; /* as a fraction of the state */
} chunk_error;

/* `u` has room for two states. The comparison ends where the coarse propagator fails. */
static paratime_status follow(const pt_rehearsal *rehearsal, const paratime_result *pilot,
                              chunk_error error, pt_stepper *coarse, double *u,
                              pt_departure *departure)
{
    const pt_norm *norm = pt_propagator_norm(rehearsal->settings.fine);
    const size_t dim = rehearsal->settings.fine->dim;
    double *end = u + dim;
    pt_copy(dim, rehearsal->u0, u);
    for (size_t n = 1; n < paratime_result_chunks(pilot); n++) {
        const double *state = paratime_result_state(pilot, n);
        pt_job job = {.t0 = paratime_result_time(pilot, n - 1),
                      .t1 = paratime_result_time(pilot, n),
                      .start = u,
                      .end = end};
        pt_stepper_advance(coarse, &job);
        if (!pt_succeeded(job.outcome)) {
            return pt_is_fatal(job.outcome) ? pt_outcome_status(job.outcome, rehearsal->caller)
                                            : PARATIME_OK;
        }
        departure->distance =
            fmax(departure->distance, pt_scaled_distance(norm, dim, state, end, u));
        departure->range =
            fmax(departure->range, pt_scaled_distance(norm, dim, state, rehearsal->u0, u));
        const double jump =
            fmin(paratime_result_jump(pilot, n) / pt_scaled_distance(norm, dim, state, NULL, u), 1);
        pt_disturb(n, dim, end, error.of_jump * jump + error.of_size, u);
    }
    return PARATIME_OK;
}

static paratime_status find(const pt_rehearsal *rehearsal, const paratime_result *pilot,
                            chunk_error error, pt_departure *departure)
{
    const pt_settings *settings = &rehearsal->settings;
    double *states = NULL;
    pt_stepper *coarse = NULL;
    *departure = (pt_departure){0};
    PT_NEW(states, pt_size_product(2, settings->fine->dim), "a state");
    paratime_status status =
        pt_stepper_create(&coarse, settings->coarse, (pt_stepping){.lanes = 1});
    if (status == PARATIME_OK) {
        status = follow(rehearsal, pilot, error, coarse, states, departure);
    }
    pt_stepper_destroy(coarse);
    free(states);
    return status;
}

paratime_status pt_departure_by_jumps(const pt_rehearsal *rehearsal, const paratime_result *pilot,
                                      double fraction, pt_departure *departure)
{
    return find(rehearsal, pilot, (chunk_error){.of_jump = fraction}, departure);
}

paratime_status pt_departure_by_rounding(const pt_rehearsal *rehearsal,
                                         const paratime_result *pilot, double steps,
                                         pt_departure *departure)
{
    return find(rehearsal, pilot, (chunk_error){.of_size = DBL_EPSILON * sqrt(steps)}, departure);
}
