#include "nonlinear/newton_state.h"

static bool determinant_may_be_positive(const pt_linear_solver *solver)
{
    return solver->methods->determinant_is_positive == NULL ||
           solver->methods->determinant_is_positive(solver);
}

/* The strategies with own norms are for small components, so they do not pass over a term that
 * saturates in one. That with a `min_size` is for an f that is flat over small increments. */
static pt_belief belief_of(const pt_newton *newton)
{
    if (newton->iterate.min_size > 0) {
        return PT_BELIEVE_LONG;
    }
    return newton->own_norm ? PT_BELIEVE_EVIDENCE : PT_BELIEVE_SMOOTH;
}

pt_outcome pt_newton_linearise(pt_newton *newton, const double *y, const double *f, double shift)
{
    /* Differences for a matrix know nothing of inferred scales. */
    double size = newton->stages.sizes == NULL ? pt_newton_norm(newton, y) : 0;
    for (size_t i = 0; newton->stages.sizes != NULL && i < newton->stages.size; i++) {
        size = pt_larger(size, fabs(y[i]));
    }
    size = fmax(size, newton->iterate.min_size);
    const pt_differencing how = {.rough = true,
                                 .min_size = size > 0 ? newton->difference_floor * size : 1,
                                 .belief = belief_of(newton),
                                 .step = newton->stages.h,
                                 .span = newton->stages.h};
    const pt_outcome outcome = pt_stages_linearise(&newton->stages, y, f, how, shift);
    newton->linearised = pt_succeeded(outcome);
    newton->positive = newton->linearised && determinant_may_be_positive(newton->stages.solver);
    newton->fewest_iterations = SIZE_MAX;
    newton->extra_iterations = 0;
    return outcome;
}
