#include "driver/secants.h"

enum {
    /* The moves of a start soon line up with each other, so more pairs would add nothing. */
    MAX_PAIRS = 3,
};

/* A pair is used only if this part of its move is at right angles to the flow and the later moves.
 * Its errors, from curvature, are divided by that part. With ten times as much, the estimate was 40
 * times too low after 80 Kepler orbits with Heun's method as G. */
static const double min_new_part = 0.002;

/* Nor is it used unless that part is this far above the rounding of the start, which bounds the
 * error that it brings into DF by about 1e-4. */
static const double min_relative_move = 1e5 * DBL_EPSILON;

paratime_status pt_secants_open(pt_secants *secants, const pt_method *method, const pt_norm *norm)
{
    const size_t dim = method->env.dim;
    const size_t slots = method->env.window->slots;
    secants->method = method;
    secants->norm = norm;
    secants->depth = MAX_PAIRS + 1;
    PT_NEW(secants->iterates, pt_size_product(pt_size_product(slots, 2 * secants->depth), dim),
           "the secants of the error estimate");
    PT_NEW(secants->counts, slots, "the window's chunks");
    PT_NEW(secants->pairs, pt_size_product(MAX_PAIRS, 2 * dim + 1),
           "the secants of the error estimate");
    return PARATIME_OK;
}

void pt_secants_close(pt_secants *secants)
{
    free(secants->pairs);
    free(secants->counts);
    free(secants->iterates);
}

static double *iterate_of(const pt_secants *secants, size_t slot, size_t number)
{
    return secants->iterates +
           (slot * secants->depth + number % secants->depth) * 2 * secants->method->env.dim;
}

void pt_secants_observe(pt_secants *secants)
{
    const pt_method_env *env = &secants->method->env;
    for (size_t position = 0; position < env->window->solved; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        const pt_chunk_view *view = pt_method_view(secants->method, position);
        if (view == NULL) {
            continue;
        }
        if (chunk->solves == 1) {
            secants->counts[chunk->slot] = 0;
        }
        if (view->has_coarse_end) {
            double *kept = iterate_of(secants, chunk->slot, secants->counts[chunk->slot]++);
            for (size_t i = 0; i < env->dim; i++) {
                kept[i] = view->start[i];
                kept[env->dim + i] = view->end[i] - view->coarse_end[i];
            }
        }
    }
}

/* Over the whole state, after division by the scales. */
static double dot(const pt_secants *secants, const double *a, const double *b)
{
    const pt_method_env *env = &secants->method->env;
    double sum = pt_norm_dot(secants->norm, env->dim, a, b);
    pt_comm_sum(env->processes->space, &sum, 1);
    return sum;
}

/* A pair is a move, the change of F - G with it, and the multiple of the flow that has been taken
 * out of the move. */
static double *pair_of(const pt_secants *secants, size_t index)
{
    return secants->pairs + index * (2 * secants->method->env.dim + 1);
}

/* Gram-Schmidt: makes the move of pair `count` a unit vector at right angles to the flow and to the
 * moves before it, and does the same to the rest of the pair. Returns false if too little is new.
 */
static bool orthonormalise(const pt_secants *secants, size_t count, const double *start,
                           const double *flow)
{
    const size_t dim = secants->method->env.dim;
    double *pair = pair_of(secants, count);
    const double whole = sqrt(dot(secants, pair, pair));
    pair[2 * dim] = flow != NULL ? dot(secants, flow, pair) / dot(secants, flow, flow) : 0;
    if (flow != NULL) {
        pt_add_multiple(dim, -pair[2 * dim], flow, pair);
    }
    for (size_t k = 0; k < count; k++) {
        const double *other = pair_of(secants, k);
        pt_add_multiple(2 * dim + 1, -dot(secants, other, pair), other, pair);
    }
    const double left = sqrt(dot(secants, pair, pair));
    const double least = min_relative_move * sqrt(dot(secants, start, start));
    if (!(left > min_new_part * whole && left > least && isfinite(left))) {
        return false;
    }
    pt_divide(2 * dim + 1, left, pair);
    return true;
}

double pt_secants_apply(pt_secants *secants, const pt_chunk *chunk, const double *flow,
                        const double *v, double *product)
{
    const size_t dim = secants->method->env.dim;
    const size_t count = secants->counts[chunk->slot];
    size_t used = 0;
    double shift = 0;
    memset(product, 0, dim * sizeof *product);
    /* The latest pair first, since it lies closest to the accepted start. */
    for (size_t age = 1; age < pt_size_min(count, secants->depth); age++) {
        const double *newer = iterate_of(secants, chunk->slot, count - age);
        const double *older = iterate_of(secants, chunk->slot, count - age - 1);
        double *pair = pair_of(secants, used);
        for (size_t i = 0; i < 2 * dim; i++) {
            pair[i] = newer[i] - older[i];
        }
        if (orthonormalise(secants, used, newer, flow)) {
            const double part = dot(secants, pair, v);
            pt_add_multiple(dim, part, pair + dim, product);
            shift += part * pair[2 * dim];
            used++;
        }
    }
    return shift;
}
