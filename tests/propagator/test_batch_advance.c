/* A custom propagator's batch callback, and the macro that makes one. */
#include <paratime/batch.h>

#include "propagator/propagator.h"
#include "support/solve.h"

enum {
    DIM = 2,
    MAX_JOBS = 32,
    MANY_LANES = 2 * 128 + 8 /* the macro takes 128 at a time */
};

typedef struct oscillator {
    double step;
    int code;                 /* returned for a position above 3 */
    bool fussy;               /* the batch callback spoils `u` and refuses everything */
    paratime_solver *cancels; /* if not NULL, the batch callback cancels it */
    atomic_size_t scalar_calls, batch_calls;
    atomic_size_t violations; /* of the batch callback's contract */
} oscillator;

/* A forced, softening spring, which blows up from a large start. */
static inline double force(double t, double x)
{
    return x * x * x / 16 - x + t / 8;
}

static int spring(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = u[1];
    dudt[1] = force(t, u[0]);
    return 0;
}

/* Symplectic Euler. */
static inline int kick_and_drift(double t, double h, double *u, void *user)
{
    u[1] += h * force(t, u[0]);
    u[0] += h * u[1];
    return u[0] > 3 ? ((const oscillator *)user)->code : 0;
}

PARATIME_DEFINE_BATCH_ADVANCE(made_advance, made_batch, DIM, kick_and_drift,
                              ((const oscillator *)user)->step)

static int advance(double t0, double t1, double *u, void *user)
{
    ((oscillator *)user)->scalar_calls++;
    return made_advance(t0, t1, u, user);
}

static int batch(size_t lanes, const double *t0, const double *t1, double *u, void *user)
{
    oscillator *self = user;
    self->batch_calls++;
    self->violations += lanes % 8 != 0 || ((uintptr_t)t0 | (uintptr_t)t1 | (uintptr_t)u) % 64 != 0;
    for (size_t j = 0; j < lanes; j++) {
        const bool alike = fabs((t1[j] - t0[j]) - (t1[0] - t0[0])) < 1e-13;
        self->violations += !(alike && t0[j] != t1[j] && isfinite(u[j]) && isfinite(u[lanes + j]));
    }
    paratime_solver_cancel(self->cancels);
    const int code = made_batch(lanes, t0, t1, u, user);
    u[0] = self->fussy ? NAN : u[0];
    return self->fussy ? 1 : code;
}

static paratime_propagator *make_oscillator(oscillator *self, bool in_lanes)
{
    paratime_propagator *made = NULL;
    assert_ok(paratime_propagator_create_custom(&made, DIM, advance, self));
    assert_ok(paratime_propagator_set_batch_advance(made, in_lanes ? batch : NULL));
    assert_ok(paratime_propagator_set_cost(made, self->step, 1));
    return made;
}

/* ---- The macro. ---- */

/* Counts the steps, and adds up t h. */
static inline int tick(double t, double h, double *u, void *user)
{
    (void)user;
    u[0] += 1;
    u[1] += t * h;
    return 0;
}

PARATIME_DEFINE_BATCH_ADVANCE(ticks, batch_of_ticks, 2, tick, *(const double *)user)

TEST(the_macro_takes_the_fewest_equal_steps_up_to_rounding)
{
    const struct {
        double t0, t1, longest, steps;
    } cases[] = {{0, 1, 0.25, 4},        {0, 1, 0.3, 4},           {2, -1, 0.5, 6},
                 {0, 1e-9, 1, 1},        {0.1, 0.1 + 0.2, 0.1, 2}, {1e6 + 0.1, 1e6 + 0.4, 0.1, 3},
                 {0, 1 + 1e-12, 0.25, 5}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        const double t0 = cases[i].t0, length = cases[i].t1 - t0, steps = cases[i].steps;
        double longest = cases[i].longest;
        double u[] = {0, 0};
        assert_int_equal(ticks(t0, cases[i].t1, u, &longest), 0);
        assert_true(u[0] == steps && steps == (double)pt_step_count(t0, cases[i].t1, longest));
        const double left_sum = length * (t0 + length * (steps - 1) / (2 * steps));
        assert_near(u[1], left_sum, 1e-14 * (1 + fabs(left_sum)));
    }
}

