/* Simplified Newton iterations, for methods that control their step.
 *
 * All stages of a step share one Jacobian J, from the start of this step or of an earlier one. This
 * module decides when to renew J and the matrix I - gamma J, and when an iteration has converged or
 * failed; the method computes the iterates. Unlike newton.h it never tries to rescue an iteration,
 * since a shorter step is the cheaper cure. The rules follow Hairer and Wanner, Solving Ordinary
 * Differential Equations II, section IV.8. */
#ifndef PT_NONLINEAR_SIMPLIFIED_H
#define PT_NONLINEAR_SIMPLIFIED_H

#include "nonlinear/stages.h"

/* The start of the step that is being tried. */
typedef struct pt_step_start {
    double t, h;              /* the time, and the size of the step */
    const double *u, *f;      /* the state, and the right-hand side there */
    const double *tolerances; /* the positive error that each component is allowed */
} pt_step_start;

typedef struct pt_simplified {
    pt_system *system;        /* borrowed */
    pt_linear_solver *solver; /* of the kind that the problem names, for one stage */
    pt_complex complex_ratio; /* the complex system's gamma over the real one's; 0 if it has none */
    pt_jacobian jacobian;     /* opened only if the solver needs matrices */
    const pt_matrix *matrix;  /* points to its matrix, for the solver */
    double *scratch;          /* three vectors for pt_simplified_verify */
    double *difference_sizes; /* what its pt_differencing.sizes points to */
    double *sizes;        /* for pt_linearisation.sizes; NULL unless the linear solver needs them */
    pt_stage_costs costs; /* of an iteration on all coupled stages, and of a new J and set-up */
    double slow_rate;     /* a J with which iterations converge more slowly is renewed */
    double work;          /* the sum of the costs so far */

    pt_step_start start; /* of the current step */
    double size;         /* of its state, in units of the tolerance */
    double target;       /* the error at which iterations stop, in units of the tolerance */
    double gamma;        /* of the latest set-up; 0 if there is none to use */
    bool wants_jacobian; /* whether the next set-up evaluates J first */
    bool is_fresh;       /* whether J is from the start of the current step */
    double slowest_rate; /* of convergence, in the current step */

    size_t iterations;      /* in the current solve */
    double last_correction; /* the norm of the previous one */
    double error_ratio;     /* the error that is left after a correction, over its norm */
} pt_simplified;

typedef enum pt_iteration_status {
    PT_ITERATING,
    PT_CONVERGED,
    PT_DIVERGED, /* or too slow to converge in time */
} pt_iteration_status;

/* The costs for one stage, or for three that are solved through a real and a complex system. */
pt_stage_costs pt_simplified_costs(const pt_equations *equations, bool with_complex);

/* Fills the zeroed `newton`, which the caller closes even after a failure. PARATIME_ERR_ARGUMENT if
 * the problem's linear solver cannot serve. */
paratime_status pt_simplified_open(pt_simplified *newton, pt_system *system,
                                   pt_complex complex_ratio);
void pt_simplified_close(pt_simplified *newton);

/* Forgets all earlier steps, so that the next does not depend on them. Call it before the first. */
void pt_simplified_reset(pt_simplified *newton);

/* Call these before each try at a step, and after one has been accepted. The arrays of `start` must
 * last for the try. */
void pt_simplified_begin_step(pt_simplified *newton, const pt_step_start *start);
void pt_simplified_accept_step(pt_simplified *newton);

/* Makes the next solve renew J, unless it is from the start of this step or constant. */
void pt_simplified_distrust_jacobian(pt_simplified *newton);

/* Starts a solve with the matrix I - gamma J, which is set up unless the last one will do. */
pt_outcome pt_simplified_begin_solve(pt_simplified *newton, double gamma);

/* Solves (I - gamma J) x = b. The vectors do not overlap. */
pt_outcome pt_simplified_solve(pt_simplified *newton, const double *b, double *x);

/* Solves the complex system, in place. */
pt_outcome pt_simplified_solve_complex(pt_simplified *newton, pt_complex *b);

/* Call this after each correction, with its root mean square in units of the tolerance. */
pt_iteration_status pt_simplified_test(pt_simplified *newton, double correction);

/* A Jacobian that is far stiffer than the problem has become makes every correction tiny, and the
 * error estimate too, so that a wrong step seems to have converged. This finds out, and is then
 * PT_FAULT_NEWTON. `y` is the last stage, `f` the right-hand side at (t, y), and `slope` what the
 * stages' equations make of that. It costs a solve and a call of f where the two differ. */
pt_outcome pt_simplified_verify(pt_simplified *newton, double t, const double *y, const double *f,
                                const double *slope);

#endif
