/* The settings that give a Jacobian its form, and the linear solver that follows from them. */
#include "base/float_env.h"
#include "linalg/lu_solver.h"
#include "linalg/sparse_lu.h"
#include "linalg/sparse_solver.h"
#include "problem/krylov_solver.h"
#include "problem/problem.h"

static const pt_linear_solver_methods *choose_solver(const pt_equations *equations)
{
    if (equations->own_solver.solve != NULL) {
        return &pt_own_solver;
    }
    if (equations->matrix_free || equations->preconditioner.solve != NULL) {
        return pt_declares_matrix(equations) ? &pt_matrix_gmres_solver : &pt_matrix_free_solver;
    }
    if (equations->pattern == NULL) {
        return &pt_lu_solver;
    }
#ifdef PT_HAVE_KLU
    return &pt_sparse_solver;
#else
    return &pt_matrix_gmres_solver;
#endif
}

static const pt_linear_solver_methods *choose_sum_solver(const pt_equations *equations)
{
    const pt_linear_solver_methods *stiff = equations->linear_solver;
    if (!stiff->needs_matrices || stiff == &pt_matrix_gmres_solver) {
        return &pt_matrix_free_solver;
    }
    return pt_has_structure(equations) ? &pt_split_solver : &pt_lu_solver;
}

static paratime_status update_solver(pt_equations *equations)
{
    equations->linear_solver = choose_solver(equations);
    equations->sum_solver = choose_sum_solver(equations);
    return PARATIME_OK;
}

/* Makes the Jacobian dense, from `fn`. */
static pt_equations *reset_form(paratime_problem *problem, paratime_jacobian_fn fn)
{
    pt_equations *equations = &problem->equations;
    pt_pattern_destroy(equations->pattern);
    equations->pattern = NULL;
    equations->banded = equations->matrix_free = false;
    equations->lower = equations->upper = 0;
    equations->product = NULL;
    equations->jacobian = fn;
    return equations;
}

paratime_status paratime_problem_set_jacobian(paratime_problem *problem, paratime_jacobian_fn fn)
{
    PT_REQUIRE_POINTER(problem);
    return update_solver(reset_form(problem, fn));
}

paratime_status paratime_problem_set_banded_jacobian(paratime_problem *problem, size_t lower,
                                                     size_t upper, paratime_jacobian_fn fn)
{
    PT_REQUIRE_POINTER(problem);
    const size_t dim = problem->equations.dim;
    PT_REQUIRE(lower < dim && upper < dim,
               "lower is %zu and upper is %zu; both must be below the dimension, %zu", lower, upper,
               dim);
    pt_equations *equations = reset_form(problem, fn);
    equations->banded = true;
    equations->lower = lower;
    equations->upper = upper;
    return update_solver(equations);
}

paratime_status paratime_problem_set_sparse_jacobian(paratime_problem *problem,
                                                     const size_t *starts, const size_t *columns,
                                                     paratime_jacobian_fn fn)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(problem);
    pt_pattern *pattern = NULL;
    PT_TRY(pt_pattern_create(__func__, &pattern, problem->equations.dim, starts, columns));
#ifdef PT_HAVE_KLU
    const paratime_status status = pt_sparse_lu_analyse(pattern);
    if (status != PARATIME_OK) {
        pt_pattern_destroy(pattern);
        return status;
    }
#endif
    reset_form(problem, fn)->pattern = pattern;
    return update_solver(&problem->equations);
}

paratime_status paratime_problem_set_matrix_free(paratime_problem *problem,
                                                 paratime_jacobian_product_fn product)
{
    PT_REQUIRE_POINTER(problem);
    pt_equations *equations = reset_form(problem, NULL);
    equations->matrix_free = true;
    equations->product = product;
    return update_solver(equations);
}

paratime_status paratime_problem_set_preconditioner(paratime_problem *problem,
                                                    paratime_linear_setup_fn setup,
                                                    paratime_linear_solve_fn solve)
{
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE(solve != NULL || setup == NULL, "solve is NULL but setup is not; give both or none");
    problem->equations.preconditioner = (pt_linear_callbacks){setup, solve};
    return update_solver(&problem->equations);
}

paratime_status paratime_problem_set_linear_solver(paratime_problem *problem,
                                                   paratime_linear_setup_fn setup,
                                                   paratime_linear_solve_fn solve)
{
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE(solve != NULL || setup == NULL, "solve is NULL but setup is not; give both or none");
    problem->equations.own_solver = (pt_linear_callbacks){setup, solve};
    return update_solver(&problem->equations);
}

paratime_status paratime_problem_set_gmres(paratime_problem *problem, size_t restart,
                                           size_t max_iterations, double tolerance)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE(restart > 0 && max_iterations > 0,
               "restart is %zu and max_iterations is %zu; both must be at least 1", restart,
               max_iterations);
    PT_REQUIRE(tolerance > 0 && tolerance < 1, "tolerance is %g; it must lie between 0 and 1",
               tolerance);
    problem->equations.gmres = (pt_gmres_settings){restart, max_iterations, tolerance};
    return PARATIME_OK;
}