TEST(the_macro_fails_for_a_step_that_makes_no_sense)
{
    double steps[] = {0, -1, NAN, INFINITY, 1e-13};
    const double t0[8] = {0}, t1[8] = {1, 1, 1, 1, 1, 1, 1, 1};
    double u[2 * 8] = {0};
    for (size_t i = 0; i < COUNT(steps); i++) {
        assert_int_equal(ticks(0, 1, u, &steps[i]), -1);
        assert_int_equal(batch_of_ticks(8, t0, t1, u, &steps[i]), -1);
    }
}

TEST(the_macros_batch_gives_the_scalar_bits_whatever_the_lanes_intervals)
{
    oscillator model = {.step = 0.01};
    uint64_t seed = 1;
    for (size_t lanes = 8; lanes <= MANY_LANES; lanes += 64) {
        double t0[MANY_LANES], t1[MANY_LANES], u[DIM * MANY_LANES], alone[MANY_LANES][DIM];
        for (size_t j = 0; j < lanes; j++) {
            t0[j] = uniform(&seed);
            t1[j] = t0[j] + (j % 3 == 0 ? -1 : 1) * (0.1 + uniform(&seed));
            u[j] = alone[j][0] = uniform(&seed);
            u[lanes + j] = alone[j][1] = uniform(&seed);
        }
        assert_int_equal(made_batch(lanes, t0, t1, u, &model), 0);
        for (size_t j = 0; j < lanes; j++) {
            assert_int_equal(made_advance(t0[j], t1[j], alone[j], &model), 0);
            assert_same_bits(alone[j], ((double[]){u[j], u[lanes + j]}), DIM);
        }
    }
}

TEST(the_macro_returns_a_steps_code_even_from_the_last_steps_of_a_longer_lane)
{
    for (int code = -5; code <= 5; code += 10) {
        for (int late = 0; late < 2; late++) {
            oscillator model = {.step = 0.01, .code = code};
            const double t0[8] = {0}, t1[8] = {0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 1};
            double alone[] = {late ? 0 : 2.9, 10};
            double u[DIM * 8] = {[7] = alone[0], [15] = alone[1]};
            assert_int_equal(made_batch(8, t0, t1, u, &model), code / 5);
            assert_int_equal(made_advance(0, 1, alone, &model), code);
            assert_between(alone[0], 3, 3.11);
        }
    }
}

/* ---- Jobs in lanes. ---- */

typedef struct job_list {
    pt_job jobs[MAX_JOBS];
    double starts[MAX_JOBS][DIM], ends[MAX_JOBS][DIM];
} job_list;

/* Jobs of one length, up to rounding, that succeed. */
static void fill(job_list *list)
{
    *list = (job_list){0};
    for (size_t j = 0; j < MAX_JOBS; j++) {
        list->starts[j][0] = sin((double)j);
        list->jobs[j] =
            (pt_job){(double)j / 150, (double)j / 150 + 0.2, list->starts[j], .end = list->ends[j]};
    }
}

static void run_together(oscillator *model, job_list *list, size_t count)
{
    paratime_propagator *propagator = make_oscillator(model, true);
    pt_stepper *stepper = NULL;
    assert_int_equal(pt_propagator_traits(propagator).lanes, MAX_JOBS);
    assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = count}));
    model->scalar_calls = model->batch_calls = 0;
    pt_stepper_advance_all(stepper, list->jobs, count, NULL);
    assert_int_equal(stepper->counts.of[PARATIME_COUNT_ADVANCE],
                     model->scalar_calls + model->batch_calls);
    assert_int_equal(model->violations, 0);
    pt_stepper_destroy(stepper);
    paratime_propagator_destroy(propagator);
}

