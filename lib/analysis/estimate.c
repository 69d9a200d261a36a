/* The public functions that estimate one quantity along a trajectory. */
#include <paratime/estimate.h>

#include "analysis/derivatives.h"
#include "analysis/jacobian_bounds.h"
#include "base/float_env.h"
#include "base/vector.h"
#include "linalg/block.h"

static paratime_status form_derivative(pt_trajectory *trajectory, pt_tangent *tangent,
                                       double **block)
{
    const size_t dim = trajectory->dim;
    PT_NEW(*block, pt_size_product(dim, dim), "the derivative");
    /* Central differences never propagate the state itself, so they would miss a failure there. */
    PT_TRY(pt_trajectory_coarse_pass(trajectory));
    PT_TRY(pt_tangent_open(tangent, trajectory->fine, dim, 0));
    pt_set_identity(dim, *block);
    const pt_operator *map = pt_trajectory_derivative(trajectory, 0, tangent);
    PT_TRY(pt_outcome_status(map->apply(map->data, *block, dim), trajectory->caller));
    if (!pt_all_finite(dim * dim, *block)) {
        return PT_FAIL(PARATIME_ERR_NONFINITE, "%s: the derivative is NaN or infinite",
                       trajectory->caller);
    }
    return PARATIME_OK;
}

paratime_status paratime_chunk_derivative(paratime_propagator *propagator, double t0, double t1,
                                          const double *u, double *matrix)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE_POINTER(matrix);
    PT_TRY(pt_check_finite(__func__, "u", propagator->dim, u));
    if (t0 == t1 && isfinite(t0)) {
        pt_set_identity(propagator->dim, matrix);
        return PARATIME_OK;
    }
    pt_trajectory trajectory = {.caller = __func__, .fine = propagator, .coarse = propagator};
    pt_tangent tangent = {0};
    double *block = NULL;
    paratime_status status = pt_trajectory_open(&trajectory, t0, t1, u, 1, 1);
    if (status == PARATIME_OK) {
        status = form_derivative(&trajectory, &tangent, &block);
    }
    if (status == PARATIME_OK) {
        pt_copy(trajectory.dim * trajectory.dim, block, matrix);
    }
    free(block);
    pt_tangent_close(&tangent);
    pt_trajectory_close(&trajectory);
    return status;
}

static paratime_status pass_over(pt_trajectory *trajectory, double t0, double t1, const double *u0,
                                 size_t chunks)
{
    PT_TRY(pt_trajectory_open(trajectory, t0, t1, u0, chunks, chunks));
    return pt_trajectory_coarse_pass(trajectory);
}

static paratime_status differentiate_span(pt_trajectory *trajectory, double t0, double t1,
                                          const double *u0, size_t chunks,
                                          pt_derivatives *derivatives)
{
    PT_TRY(pass_over(trajectory, t0, t1, u0, chunks));
    return pt_derivatives_compute(derivatives, trajectory);
}

paratime_status paratime_chunk_norms(paratime_propagator *fine, paratime_propagator *coarse,
                                     paratime_pool *pool, double t0, double t1, const double *u0,
                                     size_t chunks, double *fine_norm, double *coarse_norm,
                                     double *mismatch)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(fine);
    PT_REQUIRE_POINTER(coarse);
    PT_REQUIRE_POINTER(fine_norm);
    PT_REQUIRE_POINTER(coarse_norm);
    PT_REQUIRE_POINTER(mismatch);
    pt_trajectory trajectory = {.caller = __func__, .fine = fine, .coarse = coarse, .pool = pool};
    pt_derivatives derivatives = {0};
    const paratime_status status =
        differentiate_span(&trajectory, t0, t1, u0, chunks, &derivatives);
    if (status == PARATIME_OK) {
        *fine_norm = derivatives.overall.fine_norm;
        *coarse_norm = derivatives.overall.coarse_norm;
        *mismatch = derivatives.overall.mismatch;
    }
    pt_derivatives_free(&derivatives);
    pt_trajectory_close(&trajectory);
    return status;
}

paratime_status paratime_jacobian_bounds(paratime_problem *problem, paratime_propagator *coarse,
                                         paratime_pool *pool, double t0, double t1,
                                         const double *u0, size_t chunks, double *mu, double *nu)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE_POINTER(coarse);
    PT_REQUIRE_POINTER(mu);
    PT_REQUIRE_POINTER(nu);
    PT_REQUIRE(problem->equations.dim == coarse->dim,
               "problem has dimension %zu and coarse has %zu; they must be the same",
               problem->equations.dim, coarse->dim);
    pt_trajectory trajectory = {.caller = __func__, .fine = coarse, .coarse = coarse, .pool = pool};
    pt_retain(&problem->refs);
    paratime_status status = pass_over(&trajectory, t0, t1, u0, chunks);
    if (status == PARATIME_OK) {
        status = pt_jacobian_bounds(&trajectory, problem, mu, nu);
    }
    paratime_problem_destroy(problem);
    pt_trajectory_close(&trajectory);
    return status;
}

paratime_status paratime_finite_time_exponents(paratime_propagator *propagator, paratime_pool *pool,
                                               double t0, double t1, const double *u0,
                                               size_t chunks, double *exponents)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE_POINTER(exponents);
    pt_trajectory trajectory = {
        .caller = __func__, .fine = propagator, .coarse = propagator, .pool = pool};
    pt_derivatives derivatives = {.fine_only = true};
    const paratime_status status =
        differentiate_span(&trajectory, t0, t1, u0, chunks, &derivatives);
    for (size_t n = 0; status == PARATIME_OK && n < chunks; n++) {
        exponents[n] = log(derivatives.chunks[n].fine_norm) / fabs(trajectory.grid.width);
    }
    pt_derivatives_free(&derivatives);
    pt_trajectory_close(&trajectory);
    return status;
}
