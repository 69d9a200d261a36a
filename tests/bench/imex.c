/* Serial ark4 against the same pair in SUNDIALS ARKODE, both with KLU and the same callbacks, on
 * the Allen-Cahn equation with 128 x 128 unknowns. Times include each library's set-up. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <arkode/arkode_arkstep.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include "bench.h"

enum {
    SIDE = 128,
    POINTS = SIDE * SIDE,
    ROUNDS = 5,
};

#define END 1.0
#define COUPLING (0.02 * (SIDE + 1) * (SIDE + 1))
#define TARGET_ERROR 1e-6

static size_t starts[POINTS + 1], columns[5 * POINTS];
static double start[POINTS], exact[POINTS], u[POINTS];

static void make_grid(void)
{
    size_t count = 0;
    for (size_t i = 0; i < POINTS; i++) {
        const size_t row = i / SIDE, column = i % SIDE;
        const bool inside[] = {row > 0, column > 0, true, column + 1 < SIDE, row + 1 < SIDE};
        const size_t points[] = {i - SIDE, i - 1, i, i + 1, i + SIDE};
        for (size_t k = 0; k < 5; k++) {
            columns[count] = points[k];
            count += inside[k];
        }
        starts[i + 1] = count;
        const double x = M_PI * (double)(column + 1) / (SIDE + 1);
        const double y = M_PI * (double)(row + 1) / (SIDE + 1);
        start[i] = 0.5 * sin(x) * sin(y) + 0.3 * sin(3 * x) * sin(2 * y);
    }
}

static int diffusion(double t, const double *v, double *dvdt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        double sum = -5 * v[i];
        for (size_t k = starts[i]; k < starts[i + 1]; k++) {
            sum += v[columns[k]];
        }
        dvdt[i] = COUPLING * sum;
    }
    return 0;
}

static int reaction(double t, const double *v, double *dvdt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        dvdt[i] = v[i] - v[i] * v[i] * v[i];
    }
    return 0;
}

static int jacobian(double t, const double *v, double *values, void *user)
{
    (void)t, (void)v, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        for (size_t k = starts[i]; k < starts[i + 1]; k++) {
            values[k] = columns[k] == i ? -4 * COUPLING : COUPLING;
        }
    }
    return 0;
}

typedef struct run {
    double step;      /* 0 for step-size control */
    double tolerance; /* absolute and relative */
    bool constant;    /* whether the library is told that the stiff part is linear */
} run;

static double run_paratime(void *data)
{
    const run *self = data;
    const paratime_tableau *ark4 = paratime_tableau_find("ark4");
    paratime_problem *problem = NULL;
    paratime_propagator *method = NULL;
    bench_check(paratime_problem_create_split(&problem, POINTS, diffusion, reaction, NULL));
    bench_check(paratime_problem_set_sparse_jacobian(problem, starts, columns, jacobian));
    bench_check(paratime_problem_set_constant_jacobian(problem, self->constant));
    bench_check(self->step > 0 ? paratime_propagator_create_rk(&method, problem, ark4, self->step)
                               : paratime_propagator_create_adaptive(
                                     &method, problem, ark4, self->tolerance, self->tolerance));
    memcpy(u, start, sizeof u);
    bench_check(paratime_propagate(method, 0, END, u));
    paratime_propagator_destroy(method);
    paratime_problem_destroy(problem);
    return 0;
}

static int arkode_diffusion(double t, N_Vector v, N_Vector dvdt, void *user)
{
    return diffusion(t, N_VGetArrayPointer(v), N_VGetArrayPointer(dvdt), user);
}

static int arkode_reaction(double t, N_Vector v, N_Vector dvdt, void *user)
{
    return reaction(t, N_VGetArrayPointer(v), N_VGetArrayPointer(dvdt), user);
}

static int arkode_jacobian(double t, N_Vector v, N_Vector f, SUNMatrix matrix, void *user,
                           N_Vector spare1, N_Vector spare2, N_Vector spare3)
{
    (void)f, (void)spare1, (void)spare2, (void)spare3;
    sunindextype *pointers = SUNSparseMatrix_IndexPointers(matrix);
    sunindextype *indices = SUNSparseMatrix_IndexValues(matrix);
    for (size_t i = 0; i <= POINTS; i++) {
        pointers[i] = (sunindextype)starts[i];
    }
    for (size_t k = 0; k < starts[POINTS]; k++) {
        indices[k] = (sunindextype)columns[k];
    }
    return jacobian(t, N_VGetArrayPointer(v), SUNSparseMatrix_Data(matrix), user);
}

