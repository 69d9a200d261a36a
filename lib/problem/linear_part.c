#include "problem/linear_part.h"

#include "base/memory.h"

/* Increments of 2^-26 become 2^134, so g is lost unless it is 2^80 times J. Their squares, and
 * their products with any plausible coefficient, stay far from overflow. */
#define MAGNIFICATION 0x1p160
/* A change of f below this multiple of g is what is left of g where terms of J v have cancelled. */
#define LEAST_CHANGE 0x1p16

static int product(double t, const double *v, double *result, void *user)
{
    const pt_linear_part *part = user;
    const pt_system *affine = part->affine;
    const size_t dim = affine->equations.dim;
    for (size_t i = 0; i < dim; i++) {
        part->magnified[i] = MAGNIFICATION * v[i];
    }
    const int code = affine->equations.rhs(t, part->magnified, result, affine->context.rhs_user);
    for (size_t i = 0; code == 0 && i < dim; i++) {
        const bool is_zero = fabs(result[i]) <= LEAST_CHANGE * fabs(part->forcing[i]);
        result[i] = is_zero ? 0 : result[i] / MAGNIFICATION;
    }
    return code;
}

pt_linear_part *pt_linear_part_create(pt_system *affine)
{
    const size_t dim = affine->equations.dim;
    const size_t bytes =
        pt_size_sum(sizeof(pt_linear_part), pt_size_product(dim, 3 * sizeof(double)));
    pt_linear_part *part = pt_allocate(1, bytes, "finite differences");
    if (part == NULL) {
        return NULL;
    }
    part->system = (pt_system){.equations = affine->equations,
                               .context = {.rhs_user = part},
                               .norm = affine->norm,
                               .counts = affine->counts};
    part->system.equations.rhs = product;
    part->affine = affine;
    part->zero = part->arrays;
    part->forcing = part->zero + dim;
    part->magnified = part->forcing + dim;
    return part;
}

int pt_linear_part_set_time(pt_linear_part *part, double t)
{
    return pt_system_rhs(part->affine, t, part->zero, part->forcing);
}
