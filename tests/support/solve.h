/* Setting up solves, and checking them with paratime_propagate rather than trusting the result. */
#ifndef SUPPORT_SOLVE_H
#define SUPPORT_SOLVE_H

#include "support/check.h"

/* A solver that keeps states, and the propagators that it was made from. */
typedef struct solver_setup {
    paratime_propagator *fine, *coarse;
    paratime_solver *solver;
} solver_setup;

/* Takes over both propagators. Without `coarse`, the library chooses it. */
solver_setup setup_make(paratime_propagator *fine, paratime_propagator *coarse, size_t chunks);

/* The same method for both, with a coarse step 100 times the fine one. */
solver_setup setup_make_model(const model *equations, const char *method, double step,
                              size_t chunks);

void setup_set_workers(const solver_setup *setup, size_t workers);

/* Takes over the criterion. */
void setup_set_criterion(const solver_setup *setup, paratime_criterion *criterion);

/* Asserts success. */
paratime_result *setup_solve(const solver_setup *setup, double t0, double t1, const double *u0);

void setup_free(const solver_setup *setup);

paratime_criterion *jump_criterion(double atol, double rtol);
paratime_criterion *update_criterion(double atol, double rtol);
paratime_criterion *proximity_criterion(double eps, double w);
paratime_criterion *lyapunov_criterion(double eps, double lambda);
paratime_criterion *lipschitz_criterion(double eps);

/* |U_n - F(U_(n-1))| for n = 1..chunks, with F computed afresh. */
double recomputed_jump(const solver_setup *setup, const paratime_result *result, size_t n);
double recomputed_max_jump(const solver_setup *setup, const paratime_result *result);

/* Every kept state is that of F applied chunk after chunk, bit for bit. */
void assert_serial_run(const solver_setup *setup, const paratime_result *result);

/* The same iterations, times and states, bit for bit. */
void assert_same_result(const paratime_result *a, const paratime_result *b);

#endif
