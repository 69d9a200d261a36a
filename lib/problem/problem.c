#include "problem/problem.h"

#include "base/float_env.h"
#include "base/memory.h"
#include "linalg/lu_solver.h"

paratime_status paratime_problem_create(paratime_problem **out, size_t dim, paratime_rhs_fn rhs,
                                        void *user)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_dim(__func__, dim));
    PT_REQUIRE_POINTER(rhs);
    PT_NEW(*out, 1, "a problem");
    (*out)->equations = (pt_equations){
        .dim = dim, .rhs = rhs, .layout = PARATIME_ROW_MAJOR, .linear_solver = &pt_lu_solver};
    (*out)->equations.sum_solver = &pt_lu_solver;
    (*out)->equations.gmres = PT_GMRES_DEFAULTS;
    (*out)->contexts.user = user;
    return PARATIME_OK;
}

paratime_status paratime_problem_create_split(paratime_problem **out, size_t dim,
                                              paratime_rhs_fn stiff, paratime_rhs_fn nonstiff,
                                              void *user)
{
    PT_CLEAR_OUT(out);
    PT_TRY(pt_check_dim(__func__, dim));
    PT_REQUIRE_POINTER(stiff);
    PT_REQUIRE_POINTER(nonstiff);
    PT_TRY(paratime_problem_create(out, dim, pt_split_rhs, user));
    (*out)->contexts.parts = (pt_parts){dim, stiff, nonstiff};
    return PARATIME_OK;
}

paratime_status paratime_problem_set_jacobian_layout(paratime_problem *problem,
                                                     paratime_layout layout)
{
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE(layout == PARATIME_ROW_MAJOR || layout == PARATIME_COLUMN_MAJOR,
               "layout is %d; it must be PARATIME_ROW_MAJOR or PARATIME_COLUMN_MAJOR", (int)layout);
    problem->equations.layout = layout;
    return PARATIME_OK;
}

paratime_status paratime_problem_set_batch_rhs(paratime_problem *problem, paratime_batch_rhs_fn fn)
{
    PT_REQUIRE_POINTER(problem);
    problem->equations.batch_rhs = fn;
    return PARATIME_OK;
}

paratime_status paratime_problem_set_autonomous(paratime_problem *problem, bool autonomous)
{
    PT_REQUIRE_POINTER(problem);
    problem->equations.autonomous = autonomous;
    return PARATIME_OK;
}

paratime_status paratime_problem_set_constant_jacobian(paratime_problem *problem, bool constant)
{
    PT_REQUIRE_POINTER(problem);
    problem->equations.constant_jacobian = constant;
    return PARATIME_OK;
}

paratime_status paratime_problem_set_context(paratime_problem *problem,
                                             paratime_context_create_fn create,
                                             paratime_context_destroy_fn destroy)
{
    PT_REQUIRE_POINTER(problem);
    return pt_context_source_set(__func__, &problem->contexts, create, destroy);
}

paratime_status paratime_problem_set_norm(paratime_problem *problem, paratime_norm_fn fn,
                                          void *user)
{
    PT_REQUIRE_POINTER(problem);
    problem->norm.fn = fn;
    problem->norm.user = user;
    return PARATIME_OK;
}

paratime_status paratime_problem_set_scales(paratime_problem *problem, const double *scales)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(problem);
    return pt_norm_set_scales(__func__, &problem->norm, problem->equations.dim, scales);
}

paratime_status paratime_problem_set_breakpoints(paratime_problem *problem, size_t count,
                                                 const double *times)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(problem);
    return pt_breakpoints_set(__func__, &problem->breakpoints, count, times);
}

size_t paratime_problem_dim(const paratime_problem *problem)
{
    return problem != NULL ? problem->equations.dim : 0;
}

void paratime_problem_destroy(paratime_problem *problem)
{
    if (problem != NULL && pt_release(&problem->refs)) {
        pt_pattern_destroy(problem->equations.pattern);
        pt_norm_free(&problem->norm);
        free(problem->breakpoints.times);
        free(problem);
    }
}

/* The sum's derivatives come from differences. What the user gave for the stiff part serves at most
 * as a preconditioner. */
pt_equations pt_whole_equations(const pt_equations *equations)
{
    pt_equations whole = *equations;
    if (pt_is_split(equations)) {
        whole.linear_solver = equations->sum_solver;
        whole.constant_jacobian = false;
        whole.jacobian = NULL;
        whole.product = NULL;
        whole.own_solver = (pt_linear_callbacks){0};
        if (equations->own_solver.solve != NULL) {
            whole.preconditioner = equations->own_solver;
        }
    }
    return whole;
}

pt_equations pt_stiff_equations(const paratime_problem *problem)
{
    pt_equations stiff = problem->equations;
    stiff.rhs = problem->contexts.parts.stiff;
    stiff.batch_rhs = NULL;
    return stiff;
}

static pt_system part_of(const pt_system *system, pt_equations equations)
{
    return (pt_system){.equations = equations,
                       .context = {.source = system->context.source,
                                   .user = system->context.user,
                                   .rhs_user = system->context.user},
                       .norm = system->norm,
                       .counts = system->counts};
}

static paratime_status open_parts(pt_system *system, pt_equations stiff)
{
    const pt_parts *parts = &system->context.source.parts;
    const pt_equations nonstiff = {
        .dim = parts->dim, .rhs = parts->nonstiff, .autonomous = stiff.autonomous};
    PT_NEW(system->stiff, 2, "the parts of a split problem");
    system->nonstiff = system->stiff + 1;
    *system->stiff = part_of(system, stiff);
    *system->nonstiff = part_of(system, nonstiff);
    return PARATIME_OK;
}

paratime_status pt_system_open(pt_system *system, const paratime_problem *problem,
                               pt_counts *counts)
{
    system->equations = pt_whole_equations(&problem->equations);
    system->counts = counts;
    if (system->equations.pattern != NULL) {
        pt_retain(&system->equations.pattern->refs);
    }
    PT_TRY(pt_norm_copy(&problem->norm, problem->equations.dim, &system->norm));
    PT_TRY(pt_breakpoints_copy(&problem->breakpoints, &system->breakpoints));
    /* The callback that makes a context may destroy the problem, so it is read first. */
    const pt_equations stiff = pt_stiff_equations(problem);
    PT_TRY(pt_context_open(&system->context, &problem->contexts));
    return pt_is_split(&system->equations) ? open_parts(system, stiff) : PARATIME_OK;
}

void pt_system_close(pt_system *system)
{
    free(system->stiff);
    system->stiff = system->nonstiff = NULL;
    pt_context_close(&system->context);
    pt_norm_free(&system->norm);
    pt_pattern_destroy(system->equations.pattern);
    system->equations.pattern = NULL;
    free(system->breakpoints.times);
    system->breakpoints = (pt_breakpoints){0};
}
