/* Traps, flags and modes of the floating-point environment, across public calls and workers. */
#include <fenv.h>
#include <float.h>
#include <pthread.h>
#include <unistd.h>

#include "support/operations.h"

/* ---- What <fenv.h> does not reach. ---- */

#if defined(__x86_64__)
#include <xmmintrin.h>

static void flush_to_zero(void)
{
    _mm_setcsr(_mm_getcsr() | 0x8040);
}

/* Those of underflow and of denormal operands too, which fegetexcept does not see. */
static void trap_in_vector_unit(void)
{
    _MM_SET_EXCEPTION_MASK(_MM_MASK_INEXACT);
}

static unsigned long vector_control(void)
{
    return _mm_getcsr();
}
#else
#if defined(__aarch64__)
static unsigned long vector_control(void)
{
    unsigned long control = 0;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    return control;
}

static void flush_to_zero(void)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(vector_control() | 1UL << 24));
}
#else
static unsigned long vector_control(void)
{
    return 0;
}

static void flush_to_zero(void)
{
}
#endif

static void trap_in_vector_unit(void)
{
}
#endif

static int reset(void **state)
{
    (void)state;
    return fesetenv(FE_DFL_ENV);
}

/* ---- Traps. Most aarch64 processors have none, and then only the flags are tested. ---- */

typedef struct environment {
    unsigned long vector_control;
    long traps, flags, rounding;
} environment;

static environment observe(void)
{
    return (environment){vector_control(), fegetexcept(), fetestexcept(FE_ALL_EXCEPT),
                         fegetround()};
}

static environment before;

static void begin_trapping(void)
{
    fesetenv(FE_DFL_ENV);
    feenableexcept(FE_ALL_EXCEPT);
    before = observe();
}

static void assert_unchanged(void)
{
    const environment after = observe();
    fesetenv(FE_DFL_ENV);
    assert_memory_equal(&after, &before, sizeof before);
}

/* Even an inexact result is trapped, so no arithmetic can lie outside the hold. */
#define TRAPPING(statement) (begin_trapping(), (void)(statement), assert_unchanged())

static int overflow(fixture *fix, callback kind, level from)
{
    (void)fix, (void)kind, (void)from;
    volatile double large = DBL_MAX;
    volatile long double larger = LDBL_MAX;
    large = large * 2 - large * 2;
    larger = larger * 2 - larger * 2;
    return 0;
}

TEST(every_call_that_runs_callbacks_holds_traps_and_puts_the_environment_back)
{
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        fixture *fix = fixture_create(&fixture_configs[i]);
        fix->hook = overflow;
        for (operation which = 0; which < (i == WITH_LANES ? OPERATIONS : PROPAGATE + 1); which++) {
            const uint64_t hash = operation_hash(fix, which);
            fesetenv(FE_DFL_ENV);
            /* operation_run rounds a quotient of its own. */
            volatile double third = 1;
            third = third / 3;
            feenableexcept(FE_ALL_EXCEPT & ~FE_INEXACT);
            before = observe();
            const bool same = operation_gives(fix, which, hash);
            assert_unchanged();
            assert_true(same);
        }
        fixture_destroy(fix);
    }
}

static int cubic(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0] * u[0] * u[0];
    return 0;
}

/* RK4 with the coarse step overflows from u = 10, on a pool that was made with traps on. */
TEST(a_guess_may_blow_up_and_the_result_be_read_while_traps_are_on)
{
    paratime_propagator *fine = make_rk(1, cubic, NULL, "rk4", 1e-3);
    paratime_propagator *coarse = make_rk(1, cubic, NULL, "rk4", 0.05);
    paratime_solver *solver = NULL;
    paratime_pool *pool = NULL;
    paratime_result *result = NULL;
    double u = 10;
    TRAPPING(assert_fails(paratime_propagate(coarse, 0, 1, &u), PARATIME_ERR_NONFINITE, ""));
    u = 10;
    TRAPPING(assert_ok(paratime_pool_create(&pool, 3)));
    assert_ok(paratime_solver_create(&solver, fine, coarse));
    assert_ok(paratime_solver_set_pool(solver, pool));
    assert_ok(paratime_solver_set_chunks(solver, 16));
    TRAPPING(assert_ok(paratime_solve(solver, 0, 4, &u, &result)));
    assert_near(paratime_result_final_state(result)[0], 1 / sqrt(0.01 + 8), 1e-6);
    TRAPPING(paratime_result_trusted_time(result));
    TRAPPING(paratime_result_error_time(result));
    TRAPPING(paratime_result_ideal_speedup(result));
    TRAPPING(paratime_result_model_speedup(result));
    TRAPPING(paratime_result_serial_work(result));
    paratime_result_destroy(result);

    fesetenv(FE_DFL_ENV);
    trap_in_vector_unit();
    before = observe();
    const paratime_status status = paratime_solve(solver, 0, 4, &u, &result);
    assert_unchanged();
    assert_ok(status);

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
}

