/* The user's equations, and one worker's view of them. */
#ifndef PT_PROBLEM_PROBLEM_H
#define PT_PROBLEM_PROBLEM_H

#include <paratime/linear.h>
#include <paratime/result.h>

#include "base/norm.h"
#include "base/refcount.h"
#include "linalg/gmres.h"
#include "linalg/linear_solver.h"
#include "problem/breakpoints.h"
#include "problem/context.h"

/* The user's inverse of I - gamma J, exact or not. Both are NULL if there is none. */
typedef struct pt_linear_callbacks {
    paratime_linear_setup_fn setup;
    paratime_linear_solve_fn solve;
} pt_linear_callbacks;

typedef struct pt_equations {
    size_t dim;
    paratime_rhs_fn rhs; /* of a split problem, pt_split_rhs; see pt_context.rhs_user */
    paratime_batch_rhs_fn batch_rhs;
    paratime_jacobian_fn jacobian; /* NULL for finite differences */
    paratime_layout layout;
    bool banded;
    size_t lower, upper; /* if banded */
    pt_pattern
        *pattern; /* NULL unless it is sparse; a problem and a system each hold a reference */
    bool matrix_free;
    paratime_jacobian_product_fn product; /* if matrix-free; NULL for finite differences */
    pt_linear_callbacks preconditioner, own_solver;
    pt_gmres_settings gmres;
    bool autonomous;
    bool constant_jacobian;
    const pt_linear_solver_methods *linear_solver; /* what implicit methods use */
    /* What takes its place for the sum of a split problem's parts: dense LU, or else GMRES. */
    const pt_linear_solver_methods *sum_solver;
} pt_equations;

/* Whether the Jacobian is banded or sparse. */
static inline bool pt_has_structure(const pt_equations *equations)
{
    return equations->banded || equations->pattern != NULL;
}

/* Whether the user has said anything about the Jacobian's matrix. */
static inline bool pt_declares_matrix(const pt_equations *equations)
{
    return pt_has_structure(equations) || equations->jacobian != NULL;
}

/* The Jacobian settings of a split problem describe its stiff part alone. */
static inline bool pt_is_split(const pt_equations *equations)
{
    return equations->rhs == pt_split_rhs;
}

/* Whether all of f is declared to have a constant Jacobian. */
static inline bool pt_is_linear(const pt_equations *equations)
{
    return equations->constant_jacobian && !pt_is_split(equations);
}

/* The equations as a method that treats f as one sees them, and as pt_system_open copies them. */
pt_equations pt_whole_equations(const pt_equations *equations);

struct paratime_problem {
    pt_refcount refs;
    pt_equations equations;
    pt_context_source contexts;
    pt_norm norm;
    pt_breakpoints breakpoints;
};

/* The stiff part of a split problem, with all the problem's settings. */
pt_equations pt_stiff_equations(const paratime_problem *problem);

enum {
    PT_COUNTERS = PARATIME_COUNT_LINEAR_ITERATION + 1
};

/* Indexed by paratime_counter. */
typedef struct pt_counts {
    size_t of[PT_COUNTERS];
} pt_counts;

static inline void pt_counts_add(pt_counts *sum, const pt_counts *counts)
{
    for (size_t kind = 0; kind < PT_COUNTERS; kind++) {
        sum->of[kind] += counts->of[kind];
    }
}

/* A problem as it stood when a call started, for one thread at a time. */
typedef struct pt_system {
    pt_equations equations;
    pt_context context;
    pt_norm norm;
    pt_breakpoints breakpoints;
    pt_counts *counts; /* borrowed */
    /* Each part of a split problem as a system of its own, which borrows this one's context, norm
     * and counts. NULL if the problem is not split. */
    struct pt_system *stiff, *nonstiff;
    bool counts_parts; /* whether a call of their sum counts as two, as for an additive method */
} pt_system;

/* Fills the zeroed `system`, which the caller closes even after a failure. */
paratime_status pt_system_open(pt_system *system, const paratime_problem *problem,
                               pt_counts *counts);
void pt_system_close(pt_system *system);

/* Returns the callback's code. */
static inline int pt_system_rhs(pt_system *system, double t, const double *u, double *dudt)
{
    system->counts->of[PARATIME_COUNT_RHS] += system->counts_parts ? 2 : 1;
    return system->equations.rhs(t, u, dudt, system->context.rhs_user);
}

/* The same as an outcome, which is a success only if both u and f(t, u) are finite. */
static inline pt_outcome pt_system_finite_rhs(pt_system *system, double t, const double *u,
                                              double *dudt)
{
    const size_t dim = system->equations.dim;
    if (!pt_all_finite(dim, u)) {
        return pt_fault_at(PT_FAULT_NONFINITE, t);
    }
    const int code = pt_system_rhs(system, t, u, dudt);
    return code == 0 && pt_all_finite(dim, dudt)
               ? PT_SUCCESS
               : pt_output_outcome(PT_CALLBACK_RHS, code, t, dim, u, dim, dudt);
}

static inline double pt_system_scale(const pt_system *system, size_t i)
{
    return pt_norm_scale(&system->norm, i);
}

#endif
