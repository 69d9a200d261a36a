#include "hard/operations.h"

#include "hard/dice.h"

enum {
    CHUNKS = 3,
    EXPONENTS = 2,
};

static paratime_status solve(scene *stage, uint64_t *digest)
{
    paratime_result *result = NULL;
    const paratime_status status = scene_solve(stage, &result);
    *digest = paratime_result_fine_solves(result);
    for (size_t n = 0; status == PARATIME_OK && n <= paratime_result_chunks(result); n++) {
        *digest = stir(*digest, stage->recipe.dim, paratime_result_state(result, n));
    }
    paratime_result_destroy(result);
    return status;
}

static paratime_status analyse(scene *stage, double *values)
{
    paratime_report *report = (paratime_report *)stage;
    const paratime_status status =
        paratime_analyse(stage->solver, 0, stage->t1, stage->u0, &report);
    if (status != PARATIME_OK) {
        return report == NULL ? status : PARATIME_ERR_ARGUMENT;
    }
    for (size_t i = 0; i <= PARATIME_REPORT_MODEL_SPEEDUP; i++) {
        values[i] = paratime_report_value(report, (paratime_quantity)i);
    }
    paratime_report_destroy(report);
    return status;
}

static paratime_status compute(scene *stage, operation which, double *values)
{
    const recipe *plan = &stage->recipe;
    paratime_problem *problem = stage->parts[FINE].problem;
    paratime_propagator *fine = stage->parts[FINE].propagator;
    paratime_propagator *coarse = stage->parts[COARSE].propagator;
    paratime_pool *pool = stage->pool;
    const double t1 = stage->t1;
    const double *u0 = stage->u0;
    switch (which) {
    case PROPAGATE:
        memcpy(values, u0, plan->dim * sizeof *values);
        return paratime_propagate(fine, 0, t1, values);
    case CHECK:
        return paratime_problem_check(problem, 0, t1, u0);
    case CHUNK_NORMS:
        return paratime_chunk_norms(fine, coarse, pool, 0, t1, u0, CHUNKS, values, values + 1,
                                    values + 2);
    case JACOBIAN_BOUNDS:
        return paratime_jacobian_bounds(problem, coarse, pool, 0, t1, u0, CHUNKS, values,
                                        values + 1);
    case FINITE_TIME_EXPONENTS:
        return paratime_finite_time_exponents(fine, pool, 0, t1, u0, CHUNKS, values);
    case LYAPUNOV_SPECTRUM:
        return paratime_lyapunov_spectrum(fine, pool, 0, t1, u0, CHUNKS, EXPONENTS, values);
    case LYAPUNOV_EXPONENT:
        return paratime_lyapunov_exponent(coarse, pool, 0, t1, u0, CHUNKS, values);
    case ANALYSE:
        return analyse(stage, values);
    case DESIGN:
        return plan->reduced || plan->dim > SMALL_DIM ||
                       paratime_tableau_find(plan->methods[COARSE]) == NULL
                   ? PARATIME_OK
                   : paratime_design_coarse_step(stage->solver, 0, t1, u0, 1e-4, 4, values);
    default:
        return plan->dim > SMALL_DIM ? PARATIME_OK
                                     : paratime_chunk_derivative(fine, 0, t1 / CHUNKS, u0, values);
    }
}

paratime_status perform(scene *stage, operation which, uint64_t *digest)
{
    if (which == SOLVE) {
        return solve(stage, digest);
    }
    double values[SCENE_MAX_DIM] = {0};
    const paratime_status status = compute(stage, which, values);
    *digest = stir(0, COUNT(values), values);
    return status;
}

uint64_t digest_of(scene *stage, operation which)
{
    uint64_t digest = 0;
    assert_ok(perform(stage, which, &digest));
    return digest;
}

bool gives(scene *stage, operation which, uint64_t digest)
{
    uint64_t actual = 0;
    return perform(stage, which, &actual) == PARATIME_OK && actual == digest;
}