TEST(formulas_may_overflow_and_nan_is_refused_while_traps_are_on)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    const double huge[] = {DBL_MAX, -DBL_MAX};
    double value = 0;
    TRAPPING(assert_ok(paratime_beta_bound(290, 1, 128, &value)));
    assert_true(value == INFINITY);
    TRAPPING(assert_ok(paratime_log_beta_bound(2, 0, 8, &value)));
    assert_true(value == -INFINITY);
    TRAPPING(assert_ok(paratime_mismatch_step_limit(rk4, rk4, 2, 0, &value)));
    TRAPPING(assert_ok(paratime_weighted_norm(huge, 2, 1, 1, 1, &value)));
    TRAPPING(assert_ok(paratime_wasserstein(huge, 1, huge + 1, 1, &value)));
    paratime_criterion *criterion = NULL;
    TRAPPING(assert_refused(paratime_criterion_create_jump(&criterion, NAN, 0), "nan"));
    TRAPPING(assert_refused(
        paratime_criterion_create_matrix_proximity(&criterion, 1, 1, 1, (double[]){NAN}), ""));
}

TEST(the_flags_that_the_caller_had_are_kept)
{
    double value = 0;
    overflow(NULL, RHS, FINE);
    fesetround(FE_UPWARD);
    before = observe();
    assert_true(before.flags & FE_OVERFLOW);
    assert_ok(paratime_log_beta_bound(2, 0, 8, &value));
    assert_unchanged();

    /* On the x87 unit, a flag that was set before its trap was turned on is a pending trap. */
    overflow(NULL, RHS, FINE);
    feenableexcept(FE_OVERFLOW);
    assert_ok(paratime_log_beta_bound(2, 0, 8, &value));
    const int flags = fetestexcept(FE_ALL_EXCEPT);
    feclearexcept(FE_ALL_EXCEPT);
    assert_int_equal(flags, before.flags);
}

/* ---- Modes. ---- */

typedef struct mode_check {
    pthread_t caller;
    int modes; /* the caller's */
    atomic_int on_workers, wrong;
} mode_check;

/* A number that tells the rounding of both units, and the flushing, by what they compute. */
static int modes_in_effect(void)
{
    volatile double tiny = DBL_MIN;
    volatile long double long_tiny = DBL_MIN;
    return (1 + tiny > 1) + 2 * (1 - tiny < 1) + 4 * (-1 - tiny < -1) + 8 * (1 + long_tiny > 1) +
           16 * (1 - long_tiny < 1) + 32 * (tiny / 2 == 0);
}

/* The caller leaves the workers time to take part. */
static int check_modes(fixture *fix, callback kind, level from)
{
    (void)kind, (void)from;
    mode_check *check = fix->hook_data;
    check->wrong += modes_in_effect() != check->modes;
    check->on_workers += !pthread_equal(pthread_self(), check->caller);
    if (check->on_workers == 0) {
        usleep(1);
    }
    return 0;
}

TEST(workers_take_the_modes_of_each_call)
{
    static const int roundings[] = {FE_UPWARD, FE_TOWARDZERO, FE_TONEAREST, FE_DOWNWARD};
    /* Chunks, a propagator's nodes, and the analysis each reach the pool in their own way. */
    static const struct {
        size_t config;
        operation which;
    } calls[] = {
        {WITH_LANES, SOLVE}, {WITH_COLLOCATION, LYAPUNOV_EXPONENT}, {WITH_LANES, CHUNK_NORMS}};
    for (size_t i = 0; i < COUNT(calls); i++) {
        fixture *fix = fixture_create(&fixture_configs[calls[i].config]);
        fix->hook = check_modes;
        for (size_t j = 0; j < COUNT(roundings); j++) {
            fesetround(roundings[j]);
            if (j == 1) {
                flush_to_zero();
            }
            mode_check check = {.caller = pthread_self(), .modes = modes_in_effect()};
            fix->hook_data = &check;
            const uint64_t hash = operation_hash(fix, calls[i].which);
            do {
                assert_true(operation_gives(fix, calls[i].which, hash));
            } while (check.on_workers == 0);
            assert_int_equal(check.wrong, 0);
            fesetenv(FE_DFL_ENV);
        }
        fixture_destroy(fix);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(
            every_call_that_runs_callbacks_holds_traps_and_puts_the_environment_back, reset),
        cmocka_unit_test_teardown(a_guess_may_blow_up_and_the_result_be_read_while_traps_are_on,
                                  reset),
        cmocka_unit_test_teardown(formulas_may_overflow_and_nan_is_refused_while_traps_are_on,
                                  reset),
        cmocka_unit_test_teardown(the_flags_that_the_caller_had_are_kept, reset),
        cmocka_unit_test_teardown(workers_take_the_modes_of_each_call, reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
