/* What the planner knows, and what follows from that about gains and losses. Pure functions. */
#ifndef PT_DRIVER_PLAN_STATE_H
#define PT_DRIVER_PLAN_STATE_H

#include "driver/calibration.h"

enum {
    /* A serial stretch is this many times what the trials before it have lost, so that they cost at
     * most 5%. */
    PT_FIRST_PATIENCE = 20,
    /* Chunks may grow this many times at once if errors decay within a window, or an implicit
     * coarse propagator suggests that they will, which makes long chunks safe. */
    PT_MAX_DAMPED_GROWTH = 16,
    /* The coarse step grows by at most this factor after a trial, which is already 250 in the
     * error of a fifth-order method. */
    PT_MAX_STEP_CHANGE = 3,
};

typedef enum pt_phase {
    PT_PHASE_ITERATING,
    PT_PHASE_SERIAL,
    PT_PHASE_SIZING,    /* serial chunks that grow until they show what the fine propagator costs */
    PT_PHASE_REHEARSAL, /* the plan waits for pt_planner_rehearsed */
} pt_phase;

typedef struct pt_planner {
    pt_plan_space space;
    pt_cost_model model;
    size_t cells_left;

    /* The present choice. */
    pt_phase phase;
    pt_plan plan;
    pt_serial_reason reason; /* for the latest serial stretch */
    size_t intake;           /* the most chunks that enter the window at once */
    bool start_over;         /* whether the chunks in the window are not worth keeping */

    pt_batch_stats trial;     /* since the last choice */
    size_t trial_windows;     /* that retire before the next one, if all goes as predicted */
    double iterations;        /* predicted for each chunk */
    bool gains_clearly;       /* by that prediction */
    bool has_gained;          /* in fact, since the last serial stretch */
    size_t batches_in_window; /* since the window was last empty or had retired whole */
    size_t batches_tried;     /* since the last serial stretch */

    double longest_explicit_step; /* for a rehearsal; infinite until one has blown up */

    double work_done;         /* what stepping serially to the head would have taken */
    double loss;              /* what the run has taken beyond that; negative for a gain */
    double loss_before;       /* `loss` at the end of the last serial stretch */
    double loss_before_trial; /* and at the last choice */
    double serial_work_left;
    double patience; /* the next serial stretch, over what the trials before it have lost */
} pt_planner;

/* The time of stepping serially: from the head on, and over the whole span. */
double pt_serial_time_left(const pt_planner *planner);
double pt_whole_run(const pt_planner *planner);

/* What may still be lost. Serial stretches earn a little more, so that a long run always tries
 * again. */
double pt_allowance(const pt_planner *planner);

/* The same for a plan that is predicted to gain clearly. */
double pt_overdraft(const pt_planner *planner);

/* Of the plan, from the head on. */
pt_prediction pt_predict_rest(const pt_planner *planner, const pt_plan *plan);
double pt_time_of_rest(const pt_planner *planner, const pt_plan *plan);

/* Whether taking that time from the head on beats stepping serially. */
bool pt_gains(const pt_planner *planner, double time);

/* Whether some plan near that one would gain if every guess were right. */
bool pt_could_gain(const pt_planner *planner, const pt_plan *plan);

#endif
