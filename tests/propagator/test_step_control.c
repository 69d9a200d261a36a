/* Step-size control, driving methods of the test's own. */
#include "support/stiff.h"

#include "nonlinear/newton.h"
#include "propagator/step_control.h"

enum {
    MAX_RECORDED = 400
};

/* A method for u' = 1 that reports the error (|h| / ideal)^5, and records what it is asked. */
typedef struct scripted {
    pt_stepper base;
    pt_step_control control; /* under test */
    double ideal;            /* the step size at which the error is 1 */
    double wall;             /* a step that ends past this time fails, unless it is 0 */
    pt_fault fault;          /* how it fails */
    size_t tried, accepted;  /* counts of steps */
    double h[MAX_RECORDED];  /* the sizes of the first steps tried */
} scripted;

static pt_outcome scripted_begin(pt_stepper *base, double t, const double **slope)
{
    static const double one = 1;
    (void)base, (void)t;
    *slope = &one;
    return PT_SUCCESS;
}

static pt_outcome scripted_step(pt_stepper *base, const pt_trial_step *step, double *error)
{
    scripted *self = (scripted *)base;
    if (self->tried < MAX_RECORDED) {
        self->h[self->tried] = step->h;
    }
    self->tried++;
    const double end = pt_trial_time_at(step, step->to);
    if (self->wall != 0 && end > self->wall) {
        return pt_fault_at(self->fault, end);
    }
    self->control.next[0] = self->control.u[0] + step->h;
    *error = pow(fabs(step->h) / self->ideal, 5);
    return PT_SUCCESS;
}

static void scripted_accept(pt_stepper *base)
{
    scripted *self = (scripted *)base;
    assert_true(self->control.u[0] == self->control.next[0]);
    self->accepted++;
}

/* Runs the job from u = 1, and returns its end, or -1 if that was not written. */
static double run(scripted *self, pt_job *job, size_t max_steps)
{
    static const pt_adaptive_method method = {
        .begin = scripted_begin, .try_step = scripted_step, .accept = scripted_accept};
    static pt_system system = {.equations = {.dim = 1, .autonomous = true}};
    const double start = 1;
    double end = -1;
    self->control = (pt_step_control){
        &method, &system, {1e-6, 1e-6, max_steps, INFINITY}, .error_order = 5, .step_work = 10};
    assert_ok(pt_step_control_open(&self->control));
    pt_job copy = *job;
    copy.start = &start;
    copy.end = &end;
    pt_step_control_advance(&self->control, &self->base, &copy);
    job->outcome = copy.outcome;
    pt_step_control_close(&self->control);
    return end;
}

TEST(steps_settle_just_below_the_tolerance_and_cover_the_job_in_either_direction)
{
    /* A steady step has the factor 0.9 error^(-0.85 / 5) error^(0.2 / 5) = 1. */
    const double steady = 0.5 * pow(0.9, 1 / 0.65);
    for (int sign = -1; sign <= 1; sign += 2) {
        scripted method = {.ideal = 0.5};
        pt_job job = {.t0 = 3, .t1 = 3 + sign * 50};
        assert_near(run(&method, &job, 1000), 1 + sign * 50, 1e-12);
        assert_int_equal(method.accepted, method.tried);
        assert_near(method.h[0], sign * 0.01, 1e-15);
        assert_near(method.h[60], sign * steady, 1e-6);
    }
}

TEST(a_step_grows_at_most_tenfold)
{
    scripted method = {.ideal = 1e30};
    pt_job job = {.t0 = 0, .t1 = 100};
    run(&method, &job, 1000);
    const double expected[] = {0.01, 0.1, 1, 10, 88.89};
    assert_int_equal(method.tried, COUNT(expected));
    assert_between(distance(COUNT(expected), method.h, expected), 0, 1e-12);
}

TEST(a_rejected_step_shrinks_at_most_fivefold_and_does_not_grow_at_once)
{
    scripted method = {.ideal = 1e-4};
    pt_job job = {.t0 = 0, .t1 = 0.02};
    assert_near(run(&method, &job, 1000), 1.02, 1e-12);
    const double expected[] = {1e-2, 2e-3, 4e-4};
    assert_between(distance(COUNT(expected), method.h, expected), 0, 1e-9);

    /* After the failure of 1, the step of 0.2 has next to no error. */
    scripted failing = {.ideal = 1e30, .wall = 0.6, .fault = PT_FAULT_NEWTON};
    job.t1 = 100;
    run(&failing, &job, 1000);
    const double after_failure[] = {0.01, 0.1, 1, 0.2, 0.2, 2};
    assert_between(distance(COUNT(after_failure), failing.h, after_failure), 0, 1e-6);
}

TEST(a_failure_that_no_step_avoids_is_reported_at_its_time)
{
    scripted method = {.ideal = 0.1, .wall = 0.7, .fault = PT_FAULT_NEWTON};
    pt_job job = {.t0 = 0, .t1 = 1};
    assert_true(run(&method, &job, 1000) == -1);
    assert_int_equal(job.outcome.fault, PT_FAULT_NEWTON);
    assert_near(job.outcome.time, 0.7, 1e-13);
}

TEST(a_fatal_failure_is_not_tried_again)
{
    scripted method = {.ideal = 0.1, .wall = 0.7, .fault = PT_FAULT_CALLBACK};
    pt_job job = {.t0 = 0, .t1 = 1};
    assert_true(run(&method, &job, 1000) == -1);
    assert_int_equal(job.outcome.fault, PT_FAULT_CALLBACK);
    assert_int_equal(method.tried, method.accepted + 1);
}