/* Runs the jobs in lanes, compares each with the scalar callback, and returns how many failed. */
static size_t compare_with_alone(oscillator *model, job_list *list, size_t count)
{
    static const double untouched[DIM];
    run_together(model, list, count);
    size_t failures = 0;
    for (size_t j = 0; j < count; j++) {
        const pt_job *job = &list->jobs[j];
        double u[] = {job->start[0], job->start[1]};
        const pt_fault expected = made_advance(job->t0, job->t1, u, model) != 0 ? PT_FAULT_REFUSED
                                  : isfinite(u[0]) && isfinite(u[1])            ? PT_FAULT_NONE
                                                                     : PT_FAULT_NONFINITE;
        assert_int_equal(job->outcome.fault, expected);
        assert_same_bits(job->end, expected == PT_FAULT_NONE ? u : untouched, DIM);
        assert_true(expected != PT_FAULT_NONE ||
                    job->work == DIM * round(fabs(job->t1 - job->t0) / model->step));
        failures += expected != PT_FAULT_NONE;
    }
    return failures;
}

TEST(jobs_of_one_length_take_one_call)
{
    oscillator model = {.step = 0.01};
    job_list list;
    for (size_t count = 2; count <= MAX_JOBS; count += 3) {
        fill(&list);
        assert_int_equal(compare_with_alone(&model, &list, count), 0);
        assert_true(model.batch_calls == 1 && model.scalar_calls == 0);
    }
}

TEST(each_length_and_direction_gets_a_call_of_its_own)
{
    oscillator model = {.step = 0.01};
    job_list list;
    fill(&list);
    for (size_t j = 10; j <= 30; j++) {
        list.jobs[j].t1 = list.jobs[j].t0 + (j < 20 ? -0.2 : j < 30 ? 0.3 : 0.05);
    }
    assert_int_equal(compare_with_alone(&model, &list, 31), 0);
    assert_true(model.batch_calls == 3 && model.scalar_calls == 1);
}

TEST(a_lane_that_blows_up_fails_alone)
{
    oscillator model = {.step = 0.01};
    job_list list;
    fill(&list);
    list.starts[0][0] = list.starts[17][0] = 1e3;
    assert_int_equal(compare_with_alone(&model, &list, 21), 2);
    assert_true(model.batch_calls == 1 && model.scalar_calls == 0);
}

TEST(a_refusal_sends_only_its_own_vector_to_the_scalar_callback)
{
    oscillator model = {.step = 0.01, .code = 2};
    job_list list;
    fill(&list);
    list.starts[19][0] = list.starts[27][0] = 3.5;
    assert_int_equal(compare_with_alone(&model, &list, 28), 2);
    assert_int_equal(model.scalar_calls, 8 + 4);
    assert_int_equal(list.jobs[19].outcome.code, 2);
}

TEST(the_scalar_callback_overrules_a_batch_that_refuses)
{
    oscillator model = {.step = 0.01, .fussy = true};
    job_list list;
    fill(&list);
    assert_int_equal(compare_with_alone(&model, &list, 25), 0);
    assert_int_equal(model.scalar_calls, 25);
}

TEST(a_negative_code_cancels_the_later_jobs)
{
    for (int fussy = 0; fussy < 2; fussy++) {
        oscillator model = {.step = 0.01, .code = -2, .fussy = fussy};
        job_list list;
        fill(&list);
        list.starts[3][0] = 3.5;
        run_together(&model, &list, 20);
        const size_t failed = fussy ? 3 : 0;
        for (size_t j = 0; j < 20; j++) {
            assert_int_equal(list.jobs[j].outcome.fault, j < failed    ? PT_FAULT_NONE
                                                         : j == failed ? PT_FAULT_CALLBACK
                                                                       : PT_FAULT_CANCELLED);
        }
        assert_fails(pt_outcome_status(list.jobs[failed].outcome, "here"), PARATIME_ERR_CALLBACK,
                     fussy ? "the advance callback returned -2"
                           : "the batch advance callback returned -1");
    }
}

/* ---- Solves. ---- */

static const double u0[DIM] = {1, 0};

