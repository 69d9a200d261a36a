/* The stiff section: three problems from Hairer and Wanner, Solving Ordinary Differential Equations
 * II, with analytic Jacobians and the spans of the Bari test set. */
#include "precision.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cvode/cvode.h>
#include <gsl/gsl_odeiv2.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>

#include "problems/problems.h"

typedef struct stiff_problem {
    precision_problem base;
    double atol_ratio; /* the absolute tolerance over the relative one, for every method */
} stiff_problem;

static double atol_ratio(const precision_problem *problem)
{
    return ((const stiff_problem *)problem)->atol_ratio;
}

/* ---- The reference: Bader and Deuflhard's extrapolation method, from GSL. ---- */

static int reference_jacobian(double t, const double *u, double *jacobian, double *dfdt, void *data)
{
    const precision_problem *problem = data;
    memset(jacobian, 0, problem->dim * problem->dim * sizeof *jacobian);
    memset(dfdt, 0, problem->dim * sizeof *dfdt);
    return problem->jacobian(t, u, jacobian, NULL);
}

static void extrapolate(const precision_problem *problem, double *u)
{
    const double tolerance = 1e-14;
    precision_problem copy = *problem;
    const gsl_odeiv2_system system = {problem->rhs, reference_jacobian, problem->dim, &copy};
    gsl_odeiv2_driver *driver = gsl_odeiv2_driver_alloc_y_new(
        &system, gsl_odeiv2_step_bsimp, 1e-9, tolerance * atol_ratio(problem), tolerance);
    double t = 0;
    if (gsl_odeiv2_driver_apply(driver, &t, problem->span, u) != 0) {
        fprintf(stderr, "the reference solution of %s failed\n", problem->name);
        exit(EXIT_FAILURE);
    }
    gsl_odeiv2_driver_free(driver);
}

/* ---- The problems. ---- */

static int robertson_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const double first = 1e4 * u[1] * u[2] - 0.04 * u[0];
    const double last = 3e7 * u[1] * u[1];
    dudt[0] = first;
    dudt[1] = -first - last;
    dudt[2] = last;
    return 0;
}

static int robertson_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)user;
    const double rows[3][3] = {{-0.04, 1e4 * u[2], 1e4 * u[1]},
                               {0.04, -1e4 * u[2] - 6e7 * u[1], -1e4 * u[1]},
                               {0, 6e7 * u[1], 0}};
    memcpy(jacobian, rows, sizeof rows);
    return 0;
}

static int hires_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)user;
    const double by_5 = 280 * u[7];
    const double by_7 = 280 * u[5];
    const double rows[8][8] = {{-1.71, 0.43, 8.32},
                               {1.71, -8.75},
                               {0, 0, -10.03, 0.43, 0.035},
                               {0, 8.32, 1.71, -1.12},
                               {0, 0, 0, 0, -1.745, 0.43, 0.43},
                               {0, 0, 0, 0.69, 1.71, -0.43 - by_5, 0.69, -by_7},
                               {0, 0, 0, 0, 0, by_5, -1.81, by_7},
                               {0, 0, 0, 0, 0, -by_5, 1.81, -by_7}};
    memcpy(jacobian, rows, sizeof rows);
    return 0;
}

static int hires_rhs(double t, const double *u, double *dudt, void *user)
{
    return suite_hires.rhs(t, u, dudt, user);
}

static int van_der_pol_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[1];
    dudt[1] = 1e6 * ((1 - u[0] * u[0]) * u[1] - u[0]);
    return 0;
}

static int van_der_pol_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)user;
    jacobian[1] = 1;
    jacobian[2] = -1e6 * (2 * u[0] * u[1] + 1);
    jacobian[3] = 1e6 * (1 - u[0] * u[0]);
    return 0;
}

/* Each ratio is about the final size of the smallest component that is not a fast equilibrium. */
static const stiff_problem robertson = {{"Robertson", 3, 1e11, (const double[]){1, 0, 0},
                                         robertson_rhs, NULL, robertson_jacobian, extrapolate},
                                        1e-8};
static const stiff_problem hires = {{"HIRES", 8, 321.8122,
                                     (const double[]){1, 0, 0, 0, 0, 0, 0, 0.0057}, hires_rhs, NULL,
                                     hires_jacobian, extrapolate},
                                    1e-4};
static const stiff_problem van_der_pol = {{"Van der Pol", 2, 2, (const double[]){2, 0},
                                           van_der_pol_rhs, NULL, van_der_pol_jacobian,
                                           extrapolate},
                                          1};

/* ---- This library. ---- */

static void *open_adaptive(const precision_case *task, const char *name)
{
    paratime_problem *problem = precision_create_problem(task->problem);
    paratime_propagator *propagator = NULL;
    bench_check(paratime_propagator_create_adaptive(
        &propagator, problem, paratime_tableau_find(name),
        task->tolerance * atol_ratio(task->problem), task->tolerance));
    paratime_problem_destroy(problem);
    return propagator;
}

