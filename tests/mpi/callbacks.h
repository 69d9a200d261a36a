/* What a trial gives the library to call. */
#ifndef MPI_CALLBACKS_H
#define MPI_CALLBACKS_H

#include "trial.h"

typedef struct callbacks {
    /* These take a role, */
    paratime_rhs_fn rhs;
    paratime_batch_rhs_fn batch_rhs;
    paratime_advance_fn advance;
    paratime_context_create_fn create_context;
    /* and these a trial. */
    paratime_transfer_fn transfer;
    paratime_norm_fn norm;
    paratime_guess_fn guess;
    paratime_output_fn output;
    paratime_monitor_fn monitor;
    paratime_criterion_fn judge;
} callbacks;

extern const callbacks trial_callbacks;

/* Of every criterion. */
extern const double trial_tolerance;

size_t first_site(const trial *run, int space_rank);

#endif
