/* u_t = 0.1 u_xx + sin(k pi x) (0.1 k^2 pi^2 cos t - sin t) on (0, 1), zero at both ends, in
 * second-order differences. Its solution is sin(k pi x) cos t. pySDC's tutorial uses it. */
#ifndef PROBLEMS_SINE_HEAT_H
#define PROBLEMS_SINE_HEAT_H

#include <paratime/paratime.h>

typedef struct sine_heat {
    size_t points;             /* inside the interval */
    double k;                  /* the number of half waves */
    double *shape;             /* sin(k pi x) at those points */
    paratime_problem *problem; /* split, with the forcing as its nonstiff part */
} sine_heat;

/* `heat` must not move until it is closed. */
paratime_status sine_heat_open(sine_heat *heat, size_t points, double k);
void sine_heat_close(sine_heat *heat);

/* The largest distance from the solution at time t. */
double sine_heat_error(const sine_heat *heat, double t, const double *u);

/* Transfers to the grid of every second point, of order 2, and back, of order 6. Their `user` is
 * the finer sine_heat, whose number of points is odd. */
int sine_heat_restrict(double t, const double *from, double *to, void *user);
int sine_heat_interpolate(double t, const double *from, double *to, void *user);

#endif
