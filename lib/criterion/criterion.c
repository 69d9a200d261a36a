#include "criterion/criterion.h"

#include "base/memory.h"
#include "base/vector.h"

paratime_status pt_criterion_create(paratime_criterion **out, const pt_criterion_ops *ops,
                                    double atol, double rtol, double parameter)
{
    *out = pt_allocate(1, ops->size, "a criterion");
    if (*out == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    (*out)->ops = ops;
    (*out)->atol = atol;
    (*out)->rtol = rtol;
    (*out)->parameter = parameter;
    return PARATIME_OK;
}

void pt_criterion_fingerprint(const paratime_criterion *criterion, pt_fingerprint *fingerprint)
{
    const double numbers[] = {criterion->atol, criterion->rtol, criterion->parameter};
    const uint64_t hash =
        pt_hash(pt_hash_text(criterion->ops->name), sizeof numbers / sizeof *numbers, numbers);
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, hash, "the criterion");
    if (criterion->ops->fingerprint != NULL) {
        criterion->ops->fingerprint(criterion, fingerprint);
    }
}

void paratime_criterion_destroy(paratime_criterion *criterion)
{
    if (criterion == NULL || !pt_release(&criterion->refs)) {
        return;
    }
    if (criterion->ops->free != NULL) {
        criterion->ops->free(criterion);
    }
    free(criterion);
}
