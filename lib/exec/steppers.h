/* One stepper of a propagator for each worker. */
#ifndef PT_EXEC_STEPPERS_H
#define PT_EXEC_STEPPERS_H

#include "propagator/propagator.h"

typedef struct pt_steppers {
    size_t workers;
    pt_stepper **of_worker;
    bool by_job; /* whether job j of a batch has stepper j, whichever worker runs it */
    double step; /* as in pt_traits */
    size_t lanes, lane_multiple; /* as in pt_traits */
} pt_steppers;

/* The propagator's traits. If its callbacks are `collective` over ranks, it gets no lanes: the
 * calls must come in the same order on parts of any size. */
pt_traits pt_steppers_traits(const paratime_propagator *propagator, bool collective);

/* Fills the zeroed `steppers`, which the caller closes even after a failure. Each gets as many
 * lanes as it can use, up to `stepping.lanes`. */
paratime_status pt_steppers_open(pt_steppers *steppers, const paratime_propagator *propagator,
                                 size_t workers, pt_stepping stepping);

/* The same for batches of at most `stepping.lanes` jobs, which have no probes. If each job can have
 * a worker, it has a stepper of its own too. So a small batch finds the factorisations of the last
 * one, wherever it runs. */
paratime_status pt_steppers_open_by_job(pt_steppers *steppers,
                                        const paratime_propagator *propagator, size_t workers,
                                        pt_stepping stepping);
void pt_steppers_close(pt_steppers *steppers);

/* Adds the counts of all of them to `sum`. */
void pt_steppers_add_counts(const pt_steppers *steppers, pt_counts *sum);

#endif
