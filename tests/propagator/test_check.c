/* paratime_propagator_check, on steppers with each kind of mistake and on sound ones. */
#include <paratime/batch.h>

#include "support/solve.h"

enum {
    DIM = 2
};

static const double released[DIM] = {1, 0.5};
static const double dt = 1e-3;

/* A driven pendulum, by the symplectic Euler method. */
static inline int step(double t, double h, double *u, void *user)
{
    (void)user;
    u[1] += h * (t - sin(u[0]));
    u[0] += h * u[1];
    return 0;
}

PARATIME_DEFINE_BATCH_ADVANCE(sound, sound_lanes, DIM, step, dt)

static void take_steps(double t0, double h, double count, double *u)
{
    for (long n = 0; n < (long)count; n++) {
        step(t0 + (double)n * h, h, u, NULL);
    }
}

static double count_of(double t0, double t1)
{
    return ceil(fabs(t1 - t0) / dt);
}

static paratime_propagator *make_custom(paratime_advance_fn advance, void *user)
{
    paratime_propagator *custom = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, DIM, advance, user));
    return custom;
}

/* Takes over the propagator. With NULL for `words`, the check must pass. */
static void expect(paratime_propagator *custom, size_t workers, double t0, double t1,
                   const char *words)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, workers));
    const paratime_status status = paratime_propagator_check(custom, pool, t0, t1, released);
    if (words == NULL) {
        assert_ok(status);
    } else {
        assert_fails(status, PARATIME_ERR_CALLBACK, words);
    }
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(custom);
}

/* ---- State between calls. ---- */

typedef struct memory {
    double value;
} memory;

static void *create_memory(void *user)
{
    (void)user;
    return calloc(1, sizeof(memory));
}

static void destroy_memory(void *context, void *user)
{
    (void)user;
    free(context);
}

static int keeps_its_clock(double t0, double t1, double *u, void *user)
{
    memory *clock = user;
    sound(clock->value, clock->value + (t1 - t0), u, NULL);
    clock->value += t1 - t0;
    return 0;
}

/* Starts with a short step, unless it goes on from the last call. */
static int restarts_only_after_a_gap(double t0, double t1, double *u, void *user)
{
    memory *last_end = user;
    const double h = t0 > 0 && t0 == last_end->value ? 0 : (t1 - t0) / 1024;
    last_end->value = t1;
    step(t0, h, u, NULL);
    return sound(t0 + h, t1, u, NULL);
}

static int keeps_its_first_step(double t0, double t1, double *u, void *user)
{
    memory *h = user;
    h->value = h->value > 0 ? h->value : (t1 - t0) / 100;
    const double count = ceil((t1 - t0) / h->value);
    take_steps(t0, (t1 - t0) / count, count, u);
    return 0;
}

static int only_goes_forward(double t0, double t1, double *u, void *user)
{
    memory *reached = user;
    const bool behind = t0 < reached->value;
    reached->value = t1;
    return behind ? 1 : sound(t0, t1, u, NULL);
}

TEST(state_between_calls_is_found)
{
    const paratime_advance_fn faulty[] = {keeps_its_clock, restarts_only_after_a_gap,
                                          keeps_its_first_step, only_goes_forward};
    static const char *const words[] = {"when the call is repeated", "did not end at its start",
                                        "in a new context", "keeps state"};
    for (size_t i = 0; i < COUNT(faulty); i++) {
        paratime_propagator *custom = make_custom(faulty[i], NULL);
        assert_ok(paratime_propagator_set_context(custom, create_memory, destroy_memory));
        expect(custom, 1, 0, 0.5, words[i]);
    }
}

/* ---- The end time. ---- */

typedef enum mistake {
    OVERSHOOTS,
    OVERSHOOTS_WITH_ALLOWANCE,
    TRUNCATES,
    ROUNDS,
    ONE_TOO_MANY,
    ONE_TOO_FEW,
    SUMS_ITS_STEPS,
    IGNORES_T0,
    IGNORES_BOTH,
    MISTAKES
} mistake;

static int ends_wrongly(double t0, double t1, double *u, void *user)
{
    const double count = count_of(t0, t1);
    const double h = (t1 - t0) / count;
    const double counts[MISTAKES] = {[OVERSHOOTS] = count,
                                     [OVERSHOOTS_WITH_ALLOWANCE] = ceil((t1 - t0) / dt - 0.01),
                                     [TRUNCATES] = floor((t1 - t0) / dt),
                                     [ROUNDS] = round((t1 - t0) / dt),
                                     [ONE_TOO_MANY] = count + 1,
                                     [ONE_TOO_FEW] = count - 1,
                                     [IGNORES_BOTH] = 100};
    const mistake which = *(const mistake *)user;
    for (double t = t0; which == SUMS_ITS_STEPS && t < t1;) {
        step(t, h, u, NULL);
        t += h;
    }
    take_steps(t0, which == ONE_TOO_MANY || which == ONE_TOO_FEW ? h : dt, counts[which], u);
    return which == IGNORES_T0 ? sound(0, t1, u, NULL) : 0;
}

