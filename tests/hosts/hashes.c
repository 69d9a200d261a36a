/* Prints a hash of the bits of many solves, a line for each, to be compared between processors.
 * The equations are polynomials, and no matrix is large enough for LAPACK. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <paratime/paratime.h>

#include "models/models.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum {
    CHUNKS = 16,
    WINDOW = 9, /* fills the lanes of some kernels, and not of others */
    MAX_NODES = 16,
    MAX_DIAGONAL_NODES = 8
};

static const double span = 1;
static const double chunk = span / CHUNKS;
static const char *const families[] = {"gauss", "radau", "lobatto"};

static paratime_problem *problem;
static paratime_pool *pool;
static uint64_t hash;

static void check(paratime_status status)
{
    if (status != PARATIME_OK) {
        fprintf(stderr, "%s\n", paratime_error_message());
        exit(EXIT_FAILURE);
    }
}

static void mix(size_t count, const double *values)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        hash = (hash ^ bits) * UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 32;
    }
}

static int mix_output(double t, const double *u, void *user)
{
    (void)user;
    mix(1, &t);
    mix(lorenz63.dim, u);
    return 0;
}

/* Prints the hash of all that was mixed since the last line. */
static void report(const char *kind, const char *name)
{
    printf("%s %s %016" PRIx64 "\n", kind, name, hash);
    hash = 0;
}

static paratime_propagator *fixed(const paratime_tableau *tableau, double step)
{
    paratime_propagator *propagator = NULL;
    check(paratime_propagator_create_rk(&propagator, problem, tableau, step));
    return propagator;
}

static paratime_propagator *rk4(double step)
{
    return fixed(paratime_tableau_find("rk4"), step);
}

static paratime_propagator *sdc(const char *family, size_t nodes, double step)
{
    paratime_propagator *propagator = NULL;
    check(paratime_propagator_create_sdc(&propagator, problem, nodes, step, 1e-10));
    check(paratime_propagator_set_sdc_nodes(propagator, family));
    return propagator;
}

/* These three destroy what they are given. */

static void propagate(paratime_propagator *propagator)
{
    double u[LORENZ63_DIM];
    memcpy(u, lorenz63.u0, sizeof u);
    check(paratime_propagate(propagator, 0, chunk, u));
    mix(lorenz63.dim, u);
    paratime_propagator_destroy(propagator);
}

static paratime_solver *parareal(paratime_propagator *fine)
{
    paratime_propagator *coarse = rk4(chunk / 2);
    paratime_solver *solver = NULL;
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_chunks(solver, CHUNKS));
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    return solver;
}

static void solve(paratime_solver *solver, const char *kind, const char *name)
{
    paratime_result *result = NULL;
    check(paratime_solver_set_window(solver, WINDOW));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_output(solver, 0.07, mix_output, NULL));
    check(paratime_solve(solver, 0, span, lorenz63.u0, &result));
    const double measures[] = {(double)paratime_result_iterations(result),
                               paratime_result_max_jump(result)};
    mix(COUNT(measures), measures);
    mix(lorenz63.dim, paratime_result_final_state(result));
    report(kind, name);
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
}

static void runge_kutta(void)
{
    const paratime_tableau *tableau = NULL;
    for (size_t k = 0; (tableau = paratime_tableau_builtin(k)) != NULL; k++) {
        const char *name = paratime_tableau_name(tableau);
        solve(parareal(fixed(tableau, chunk / 16)), "fixed", name);
        paratime_propagator *adaptive = NULL;
        if (paratime_propagator_create_adaptive(&adaptive, problem, tableau, 1e-6, 1e-6) ==
            PARATIME_OK) {
            solve(parareal(adaptive), "adaptive", name);
        }
    }
}

static void collocation(void)
{
    paratime_propagator *fine = NULL;
    check(paratime_propagator_create_fixed_collocation(&fine, problem, chunk / 2));
    solve(parareal(fine), "fixed", "collocation");
    check(paratime_propagator_create_collocation(&fine, problem, 1e-10, 1e-10));
    solve(parareal(fine), "adaptive", "collocation");
    for (size_t k = 0; k < COUNT(families); k++) {
        for (size_t nodes = 2; nodes <= MAX_NODES; nodes++) {
            paratime_tableau *tableau = NULL;
            check(paratime_tableau_create_collocation(&tableau, families[k], nodes));
            mix(nodes * nodes, paratime_tableau_a(tableau));
            mix(nodes, paratime_tableau_b(tableau));
            mix(nodes, paratime_tableau_c(tableau));
            paratime_tableau_destroy(tableau);
        }
        report("tableaux", families[k]);
    }
}

static void deferred_corrections(void)
{
    const char *const sweeps[] = {"lu", "implicit-euler", "explicit-euler", "min-sr-s",
                                  "min-sr-ns"};
    for (size_t k = 0; k < COUNT(sweeps); k++) {
        for (size_t family = 0; family < COUNT(families); family++) {
            for (size_t nodes = 2; nodes <= MAX_DIAGONAL_NODES; nodes++) {
                paratime_propagator *fine = sdc(families[family], nodes, chunk / 4);
                check(paratime_propagator_set_sdc_preconditioner(fine, sweeps[k]));
                propagate(fine);
            }
        }
        report("sdc", sweeps[k]);
    }
    paratime_propagator *fine = sdc("radau", 7, chunk / 2);
    paratime_propagator *coarse = sdc("lobatto", 4, chunk / 2);
    paratime_solver *solver = NULL;
    check(paratime_solver_create_pfasst(&solver, fine, coarse));
    solve(solver, "method", "pfasst");
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
}

static void methods(void)
{
    paratime_solver *solver = parareal(rk4(1e-3));
    check(paratime_solver_set_correction(solver, PARATIME_CORRECTION_SECANT));
    solve(solver, "correction", "secant");
    solver = parareal(rk4(1e-3));
    check(paratime_solver_set_correction(solver, PARATIME_CORRECTION_TANGENT));
    solve(solver, "correction", "tangent");

    paratime_propagator *coarsest = rk4(chunk);
    solver = parareal(rk4(1e-3));
    check(paratime_solver_add_level(solver, coarsest, 2));
    check(paratime_solver_set_relaxation(solver, PARATIME_RELAX_FCF));
    solve(solver, "method", "mgrit");
    paratime_propagator_destroy(coarsest);
}

static void criteria(void)
{
    const char *const names[] = {"update", "proximity", "lyapunov", "lipschitz"};
    paratime_criterion *made[COUNT(names)] = {NULL};
    check(paratime_criterion_create_update(&made[0], 1e-9, 1e-9));
    check(paratime_criterion_create_proximity(&made[1], 1e-9, 1.5));
    check(paratime_criterion_create_lyapunov(&made[2], 1e-9, lorenz63.lyapunov));
    check(paratime_criterion_create_lipschitz(&made[3], 1e-9));
    for (size_t k = 0; k < COUNT(names); k++) {
        paratime_solver *solver = parareal(rk4(1e-3));
        check(paratime_solver_set_criterion(solver, made[k]));
        solve(solver, "criterion", names[k]);
        paratime_criterion_destroy(made[k]);
    }
}

int main(void)
{
    check(model_create_problem(&problem, &lorenz63));
    check(paratime_pool_create(&pool, 2));
    runge_kutta();
    collocation();
    deferred_corrections();
    methods();
    criteria();
    paratime_pool_destroy(pool);
    paratime_problem_destroy(problem);
    return 0;
}