TEST(lanes_and_workers_do_not_change_a_solve)
{
    oscillator fine = {.step = 1e-3}, coarse = {.step = 0.02};
    const solver_setup setup =
        setup_make(make_oscillator(&fine, false), make_oscillator(&coarse, true), 150);
    paratime_result *expected = setup_solve(&setup, 0, 6, u0);
    assert_ok(paratime_propagator_set_batch_advance(setup.fine, batch));
    for (size_t workers = 1; workers <= 3; workers++) {
        setup_set_workers(&setup, workers);
        fine.scalar_calls = fine.batch_calls = 0;
        paratime_result *result = setup_solve(&setup, 0, 6, u0);
        assert_same_result(result, expected);
        const size_t calls = paratime_result_fine_count(result, PARATIME_COUNT_ADVANCE);
        assert_int_equal(calls, fine.scalar_calls + fine.batch_calls);
        assert_true(8 * calls < paratime_result_fine_solves(result));
        paratime_result_destroy(result);
    }
    assert_true(fine.violations == 0 && coarse.batch_calls == 0);
    paratime_result_destroy(expected);
    setup_free(&setup);
}

TEST(one_worker_iterates_with_lanes_where_it_would_step_serially_without)
{
    oscillator fine = {.step = 1e-5};
    const solver_setup setup = setup_make(make_oscillator(&fine, true),
                                          make_rk(DIM, spring, NULL, "rk4", 0.01), PARATIME_AUTO);
    paratime_result *result = setup_solve(&setup, 0, 8, u0);
    assert_true(paratime_result_fallback_length(result) < 4);
    assert_between(recomputed_max_jump(&setup, result), 0, 1e-9);
    assert_int_equal(fine.violations, 0);
    paratime_result_destroy(result);

    assert_ok(paratime_propagator_set_batch_advance(setup.fine, NULL));
    result = setup_solve(&setup, 0, 8, u0);
    assert_near(paratime_result_fallback_length(result), 8, 1e-12);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_cancelled_solve_makes_no_further_call)
{
    oscillator fine = {.step = 1e-3}, coarse = {.step = 0.02};
    const solver_setup setup =
        setup_make(make_oscillator(&fine, true), make_oscillator(&coarse, false), 500);
    fine.cancels = setup.solver;
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, 6, u0, &result), PARATIME_ERR_CANCELLED,
                 "cancelled");
    assert_true(fine.batch_calls == 1 && fine.scalar_calls == 0);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(only_a_custom_propagator_takes_one)
{
    paratime_propagator *rk4 = make_model_rk(&lorenz63, "rk4", 0.1);
    assert_refused(paratime_propagator_set_batch_advance(rk4, batch),
                   "paratime_problem_set_batch_rhs");
    assert_refused(paratime_propagator_set_batch_advance(NULL, batch), "propagator is NULL");
    paratime_propagator_destroy(rk4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_macro_takes_the_fewest_equal_steps_up_to_rounding),
        cmocka_unit_test(the_macro_fails_for_a_step_that_makes_no_sense),
        cmocka_unit_test(the_macros_batch_gives_the_scalar_bits_whatever_the_lanes_intervals),
        cmocka_unit_test(the_macro_returns_a_steps_code_even_from_the_last_steps_of_a_longer_lane),
        cmocka_unit_test(jobs_of_one_length_take_one_call),
        cmocka_unit_test(each_length_and_direction_gets_a_call_of_its_own),
        cmocka_unit_test(a_lane_that_blows_up_fails_alone),
        cmocka_unit_test(a_refusal_sends_only_its_own_vector_to_the_scalar_callback),
        cmocka_unit_test(the_scalar_callback_overrules_a_batch_that_refuses),
        cmocka_unit_test(a_negative_code_cancels_the_later_jobs),
        cmocka_unit_test(lanes_and_workers_do_not_change_a_solve),
        cmocka_unit_test(one_worker_iterates_with_lanes_where_it_would_step_serially_without),
        cmocka_unit_test(a_cancelled_solve_makes_no_further_call),
        cmocka_unit_test(only_a_custom_propagator_takes_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