TEST(a_wrong_end_time_is_found)
{
    static const char *const words[MISTAKES] = {
        [OVERSHOOTS] = "steps past t1",        [OVERSHOOTS_WITH_ALLOWANCE] = "does not end at t1",
        [TRUNCATES] = "does not end at t1",    [ROUNDS] = "does not end at t1",
        [ONE_TOO_MANY] = "bounds of its loop", [ONE_TOO_FEW] = "does not end at t1",
        [SUMS_ITS_STEPS] = "sum of steps",     [IGNORES_T0] = "Start the time at t0",
        [IGNORES_BOTH] = "does not end at t1"};
    static const double spans[][2] = {{0, 0.05}, {0, 1}, {0.7, 1.234}};
    for (mistake which = 0; which < MISTAKES; which++) {
        for (size_t i = 0; i < COUNT(spans); i++) {
            expect(make_custom(ends_wrongly, &which), 1, spans[i][0], spans[i][1], words[which]);
        }
    }
}

/* ---- Lanes and workers. ---- */

/* Volatile, so that it is really used. */
static volatile double shared_scratch[DIM];

/* It has a data race on purpose. */
__attribute__((no_sanitize("thread"))) static int shares_scratch(double t0, double t1, double *u,
                                                                 void *user)
{
    (void)user;
    double v[DIM] = {u[0], u[1]};
    shared_scratch[0] = u[0];
    sound(t0, t1, v, NULL);
    u[0] = v[0] + (shared_scratch[0] - u[0]);
    u[1] = v[1];
    return 0;
}

typedef enum batch_mistake {
    TRANSPOSED,
    FIRST_TIME_FOR_ALL,
    EIGHT_LANES_ONLY,
    ROUNDS_DIFFERENTLY,
    REFUSES,
    GIVES_NAN,
    SHARES_SCRATCH,
    BATCH_MISTAKES
} batch_mistake;

static int faulty_lanes(size_t lanes, const double *t0, const double *t1, double *u, void *user)
{
    const batch_mistake which = *(const batch_mistake *)user;
    for (size_t j = 0; j < (which == EIGHT_LANES_ONLY ? 8 : lanes); j++) {
        double *x = which == TRANSPOSED ? &u[DIM * j] : &u[j];
        double *y = which == TRANSPOSED ? x + 1 : x + lanes;
        double v[DIM] = {*x, *y};
        const size_t k = which == FIRST_TIME_FOR_ALL ? 0 : j;
        (which == SHARES_SCRATCH ? shares_scratch : sound)(t0[k], t1[k], v, NULL);
        *x = which == ROUNDS_DIFFERENTLY ? v[0] * (1 + 1e-14) : v[0];
        *y = which == GIVES_NAN ? NAN : v[1];
    }
    return which == REFUSES;
}

TEST(a_batch_form_that_differs_by_more_than_rounding_is_found)
{
    static const char *const words[BATCH_MISTAKES] = {[TRANSPOSED] = "in lane 0 of 16",
                                                      [FIRST_TIME_FOR_ALL] = "in lane 1 of 16",
                                                      [EIGHT_LANES_ONLY] = "in lane 8 of 16",
                                                      [REFUSES] = "returns a positive value",
                                                      [GIVES_NAN] = "not finite",
                                                      [SHARES_SCRATCH] = "workers share scratch"};
    for (batch_mistake which = 0; which < BATCH_MISTAKES; which++) {
        paratime_propagator *custom = make_custom(sound, &which);
        assert_ok(paratime_propagator_set_batch_advance(custom, faulty_lanes));
        expect(custom, which == SHARES_SCRATCH ? 2 : 1, 0, 0.5, words[which]);
    }
}

TEST(shared_scratch_is_found_if_there_are_workers_to_share_it)
{
    expect(make_custom(shares_scratch, NULL), 3, 0, 1, "paratime_propagator_set_context");
    expect(make_custom(shares_scratch, NULL), 1, 0, 1, NULL);
}

/* ---- Sound steppers. ---- */

static int one_step(double t0, double t1, double *u, void *user)
{
    return step(t0, t1 - t0, u, user);
}

static int shortens_its_last_step(double t0, double t1, double *u, void *user)
{
    for (double t = t0; fabs(t1 - t) > 1e-12;) {
        const double h = copysign(fmin(dt, fabs(t1 - t)), t1 - t0);
        step(t, h, u, user);
        t += h;
    }
    return 0;
}

static int in_single_precision(double t0, double t1, double *u, void *user)
{
    const double count = count_of(t0, t1);
    for (long n = 0; n < (long)count; n++) {
        step(t0 + (double)n * (t1 - t0) / count, (t1 - t0) / count, u, user);
        u[0] = (float)u[0];
        u[1] = (float)u[1];
    }
    return 0;
}

static int projects(double t0, double t1, double *u, void *user)
{
    sound(t0, t1, u, user);
    const double radius = hypot(u[0], u[1]);
    u[0] /= radius;
    u[1] /= radius;
    return 0;
}

