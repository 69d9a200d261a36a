#include "base/outcome.h"

#include <limits.h>

#include "base/error.h"
#include "base/vector.h"

static const char *const callback_names[] = {
    [PT_CALLBACK_RHS] = "right-hand side",
    [PT_CALLBACK_BATCH_RHS] = "batch right-hand side",
    [PT_CALLBACK_JACOBIAN] = "Jacobian",
    [PT_CALLBACK_ADVANCE] = "advance",
    [PT_CALLBACK_BATCH_ADVANCE] = "batch advance",
    [PT_CALLBACK_RESTRICTION] = "restriction",
    [PT_CALLBACK_INTERPOLATION] = "interpolation",
    [PT_CALLBACK_GUESS] = "guess",
    [PT_CALLBACK_PRODUCT] = "Jacobian product",
    [PT_CALLBACK_LINEAR_SETUP] = "linear set-up",
    [PT_CALLBACK_PRECONDITIONER] = "preconditioner",
    [PT_CALLBACK_LINEAR_SOLVER] = "linear solver",
};

static const struct {
    paratime_status status;
    const char *text;
    const char *advice; /* follows the time */
} faults[] = {
    [PT_FAULT_NONFINITE] = {PARATIME_ERR_NONFINITE, "the state became NaN or infinite", ""},
    [PT_FAULT_NEWTON] = {PARATIME_ERR_STEP, "Newton's method did not converge", ""},
    [PT_FAULT_SINGULAR] = {PARATIME_ERR_STEP, "the matrix of Newton's method is singular", ""},
    [PT_FAULT_LINEAR] = {PARATIME_ERR_STEP, "GMRES did not converge",
                         "; take shorter steps, give it a better preconditioner, or allow it more "
                         "iterations with paratime_problem_set_gmres"},
    [PT_FAULT_FIXED_POINT] = {PARATIME_ERR_STEP, "the fixed-point iteration did not converge",
                              "; take a shorter step or, if the problem is stiff, use radau5"},
    [PT_FAULT_STIFF] = {PARATIME_ERR_STEP, "the problem is stiff",
                        ", and collocation would need thousands of short steps; use "
                        "paratime_propagator_create_adaptive with radau5"},
    [PT_FAULT_SWEEPS] = {PARATIME_ERR_STEP, "the sweeps of SDC did not converge",
                         "; take a shorter step, or loosen a tolerance that is near rounding"},
    [PT_FAULT_STEP_LIMIT] = {PARATIME_ERR_STEP, "step-size control reached its step limit", ""},
    [PT_FAULT_STEP_UNDERFLOW] =
        {PARATIME_ERR_STEP, "the step size shrank to nothing",
         ", where it is lost in the rounding of the time; unless the solution is singular there, "
         "start a new interval nearby or loosen the tolerances"},
    [PT_FAULT_CANCELLED] = {PARATIME_ERR_CANCELLED, "cancelled", ""},
    [PT_FAULT_MEMORY] = {PARATIME_ERR_MEMORY, "out of memory for sparse factors", ""},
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

pt_outcome pt_nonfinite_value(pt_callback callback, double time, size_t component, double value)
{
    return (pt_outcome){.fault = PT_FAULT_NONFINITE,
                        .callback = callback,
                        .cause = isnan(value) ? PT_CAUSE_NAN : PT_CAUSE_INFINITY,
                        .code = component < INT_MAX ? (int)component : INT_MAX,
                        .time = time};
}

bool pt_has_blown_up(size_t dim, const double *state)
{
    size_t i = 0;
    while (i < dim && fabs(state[i]) <= PT_BLOWN_UP) {
        i++;
    }
    return i < dim;
}

pt_outcome pt_output_outcome(pt_callback callback, int code, double time, size_t input_dim,
                             const double *input, size_t output_dim, const double *output)
{
    const size_t i = code == 0 ? pt_first_nonfinite(output_dim, output) : output_dim;
    if (i == output_dim) {
        return pt_callback_outcome(callback, code, time, input_dim, input);
    }
    return pt_has_blown_up(input_dim, input) ? pt_fault_at(PT_FAULT_NONFINITE, time)
                                             : pt_nonfinite_value(callback, time, i, output[i]);
}

static paratime_status blame_callback(pt_outcome outcome, const char *where)
{
    const bool is_nan = outcome.cause == PT_CAUSE_NAN;
    /* An infinity may be an overflow, so the fault's own text stays before it. */
    const bool direct = is_nan && outcome.fault == PT_FAULT_NONFINITE;
    return PT_FAIL(faults[outcome.fault].status,
                   "%s: %s%sthe %s callback returned %s in component %d for a finite state at "
                   "t = %.15g%s",
                   where, direct ? "" : faults[outcome.fault].text, direct ? "" : ": ",
                   callback_names[outcome.callback], is_nan ? "NaN" : "infinity", outcome.code,
                   outcome.time,
                   is_nan ? "" : "; it is singular there, or the state is blowing up");
}

static paratime_status blame_time(pt_outcome outcome, const char *where)
{
    const double t = fabs(outcome.time);
    return PT_FAIL(faults[outcome.fault].status,
                   "%s: the steps are lost in the rounding of the time at t = %.15g: doubles are "
                   "%.2g apart there, and the right-hand side changes too much between them to "
                   "finish within the step limit; measure time from a nearer origin, or loosen the "
                   "tolerances",
                   where, outcome.time, t - nextafter(t, 0));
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
    if (outcome.cause != PT_CAUSE_NONE) {
        return outcome.cause == PT_CAUSE_TIME_ROUNDING ? blame_time(outcome, where)
                                                       : blame_callback(outcome, where);
    }
    return PT_FAIL(faults[outcome.fault].status, "%s: %s at t = %.15g%s", where,
                   faults[outcome.fault].text, outcome.time, faults[outcome.fault].advice);
}
