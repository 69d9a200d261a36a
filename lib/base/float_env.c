#include "base/float_env.h"

#ifdef __x86_64__

/* A set mask bit turns the trap of one of the six exceptions off. */
enum {
    MXCSR_MASKS = 0x1f80,
    X87_MASKS = 0x3f,
    X87_FLAGS = 0xff, /* those six, a stack fault, and whether a trap is pending */
};

/* The operand of fnstenv and fldenv. */
typedef struct x87_state {
    uint32_t control, status, rest[5];
} x87_state;

static pt_float_env read_registers(void)
{
    uint32_t mxcsr = 0;
    uint16_t control = 0;
    uint16_t status = 0;
    __asm__ volatile("stmxcsr %0" : "=m"(mxcsr));
    __asm__ volatile("fnstcw %0" : "=m"(control));
    __asm__ volatile("fnstsw %0" : "=a"(status));
    return (pt_float_env){.mxcsr = mxcsr, .x87_control = control, .x87_status = status & X87_FLAGS};
}

/* Writes only the registers that differ from `now`. */
static void write_registers(pt_float_env now, pt_float_env env)
{
    if (env.mxcsr != now.mxcsr) {
        __asm__ volatile("ldmxcsr %0" : : "m"(env.mxcsr) : "memory");
    }
    if (env.x87_status != now.x87_status && env.x87_status != 0) {
        x87_state state = {0};
        __asm__ volatile("fnstenv %0" : "=m"(state));
        state.control = env.x87_control;
        state.status = (state.status & ~(uint32_t)X87_FLAGS) | env.x87_status;
        __asm__ volatile("fldenv %0" : : "m"(state) : "memory");
        return;
    }
    /* The flags go first: a flag that is set when its trap is turned on makes it pending. */
    if (env.x87_status != now.x87_status) {
        __asm__ volatile("fnclex");
    }
    if (env.x87_control != now.x87_control) {
        __asm__ volatile("fldcw %0" : : "m"(env.x87_control) : "memory");
    }
}

pt_float_env pt_float_env_get(void)
{
    return read_registers();
}

void pt_float_env_set(const pt_float_env *env)
{
    write_registers(read_registers(), *env);
}

pt_float_env pt_float_env_hold(void)
{
    const pt_float_env before = read_registers();
    pt_float_env held = before;
    held.mxcsr |= MXCSR_MASKS;
    held.x87_control |= X87_MASKS;
    if (held.x87_control != before.x87_control) {
        held.x87_status = 0; /* or a pending trap would be taken by fldcw */
    }
    write_registers(before, held);
    return before;
}

#else

/* fenv_t holds the whole control register, so on aarch64 the flush-to-zero bit too. */
pt_float_env pt_float_env_get(void)
{
    fenv_t env;
    fegetenv(&env);
    return env;
}

void pt_float_env_set(const pt_float_env *env)
{
    fesetenv(env);
}

pt_float_env pt_float_env_hold(void)
{
    fenv_t before;
    feholdexcept(&before);
    return before;
}

#endif
