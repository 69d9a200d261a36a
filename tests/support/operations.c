#include "support/operations.h"

#include "support/random.h"

enum {
    CHUNKS = 3,
    EXPONENTS = 2,
};

static paratime_status solve(fixture *fix, uint64_t *hash)
{
    paratime_result *result = NULL;
    const paratime_status status = fixture_solve(fix, &result);
    *hash = paratime_result_fine_solves(result);
    for (size_t n = 0; status == PARATIME_OK && n <= paratime_result_chunks(result); n++) {
        *hash = hash_values(*hash, fix->config.dim, paratime_result_state(result, n));
    }
    paratime_result_destroy(result);
    return status;
}

static paratime_status predict(fixture *fix, double *values)
{
    size_t iterations = 0;
    const paratime_status status =
        paratime_predict_iterations(fix->solver, 0, fix->t1, fix->u0, &iterations);
    values[0] = (double)iterations;
    return status;
}

static paratime_status analyse(fixture *fix, double *values)
{
    paratime_report *report = (paratime_report *)fix;
    const paratime_status status = paratime_analyse(fix->solver, 0, fix->t1, fix->u0, &report);
    if (status != PARATIME_OK) {
        return report == NULL ? status : PARATIME_ERR_ARGUMENT;
    }
    for (size_t i = 0; i <= PARATIME_REPORT_CONTRACTION; i++) {
        values[i] = paratime_report_value(report, (paratime_quantity)i);
    }
    paratime_report_destroy(report);
    return status;
}

static bool can_be_analysed(const fixture_config *config)
{
    return !config->multilevel && config->correction == PARATIME_CORRECTION_PLAIN &&
           config->rule != FINE_ERROR;
}

static paratime_status compute(fixture *fix, operation which, double *values)
{
    const fixture_config *config = &fix->config;
    paratime_problem *problem = fix->levels[FINE].problem;
    paratime_propagator *fine = fix->levels[FINE].propagator;
    paratime_propagator *coarse = fix->levels[COARSE].propagator;
    paratime_pool *pool = fix->pool;
    const double t1 = fix->t1;
    const double *u0 = fix->u0;
    switch (which) {
    case PROPAGATE:
        memcpy(values, u0, config->dim * sizeof *values);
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
    case PREDICT:
        return config->rule == FINE_ERROR ? PARATIME_OK : predict(fix, values);
    case ANALYSE:
        return !can_be_analysed(config) ? PARATIME_OK : analyse(fix, values);
    case DESIGN:
        return config->reduced || !can_be_analysed(config) || config->dim > SMALL_DIM ||
                       paratime_tableau_find(config->methods[COARSE]) == NULL
                   ? PARATIME_OK
                   : paratime_design_coarse_step(fix->solver, 0, t1, u0, 1e-4, 4, values);
    default:
        return config->dim > SMALL_DIM
                   ? PARATIME_OK
                   : paratime_chunk_derivative(fine, 0, t1 / CHUNKS, u0, values);
    }
}

paratime_status operation_run(fixture *fix, operation which, uint64_t *hash)
{
    if (which == SOLVE) {
        return solve(fix, hash);
    }
    double values[FIXTURE_MAX_DIM] = {0};
    const paratime_status status = compute(fix, which, values);
    *hash = hash_values(0, COUNT(values), values);
    return status;
}

uint64_t operation_hash(fixture *fix, operation which)
{
    uint64_t hash = 0;
    assert_ok(operation_run(fix, which, &hash));
    return hash;
}

bool operation_gives(fixture *fix, operation which, uint64_t hash)
{
    uint64_t actual = 0;
    return operation_run(fix, which, &actual) == PARATIME_OK && actual == hash;
}
