/* The memory of a solve, and its scales. iterations.c finds the root. */
#include "nonlinear/newton.h"

#include "base/vector.h"
#include "nonlinear/linear_stages.h"

enum {
    ARRAYS = 10,         /* the vectors of a pt_newton_iterate */
    OWN_SIZE_ARRAYS = 4, /* and those that it has only without scales */
    /* The most times that a solve goes on with new inferred scales. Each brings out components that
     * are up to 18 orders smaller than was known. */
    MAX_RESCALINGS = 8,
};

static double *take_values(pt_stage_values *values, double *next, size_t size)
{
    *values = (pt_stage_values){next, next + size, next + 2 * size, next + 3 * size};
    return next + 4 * size;
}

paratime_status pt_newton_open(pt_newton *newton, pt_system *system, pt_stage_block block,
                               pt_tolerances tolerances, pt_cancel cancel)
{
    newton->cancel = cancel;
    newton->iterate.tolerances = tolerances;
    newton->iterate.noise_ceiling = PT_NOISE_CEILING;
    PT_TRY(pt_stages_open(&newton->stages, system, block));
    const size_t size = newton->stages.size;
    const bool infers = system->norm.scales == NULL && newton->stages.resolution > 0;
    const bool scaled = system->norm.scales != NULL || infers;
    if (infers) {
        PT_TRY(pt_inferred_scales_open(&newton->inferred, system));
        PT_NEW_UNTOUCHED(newton->solution, size, "Newton's method");
    }
    PT_NEW_UNTOUCHED(newton->arrays, pt_size_product(ARRAYS + (scaled ? 0 : OWN_SIZE_ARRAYS), size),
                     "Newton's method");
    double *next = take_values(&newton->iterate.current, newton->arrays, size);
    newton->iterate.previous = take_values(&newton->iterate.trial, next, size);
    newton->iterate.scales = newton->iterate.previous + size;
    if (!scaled) {
        newton->iterate.reach = newton->iterate.scales + size;
        newton->iterate.floors = newton->iterate.reach + size;
        newton->iterate.scratch = newton->iterate.floors + size;
        newton->iterate.fields = newton->iterate.scratch + size;
        memset(newton->iterate.reach, 0, size * sizeof *newton->iterate.reach);
    }
    for (size_t i = 0; i < size; i++) {
        newton->iterate.scales[i] = pt_system_scale(system, i % newton->stages.dim);
    }
    return PARATIME_OK;
}

void pt_newton_close(pt_newton *newton)
{
    pt_stages_close(&newton->stages);
    pt_inferred_scales_close(&newton->inferred);
    free(newton->solution);
    free(newton->arrays);
}

void pt_newton_reset(pt_newton *newton)
{
    pt_newton_reset_iterations(newton);
    pt_inferred_scales_reset(&newton->inferred);
    newton->scales_are_fixed = false;
}

/* ---- With inferred scales. ---- */

/* `sizes` may be NULL, for scales of 1. */
static void use_scales(pt_newton *newton, const double *sizes)
{
    pt_stages *stages = &newton->stages;
    if (sizes == NULL && stages->sizes == NULL) {
        return;
    }
    for (size_t i = 0; i < stages->size; i++) {
        newton->iterate.scales[i] = sizes != NULL ? sizes[i % stages->dim] : 1;
    }
    stages->sizes = sizes;
    newton->iterate.noise_ceiling =
        sizes != NULL && !newton->scales_are_fixed ? PT_INFERRED_NOISE_CEILING : PT_NOISE_CEILING;
    stages->residual_sizes = sizes != NULL ? newton->inferred.residual_scales : NULL;
    newton->linearised = false;
}

static pt_outcome infer_scales(pt_newton *newton, const double *y)
{
    const pt_stages *stages = &newton->stages;
    const size_t count = stages->block.stages;
    const pt_outcome outcome = pt_inferred_scales_find(&newton->inferred, stages->times[count - 1],
                                                       stages->h, (pt_states){y, count});
    use_scales(newton, newton->inferred.differ ? newton->inferred.scales : NULL);
    return outcome;
}

/* Solves, and goes on from the solution for as long as it shows that the scales were wrong. */
static pt_outcome solve_and_rescale(pt_newton *newton, const pt_newton_starts *starts)
{
    double *solution = newton->solution;
    const pt_newton_starts again = {solution, solution, starts->state};
    pt_outcome outcome = pt_newton_find_root(newton, starts);
    for (size_t k = 0; k < MAX_RESCALINGS && pt_succeeded(outcome); k++) {
        for (size_t i = 0; i < newton->stages.size; i++) {
            solution[i] = pt_newton_solution(newton, i);
        }
        if (newton->iterate.min_size > 0 ||
            pt_inferred_scales_suit(&newton->inferred,
                                    (pt_states){solution, newton->stages.block.stages})) {
            break;
        }
        const bool differed = newton->inferred.differ;
        outcome = infer_scales(newton, solution);
        if (pt_succeeded(outcome) && (differed || newton->inferred.differ)) {
            outcome = pt_newton_find_root(newton, &again);
        }
    }
    return outcome;
}

/* For an f that rounds more coarsely than its terms show, as exp(u) - 1 does near zero. The size of
 * such a constant may be one that the component once had, or else that of the other components. */
static pt_outcome solve_with_larger_scales(pt_newton *newton, const pt_newton_starts *starts)
{
    newton->scales_are_fixed = true;
    if (pt_inferred_scales_raise_to_peaks(&newton->inferred)) {
        use_scales(newton, newton->inferred.scales);
        const pt_outcome outcome = pt_newton_find_root(newton, starts);
        if (pt_newton_is_final(outcome)) {
            return outcome;
        }
        newton->iterate.min_size = 0;
    }
    use_scales(newton, NULL);
    return pt_newton_find_root(newton, starts);
}

/* Scales are kept from solve to solve, and found anew after a failure. */
static pt_outcome solve_with_inferred_scales(pt_newton *newton, const pt_newton_starts *starts)
{
    pt_outcome outcome = pt_newton_failure(newton);
    bool tried_alike = false;
    if (newton->inferred.found) {
        outcome = solve_and_rescale(newton, starts);
        tried_alike = newton->stages.sizes == NULL;
    }
    if (pt_newton_is_final(outcome) || newton->iterate.min_size > 0) {
        return outcome;
    }
    const pt_outcome inferred = infer_scales(newton, starts->known);
    if (!pt_succeeded(inferred) || (tried_alike && newton->stages.sizes == NULL)) {
        return pt_succeeded(inferred) ? outcome : inferred;
    }
    outcome = solve_and_rescale(newton, starts);
    return pt_newton_is_final(outcome) || newton->stages.sizes == NULL
               ? outcome
               : solve_with_larger_scales(newton, starts);
}

pt_outcome pt_newton_solve(pt_newton *newton, const pt_newton_starts *starts)
{
    if (newton->stages.costs.one_solve && !newton->linearised) {
        pt_copy(newton->stages.size, starts->predicted, newton->iterate.current.y);
        const pt_outcome outcome =
            pt_linear_stages_solve(&newton->stages, &newton->iterate.current);
        if (pt_newton_is_final(outcome)) {
            return outcome;
        }
    }
    return newton->solution != NULL && !newton->scales_are_fixed
               ? solve_with_inferred_scales(newton, starts)
               : pt_newton_find_root(newton, starts);
}
