/* Solves to analyse, and their true errors. */
#ifndef ANALYSIS_CASES_H
#define ANALYSIS_CASES_H

#include "support/check.h"

/* A classic Parareal solve from t = 0, which keeps its states. */
typedef struct solve_case {
    paratime_propagator *fine, *coarse;
    paratime_solver *solver;
    const double *u0;
    double t1;
    size_t chunks;
} solve_case;

typedef enum rule {
    JUMP,
    UPDATE,
    UNWEIGHTED,
    LYAPUNOV,
    LIPSCHITZ,
} rule;

#define VALUE(report, name) paratime_report_value(report, PARATIME_REPORT_##name)

/* Takes over both propagators. */
solve_case case_make(paratime_propagator *fine, paratime_propagator *coarse, const double *u0,
                     double t1, size_t chunks);

/* One method for both, with steps of h and xi h. */
solve_case case_make_model(const model *equations, const char *method, double h, double xi,
                           double t1, size_t chunks);

void case_free(solve_case *done);

void set_rule(const solve_case *given, rule which, double eps);

/* Asserts success. */
paratime_report *analyse(const solve_case *given);

/* The iterations of paratime_predict_iterations, and of the solve. Both assert success. */
size_t predicted(const solve_case *given);
size_t observed(const solve_case *given);

/* The weighted error of a result, against the serial fine run. */
double error_of(const solve_case *given, const paratime_result *result, double w, double p);

/* The iterate after that many iterations. This replaces the solver's criterion with one that
 * accepts only the exact answer. */
paratime_result *solve_for(const solve_case *given, size_t iterations);

/* The largest weighted error of that iterate. */
double error_after(const solve_case *given, size_t iterations, double w);

#endif
