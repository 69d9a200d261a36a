#include "driver/flow.h"

#include "driver/surrogate.h"

/* A state that moves by less than this part of itself in a chunk has an f that may be mostly
 * rounding. */
static const double min_relative_motion = 0x1p-26;

/* A shift that moves the state by more than this part of itself is left to the propagator, under
 * which it saturates. */
static const double max_relative_shift = 0.1;

paratime_status pt_flow_open(pt_flow *flow, const pt_method *method, const pt_norm *norm)
{
    const pt_settings *settings = method->env.settings;
    /* At a higher order the coarse propagator's own derivative is good enough, and it takes so few
     * steps that more calls of its f would show in its work. */
    flow->is_coarse = settings->fine->problem == NULL && pt_has_low_order(settings->coarse);
    const paratime_problem *problem =
        (flow->is_coarse ? settings->coarse : settings->fine)->problem;
    if (problem == NULL) {
        return PARATIME_OK;
    }
    flow->method = method;
    flow->norm = norm;
    PT_NEW(flow->slopes, pt_size_product(3, method->env.dim), "the error estimate");
    return pt_system_open(&flow->system, problem, &flow->counts);
}

void pt_flow_close(pt_flow *flow)
{
    pt_system_close(&flow->system);
    free(flow->slopes);
}

static pt_outcome evaluate(pt_flow *flow, double t, const double *u, double *slope)
{
    const pt_method_env *env = &flow->method->env;
    const int code = pt_system_rhs(&flow->system, t, u, slope);
    return pt_process_grid_worst(env->processes,
                                 code == 0 && !pt_all_finite(env->dim, slope)
                                     ? pt_fault_at(PT_FAULT_NONFINITE, t)
                                     : pt_callback_outcome(PT_CALLBACK_RHS, code, t, env->dim, u));
}

/* Succeeds if f has values at both ends of the chunk, and shows no dependence on t. */
static pt_outcome find_slopes(pt_flow *flow, const pt_chunk *chunk, const pt_chunk_view *view)
{
    const size_t dim = flow->method->env.dim;
    double *at_end = flow->slopes + dim;
    pt_outcome outcome = evaluate(flow, chunk->t1, view->end, at_end);
    if (pt_succeeded(outcome) && !flow->system.equations.autonomous) {
        const double t = chunk->t0 + PT_GOLDEN_SECTION * (chunk->t1 - chunk->t0);
        outcome = evaluate(flow, t, view->end, at_end + dim);
        if (pt_succeeded(outcome)) {
            const bool same = memcmp(at_end, at_end + dim, dim * sizeof *at_end) == 0;
            outcome = pt_process_grid_worst(flow->method->env.processes,
                                            same ? PT_SUCCESS : pt_fault_at(PT_FAULT_REFUSED, t));
        }
    }
    return pt_succeeded(outcome) ? evaluate(flow, chunk->t0, view->start, flow->slopes) : outcome;
}

void pt_flow_shift(const pt_flow *flow, double shift, double *error, double *carried)
{
    const size_t dim = flow->method->env.dim;
    pt_add_multiple(dim, -shift, flow->slopes, error);
    pt_add_multiple(dim, shift, flow->slopes + dim, carried);
}

pt_outcome pt_flow_split(pt_flow *flow, const pt_chunk *chunk, double *error, double *carried)
{
    if (flow->method == NULL) {
        return PT_SUCCESS;
    }
    const pt_method_env *env = &flow->method->env;
    const pt_chunk_view *view = &flow->method->views[chunk->slot];
    flow->is_split = false;
    memset(carried, 0, env->dim * sizeof *carried);
    const pt_outcome outcome = find_slopes(flow, chunk, view);
    if (!pt_succeeded(outcome)) {
        return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
    }
    const pt_norm *norm = flow->norm;
    double dots[] = {pt_norm_dot(norm, env->dim, flow->slopes, error),
                     pt_norm_dot(norm, env->dim, flow->slopes, flow->slopes),
                     pt_norm_dot(norm, env->dim, view->start, view->start)};
    pt_comm_sum(env->processes->space, dots, 3);
    const double shift = dots[0] / dots[1];
    const double speed = sqrt(dots[1]);
    const double size = sqrt(dots[2]);
    if (speed * fabs(chunk->t1 - chunk->t0) > min_relative_motion * size &&
        fabs(shift) * speed <= max_relative_shift * size && isfinite(size)) {
        flow->is_split = true;
        pt_flow_shift(flow, shift, error, carried);
    }
    return PT_SUCCESS;
}
