#include "models/models.h"

#include <string.h>

const model *model_find(const char *name)
{
    static const model *const all[] = {&logistic, &lorenz63, &lorenz96, NULL};
    const model *const *found = all;
    while (*found != NULL && strcmp((*found)->name, name) != 0) {
        found++;
    }
    return *found;
}

paratime_status model_create_problem(paratime_problem **out, const model *equations)
{
    const paratime_status status =
        paratime_problem_create(out, equations->dim, equations->rhs, NULL);
    if (status == PARATIME_OK) {
        /* These fail only for a NULL problem. */
        paratime_problem_set_batch_rhs(*out, equations->batch_rhs);
        paratime_problem_set_jacobian(*out, equations->jacobian);
        paratime_problem_set_autonomous(*out, true);
    }
    return status;
}
