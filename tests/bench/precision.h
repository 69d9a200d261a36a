/* Work against precision. Each method solves each problem at a range of tolerances, and methods are
 * compared by their time at one error. A section is one file that lists problems and methods. */
#ifndef BENCH_PRECISION_H
#define BENCH_PRECISION_H

#include "bench.h"

PARATIME_BEGIN_DECLS

enum {
    PRECISION_MAX_DIM = 40,
    PRECISION_MAX_METHODS = 8, /* in one section */
    PRECISION_MAX_PROBLEMS = 8,
};

/* An autonomous problem from t = 0. Its callbacks ignore `user`. */
typedef struct precision_problem {
    const char *name;
    size_t dim;
    double span;
    const double *u0;
    paratime_rhs_fn rhs;
    paratime_batch_rhs_fn batch_rhs; /* may be NULL */
    paratime_jacobian_fn jacobian;   /* may be NULL */
    /* Takes `u` from u0 to the final state, by a method that is not among those compared. */
    void (*reference)(const struct precision_problem *problem, double *u);
} precision_problem;

/* One method on one problem at one tolerance. */
typedef struct precision_case {
    const precision_problem *problem;
    double tolerance;
    void *solver; /* what the method's `open` returned */
} precision_case;

typedef struct precision_method {
    const char *name;
    /* Makes what a user would keep between solves, and is not timed. May be NULL, with `close`. */
    void *(*open)(const precision_case *task);
    /* Takes `u` from u0 to the final state. Returns false if the method gave up. */
    bool (*solve)(const precision_case *task, double *u);
    void (*close)(void *solver);
} precision_method;

typedef struct precision_section {
    const char *name;
    double target;            /* the error at which times are compared */
    double loosest, tightest; /* tolerances */
    double (*error)(size_t dim, const double *u, const double *reference);
    /* Each list ends at its first NULL. The first method is compared with each of the others. */
    const precision_problem *problems[PRECISION_MAX_PROBLEMS + 1];
    const precision_method *methods[PRECISION_MAX_METHODS + 1];
} precision_section;

extern const precision_section precision_nonstiff, precision_stiff;

/* For a method whose solver is a propagator: the problem with all its callbacks, and the method's
 * `solve` and `close`. */
paratime_problem *precision_create_problem(const precision_problem *problem);
bool precision_propagate(const precision_case *task, double *u);
void precision_destroy_propagator(void *solver);

PARATIME_END_DECLS

#endif
