#include "base/outcome.h"

#include "base/error.h"
#include "base/vector.h"

static const char *const callback_names[] = {
    [PT_CALLBACK_RHS] = "right-hand side",
    [PT_CALLBACK_BATCH_RHS] = "batch right-hand side",
    [PT_CALLBACK_JACOBIAN] = "Jacobian",
    [PT_CALLBACK_ADVANCE] = "advance",
    [PT_CALLBACK_RESTRICTION] = "restriction",
    [PT_CALLBACK_INTERPOLATION] = "interpolation",
    [PT_CALLBACK_GUESS] = "guess",
};

static const struct {
    paratime_status status;
    const char *text;
} faults[] = {
    [PT_FAULT_NONFINITE] = {PARATIME_ERR_NONFINITE, "the state became NaN or infinite"},
    [PT_FAULT_NEWTON] = {PARATIME_ERR_STEP, "Newton's method did not converge"},
    [PT_FAULT_SINGULAR] = {PARATIME_ERR_STEP, "the matrix of Newton's method is singular"},
    [PT_FAULT_STEP_LIMIT] = {PARATIME_ERR_STEP, "step-size control reached its step limit"},
    [PT_FAULT_STEP_UNDERFLOW] = {PARATIME_ERR_STEP, "the step size shrank to nothing"},
    [PT_FAULT_CANCELLED] = {PARATIME_ERR_CANCELLED, "cancelled"},
};

pt_outcome pt_callback_outcome(pt_callback callback, int code, double time, size_t dim,
                               const double *input)
{
    if (code == 0) {
        return PT_SUCCESS;
    }
    if (!pt_all_finite(dim, input)) {
        return pt_fault_at(PT_FAULT_NONFINITE, time);
    }
    return (pt_outcome){.fault = code > 0 ? PT_FAULT_REFUSED : PT_FAULT_CALLBACK,
                        .callback = callback,
                        .code = code,
                        .time = time};
}

paratime_status pt_outcome_status(pt_outcome outcome, const char *where)
{
    if (pt_succeeded(outcome)) {
        return PARATIME_OK;
    }
    if (outcome.fault == PT_FAULT_REFUSED || outcome.fault == PT_FAULT_CALLBACK) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "%s: the %s callback returned %d at t = %.15g", where,
                       callback_names[outcome.callback], outcome.code, outcome.time);
    }
    return PT_FAIL(faults[outcome.fault].status, "%s: %s at t = %.15g", where,
                   faults[outcome.fault].text, outcome.time);
}
