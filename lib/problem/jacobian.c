#include "problem/jacobian.h"

#include <float.h>

#include "base/vector.h"
#include "problem/jacobian_mend.h"

paratime_status pt_jacobian_open(pt_jacobian *jacobian, pt_system *system)
{
    const pt_equations *equations = &system->equations;
    jacobian->system = system;
    if (equations->constant_jacobian && equations->jacobian == NULL) {
        jacobian->linear_part = pt_linear_part_create(system);
        if (jacobian->linear_part == NULL) {
            return PARATIME_ERR_MEMORY;
        }
    }
    PT_TRY(pt_matrix_open(&jacobian->matrix, pt_jacobian_shape(equations), equations->layout,
                          "a Jacobian"));
    const size_t dim = equations->dim;
    PT_TRY(pt_fields_open(&jacobian->fields, system->norm.scales == NULL ? dim : 0));
    if (equations->jacobian != NULL) {
        return PARATIME_OK;
    }
    PT_NEW_UNTOUCHED(jacobian->u, pt_size_product(6, dim), "finite differences");
    jacobian->f = jacobian->u + dim;
    jacobian->moved_f = jacobian->f + dim;
    jacobian->sizes = jacobian->moved_f + dim;
    jacobian->own_sizes = jacobian->sizes + dim;
    jacobian->terms = jacobian->own_sizes + dim;
    if (system->norm.scales != NULL) {
        return PARATIME_OK;
    }
    PT_NEW(jacobian->failed, 2 * dim, "finite differences");
    return pt_increment_search_open(&jacobian->search, dim);
}

void pt_jacobian_close(pt_jacobian *jacobian)
{
    pt_matrix_close(&jacobian->matrix);
    free(jacobian->linear_part);
    jacobian->linear_part = NULL;
    pt_fields_close(&jacobian->fields);
    pt_increment_search_close(&jacobian->search);
    free(jacobian->u);
    free(jacobian->failed);
    jacobian->u = NULL;
    jacobian->failed = NULL;
}

static void find_sizes(pt_jacobian *jacobian, const pt_column_set *set)
{
    const pt_differencing *how = &jacobian->how;
    const size_t dim = jacobian->matrix.shape.order;
    const bool scaled = jacobian->system->norm.scales != NULL;
    const double least = how->rough ? how->min_size
                         : scaled   ? 1
                                    : fmax(how->min_size, pt_default_size(dim, set->u));
    for (size_t j = 0; j < dim; j++) {
        const double typical =
            how->sizes != NULL ? how->sizes[j] : least * pt_system_scale(jacobian->system, j);
        const double own = scaled || set->u[j] != 0 ? fabs(set->u[j]) : pt_column_own_size(set, j);
        jacobian->sizes[j] = own > typical ? own : typical;
    }
}

/* Moves the set's components away from zero for a `direction` of 1, and towards it for -1. */
static void move(pt_jacobian *jacobian, const pt_column_set *set, double direction)
{
    for (size_t j = set->first; j < jacobian->matrix.shape.order; j = pt_next_column(set, j)) {
        jacobian->u[j] =
            pt_moved_by(set->u[j], direction * (PT_RELATIVE_MOVE * jacobian->sizes[j] + DBL_MIN));
    }
}

/* Fills the set's columns. Returns the callback's code; `finite` tells whether they are. */
static int difference(pt_jacobian *jacobian, const pt_column_set *set, double direction,
                      bool *finite)
{
    const pt_matrix *matrix = &jacobian->matrix;
    move(jacobian, set, direction);
    const int code = pt_system_rhs(jacobian->system, set->t, jacobian->u, jacobian->moved_f);
    *finite = code == 0;
    for (size_t j = set->first; j < matrix->shape.order; j = pt_next_column(set, j)) {
        const double moved = jacobian->u[j] - set->u[j];
        const pt_line column = pt_matrix_column(matrix, j);
        for (size_t k = column.first; k < column.end; k++) {
            const size_t i = pt_line_index(&column, k);
            const double entry = code == 0 ? (jacobian->moved_f[i] - set->f[i]) / moved : NAN;
            *pt_line_at(&column, k) = entry;
            *finite = *finite && isfinite(entry);
        }
        jacobian->u[j] = set->u[j];
    }
    return code;
}

/* NOLINTNEXTLINE(misc-no-recursion): each level halves the set */
static int difference_set(pt_jacobian *jacobian, const pt_column_set *set)
{
    bool finite = false;
    int code = difference(jacobian, set, 1, &finite);
    if (code >= 0 && !finite) {
        code = difference(jacobian, set, -1, &finite);
    }
    const size_t dim = jacobian->matrix.shape.order;
    if (code < 0 || finite || pt_next_column(set, set->first) >= dim) {
        return code;
    }
    /* Members of the set lie on opposite edges of f's domain: halve it until they are apart. */
    pt_column_set half = *set;
    half.stride *= 2;
    code = difference_set(jacobian, &half);
    half.first = pt_next_column(set, set->first);
    if (code < 0 || (code > 0 && jacobian->failed == NULL)) {
        return code;
    }
    const int second = difference_set(jacobian, &half);
    return second != 0 ? second : code;
}