static void arkode_check(int flag)
{
    if (flag < 0) {
        fprintf(stderr, "ARKODE failed with %d\n", flag);
        exit(EXIT_FAILURE);
    }
}

/* The matrix is symmetric, so its rows serve as columns. KLU orders it by AMD, as it does for this
 * library, and not by SUNDIALS's default of COLAMD. */
static double run_arkode(void *data)
{
    const run *self = data;
    SUNContext context = NULL;
    arkode_check(SUNContext_Create(NULL, &context));
    memcpy(u, start, sizeof u);
    N_Vector v = N_VMake_Serial(POINTS, u, context);
    SUNMatrix matrix =
        SUNSparseMatrix(POINTS, POINTS, (sunindextype)starts[POINTS], CSC_MAT, context);
    SUNLinearSolver klu = SUNLinSol_KLU(v, matrix, context);
    void *arkode = ARKStepCreate(arkode_reaction, arkode_diffusion, 0, v, context);
    arkode_check(SUNLinSol_KLUSetOrdering(klu, 0));
    arkode_check(
        ARKStepSetTableNum(arkode, ARKODE_ARK436L2SA_DIRK_6_3_4, ARKODE_ARK436L2SA_ERK_6_3_4));
    arkode_check(ARKStepSStolerances(arkode, self->tolerance, self->tolerance));
    arkode_check(ARKStepSetLinearSolver(arkode, klu, matrix));
    arkode_check(ARKStepSetJacFn(arkode, arkode_jacobian));
    arkode_check(self->constant ? ARKStepSetLinear(arkode, 0) : 0);
    arkode_check(ARKStepSetFixedStep(arkode, self->step));
    arkode_check(ARKStepSetStopTime(arkode, END));
    arkode_check(ARKStepEvolve(arkode, END, v, &(double){0}, ARK_NORMAL));
    ARKStepFree(&arkode);
    SUNLinSolFree(klu);
    SUNMatDestroy(matrix);
    N_VDestroy(v);
    SUNContext_Free(&context);
    return 0;
}

static double error_of(const contender *entry)
{
    entry->run(entry->data);
    double error = 0;
    for (size_t i = 0; i < POINTS; i++) {
        error = fmax(error, fabs(u[i] - exact[i]));
    }
    return error;
}

/* With step-size control, tightens the tolerance until the error is at most `target`. */
static double error_within(const contender *entry, double target)
{
    run *settings = entry->data;
    double error = error_of(entry);
    while (settings->step == 0 && error > target) {
        settings->tolerance /= M_SQRT2;
        error = error_of(entry);
    }
    return error;
}

/* ARKODE gets the loosest tolerance that meets the target, and this library the loosest that is at
 * least as accurate as ARKODE then is. */
static void compare(const char *name, run settings)
{
    run runs[] = {settings, settings};
    contender entries[] = {{.name = "paratime", .run = run_paratime, .data = &runs[0]},
                           {.name = "ARKODE", .run = run_arkode, .data = &runs[1]}};
    double errors[2];
    errors[1] = error_within(&entries[1], TARGET_ERROR);
    errors[0] = error_within(&entries[0], errors[1]);
    bench_race(entries, 2, ROUNDS);
    const bench_ratio speed = bench_speed(&entries[0], &entries[1], ROUNDS);
    printf("%-24s %6.3f s %8.1e %6.3f s %8.1e   %.2f (%.2f-%.2f)\n", name, entries[0].median,
           errors[0], entries[1].median, errors[1], speed.median, speed.least, speed.most);
}

int main(void)
{
    make_grid();
    run_arkode(&(run){.step = 1.0 / 128, .tolerance = 1, .constant = true});
    memcpy(exact, u, sizeof u);
    printf("%-24s %8s %8s %8s %8s   speed\n", "steps", "paratime", "error", "ARKODE", "error");
    compare("fixed, constant J", (run){.step = 1.0 / 16, .tolerance = 1, .constant = true});
    compare("adaptive, constant J", (run){.tolerance = 8e-6, .constant = true});
    compare("adaptive, undeclared", (run){.tolerance = 8e-6});
    return EXIT_SUCCESS;
}
