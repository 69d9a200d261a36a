/* A chaotic PDE: Kuramoto-Sivashinsky, u_t = -u u_x - u_xx - u_xxxx, on a periodic interval.
 *
 * It shows a batch callback written by hand: the lanes are the inner loop, so each line of the
 * stencil becomes vector instructions. The flame front is drawn as text, with time running down. */
#include <math.h>

#include "check.h"
#include "progress.h"

enum {
    POINTS = 72
};

static const double length = 36;

/* Central differences. The product is in a form that conserves both the mean and the energy. */
static inline double tendency(double far_left, double left, double u, double right,
                              double far_right)
{
    const double per_dx = POINTS / length;
    const double advection = (right + u + left) * (right - left) * (per_dx / 6);
    const double second = (left + right - 2 * u) * (per_dx * per_dx);
    const double fourth =
        (far_left + far_right - 4 * (left + right) + 6 * u) * (per_dx * per_dx * per_dx * per_dx);
    return -advection - second - fourth;
}

static int flame_lanes(size_t lanes, const double *t, const double *restrict u,
                       double *restrict dudt, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < POINTS; i++) {
        const double *far_left = u + (i + POINTS - 2) % POINTS * lanes;
        const double *left = u + (i + POINTS - 1) % POINTS * lanes;
        const double *right = u + (i + 1) % POINTS * lanes;
        const double *far_right = u + (i + 2) % POINTS * lanes;
        for (size_t j = 0; j < lanes; j++) {
            dudt[i * lanes + j] =
                tendency(far_left[j], left[j], u[i * lanes + j], right[j], far_right[j]);
        }
    }
    return 0;
}

/* One state is a batch of one lane. */
static int flame(double t, const double *u, double *dudt, void *user)
{
    return flame_lanes(1, &t, u, dudt, user);
}

static int draw(double t, const double *u, void *user)
{
    (void)user;
    printf("%5.0f |", t);
    for (size_t i = 0; i < POINTS; i++) {
        putchar(" .:-=+*#@"[(int)fmin(8, fmax(0, 4.5 + 1.7 * u[i]))]);
    }
    return puts("|") == EOF;
}

int main(void)
{
    const paratime_tableau *rk4 = paratime_tableau_find("rk4");
    paratime_problem *problem = NULL;
    paratime_propagator *fine = NULL;
    paratime_propagator *coarse = NULL;
    check(paratime_problem_create(&problem, POINTS, flame, NULL));
    check(paratime_problem_set_batch_rhs(problem, flame_lanes));
    check(paratime_propagator_create_rk(&fine, problem, rk4, 2e-4));
    /* Just inside the limit of stability, which the fourth derivative sets at 0.0105. */
    check(paratime_propagator_create_rk(&coarse, problem, paratime_tableau_find("ssprk3"), 1e-2));

    paratime_pool *pool = NULL;
    paratime_solver *solver = NULL;
    check(paratime_pool_create(&pool, 0));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_pool(solver, pool));
    check(paratime_solver_set_output(solver, 5, draw, NULL));

    double u0[POINTS];
    for (size_t i = 0; i < POINTS; i++) {
        const double angle = 2 * acos(-1) * (double)i / POINTS;
        u0[i] = cos(angle) + 0.1 * sin(2 * angle + 1);
    }
    paratime_result *result = NULL;
    const paratime_status status = solve_with_progress(solver, 0, 200, u0, &result);
    if (result != NULL) {
        double mean = 0;
        double energy = 0;
        for (size_t i = 0; i < POINTS; i++) {
            mean += paratime_result_final_state(result)[i] / POINTS;
            energy += pow(paratime_result_final_state(result)[i], 2) / POINTS;
        }
        printf("mean, root mean square and largest jump: %.1e %.3f %.1e\n", mean, sqrt(energy),
               paratime_result_max_jump(result));
    }

    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_pool_destroy(pool);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    paratime_problem_destroy(problem);
    check(status);
    return EXIT_SUCCESS;
}
