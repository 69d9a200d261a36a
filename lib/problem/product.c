#include "problem/product.h"

#include <float.h>

#include "base/vector.h"
#include "linalg/block.h"
#include "problem/jacobian.h"

/* A state that changes in a step by less than this many moves may be mostly an offset, and the move
 * too long for f to be linear. */
#define SUSPECT_CHANGE 0x1p10
/* The moves that are then tried. The last is 64 times the rounding of the state. */
#define DISTANCES 6
#define DISTANCE_RATIO 16.0
/* An error in h J that costs Newton's method little. */
#define SMALL_ERROR 0x1p-10

paratime_status pt_product_open(pt_product *product, pt_system *system)
{
    const size_t dim = system->equations.dim;
    product->system = system;
    PT_NEW(product->u, dim, "a state");
    if (system->equations.product == NULL) {
        const bool scaled = system->norm.scales != NULL;
        PT_NEW_UNTOUCHED(product->f, pt_size_product(scaled ? 2 : 5, dim), "finite differences");
        product->moved = product->f + dim;
        product->trial = scaled ? NULL : product->moved + dim;
    }
    return PARATIME_OK;
}

void pt_product_close(pt_product *product)
{
    free(product->u);
    free(product->f);
    *product = (pt_product){0};
}

void pt_product_set_point(pt_product *product, double t, const double *u, const double *f,
                          double step, const double *scales)
{
    const size_t dim = product->system->equations.dim;
    product->t = t;
    product->step = step;
    product->scales = scales;
    product->distance = 0;
    product->has_f = f != NULL && product->f != NULL;
    pt_copy(dim, u, product->u);
    if (product->has_f) {
        pt_copy(dim, f, product->f);
    }
}

static double scaled_norm(const pt_product *product, const double *v)
{
    const size_t dim = product->system->equations.dim;
    const double *scales = product->scales;
    for (size_t i = 0; scales != NULL && i < dim; i++) {
        product->moved[i] = v[i] / scales[i];
    }
    return pt_norm_or_infinity(dim, scales != NULL ? product->moved : v);
}

/* The quotient for a move of `distance` along v, whose norm is `length`. Long vectors wait on
 * memory, so each loop tests its values on the way, and runs backwards to start on what is in the
 * cache. */
static pt_outcome take_quotient(pt_product *product, const double *v, double length,
                                double distance, double *result)
{
    const size_t dim = product->system->equations.dim;
    const double inverse = 1 / length;
    const double *u = product->u;
    const double *f = product->f;
    double *moved = product->moved;
    for (size_t i = dim; i-- > 0;) {
        moved[i] = u[i] + distance * (inverse * v[i]);
        if (!isfinite(moved[i])) {
            return pt_fault_at(PT_FAULT_NONFINITE, product->t);
        }
    }
    const int code = pt_system_rhs(product->system, product->t, moved, result);
    const double reciprocal = 1 / distance;
    for (size_t i = dim; i-- > 0;) {
        if (code != 0 || !isfinite(result[i])) {
            return pt_output_outcome(PT_CALLBACK_RHS, code, product->t, dim, moved, dim, result);
        }
        result[i] = (result[i] - f[i]) * reciprocal * length;
    }
    return PT_SUCCESS;
}

/* Takes quotients along a random direction over ever shorter distances. If the first two disagree,
 * the distance comes from the two that agree best. Fails only with a fatal outcome. */
static pt_outcome shorten_distance(pt_product *product)
{
    const size_t dim = product->system->equations.dim;
    double *v = product->trial;
    double *previous = v + dim;
    double *latest = v + 2 * dim;
    pt_fill_random(0, dim, v);
    for (size_t i = 0; i < dim; i++) {
        v[i] = copysign(v[i], product->u[i]) * (product->scales != NULL ? product->scales[i] : 1);
    }
    const double length = scaled_norm(product, v);
    double distance = product->distance;
    double best = INFINITY;
    bool has_previous = false;
    for (size_t k = 0; k < DISTANCES && best > SMALL_ERROR; k++) {
        const pt_outcome outcome = take_quotient(product, v, length, distance, latest);
        if (pt_is_fatal(outcome)) {
            return outcome;
        }
        if (pt_succeeded(outcome) && has_previous) {
            pt_add_multiple(dim, -1, latest, previous);
            const double error = fabs(product->step) * scaled_norm(product, previous) / length;
            /* Between the pair, unless it is the first. */
            product->distance =
                k > 1 && error < best ? sqrt(DISTANCE_RATIO) * distance : product->distance;
            best = fmin(best, error);
        }
        has_previous = pt_succeeded(outcome);
        pt_copy(dim, latest, previous);
        distance /= DISTANCE_RATIO;
    }
    return PT_SUCCESS;
}

/* The move is a small part of the state. A state near zero has no size of its own, so it is also at
 * least that part of a thousandth of a step, which keeps it above the rounding of a source term. */
static pt_outcome prepare_differences(pt_product *product)
{
    if (!product->has_f) {
        const pt_outcome outcome =
            pt_system_finite_rhs(product->system, product->t, product->u, product->f);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        product->has_f = true;
    }
    const double change = fabs(product->step) * scaled_norm(product, product->f);
    const double size = fmax(scaled_norm(product, product->u), 0x1p-10 * change);
    product->distance = PT_RELATIVE_MOVE * (size > 0x1p-900 ? size : 1);
    return product->trial != NULL && change < SUSPECT_CHANGE * product->distance
               ? shorten_distance(product)
               : PT_SUCCESS;
}

static pt_outcome difference(pt_product *product, const double *v, double *result)
{
    pt_outcome outcome = product->distance == 0 ? prepare_differences(product) : PT_SUCCESS;
    const double length = scaled_norm(product, v);
    if (!pt_succeeded(outcome) || length < DBL_MIN) {
        memset(result, 0, product->system->equations.dim * sizeof *result);
        return outcome;
    }
    outcome = take_quotient(product, v, length, product->distance, result);
    if (!pt_succeeded(outcome) && !pt_is_fatal(outcome)) {
        /* The state may lie on the edge of f's domain. */
        outcome = take_quotient(product, v, length, -product->distance, result);
    }
    return outcome;
}

pt_outcome pt_product_apply(pt_product *product, const double *v, double *result)
{
    pt_system *system = product->system;
    const size_t dim = system->equations.dim;
    if (system->equations.product == NULL) {
        return difference(product, v, result);
    }
    system->counts->of[PARATIME_COUNT_JACOBIAN]++;
    const int code =
        system->equations.product(product->t, product->u, v, result, system->context.user);
    return pt_output_outcome(PT_CALLBACK_PRODUCT, code, product->t, dim, product->u, dim, result);
}
