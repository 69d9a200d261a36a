/* One solve in progress, and the steps of the iteration that solve.c strings together. Every
 * process takes each step, and a step's status is the same on all of them. */
#ifndef PT_DRIVER_RUN_H
#define PT_DRIVER_RUN_H

#include "driver/crew.h"
#include "driver/planner.h"
#include "driver/result.h"

/* How a chunk fared in this batch. Its owner fills it in, and then all ranks learn it. */
typedef struct pt_fate {
    bool reached; /* whether the sweep gave it a start */
    pt_outcome fine;
    double fine_work; /* after a failure 0, or the limit that it ran into */
    double coarse_work;
} pt_fate;

typedef struct pt_run {
    pt_crew crew;
    pt_settings settings;
    pt_cancel cancel;
    pt_team team;
    pt_planner planner;
    pt_window window;
    pt_output output;
    pt_stepper *coarse;
    pt_norm norm;
    double *scratch; /* one state */
    paratime_result *result;

    /* Of this batch, by the positions that the chunks had in it. */
    pt_fate *fates;
    pt_measure *measures;
    size_t reach; /* no entry from here on is in use */
    paratime_iterate iterate;
    pt_verdict verdict;
    pt_tally tally;

    /* What a fine solve from a guess may cost; 0 for no limit. See sweep.c. */
    double guess_work;

    /* Work and the time that it covered, over the whole run. */
    double fine_work, fine_length, coarse_work, coarse_length;
} pt_run;

/* run.c: checks the call and makes all that the iteration needs, in a run that is zeroed apart from
 * its settings and `cancel`. `refusal` is this process's verdict on the other arguments. */
paratime_status pt_run_open(pt_run *run, double t0, double t1, const double *u0,
                            paratime_status refusal);
void pt_run_close(pt_run *run);

/* agreement.c: fails, naming the setting, unless the processes were given the same solve. */
paratime_status pt_run_compare_settings(const pt_run *run, const pt_situation *situation,
                                        const double *u0);

/* sweep.c: corrects the starts of the solved chunks and guesses those of the others, as far as the
 * coarse propagator gets, and solves each chunk with the fine one as its start becomes known. */
paratime_status pt_run_sweep_and_solve(pt_run *run);

/* sweep.c: raises the limit on guesses to suit an accepted chunk that took this work. */
void pt_run_allow_guesses(pt_run *run, double accepted_work);

/* U_n = F(U_(n-1)^old) + (G(U_(n-1)) - G(U_(n-1)^old)), for one component. Difference first: once
 * the start has settled it is exactly zero, and U is F to the bit. Adding that zero, rather than
 * subtracting it, would turn -0 into +0. */
static inline double pt_corrected(double fine, double old_coarse, double coarse)
{
    return fine - (old_coarse - coarse);
}

/* measure.c: fills in the measures of this rank's chunks of an iterate of `count`.
 * Fails only if the user's norm does. */
paratime_status pt_run_measure(pt_run *run, size_t count);

/* judge.c: describes the batch that is about to run in an iterate that has no chunks yet. */
void pt_run_frame(pt_run *run);

/* judge.c: cuts the window at the first chunk that failed, measures the rest, and asks the
 * criterion about them. */
paratime_status pt_run_judge(pt_run *run);

#endif
