#include "analysis/frame_scales.h"

#include "base/vector.h"
#include "linalg/block.h"

/* A scale is too small if a perturbation of the others moves its component this many times further
 * than it moves the least affected one. Ordinary systems stay well below it. */
#define MAX_RESPONSE 0x1p10

enum {
    MAX_ROUNDS = 16, /* of raising scales; each carries a perturbation one chunk further */
    /* This many components may be a field, whose tails must not get units of their own. */
    MANY_COMPONENTS = 16,
};

static paratime_status find_ranges(pt_frame_scales *frame, pt_trajectory *trajectory,
                                   pt_stepper *stepper)
{
    double *u = frame->response;
    pt_copy(trajectory->dim, trajectory->states, u);
    pt_copy(trajectory->dim, u, frame->low);
    pt_copy(trajectory->dim, u, frame->high);
    for (size_t n = 0; n < trajectory->grid.cells; n++) {
        pt_job job = {pt_trajectory_time(trajectory, n), pt_trajectory_time(trajectory, n + 1), u,
                      .end = u};
        pt_stepper_advance(stepper, &job);
        PT_TRY(pt_trajectory_status(trajectory, job.outcome, "crossing", n));
        for (size_t i = 0; i < trajectory->dim; i++) {
            frame->low[i] = fmin(frame->low[i], u[i]);
            frame->high[i] = fmax(frame->high[i], u[i]);
        }
    }
    return PARATIME_OK;
}

/* A scale is the component's range, or its size if it is constant up to rounding. One that is zero
 * takes the smallest of the others. Leaves the sizes in `high`, and returns whether none is zero.
 */
static bool scale_by_ranges(pt_frame_scales *frame, size_t dim)
{
    double smallest = INFINITY;
    bool complete = true;
    for (size_t i = 0; i < dim; i++) {
        const double range = frame->high[i] / 2 - frame->low[i] / 2;
        frame->high[i] = fmax(fabs(frame->low[i]), fabs(frame->high[i]));
        const double scale = range > 0x1p-46 * frame->high[i] ? range : frame->high[i];
        /* The ratios of the scales must be far from overflow. */
        frame->scales[i] = scale > 0x1p-400 ? fmin(scale, 0x1p400) : 0;
        smallest = frame->scales[i] > 0 ? fmin(smallest, frame->scales[i]) : smallest;
        complete = complete && frame->scales[i] > 0;
    }
    for (size_t i = 0; i < dim; i++) {
        frame->scales[i] = frame->scales[i] > 0 ? frame->scales[i] : isinf(smallest) ? 1 : smallest;
    }
    return complete;
}

/* Carries a random perturbation of the size of `scales` across the first chunk. */
static paratime_status find_response(pt_trajectory *trajectory, pt_tangent *tangent,
                                     const double *scales, uint64_t seed, double *response)
{
    pt_fill_random(seed, trajectory->dim, response);
    for (size_t i = 0; i < trajectory->dim; i++) {
        response[i] = scales[i] * (response[i] + copysign(1, response[i]));
    }
    const pt_operator *map = pt_trajectory_derivative(trajectory, 0, tangent);
    return pt_trajectory_status(trajectory, map->apply(map->data, response, 1), "differentiating",
                                0);
}

/* Raises the scales that are too small for the response, as that of a component that is only noise.
 */
static paratime_status raise_scales(pt_frame_scales *frame, pt_trajectory *trajectory,
                                    pt_tangent *tangent, double *scales, uint64_t seed,
                                    bool *raised)
{
    const double *response = frame->response;
    PT_TRY(find_response(trajectory, tangent, scales, seed, frame->response));
    double growth = INFINITY;
    for (size_t i = 0; i < trajectory->dim; i++) {
        growth = fmin(growth, fmax(fabs(response[i]) / scales[i], 1));
    }
    *raised = false;
    for (size_t i = 0; i < trajectory->dim; i++) {
        const double wanted = fabs(response[i]) / growth;
        if (wanted > MAX_RESPONSE * scales[i] && wanted < 0x1p400) {
            scales[i] = wanted;
            *raised = true;
        }
    }
    return PARATIME_OK;
}