static void *open_radau5(const precision_case *task)
{
    return open_adaptive(task, "radau5");
}

static void *open_esdirk4(const precision_case *task)
{
    return open_adaptive(task, "esdirk4");
}

/* ---- CVODE's BDF with its dense solver. It keeps all its memory between solves. ---- */

typedef struct cvode {
    const precision_problem *problem;
    SUNContext context;
    N_Vector y;
    SUNMatrix matrix;
    SUNLinearSolver linear_solver;
    void *memory;
} cvode;

static int cvode_rhs(double t, N_Vector y, N_Vector dydt, void *user)
{
    return ((const cvode *)user)->problem->rhs(t, NV_DATA_S(y), NV_DATA_S(dydt), NULL);
}

/* CVODE zeroes the matrix, and stores it by columns. */
static int cvode_jacobian(double t, N_Vector y, N_Vector f, SUNMatrix matrix, void *user,
                          N_Vector scratch1, N_Vector scratch2, N_Vector scratch3)
{
    (void)f, (void)scratch1, (void)scratch2, (void)scratch3;
    const precision_problem *problem = ((const cvode *)user)->problem;
    const size_t dim = problem->dim;
    double *values = SM_DATA_D(matrix);
    const int code = problem->jacobian(t, NV_DATA_S(y), values, NULL);
    for (size_t i = 0; i < dim; i++) {
        for (size_t j = 0; j < i; j++) {
            const double kept = values[i * dim + j];
            values[i * dim + j] = values[j * dim + i];
            values[j * dim + i] = kept;
        }
    }
    return code;
}

static void *open_cvode(const precision_case *task)
{
    const sunindextype dim = (sunindextype)task->problem->dim;
    const double atol = task->tolerance * atol_ratio(task->problem);
    cvode *self = calloc(1, sizeof *self);
    if (self == NULL || SUNContext_Create(0, &self->context) != 0) {
        abort();
    }
    self->problem = task->problem;
    self->y = N_VNew_Serial(dim, self->context);
    self->matrix = SUNDenseMatrix(dim, dim, self->context);
    self->linear_solver = SUNLinSol_Dense(self->y, self->matrix, self->context);
    self->memory = CVodeCreate(CV_BDF, self->context);
    N_VConst(0, self->y);
    if (CVodeInit(self->memory, cvode_rhs, 0, self->y) != 0 ||
        CVodeSetUserData(self->memory, self) != 0 ||
        CVodeSStolerances(self->memory, task->tolerance, atol) != 0 ||
        CVodeSetMaxNumSteps(self->memory, 1000000) != 0 ||
        CVodeSetLinearSolver(self->memory, self->linear_solver, self->matrix) != 0 ||
        CVodeSetJacFn(self->memory, cvode_jacobian) != 0) {
        abort();
    }
    return self;
}

static bool solve_cvode(const precision_case *task, double *u)
{
    const cvode *self = task->solver;
    const size_t bytes = task->problem->dim * sizeof *u;
    double t = 0;
    memcpy(NV_DATA_S(self->y), u, bytes);
    const bool solved = CVodeReInit(self->memory, 0, self->y) == 0 &&
                        CVode(self->memory, task->problem->span, self->y, &t, CV_NORMAL) == 0;
    memcpy(u, NV_DATA_S(self->y), bytes);
    return solved;
}

static void close_cvode(void *solver)
{
    cvode *self = solver;
    CVodeFree(&self->memory);
    SUNLinSolFree(self->linear_solver);
    SUNMatDestroy(self->matrix);
    N_VDestroy(self->y);
    SUNContext_Free(&self->context);
    free(self);
}

static double largest_relative_error(size_t dim, const double *u, const double *reference)
{
    double largest = 0;
    for (size_t i = 0; i < dim; i++) {
        largest = isnan(u[i]) ? INFINITY : fmax(largest, fabs(u[i] / reference[i] - 1));
    }
    return largest;
}

static const precision_method radau5 = {"radau5", open_radau5, precision_propagate,
                                        precision_destroy_propagator};
static const precision_method esdirk4 = {"esdirk4", open_esdirk4, precision_propagate,
                                         precision_destroy_propagator};
static const precision_method bdf = {"CVODE", open_cvode, solve_cvode, close_cvode};

const precision_section precision_stiff = {
    .name = "stiff",
    .target = 1e-7,
    .loosest = 1e-3,
    .tightest = 1e-11,
    .error = largest_relative_error,
    .problems = {&robertson.base, &hires.base, &van_der_pol.base},
    .methods = {&radau5, &bdf, &esdirk4},
};