static int evaluate_callback(pt_jacobian *jacobian, double t, const double *u)
{
    pt_system *system = jacobian->system;
    pt_matrix_clear(&jacobian->matrix);
    system->counts->of[PARATIME_COUNT_JACOBIAN]++;
    const int code =
        system->equations.jacobian(t, u, jacobian->matrix.values, system->context.user);
    /* A constant matrix will serve other jobs too, so nothing may depend on this one's state. */
    const bool constant = system->equations.constant_jacobian;
    if (jacobian->how.rough || constant) {
        pt_fields_find(&jacobian->fields, &jacobian->matrix, constant ? NULL : u);
    }
    return code;
}

static int evaluate(pt_jacobian *jacobian, double t, const double *u, const double *f)
{
    pt_system *system = jacobian->system;
    if (system->equations.jacobian != NULL) {
        return evaluate_callback(jacobian, t, u);
    }
    int code = f != NULL ? 0 : pt_system_rhs(system, t, u, jacobian->f);
    if (code != 0) {
        return code;
    }
    pt_column_set set = {jacobian, t, u, f != NULL ? f : jacobian->f, .stride = 1};
    const pt_shape *shape = &jacobian->matrix.shape;
    find_sizes(jacobian, &set);
    pt_copy(system->equations.dim, u, jacobian->u);
    /* Without scales, a column whose increment f refuses is left to the search. */
    const bool tested = jacobian->failed != NULL;
    for (size_t c = 0; (code == 0 || (tested && code > 0)) && c < pt_shape_colours(shape); c++) {
        set.first = pt_shape_first_of_colour(shape, c);
        const int latest = difference_set(jacobian, &set);
        code = latest != 0 ? latest : code;
    }
    return tested && code >= 0 ? pt_jacobian_mend(jacobian, set, code) : code;
}

/* Nothing that the caller has set for differences may have an effect here, since the matrix will
 * serve other jobs too. */
static int evaluate_linear_part(pt_jacobian *jacobian, double t)
{
    pt_linear_part *part = jacobian->linear_part;
    pt_jacobian plain = *jacobian;
    plain.system = &part->system;
    plain.how = (pt_differencing){.rough = true, .min_size = 1, .belief = PT_BELIEVE_LONG};
    const int code = pt_linear_part_set_time(part, t);
    return code != 0 ? code : evaluate(&plain, t, part->zero, part->zero);
}

int pt_jacobian_evaluate(pt_jacobian *jacobian, double t, const double *u, const double *f)
{
    if (jacobian->is_kept) {
        return 0;
    }
    if (jacobian->system->equations.constant_jacobian) {
        const bool differenced = jacobian->linear_part != NULL;
        const int code =
            differenced ? evaluate_linear_part(jacobian, t) : evaluate(jacobian, t, u, NULL);
        jacobian->is_kept = code == 0 && pt_matrix_is_finite(&jacobian->matrix);
        if (jacobian->is_kept || code < 0 || !differenced) {
            return code;
        }
    }
    return evaluate(jacobian, t, u, f);
}

pt_outcome pt_jacobian_for_newton(pt_jacobian *jacobian, double t, const double *u, const double *f)
{
    const pt_outcome outcome = pt_jacobian_update(jacobian, t, u, f);
    for (size_t k = 0; k < jacobian->matrix.count; k++) {
        if (isinf(jacobian->matrix.values[k])) {
            jacobian->matrix.values[k] = 0;
        }
    }
    return outcome;
}

pt_outcome pt_jacobian_explain_singular(const pt_jacobian *jacobian, double t, const double *u,
                                        pt_outcome singular)
{
    const pt_matrix *matrix = &jacobian->matrix;
    if (pt_has_blown_up(matrix->shape.order, u)) {
        return singular;
    }
    const pt_callback callback =
        jacobian->system->equations.jacobian != NULL ? PT_CALLBACK_JACOBIAN : PT_CALLBACK_RHS;
    for (size_t i = 0; i < matrix->shape.order; i++) {
        const pt_line row = pt_matrix_row(matrix, i);
        for (size_t k = row.first; k < row.end; k++) {
            if (isnan(*pt_line_at(&row, k))) {
                return pt_with_fault(pt_nonfinite_value(callback, t, i, NAN), PT_FAULT_SINGULAR);
            }
        }
    }
    return singular;
}

uint64_t pt_jacobian_hash(uint64_t hash, const pt_equations *equations)
{
    const double settings[] = {equations->banded,
                               (double)equations->lower,
                               (double)equations->upper,
                               equations->jacobian != NULL,
                               equations->product != NULL,
                               equations->constant_jacobian,
                               equations->preconditioner.solve != NULL,
                               (double)equations->gmres.restart,
                               (double)equations->gmres.max_iterations,
                               equations->gmres.tolerance};
    hash ^= pt_hash_text(equations->linear_solver->name);
    hash += equations->pattern != NULL ? equations->pattern->hash : 0;
    return pt_hash(hash, sizeof settings / sizeof *settings, settings);
}
