/* The callbacks of a test_run. */
#ifndef MPI_CALLBACKS_H
#define MPI_CALLBACKS_H

#include "run.h"

typedef struct callbacks {
    /* These take a propagator_data as `user`. */
    paratime_rhs_fn rhs, damping;
    paratime_jacobian_fn damping_band;
    paratime_batch_rhs_fn batch_rhs;
    paratime_advance_fn advance;
    paratime_batch_advance_fn batch_advance;
    paratime_context_create_fn create_context;
    /* These take a test_run. */
    paratime_transfer_fn transfer;
    paratime_norm_fn norm;
    paratime_guess_fn guess;
    paratime_output_fn output;
    paratime_monitor_fn monitor;
    paratime_criterion_fn criterion;
} callbacks;

extern const callbacks run_callbacks;

/* The tolerance of every criterion. */
extern const double run_tolerance;

size_t first_site(const test_run *run, int space_rank);

#endif
