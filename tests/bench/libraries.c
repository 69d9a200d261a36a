/* SUNDIALS ARKODE and GSL odeiv2, each used as its manual shows. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <arkode/arkode_erkstep.h>
#include <gsl/gsl_odeiv2.h>
#include <nvector/nvector_serial.h>

#include "rivals.h"

static void require(bool success, const char *library)
{
    if (!success) {
        fprintf(stderr, "a call of %s failed\n", library);
        exit(EXIT_FAILURE);
    }
}

static void start(race_course *course)
{
    memcpy(course->u, course->equations->u0, course->equations->dim * sizeof(double));
    course->calls = 0;
}

static int counted_rhs(double t, const double *u, double *dudt, void *data)
{
    race_course *course = data;
    course->calls++;
    return course->equations->rhs(t, u, dudt, NULL);
}

static int arkode_rhs(double t, N_Vector u, N_Vector dudt, void *course)
{
    return counted_rhs(t, NV_DATA_S(u), NV_DATA_S(dudt), course);
}

double arkode_rk4(void *data)
{
    race_course *course = data;
    start(course);
    /* ARKODE 6.4 starts a step from the last stage of the one before whenever that lies at c = 1,
     * which for plain RK4 is a different method. A fifth stage at the new state makes it right, and
     * leaves four calls in each step. */
    double a[5][5] = {{0}, {0.5}, {0, 0.5}, {0, 0, 1}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}};
    double c[] = {0, 0.5, 0.5, 1, 1};
    SUNContext context = NULL;
    require(SUNContext_Create(NULL, &context) == 0, "SUNDIALS");
    N_Vector u = N_VMake_Serial((sunindextype)course->equations->dim, course->u, context);
    void *stepper = ERKStepCreate(arkode_rhs, 0, u, context);
    ARKodeButcherTable table = ARKodeButcherTable_Create(5, 4, 0, c, &a[0][0], a[4], NULL);
    double t = 0;
    require(ERKStepSetUserData(stepper, course) == 0 && ERKStepSetTable(stepper, table) == 0 &&
                ERKStepSetFixedStep(stepper, course->h) == 0 &&
                ERKStepSetMaxNumSteps(stepper, -1) == 0 &&
                ERKStepEvolve(stepper, course->h * (double)course->steps, u, &t, ARK_NORMAL) >= 0,
            "ARKODE");
    ARKodeButcherTable_Free(table);
    ERKStepFree(&stepper);
    N_VDestroy(u);
    SUNContext_Free(&context);
    return 0;
}

double gsl_rk4(void *data)
{
    race_course *course = data;
    start(course);
    const gsl_odeiv2_system system = {counted_rhs, NULL, course->equations->dim, course};
    gsl_odeiv2_step *stepper = gsl_odeiv2_step_alloc(gsl_odeiv2_step_rk4, system.dimension);
    double *error = malloc(system.dimension * sizeof *error);
    require(stepper != NULL && error != NULL, "GSL");
    for (size_t step = 0; step < course->steps; step++) {
        require(gsl_odeiv2_step_apply(stepper, (double)step * course->h, course->h, course->u,
                                      error, NULL, NULL, &system) == 0,
                "GSL");
    }
    free(error);
    gsl_odeiv2_step_free(stepper);
    return 0;
}

double gsl_rk8pd(void *data)
{
    race_course *course = data;
    start(course);
    const gsl_odeiv2_system system = {counted_rhs, NULL, course->equations->dim, course};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, course->h, 1e-14, 1e-14);
    double t = 0;
    require(driver != NULL && gsl_odeiv2_driver_apply(driver, &t, course->h * (double)course->steps,
                                                      course->u) == 0,
            "GSL");
    gsl_odeiv2_driver_free(driver);
    return 0;
}
