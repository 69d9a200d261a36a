#include "problem/stiff_inverse.h"

paratime_status pt_stiff_inverse_open(pt_stiff_inverse *inverse, pt_system *stiff)
{
    static const double one = 1;
    const pt_linear_solver_methods *methods = stiff->equations.linear_solver;
    const pt_linear_structure structure =
        pt_linear_structure_of(&stiff->equations, (pt_stage_block){1, &one, 1});
    inverse->gamma = NAN;
    inverse->matrix = &inverse->jacobian.matrix;
    PT_TRY(methods->check(&structure));
    PT_TRY(pt_linear_solver_create(&inverse->solver, methods, structure, stiff));
    return pt_jacobian_open(&inverse->jacobian, stiff);
}

void pt_stiff_inverse_close(pt_stiff_inverse *inverse)
{
    pt_linear_solver_destroy(inverse->solver);
    pt_jacobian_close(&inverse->jacobian);
}

pt_outcome pt_stiff_inverse_set_up(pt_stiff_inverse *inverse, double t, const double *u,
                                   double gamma)
{
    if (inverse->jacobian.is_kept && gamma == inverse->gamma) {
        return PT_SUCCESS;
    }
    const pt_linearisation at = {.h = gamma, .times = &t, .y = u, .jacobians = &inverse->matrix};
    pt_outcome outcome = pt_jacobian_for_newton(&inverse->jacobian, t, u, NULL);
    if (pt_succeeded(outcome)) {
        outcome = inverse->solver->methods->setup(inverse->solver, &at);
    }
    inverse->gamma = pt_succeeded(outcome) ? gamma : NAN;
    return outcome;
}
