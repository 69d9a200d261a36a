/* A stepper from another library as the fine propagator: SUNDIALS CVODE on Robertson's kinetics.
 *
 * Each worker has a CVODE instance as its context. CVodeReInit makes it forget the chunk before, so
 * that the result depends on (t0, t1, u) alone. Link with -lsundials_cvode. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <paratime/paratime.h>

#include "check.h"
#include "progress.h"

enum {
    DIM = 3
};

static int reactions(double t, const double *y, double *dydt, void *user)
{
    (void)t, (void)user;
    const double consumed = 0.04 * y[0] - 1e4 * y[1] * y[2];
    const double formed = 3e7 * y[1] * y[1];
    dydt[0] = -consumed;
    dydt[1] = consumed - formed;
    dydt[2] = formed;
    return 0;
}

static int cvode_reactions(sunrealtype t, N_Vector y, N_Vector dydt, void *user)
{
    return reactions(t, N_VGetArrayPointer(y), N_VGetArrayPointer(dydt), user);
}

typedef struct instance {
    SUNContext sundials;
    N_Vector y;
    SUNMatrix matrix;
    SUNLinearSolver linear_solver;
    void *cvode;
} instance;

static void destroy_instance(void *context, void *user)
{
    (void)user;
    instance *own = context;
    CVodeFree(&own->cvode);
    SUNLinSolFree(own->linear_solver);
    SUNMatDestroy(own->matrix);
    N_VDestroy(own->y);
    SUNContext_Free(&own->sundials);
    free(own);
}

static bool set_up(instance *own)
{
    /* 0 is "no communicator" in SUNDIALS 6 and in serial builds of 7. */
    if (SUNContext_Create(0, &own->sundials) != 0) {
        return false;
    }
    own->y = N_VNew_Serial(DIM, own->sundials);
    own->matrix = SUNDenseMatrix(DIM, DIM, own->sundials);
    own->cvode = CVodeCreate(CV_BDF, own->sundials);
    if (own->y == NULL || own->matrix == NULL || own->cvode == NULL) {
        return false;
    }
    N_VConst(0, own->y);
    own->linear_solver = SUNLinSol_Dense(own->y, own->matrix, own->sundials);
    return own->linear_solver != NULL && CVodeInit(own->cvode, cvode_reactions, 0, own->y) == 0 &&
           CVodeSStolerances(own->cvode, 1e-12, 1e-18) == 0 &&
           CVodeSetLinearSolver(own->cvode, own->linear_solver, own->matrix) == 0 &&
           CVodeSetMaxNumSteps(own->cvode, 100000) == 0;
}

static void *create_instance(void *user)
{
    instance *own = calloc(1, sizeof *own);
    if (own != NULL && !set_up(own)) {
        destroy_instance(own, user);
        return NULL;
    }
    return own;
}

static int advance(double t0, double t1, double *u, void *context)
{
    const instance *own = context;
    memcpy(N_VGetArrayPointer(own->y), u, DIM * sizeof *u);
    if (CVodeReInit(own->cvode, t0, own->y) != 0 || CVodeSetStopTime(own->cvode, t1) != 0) {
        return -1;
    }
    sunrealtype reached = t0;
    if (CVode(own->cvode, t1, own->y, &reached, CV_NORMAL) < 0) {
        return 1; /* The start may have been a poor guess, which a solve survives. */
    }
    memcpy(u, N_VGetArrayPointer(own->y), DIM * sizeof *u);
    return 0;
}

/* Usage: cvode [workers] */
int main(int argc, char **argv)
{
    paratime_propagator *fine = NULL;
    check(paratime_propagator_create_custom(&fine, DIM, advance, NULL));
    check(paratime_propagator_set_context(fine, create_instance, destroy_instance));
    check(paratime_propagator_set_scales(fine, (const double[DIM]){1, 1e-5, 1}));

    paratime_problem *problem = NULL;
    paratime_propagator *coarse = NULL;
    check(paratime_problem_create(&problem, DIM, reactions, NULL));
    check(paratime_propagator_create_rk(&coarse, problem, paratime_tableau_find("sdirk2"), 0.25));

    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    check(paratime_pool_create(&pool, argc > 1 ? strtoul(argv[1], NULL, 10) : 0));
    check(paratime_propagator_check(fine, pool, 0, 1e-3, (const double[DIM]){1, 0, 0}));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_chunks(solver, 32));
    check(paratime_solver_set_pool(solver, pool));

    paratime_result *result = NULL;
    const paratime_status status =
        solve_with_progress(solver, 0, 40, (const double[DIM]){1, 0, 0}, &result);
    if (result != NULL) {
        const double *y = paratime_result_final_state(result);
        printf("y(%g) = %.16e %.16e %.16e after %zu iterations\n",
               paratime_result_final_time(result), y[0], y[1], y[2],
               paratime_result_iterations(result));
    }

    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    paratime_problem_destroy(problem);
    paratime_result_destroy(result);
    check(status);
    return EXIT_SUCCESS;
}
