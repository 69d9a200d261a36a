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
    PT_FAULT_LINEAR,      /* GMRES did not converge */
    PT_FAULT_FIXED_POINT, /* collocation's iteration did not converge */
    PT_FAULT_STIFF,       /* it would, but only with far too many steps */
    PT_FAULT_SWEEPS,      /* those of SDC did not converge */
    PT_FAULT_STEP_LIMIT,
    PT_FAULT_STEP_UNDERFLOW,
    PT_FAULT_REFUSED, /* a callback returned a positive value */
    /* From here on a fault ends a solve even if the start was a guess. */
    PT_FAULT_CANCELLED,
    PT_FAULT_MEMORY,   /* only KLU's pivoting allocates during a step */
    PT_FAULT_CALLBACK, /* a callback returned a negative value */
} pt_fault;

typedef enum __attribute__((packed)) pt_callback {
    PT_CALLBACK_RHS = 0,
    PT_CALLBACK_BATCH_RHS,
    PT_CALLBACK_JACOBIAN,
    PT_CALLBACK_ADVANCE,
    PT_CALLBACK_BATCH_ADVANCE,
    PT_CALLBACK_RESTRICTION,
    PT_CALLBACK_INTERPOLATION,
    PT_CALLBACK_GUESS,
    PT_CALLBACK_PRODUCT,
    PT_CALLBACK_LINEAR_SETUP,
    PT_CALLBACK_PRECONDITIONER,
    PT_CALLBACK_LINEAR_SOLVER,
} pt_callback;

/* What led to a fault, where the fault alone would mislead. It changes only the message. */
typedef enum __attribute__((packed)) pt_cause {
    PT_CAUSE_NONE = 0,
    PT_CAUSE_NAN,           /* a callback wrote NaN for a state that had not blown up */
    PT_CAUSE_INFINITY,      /* or an infinity */
    PT_CAUSE_TIME_ROUNDING, /* the rounding of t forced the steps to be tiny */
} pt_cause;

/* A state with a value above this has blown up, and a callback that overflows on it is not to
 * blame. Its fifth power is close to the largest double. */
#define PT_BLOWN_UP 0x1p200

/* Plain data, so that it can travel between ranks, and small enough for two registers. Zero is
 * success. */
typedef struct pt_outcome {
    pt_fault fault;       /* what went wrong */
    pt_callback callback; /* the callback that failed, if one did */
    pt_cause cause;       /* why, if that is known */
    int code;             /* what that callback returned, or the component that was not finite */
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

/* PT_FAULT_NONFINITE, caused by a callback that wrote `value` to that component. */
pt_outcome pt_nonfinite_value(pt_callback callback, double time, size_t component, double value);

/* Whether some value is above PT_BLOWN_UP, or NaN. */
bool pt_has_blown_up(size_t dim, const double *state);

/* The same as pt_callback_outcome, for a callback whose `output` must also be finite. */
pt_outcome pt_output_outcome(pt_callback callback, int code, double time, size_t input_dim,
                             const double *input, size_t output_dim, const double *output);

/* Gives a linear solver's failure the step's time, unless it is a callback's, which has one. */
static inline pt_outcome pt_with_time(pt_outcome failure, double time)
{
    const bool has_time = failure.code != 0 || failure.cause != PT_CAUSE_NONE;
    return has_time ? failure : pt_fault_at(failure.fault, time);
}

/* `cause` under another fault. */
static inline pt_outcome pt_with_fault(pt_outcome cause, pt_fault fault)
{
    cause.fault = fault;
    return cause;
}

/* The status of an outcome. For a failure it sets the message to "`where`: what happened when". */
paratime_status pt_outcome_status(pt_outcome outcome, const char *where);

#endif
