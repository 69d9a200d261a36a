/* A simulation as many are written: a time loop over global arrays. It does not use the library.
 * port_parallel.c is the same made parallel, and docs/porting.md goes through the changes.
 *
 * The model is a chain of damped pendulums, joined by springs and driven at one end. */
#include <math.h>
#include <stdio.h>

enum {
    N = 16,
    STEPS = 100000,
};

static const double dt = 2e-4;

static double now;
static double angle[N], speed[N];
static double force[N], half_angle[N], half_speed[N];

static void find_forces(double t, const double *x, const double *v)
{
    for (int i = 0; i < N; i++) {
        const double left = i > 0 ? x[i - 1] : sin(t);
        const double right = i < N - 1 ? x[i + 1] : x[i];
        force[i] = 4 * (left - 2 * x[i] + right) - sin(x[i]) - 0.2 * v[i];
    }
}

/* The explicit midpoint rule. */
static void step(void)
{
    find_forces(now, angle, speed);
    for (int i = 0; i < N; i++) {
        half_angle[i] = angle[i] + dt / 2 * speed[i];
        half_speed[i] = speed[i] + dt / 2 * force[i];
    }
    find_forces(now + dt / 2, half_angle, half_speed);
    for (int i = 0; i < N; i++) {
        angle[i] += dt * half_speed[i];
        speed[i] += dt * force[i];
    }
    now += dt;
}

int main(void)
{
    for (int i = 0; i < N; i++) {
        angle[i] = (double)i / N;
    }
    for (int n = 1; n <= STEPS; n++) {
        step();
        if (n % (STEPS / 4) == 0) {
            printf("t = %2.0f: angle %.12f, speed %.12f\n", now, angle[N - 1], speed[N - 1]);
        }
    }
    return 0;
}
