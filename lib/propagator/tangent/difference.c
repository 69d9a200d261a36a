#include "propagator/tangent/difference.h"

#include "base/vector.h"

/* The increment, relative to the state. The cube root of the rounding unit, 6e-6, is best for
 * central differences; this is less, since a propagator amplifies the increment over a chunk. */
static const double relative_increment = 1e-6;

paratime_status pt_differences_open(pt_differences *differences, size_t dim, const pt_norm *norm)
{
    differences->dim = dim;
    PT_NEW(differences->moved, pt_size_product(3, dim), "finite differences");
    differences->ahead = differences->moved + dim;
    differences->behind = differences->ahead + dim;
    return pt_norm_copy(norm, dim, &differences->norm);
}

void pt_differences_close(pt_differences *differences)
{
    pt_norm_free(&differences->norm);
    free(differences->moved);
}

/* One column of a block. */
typedef struct direction {
    double *values; /* its first entry */
    size_t stride;  /* from one entry to the next */
    double size;    /* its largest entry, relative to that component of the state or to its scale */
} direction;

static pt_outcome evaluate_at(pt_differences *differences, const double *u, const direction *along,
                              double increment, double *image)
{
    for (size_t i = 0; i < differences->dim; i++) {
        differences->moved[i] = u[i] + increment * (along->values[i * along->stride] / along->size);
    }
    return differences->evaluate(differences->data, differences->moved, image);
}

static pt_outcome differentiate(pt_differences *differences, const double *u, direction along)
{
    for (size_t i = 0; i < differences->dim; i++) {
        const double scale = differences->norm.scales != NULL ? differences->norm.scales[i] : 1;
        along.size =
            fmax(along.size, fabs(along.values[i * along.stride]) / fmax(fabs(u[i]), scale));
    }
    if (along.size == 0) {
        return PT_SUCCESS;
    }
    double *const images[] = {differences->ahead, differences->behind};
    double width = 0;
    for (size_t side = 0; side < 2; side++) {
        const double increment = side == 0 ? relative_increment : -relative_increment;
        pt_outcome outcome = evaluate_at(differences, u, &along, increment, images[side]);
        if (pt_succeeded(outcome)) {
            width += relative_increment;
        } else if (!pt_is_fatal(outcome) && (side == 0 || width > 0)) {
            outcome = differences->evaluate(differences->data, u, images[side]);
        }
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    for (size_t i = 0; i < differences->dim; i++) {
        along.values[i * along.stride] = (images[0][i] - images[1][i]) / width * along.size;
    }
    return PT_SUCCESS;
}

pt_outcome pt_differences_apply(pt_differences *differences, const double *u, double *block,
                                size_t columns)
{
    pt_outcome outcome = PT_SUCCESS;
    for (size_t j = 0; j < columns && pt_succeeded(outcome); j++) {
        outcome =
            differentiate(differences, u, (direction){.values = block + j, .stride = columns});
    }
    return outcome;
}