TEST(an_error_that_never_falls_ends_in_underflow)
{
    scripted method = {.ideal = 0};
    pt_job job = {.t0 = 2, .t1 = 3};
    assert_true(run(&method, &job, 1000) == -1);
    assert_int_equal(job.outcome.fault, PT_FAULT_STEP_UNDERFLOW);
    assert_true(job.outcome.time == 2);
}

TEST(the_step_limit_and_the_work_limit_both_hold)
{
    const double max_work[] = {0, 70, 1e6};
    const size_t tried[] = {20, 7, 20};
    for (size_t k = 0; k < COUNT(tried); k++) {
        scripted method = {.ideal = 0.01};
        pt_job job = {.t0 = 0, .t1 = 1, .max_work = max_work[k]};
        run(&method, &job, 20);
        assert_int_equal(job.outcome.fault, PT_FAULT_STEP_LIMIT);
        assert_int_equal(method.tried, tried[k]);
    }
}

/* ---- An implicit method: backward Euler, with the error estimate (h f(y) - h f(u)) / 2. ---- */

typedef struct implicit_euler {
    pt_stepper base;
    pt_system system;        /* Robertson's equations */
    pt_step_control control; /* under test */
    pt_newton newton;        /* for the one stage */
    double f[3], next_f[3];  /* at the start and the end of the step */
    size_t steps;            /* accepted */
} implicit_euler;

static pt_outcome euler_begin(pt_stepper *base, double t, const double **slope)
{
    implicit_euler *self = (implicit_euler *)base;
    assert_int_equal(pt_system_rhs(&self->system, t, self->control.u, self->f), 0);
    *slope = self->f;
    return PT_SUCCESS;
}

static pt_outcome euler_step(pt_stepper *base, const pt_trial_step *step, double *error)
{
    implicit_euler *self = (implicit_euler *)base;
    const double *u = self->control.u;
    const double t = pt_trial_stage_time(step, 1);
    pt_newton_reset(&self->newton);
    self->newton.stages.h = step->h;
    self->newton.stages.times = &t;
    self->newton.stages.base = u;
    const pt_outcome outcome = pt_newton_solve(&self->newton, &(pt_newton_starts){u, u, u});
    self->newton.stages.times = NULL;
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    double estimate[3];
    for (size_t i = 0; i < 3; i++) {
        self->control.next[i] = pt_newton_solution(&self->newton, i);
        self->next_f[i] = (self->control.next[i] - u[i]) / step->h;
        estimate[i] = step->h * (self->next_f[i] - self->f[i]) / 2;
    }
    *error = pt_step_control_norm(&self->control, estimate);
    return PT_SUCCESS;
}

static void euler_accept(pt_stepper *base)
{
    implicit_euler *self = (implicit_euler *)base;
    memcpy(self->f, self->next_f, sizeof self->f);
    self->steps++;
}

/* Returns the error at t = 40. */
static double solve_robertson(implicit_euler *self, double tolerance)
{
    static const pt_adaptive_method method = {
        .begin = euler_begin, .try_step = euler_step, .accept = euler_accept};
    static const double a = 1;
    paratime_problem *problem = make_problem(3, robertson_rhs, robertson_jacobian, NULL);
    self->control = (pt_step_control){&method, &self->system, .error_order = 2, .step_work = 1};
    assert_ok(pt_step_settings_init("test", tolerance, tolerance, &self->control.settings));
    assert_ok(pt_system_open(&self->system, problem, &self->base.counts));
    assert_ok(pt_step_control_open(&self->control));
    assert_ok(pt_newton_open(&self->newton, &self->system, (pt_stage_block){1, &a, 1},
                             (pt_tolerances){0}, (pt_cancel){0}));
    double u[3] = {1, 0, 0};
    pt_job job = {.t0 = 0, .t1 = 40, .start = u, .end = u};
    pt_step_control_advance(&self->control, &self->base, &job);
    assert_ok(pt_outcome_status(job.outcome, "the job"));
    pt_newton_close(&self->newton);
    pt_step_control_close(&self->control);
    pt_system_close(&self->system);
    paratime_problem_destroy(problem);
    return distance(3, u, robertson_at_40);
}

TEST(an_implicit_method_crosses_a_stiff_problem_in_steps_that_accuracy_sets)
{
    implicit_euler loose = {0};
    implicit_euler tight = {0};
    const double loose_error = solve_robertson(&loose, 1e-5);
    const double tight_error = solve_robertson(&tight, 1e-7);
    /* An explicit method needs tens of thousands of steps, for stability. */
    assert_in_range(loose.steps, 20, 500);
    assert_between(loose_error, 0, 3e-3);
    /* The local error goes as h^2, and the global one as h. */
    assert_between((double)tight.steps / (double)loose.steps, 8, 12);
    assert_between(loose_error / tight_error, 8, 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            steps_settle_just_below_the_tolerance_and_cover_the_job_in_either_direction),
        cmocka_unit_test(a_step_grows_at_most_tenfold),
        cmocka_unit_test(a_rejected_step_shrinks_at_most_fivefold_and_does_not_grow_at_once),
        cmocka_unit_test(a_failure_that_no_step_avoids_is_reported_at_its_time),
        cmocka_unit_test(a_fatal_failure_is_not_tried_again),
        cmocka_unit_test(an_error_that_never_falls_ends_in_underflow),
        cmocka_unit_test(the_step_limit_and_the_work_limit_both_hold),
        cmocka_unit_test(an_implicit_method_crosses_a_stiff_problem_in_steps_that_accuracy_sets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