/* Sets `*suits` to whether one unit serves all components, and takes it if so. */
static paratime_status try_one_unit(pt_frame_scales *frame, pt_trajectory *trajectory,
                                    pt_tangent *tangent, bool *suits)
{
    const size_t dim = trajectory->dim;
    bool raised = false;
    pt_copy_strided(dim, &(double){1}, 0, frame->low, 1);
    PT_TRY(raise_scales(frame, trajectory, tangent, frame->low, 0, &raised));
    *suits = !raised;
    if (*suits) {
        const double largest = pt_scaled_max_norm(dim, frame->high, frame->low);
        for (size_t i = 0; i < dim; i++) {
            frame->scales[i] = 1;
            frame->high[i] = fmax(frame->high[i], largest / 64);
        }
        frame->sizes = largest > PT_LEAST_SIZE ? frame->high : NULL;
    }
    return PARATIME_OK;
}

static bool scales_are_alike(const pt_frame_scales *frame, size_t dim)
{
    double least = INFINITY;
    double most = 0;
    for (size_t i = 0; i < dim; i++) {
        least = fmin(least, frame->scales[i]);
        most = fmax(most, frame->scales[i]);
    }
    return most < 64 * least;
}

/* Gives finite differences the sizes that the components take, which saves their search for them.
 * `frame->response` is what that search found for seed 1. */
static paratime_status take_sizes(pt_frame_scales *frame, pt_trajectory *trajectory,
                                  pt_tangent *tangent)
{
    const size_t dim = trajectory->dim;
    /* The rounding of an offset calls for longer increments in all components. */
    const double offset = pt_scaled_max_norm(dim, frame->high, frame->scales);
    for (size_t i = 0; offset > 0x1p10 && i < dim; i++) {
        frame->high[i] = fmax(frame->high[i], sqrt(offset) * frame->scales[i]);
    }
    frame->sizes = frame->high;
    frame->belief = PT_BELIEVE_LONG;
    pt_tangent_set_sizes(tangent, frame->sizes, frame->belief);
    double *difference = frame->low;
    PT_TRY(find_response(trajectory, tangent, frame->scales, 1, difference));
    pt_add_multiple(dim, -1, frame->response, difference);
    /* If the two differ, f cancels a constant that is far above the state, as exp(u) - 1 does. */
    const bool differ = pt_scaled_max_norm(dim, difference, frame->scales) >
                        0x1p-10 * pt_scaled_max_norm(dim, frame->response, frame->scales);
    for (size_t i = 0; differ && i < dim; i++) {
        frame->high[i] = frame->high[i] > 0x1p-40 ? fmax(frame->high[i], 1) : frame->high[i];
    }
    return PARATIME_OK;
}

paratime_status pt_frame_scales_find(pt_frame_scales *frame, pt_trajectory *trajectory,
                                     pt_tangent *tangent)
{
    const size_t dim = trajectory->dim;
    PT_NEW(frame->scales, pt_size_product(4, dim), "the scales of the directions");
    frame->low = frame->scales + dim;
    frame->high = frame->low + dim;
    frame->response = frame->high + dim;
    PT_TRY(find_ranges(frame, trajectory, tangent->stepper));
    const bool complete = scale_by_ranges(frame, dim);
    bool raised = false;
    PT_TRY(raise_scales(frame, trajectory, tangent, frame->scales, 1, &raised));
    const bool may_be_tails = dim >= MANY_COMPONENTS && !scales_are_alike(frame, dim);
    if (complete && !raised && !may_be_tails) {
        return take_sizes(frame, trajectory, tangent);
    }
    /* Components that are zero, noise or tails do not show their units. Most likely they have that
     * of the others. */
    bool one_unit = false;
    PT_TRY(try_one_unit(frame, trajectory, tangent, &one_unit));
    for (uint64_t round = 2; !one_unit && raised && round <= MAX_ROUNDS; round++) {
        PT_TRY(raise_scales(frame, trajectory, tangent, frame->scales, round, &raised));
    }
    return PARATIME_OK;
}

void pt_frame_scales_free(pt_frame_scales *frame)
{
    free(frame->scales);
}
