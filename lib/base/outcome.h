/* How the crossing of one interval ended. Only the caller knows whether the start was a guess, so
 * steppers describe a failure and leave the status and the message to it. */
#ifndef PT_BASE_OUTCOME_H
#define PT_BASE_OUTCOME_H

#include <stdbool.h>
#include <stddef.h>

#include <paratime/status.h>

/* In rising order of severity. */
typedef enum __attribute__((packed)) pt_fault {
    PT_FAULT_NONE = 0,
    PT_FAULT_NONFINITE,
    PT_FAULT_NEWTON,
    PT_FAULT_SINGULAR,
    PT_FAULT_STEP_LIMIT,
    PT_FAULT_STEP_UNDERFLOW,
    PT_FAULT_REFUSED, /* a callback returned a positive value */
    /* From here on a fault ends a solve even if the start was a guess. */
    PT_FAULT_CANCELLED,
    PT_FAULT_CALLBACK, /* a callback returned a negative value */
} pt_fault;

typedef enum __attribute__((packed)) pt_callback {
    PT_CALLBACK_RHS = 0,
    PT_CALLBACK_BATCH_RHS,
    PT_CALLBACK_JACOBIAN,
    PT_CALLBACK_ADVANCE,
    PT_CALLBACK_RESTRICTION,
    PT_CALLBACK_INTERPOLATION,
    PT_CALLBACK_GUESS,
} pt_callback;

/* Plain data, so that it can travel between ranks, and small enough for two registers. Zero is
 * success. */
typedef struct pt_outcome {
    pt_fault fault;       /* what went wrong */
    pt_callback callback; /* the callback that failed, if one did */
    int code;             /* what that callback returned */
    double time;          /* when it went wrong */
} pt_outcome;

#define PT_SUCCESS ((pt_outcome){.fault = PT_FAULT_NONE})

static inline bool pt_succeeded(pt_outcome outcome)
{
    return outcome.fault == PT_FAULT_NONE;
}

static inline bool pt_is_fatal(pt_outcome outcome)
{
    return outcome.fault >= PT_FAULT_CANCELLED;
}

static inline pt_outcome pt_fault_at(pt_fault fault, double time)
{
    return (pt_outcome){.fault = fault, .time = time};
}

/* The outcome of a callback that returned `code` for the `dim` values of `input`. If they had
 * already blown up, that is the fault, whatever the callback made of them. */
pt_outcome pt_callback_outcome(pt_callback callback, int code, double time, size_t dim,
                               const double *input);

/* The status of an outcome. For a failure it sets the message to "`where`: what happened when". */
paratime_status pt_outcome_status(pt_outcome outcome, const char *where);

#endif