static int filters(double t0, double t1, double *u, void *user)
{
    u[1] *= 0.999;
    return sound(t0, t1, u, user);
}

static int rests_at_first(double t0, double t1, double *u, void *user)
{
    return fmax(t0, t1) > 0.2 ? sound(fmax(t0, 0.2), fmax(t1, 0.2), u, user) : 0;
}

static int refuses_short_intervals(double t0, double t1, double *u, void *user)
{
    return fabs(t1 - t0) < 2 * dt ? 1 : sound(t0, t1, u, user);
}

TEST(unusual_but_sound_steppers_pass_in_either_direction)
{
    const paratime_advance_fn steppers[] = {
        sound,    one_step, shortens_its_last_step, in_single_precision,
        projects, filters,  rests_at_first,         refuses_short_intervals};
    for (size_t i = 0; i < COUNT(steppers); i++) {
        expect(make_custom(steppers[i], NULL), 1, 0, 1, NULL);
        expect(make_custom(steppers[i], NULL), 1, 2.5, 0.1, NULL);
    }
    paratime_propagator *custom = make_custom(sound, NULL);
    assert_ok(paratime_propagator_set_batch_advance(custom, sound_lanes));
    assert_ok(paratime_propagator_set_cost(custom, dt, 1));
    expect(custom, 2, 0, 1, NULL);
}

static int van_der_pol(double t, const double *u, double *dudt, void *user)
{
    dudt[0] = u[1];
    dudt[1] = *(const double *)user * ((1 - u[0] * u[0]) * u[1] - u[0]) + (t > 0.3 ? 1 : 0);
    return 0;
}

static int by_the_library(double t0, double t1, double *u, void *propagator)
{
    return paratime_propagate(propagator, t0, t1, u) != PARATIME_OK;
}

TEST(adaptive_and_implicit_steppers_pass_however_inaccurate)
{
    static const char *const names[] = {"dopri5", "radau5", "backward-euler", "trapezoidal"};
    for (size_t i = 0; i < 2 * COUNT(names); i++) {
        double stiffness = i / 2 == 1 ? 1e3 : 2;
        const double accuracy = i % 2 == 0 ? 0.1 : 1e-6;
        const paratime_tableau *tableau = paratime_tableau_find(names[i / 2]);
        paratime_problem *problem = NULL;
        paratime_propagator *inner = NULL;
        assert_ok(paratime_problem_create(&problem, DIM, van_der_pol, &stiffness));
        assert_ok(
            i < 4
                ? paratime_propagator_create_adaptive(&inner, problem, tableau, accuracy, accuracy)
                : paratime_propagator_create_rk(&inner, problem, tableau, 0.002 + accuracy));
        expect(make_custom(by_the_library, inner), 1, 0, 0.5, NULL);
        paratime_propagator_destroy(inner);
        paratime_problem_destroy(problem);
    }
}

/* ---- Bad input. ---- */

static int returns_its_user(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)u;
    return *(const int *)user;
}

static int stops_on_short_intervals(double t0, double t1, double *u, void *user)
{
    return -refuses_short_intervals(t0, t1, u, user);
}

TEST(bad_input_and_failing_calls_are_named)
{
    paratime_propagator *custom = make_custom(returns_its_user, &(int){0});
    paratime_propagator *rk = make_rk(DIM, van_der_pol, &(double){1}, "rk4", 0.1);
    assert_refused(paratime_propagator_check(NULL, NULL, 0, 1, released), "propagator is NULL");
    assert_refused(paratime_propagator_check(rk, NULL, 0, 1, released), "not a custom one");
    assert_refused(paratime_propagator_check(custom, NULL, 0, 1, NULL), "u is NULL");
    assert_refused(paratime_propagator_check(custom, NULL, 0, 1, (double[]){0, NAN}), "u[1]");
    assert_refused(paratime_propagator_check(custom, NULL, 0, INFINITY, released), "t1");
    assert_refused(paratime_propagator_check(custom, NULL, 1, 1, released), "some steps apart");
    assert_refused(paratime_propagator_check(custom, NULL, 0, 1, released), "write its result");
    paratime_propagator_destroy(custom);
    paratime_propagator_destroy(rk);
    expect(make_custom(returns_its_user, &(int){3}), 1, 0, 1, "returned 3");
    expect(make_custom(stops_on_short_intervals, NULL), 1, 0, 1, "returned -1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(state_between_calls_is_found),
        cmocka_unit_test(a_wrong_end_time_is_found),
        cmocka_unit_test(a_batch_form_that_differs_by_more_than_rounding_is_found),
        cmocka_unit_test(shared_scratch_is_found_if_there_are_workers_to_share_it),
        cmocka_unit_test(unusual_but_sound_steppers_pass_in_either_direction),
        cmocka_unit_test(adaptive_and_implicit_steppers_pass_however_inaccurate),
        cmocka_unit_test(bad_input_and_failing_calls_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
