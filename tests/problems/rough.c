#include "problems/rough.h"

#include <math.h>

#include "models/models.h"

enum {
    ADVECTION_POINTS = 64,
    WAVE_POINTS = 127
};

/* u_t + u_x = 0 on the periodic unit interval, by central differences. */
static int advection(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const size_t n = ADVECTION_POINTS;
    for (size_t i = 0; i < n; i++) {
        dudt[i] = (u[(i + n - 1) % n] - u[(i + 1) % n]) * ADVECTION_POINTS / 2;
    }
    return 0;
}

static double pulse(double x)
{
    return exp(-100 * (x - 0.4) * (x - 0.4));
}

static double advected_pulse(size_t i)
{
    return pulse((double)i / ADVECTION_POINTS - 0.1);
}

/* u_tt = u_xx on (0, 1) with zero ends. Each point has its u and then its u_t. */
static int wave(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const double cells = WAVE_POINTS + 1;
    for (size_t i = 0; i < WAVE_POINTS; i++) {
        const double left = i > 0 ? u[2 * i - 2] : 0;
        const double right = i + 1 < WAVE_POINTS ? u[2 * i + 2] : 0;
        dudt[2 * i] = u[2 * i + 1];
        dudt[2 * i + 1] = (left - 2 * u[2 * i] + right) * cells * cells;
    }
    return 0;
}

static double wave_position(size_t i)
{
    return ((double)i / 2 + 1) / (WAVE_POINTS + 1);
}

static double wave_pulse(size_t i)
{
    return i % 2 == 0 ? pulse(wave_position(i)) : 0;
}

/* Its corner excites every mode. */
static double plucked_string(size_t i)
{
    const double x = wave_position(i);
    return i % 2 == 0 ? fmin(x / 0.3, (1 - x) / 0.7) : 0;
}

static suite_problem from_model(const char *name, const model *equations, double span,
                                suite_method coarse)
{
    return (suite_problem){.name = name,
                           .dim = equations->dim,
                           .span = span,
                           .u0 = equations->u0,
                           .rhs = equations->rhs,
                           .batch_rhs = equations->batch_rhs,
                           .fine = {"rk4", .steps = 1920},
                           .given = coarse};
}

static suite_problem vibrating_string(const char *name, double (*profile)(size_t))
{
    return (suite_problem){.name = name,
                           .dim = (size_t)2 * WAVE_POINTS,
                           .span = 4,
                           .profile = profile,
                           .rhs = wave,
                           .band = 3,
                           .fine = {"rk4", .steps = 1024},
                           .given = {"trapezoidal", .steps = 64}};
}

rough_case rough_case_at(size_t index)
{
    const suite_problem advected = {.name = "advection",
                                    .dim = ADVECTION_POINTS,
                                    .span = 4,
                                    .profile = advected_pulse,
                                    .rhs = advection,
                                    .fine = {"rk4", .steps = 2048},
                                    .given = {"trapezoidal", .steps = 256}};
    const rough_case cases[ROUGH_CASES] = {
        {suite_lorenz, 50, 1e-8, false, 0},
        {from_model("lorenz-euler", &lorenz63, 4, (suite_method){"euler", .steps = 640}), 64, 1e-9,
         false, 0},
        {from_model("lorenz96", &lorenz96, 4.8, (suite_method){"rk4", .steps = 48}), 48, 1e-8,
         false, 10},
        {advected, 32, 1e-8, true, 0},
        {vibrating_string("wave", wave_pulse), 64, 1e-8, true, 0},
        {vibrating_string("plucked-wave", plucked_string), 64, 1e-8, true, 0},
    };
    return cases[index];
}

paratime_status rough_initial_state(const rough_case *setup, double *u0)
{
    paratime_propagator *fine = NULL;
    suite_initial_state(&setup->problem, u0);
    paratime_status status = suite_create_propagator(&fine, &setup->problem, setup->problem.fine);
    if (status == PARATIME_OK) {
        status = paratime_propagate(fine, 0, setup->spin_up, u0);
    }
    paratime_propagator_destroy(fine);
    return status;
}

static paratime_status create_rk(paratime_propagator **out, paratime_problem *equations,
                                 const suite_problem *problem, suite_method method)
{
    return paratime_propagator_create_rk(out, equations, paratime_tableau_find(method.tableau),
                                         problem->span / method.steps);
}

paratime_status rough_create_solver(paratime_solver **out, const rough_case *setup, bool declared)
{
    const suite_problem *problem = &setup->problem;
    paratime_problem *equations = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    paratime_criterion *criterion = NULL;
    *out = NULL;
    /* A call fails on the NULL that a failure before it has left, so one check at the end will do.
     */
    suite_create_problem(&equations, problem);
    paratime_problem_set_autonomous(equations, declared);
    paratime_problem_set_constant_jacobian(equations, declared && setup->linear);
    create_rk(&fine, equations, problem, problem->fine);
    create_rk(&coarse, equations, problem, problem->given);
    paratime_status status = paratime_solver_create(out, fine, coarse);
    if (status == PARATIME_OK) {
        status = paratime_criterion_create_jump(&criterion, setup->tolerance, 0);
        paratime_solver_set_criterion(*out, criterion);
        paratime_solver_set_chunks(*out, setup->chunks);
    }
    paratime_criterion_destroy(criterion);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(equations);
    return status;
}
