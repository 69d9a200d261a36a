/* The serial fine run U*, and the errors of rehearsals against it: max_n w^-n |U_n - U*_n|. */
#ifndef PT_ANALYSIS_SERIAL_RUN_H
#define PT_ANALYSIS_SERIAL_RUN_H

#include "analysis/derivatives.h"
#include "analysis/rehearsal.h"

typedef struct pt_serial_run {
    pt_trajectory trajectory; /* whose pass is made by the fine propagator */
    double *scratch;          /* one state */
} pt_serial_run;

/* Makes the run of a classic rehearsal. Close the zeroed `run` even after a failure. The rehearsals
 * below have the same span, chunks and fine propagator. */
paratime_status pt_serial_run_open(pt_serial_run *run, const pt_rehearsal *classic);
void pt_serial_run_close(pt_serial_run *run);

/* The first iteration whose error is at most `tolerance`, if no chunk retires before it is exact.
 * The number of chunks if there is none among the first `most`. */
paratime_status pt_iterations_to_error(const pt_serial_run *run, const pt_rehearsal *classic,
                                       double w, double tolerance, size_t most, size_t *iterations);

/* What a solve gives under its own criterion and a limit on iterations. */
typedef struct pt_answer {
    double error;  /* of its last iterate; infinite if a failed guess has cut that short */
    bool accepted; /* whether the criterion held within the limit */
} pt_answer;

paratime_status pt_find_answer(const pt_serial_run *run, const pt_rehearsal *classic, double w,
                               size_t limit, pt_answer *answer);

/* The w of a criterion along a coarse pass. `derivatives` are read only if it weighs by secants. */
double pt_error_weight(const paratime_criterion *criterion, const pt_trajectory *pass,
                       const pt_derivatives *derivatives);

/* The criterion's tolerance beside the smallest state after the first. `scratch` holds a state. */
double pt_error_tolerance(const paratime_criterion *criterion, const pt_trajectory *trajectory,
                          double *scratch);

#endif
