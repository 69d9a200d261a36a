#include "problem/jacobian.h"

#include <float.h>

#include "base/vector.h"

/* The square root of the precision balances truncation against rounding. */
#define RELATIVE_MOVE 0x1p-26

/* Where differences are taken, and the columns that one call serves: first, first + stride, ... */
typedef struct column_group {
    double t;
    const double *u, *f;
    size_t first, stride;
} column_group;

paratime_status pt_jacobian_open(pt_jacobian *jacobian, pt_system *system)
{
    const pt_equations *equations = &system->equations;
    jacobian->system = system;
    PT_TRY(pt_matrix_open(&jacobian->matrix, pt_jacobian_shape(equations), equations->layout,
                          "a Jacobian"));
    if (equations->jacobian == NULL) {
        PT_NEW(jacobian->u, 3 * equations->dim, "finite differences");
        jacobian->f = jacobian->u + equations->dim;
        jacobian->moved_f = jacobian->f + equations->dim;
    }
    return PARATIME_OK;
}

void pt_jacobian_close(pt_jacobian *jacobian)
{
    pt_matrix_close(&jacobian->matrix);
    free(jacobian->u);
    jacobian->u = NULL;
}

/* Moves the group's components away from zero for a `direction` of 1, and towards it for -1. */
static void move(pt_jacobian *jacobian, const column_group *group, double direction)
{
    for (size_t j = group->first; j < jacobian->matrix.shape.order; j += group->stride) {
        const double u = group->u[j];
        const double typical =
            jacobian->sizes != NULL ? jacobian->sizes[j] : pt_system_scale(jacobian->system, j);
        const double length = RELATIVE_MOVE * (fabs(u) > typical ? fabs(u) : typical) + DBL_MIN;
        jacobian->u[j] = u + (u < 0 ? -direction : direction) * length;
    }
}

/* Fills the group's columns. Returns the callback's code; `finite` tells whether they are. */
static int difference(pt_jacobian *jacobian, const column_group *group, double direction,
                      bool *finite)
{
    const pt_matrix *matrix = &jacobian->matrix;
    move(jacobian, group, direction);
    const int code = pt_system_rhs(jacobian->system, group->t, jacobian->u, jacobian->moved_f);
    *finite = code == 0;
    for (size_t j = group->first; j < matrix->shape.order; j += group->stride) {
        const double moved = jacobian->u[j] - group->u[j];
        const pt_range column = pt_shape_column(&matrix->shape, j);
        for (size_t i = column.first; code == 0 && i < column.end; i++) {
            const double entry = (jacobian->moved_f[i] - group->f[i]) / moved;
            *pt_matrix_at(matrix, i, j) = entry;
            *finite = *finite && isfinite(entry);
        }
        jacobian->u[j] = group->u[j];
    }
    return code;
}

/* NOLINTNEXTLINE(misc-no-recursion): each level halves the group */
static int difference_group(pt_jacobian *jacobian, const column_group *group)
{
    bool finite = false;
    int code = difference(jacobian, group, 1, &finite);
    if (code >= 0 && !finite) {
        code = difference(jacobian, group, -1, &finite);
    }
    const size_t dim = jacobian->matrix.shape.order;
    if (code < 0 || finite || group->first + group->stride >= dim) {
        return code;
    }
    /* Members of the group lie on opposite edges of f's domain: halve it until they are apart. */
    column_group half = *group;
    half.stride *= 2;
    code = difference_group(jacobian, &half);
    half.first += group->stride;
    return code != 0 ? code : difference_group(jacobian, &half);
}

int pt_jacobian_evaluate(pt_jacobian *jacobian, double t, const double *u, const double *f)
{
    pt_system *system = jacobian->system;
    if (system->equations.jacobian != NULL) {
        pt_matrix_clear(&jacobian->matrix);
        system->counts->of[PARATIME_COUNT_JACOBIAN]++;
        return system->equations.jacobian(t, u, jacobian->matrix.values, system->context.user);
    }
    int code = f != NULL ? 0 : pt_system_rhs(system, t, u, jacobian->f);
    /* Columns a band's width apart share no row, so they can move together. */
    column_group group = {.t = t,
                          .u = u,
                          .f = f != NULL ? f : jacobian->f,
                          .stride = pt_shape_width(&jacobian->matrix.shape)};
    pt_copy(system->equations.dim, u, jacobian->u);
    for (; code == 0 && group.first < group.stride; group.first++) {
        code = difference_group(jacobian, &group);
    }
    return code;
}
