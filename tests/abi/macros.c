/* Expands the public macros, which including their headers does not. Compiled as C and C++. */
#include <paratime/batch.h>
#include <paratime/paratime.h>

#if PARATIME_VERSION_NUMBER < 10000
#error "The preprocessor must be able to compare versions"
#endif

PARATIME_BEGIN_DECLS
PARATIME_DEPRECATED("use successor") PARATIME_API int predecessor(void);
PARATIME_API int successor(void);
PARATIME_API paratime_batch_rhs_fn batch_of_decay(void);
PARATIME_API paratime_batch_advance_fn batch_of_steps(void);
PARATIME_END_DECLS

int successor(void)
{
#ifdef USE_DEPRECATED
    return predecessor();
#else
    return 0;
#endif
}

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    PARATIME_UNROLL
    for (size_t i = 0; i < 2; i++) {
        dudt[i] = -u[i];
    }
    return 0;
}

PARATIME_DEFINE_BATCH_RHS(decay_lanes, 2, decay)

paratime_batch_rhs_fn batch_of_decay(void)
{
    return decay_lanes;
}

static int step(double t, double h, double *u, void *user)
{
    (void)t, (void)user;
    u[0] -= h * u[0];
    return 0;
}

/* Either callback may go unused. */
PARATIME_DEFINE_BATCH_ADVANCE(steps, steps_in_lanes, 1, step, 0.1)

paratime_batch_advance_fn batch_of_steps(void)
{
    return steps_in_lanes;
}
