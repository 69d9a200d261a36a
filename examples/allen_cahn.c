/* Two phases that separate and coarsen: the Allen-Cahn equation u_t = D (u_xx + u_yy) + u - u^3 on
 * a periodic unit square.
 *
 * It shows a split problem with a constant, sparse Jacobian, and additive (IMEX) methods.
 * Usage: allen_cahn [picture.pgm], where the picture gets u at t = 0, 8, 16 and 24. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <paratime/paratime.h>

#include "check.h"

#define D 2e-4
#define END 24.0

enum {
    SIDE = 96,
    POINTS = SIDE * SIDE,
    STENCIL = 5,
    FRAMES = 4,
    GAP = 4, /* between the frames, in pixels */
};

/* Point k of the stencil around point i: the centre, and then its neighbours. */
static size_t stencil(size_t i, size_t k)
{
    static const size_t right[STENCIL] = {0, 1, SIDE - 1, 0, 0};
    static const size_t down[STENCIL] = {0, 0, 0, 1, SIDE - 1};
    return (i / SIDE + down[k]) % SIDE * SIDE + (i + right[k]) % SIDE;
}

static int diffusion(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        const double around =
            u[stencil(i, 1)] + u[stencil(i, 2)] + u[stencil(i, 3)] + u[stencil(i, 4)];
        dudt[i] = D * SIDE * SIDE * (around - 4 * u[i]);
    }
    return 0;
}

static int reaction(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        dudt[i] = u[i] - u[i] * u[i] * u[i];
    }
    return 0;
}

/* The pattern is all that the library needs: it finds the values by finite differences, once. */
static paratime_problem *make_problem(void)
{
    static size_t starts[POINTS + 1], columns[POINTS * STENCIL];
    for (size_t k = 0; k < (size_t)POINTS * STENCIL; k++) {
        columns[k] = stencil(k / STENCIL, k % STENCIL);
        starts[k / STENCIL + 1] = k + 1;
    }
    paratime_problem *problem = NULL;
    check(paratime_problem_create_split(&problem, POINTS, diffusion, reaction, NULL));
    check(paratime_problem_set_sparse_jacobian(problem, starts, columns, NULL));
    check(paratime_problem_set_constant_jacobian(problem, true));
    return problem;
}

static unsigned char picture[SIDE][FRAMES * (SIDE + GAP) - GAP];

static int draw(double t, const double *u, void *user)
{
    (void)user;
    const size_t left = (size_t)lround(t / END * (FRAMES - 1)) * (SIDE + GAP);
    for (size_t i = 0; i < POINTS; i++) {
        picture[i / SIDE][left + i % SIDE] = (unsigned char)(128 + 96 * fmax(-1, fmin(u[i], 1)));
    }
    return 0;
}

static bool save_picture(const char *path)
{
    FILE *file = fopen(path, "wb");
    if (file == NULL) {
        return false;
    }
    fprintf(file, "P5 %zu %d 255\n", sizeof *picture, SIDE);
    const bool written = fwrite(picture, sizeof picture, 1, file) == 1;
    return fclose(file) == 0 && written;
}

static paratime_solver *make_solver(paratime_problem *problem)
{
    paratime_propagator *fine = NULL, *coarse = NULL;
    paratime_pool *pool = NULL;
    paratime_criterion *criterion = NULL;
    paratime_solver *solver = NULL;
    check(paratime_propagator_create_rk(&fine, problem, paratime_tableau_find("ark4"), 0.25));
    check(paratime_propagator_create_rk(&coarse, problem, paratime_tableau_find("ars222"), 0.5));
    check(paratime_pool_create(&pool, 0));
    check(paratime_criterion_create_jump(&criterion, 0, 1e-4));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_criterion(solver, criterion));
    check(paratime_solver_set_chunks(solver, 12));
    check(paratime_solver_set_output(solver, END / (FRAMES - 1), draw, NULL));

    /* The solver keeps what it was given alive. */
    paratime_criterion_destroy(criterion);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    return solver;
}

int main(int argc, char **argv)
{
    /* A few waves in unrelated directions. */
    static double u0[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        const size_t row = i / SIDE, column = i % SIDE;
        for (size_t k = 1; k <= 12; k++) {
            const double across = (double)(k * k % 11) - 4, down = (double)(5 * k % 13) - 6;
            const double turns = (across * (double)column + down * (double)row) / SIDE;
            u0[i] += 0.1 * sin(6.283185307179586 * turns + (double)(k * k));
        }
    }
    memset(picture, 255, sizeof picture);
    paratime_problem *problem = make_problem();
    check(paratime_problem_check(problem, 0, END, u0));
    paratime_solver *solver = make_solver(problem);
    paratime_result *result = NULL;
    check(paratime_solve(solver, 0, END, u0, &result));

    double sum = 0;
    for (size_t i = 0; i < POINTS; i++) {
        sum += paratime_result_final_state(result)[i];
    }
    printf("mean u = %.5f after %zu iterations, with %zu fine and %zu coarse factorisations\n",
           sum / POINTS, paratime_result_iterations(result),
           paratime_result_fine_count(result, PARATIME_COUNT_FACTORISATION),
           paratime_result_coarse_count(result, PARATIME_COUNT_FACTORISATION));
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_problem_destroy(problem);
    if (argc > 1 && !save_picture(argv[1])) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
