/* A travelling front of Fisher's equation u_t = u_xx + u (1 - u), on [-25, 25].
 *
 * It shows a banded Jacobian, and a coarse propagator on a coarser grid.
 * Usage: reaction_diffusion [cells], with 20, 30, 40, ... cells. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <paratime/paratime.h>

#include "check.h"
#include "progress.h"

#define EDGE 25.0

enum {
    COARSENING = 5
};

/* The unknowns are at the inner points 1..cells - 1. */
typedef struct grid {
    size_t cells;
    double dx;
} grid;

/* Ablowitz and Zeppetella's exact solution, which gives the initial and boundary values. */
static double front(double x, double t)
{
    return pow(1 + exp(x / sqrt(6) - 5 * t / 6), -2);
}

static double value_at(const grid *mesh, const double *u, size_t point, double t)
{
    return point == 0 ? front(-EDGE, t) : point == mesh->cells ? front(EDGE, t) : u[point - 1];
}

static int fisher(double t, const double *u, double *dudt, void *user)
{
    const grid *mesh = user;
    const double coupling = 1 / (mesh->dx * mesh->dx);
    for (size_t i = 0; i + 1 < mesh->cells; i++) {
        const double bend = value_at(mesh, u, i, t) - 2 * u[i] + value_at(mesh, u, i + 2, t);
        dudt[i] = coupling * bend + u[i] * (1 - u[i]);
    }
    return 0;
}

/* Row i holds the derivatives by u[i - 1], u[i] and u[i + 1]. */
static int jacobian(double t, const double *u, double *band, void *user)
{
    (void)t;
    const grid *mesh = user;
    const double coupling = 1 / (mesh->dx * mesh->dx);
    for (size_t i = 0; i + 1 < mesh->cells; i++) {
        band[3 * i] = band[3 * i + 2] = coupling;
        band[3 * i + 1] = -2 * coupling + 1 - 2 * u[i];
    }
    return 0;
}

static int restrict_state(double t, const double *fine, double *coarse, void *user)
{
    (void)t;
    const grid *coarse_mesh = user;
    for (size_t point = 1; point < coarse_mesh->cells; point++) {
        coarse[point - 1] = fine[COARSENING * point - 1];
    }
    return 0;
}

static int interpolate_state(double t, const double *coarse, double *fine, void *user)
{
    const grid *coarse_mesh = user;
    for (size_t point = 1; point < COARSENING * coarse_mesh->cells; point++) {
        const double part = (double)(point % COARSENING) / COARSENING;
        fine[point - 1] = (1 - part) * value_at(coarse_mesh, coarse, point / COARSENING, t) +
                          part * value_at(coarse_mesh, coarse, point / COARSENING + 1, t);
    }
    return 0;
}

static paratime_propagator *make_propagator(grid *mesh, double step)
{
    paratime_problem *problem = NULL;
    paratime_propagator *made = NULL;
    check(paratime_problem_create(&problem, mesh->cells - 1, fisher, mesh));
    check(paratime_problem_set_banded_jacobian(problem, 1, 1, jacobian));
    check(paratime_propagator_create_rk(&made, problem, paratime_tableau_find("sdirk2"), step));
    paratime_problem_destroy(problem);
    return made;
}

static paratime_solver *make_solver(grid *mesh, grid *coarse_mesh)
{
    paratime_propagator *fine = make_propagator(mesh, 0.025);
    paratime_propagator *small = make_propagator(coarse_mesh, 0.125);
    paratime_propagator *coarse = NULL;
    check(paratime_propagator_create_reduced(&coarse, mesh->cells - 1, small, restrict_state,
                                             interpolate_state, coarse_mesh));
    paratime_pool *pool = NULL;
    paratime_criterion *criterion = NULL;
    paratime_solver *solver = NULL;
    check(paratime_pool_create(&pool, 0));
    check(paratime_criterion_create_jump(&criterion, 0, 1e-6));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_criterion(solver, criterion));
    check(paratime_solver_set_chunks(solver, 8));

    /* The solver keeps what it was given alive. */
    paratime_criterion_destroy(criterion);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(small);
    paratime_propagator_destroy(fine);
    return solver;
}

int main(int argc, char **argv)
{
    const size_t cells = argc > 1 ? strtoul(argv[1], NULL, 10) : 10000;
    double *u0 = cells >= 20 && cells % 10 == 0 ? calloc(cells - 1, sizeof *u0) : NULL;
    if (u0 == NULL) {
        fprintf(stderr, "cells must be one of 20, 30, 40, ..., and fit in memory\n");
        return EXIT_FAILURE;
    }
    grid mesh = {cells, 2 * EDGE / (double)cells};
    grid coarse_mesh = {cells / COARSENING, COARSENING * mesh.dx};
    for (size_t point = 1; point < cells; point++) {
        u0[point - 1] = front(-EDGE + (double)point * mesh.dx, 0);
    }

    paratime_solver *solver = make_solver(&mesh, &coarse_mesh);
    paratime_result *result = NULL;
    const paratime_status status = solve_with_progress(solver, 0, 2, u0, &result);
    if (result != NULL) {
        printf("u(x = 0, t = %g) = %.7f after %zu iterations\n", paratime_result_final_time(result),
               paratime_result_final_state(result)[cells / 2 - 1],
               paratime_result_iterations(result));
    }
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    free(u0);
    check(status);
    return EXIT_SUCCESS;
}
