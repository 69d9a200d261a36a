#include "problem/split.h"

#include "base/memory.h"

struct pt_split {
    pt_parts parts;
    void *user;                                /* what the parts receive */
    _Alignas(PT_CACHE_LINE) double nonstiff[]; /* the value of that part */
};

pt_split *pt_split_create(pt_parts parts, void *user)
{
    const size_t bytes = pt_size_sum(sizeof(pt_split), pt_size_product(parts.dim, sizeof(double)));
    pt_split *split = pt_allocate(1, bytes, "the parts of a split problem");
    if (split != NULL) {
        split->parts = parts;
        split->user = user;
    }
    return split;
}

int pt_split_rhs(double t, const double *u, double *dudt, void *split)
{
    pt_split *self = split;
    int code = self->parts.stiff(t, u, dudt, self->user);
    if (code == 0) {
        code = self->parts.nonstiff(t, u, self->nonstiff, self->user);
    }
    for (size_t i = 0; code == 0 && i < self->parts.dim; i++) {
        dudt[i] += self->nonstiff[i];
    }
    return code;
}
