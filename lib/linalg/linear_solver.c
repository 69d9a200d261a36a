#include "linalg/linear_solver.h"

paratime_status pt_linear_solver_create(pt_linear_solver **out,
                                        const pt_linear_solver_methods *methods,
                                        pt_linear_structure structure, struct pt_system *system)
{
    *out = NULL;
    pt_linear_solver *solver = pt_allocate(1, methods->size, "a linear solver");
    if (solver == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    *solver = (pt_linear_solver){methods, structure, .system = system};
    const paratime_status status = methods->open(solver);
    if (status != PARATIME_OK) {
        pt_linear_solver_destroy(solver);
        return status;
    }
    *out = solver;
    return PARATIME_OK;
}

void pt_linear_solver_destroy(pt_linear_solver *solver)
{
    if (solver != NULL) {
        solver->methods->close(solver);
        free(solver);
    }
}
