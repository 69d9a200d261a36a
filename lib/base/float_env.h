/* A thread's floating-point environment: its rounding and flush-to-zero modes, its traps, and the
 * flags of the exceptions that have occurred. */
#ifndef PT_BASE_FLOAT_ENV_H
#define PT_BASE_FLOAT_ENV_H

#ifdef __x86_64__
#include <stdint.h>

/* The C library's functions save and load the whole x87 state, which takes as long as a short
 * paratime_propagate. These three registers are all that matters, and seldom need writing. */
typedef struct pt_float_env {
    uint32_t mxcsr;
    uint16_t x87_control, x87_status;
} pt_float_env;
#else
#include <fenv.h>

typedef fenv_t pt_float_env;
#endif

pt_float_env pt_float_env_get(void);

/* Raises no exception, whatever flags are set now. */
void pt_float_env_set(const pt_float_env *env);

/* Turns all traps off, and returns the environment as it was. */
pt_float_env pt_float_env_hold(void);

/* Opens every public function that computes or compares floating-point numbers. Traps are off until
 * it returns, by whichever path, and then the caller's environment is put back. */
#define PT_HOLD_TRAPS()                                                                    \
    __attribute__((cleanup(pt_float_env_set), unused)) const pt_float_env pt_callers_env = \
        pt_float_env_hold()

#endif
