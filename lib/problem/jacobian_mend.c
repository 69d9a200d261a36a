#include "problem/jacobian_mend.h"

#include <float.h>

#include "base/vector.h"

/* The rounding of an equation, relative to the terms that it sums. */
#define ROUNDING (8 * DBL_EPSILON)
/* The relative errors that the test lets pass. Ordinary differences err by PT_RELATIVE_MOVE, and an
 * error of ROUGH costs Newton's method little. */
#define ACCURATE 0x1p-22
#define ROUGH 0x1p-12

/* ---- The test: one call of f, with all components moved at once. ---- */

/* Moves every component that has an own size, or else every one that has none, by less than it was
 * moved for its column. Returns whether there was any. */
static bool move_for_test(pt_jacobian *jacobian, const pt_column_set *set, bool sized,
                          double direction)
{
    bool any = false;
    for (size_t j = 0; j < jacobian->matrix.shape.order; j++) {
        const double own = jacobian->own_sizes[j];
        const double most = jacobian->sizes[j] / 16;
        /* Irregular, so that the effects of several moves do not cancel. */
        const double jitter = 1 + pt_irregular(j);
        const double length = PT_RELATIVE_MOVE * jitter * (sized && own < most ? own : most);
        jacobian->u[j] =
            (own > 0) == sized ? pt_moved_by(set->u[j], direction * length) : set->u[j];
        any = any || (own > 0) == sized;
    }
    return any;
}

/* Tests whether row i predicts the change of f at the moved state. */
static void test_row(pt_jacobian *jacobian, const pt_column_set *set, size_t i, bool sized)
{
    const pt_line row = pt_matrix_row(&jacobian->matrix, i);
    const double change = jacobian->moved_f[i] - set->f[i];
    double error = change;
    double signal = 0;
    double terms = fabs(set->f[i]);
    for (size_t k = row.first; k < row.end; k++) {
        const size_t j = pt_line_index(&row, k);
        const double entry = *pt_line_at(&row, k);
        const double term = entry * (jacobian->u[j] - set->u[j]);
        error -= term;
        signal += fabs(term);
        terms += fabs(entry * set->u[j]);
    }
    if (sized) {
        /* A wrong entry may be huge, so the change itself limits the estimate. */
        jacobian->terms[i] =
            fmin(terms, fabs(set->f[i]) + 0x1p10 / PT_RELATIVE_MOVE * fabs(change));
    }
    if (jacobian->how.span != 0) {
        signal += fabs((jacobian->u[i] - set->u[i]) / jacobian->how.span);
    }
    const double allowed = (jacobian->how.rough ? ROUGH : ACCURATE) * signal + ROUNDING * terms;
    jacobian->failed[sized * jacobian->matrix.shape.order + i] =
        !(fabs(error) <= allowed + DBL_MIN) || isinf(error);
}

/* Returns 0, or the negative code of the callback. */
static int test_matrix(pt_jacobian *jacobian, const pt_column_set *set, bool sized)
{
    int code = 1;
    for (int direction = 1; direction >= -1 && code > 0; direction -= 2) {
        if (!move_for_test(jacobian, set, sized, direction)) {
            return 0;
        }
        code = pt_system_rhs(jacobian->system, set->t, jacobian->u, jacobian->moved_f);
    }
    for (size_t i = 0; code == 0 && i < jacobian->matrix.shape.order; i++) {
        test_row(jacobian, set, i, sized);
    }
    pt_copy(jacobian->matrix.shape.order, set->u, jacobian->u);
    return code < 0 ? code : 0;
}

/* ---- The search, for columns that may have failed the test. ---- */

static bool is_suspect(const pt_column_set *set, size_t j)
{
    const pt_jacobian *jacobian = set->jacobian;
    const bool *failed =
        jacobian->failed + (jacobian->own_sizes[j] > 0) * jacobian->matrix.shape.order;
    const pt_line column = pt_matrix_column(&jacobian->matrix, j);
    for (size_t k = column.first; k < column.end; k++) {
        const size_t i = pt_line_index(&column, k);
        const double entry = *pt_line_at(&column, k);
        if (!isfinite(entry) || (failed[i] && entry != 0)) {
            return true;
        }
    }
    return false;
}

/* Takes the quotients that are not yet finite, on one side of the state. Returns whether some are
 * still missing, and sets `*code`. */
static bool take_quotients(const pt_column_set *set, bool own, double part, pt_quotient *quotients,
                           int *code)
{
    pt_jacobian *jacobian = set->jacobian;
    const size_t dim = jacobian->matrix.shape.order;
    for (size_t j = set->first; j < dim; j = pt_next_column(set, j)) {
        const double size = own ? pt_column_own_size(set, j) : jacobian->sizes[j];
        jacobian->u[j] = is_suspect(set, j) ? pt_moved_by(set->u[j], part * size) : set->u[j];
    }
    *code = pt_system_rhs(jacobian->system, set->t, jacobian->u, jacobian->moved_f);
    bool missing = false;
    for (size_t j = set->first; j < dim; j = pt_next_column(set, j)) {
        const double moved = jacobian->u[j] - set->u[j];
        const pt_line column = pt_matrix_column(&jacobian->matrix, j);
        for (size_t k = column.first; moved != 0 && k < column.end; k++) {
            const size_t i = pt_line_index(&column, k);
            const double f = *code == 0 ? jacobian->moved_f[i] : NAN;
            const double terms = jacobian->terms[i] + (isfinite(f) ? fabs(f) : 0);
            if (!isfinite(quotients[i].value)) {
                quotients[i] = (pt_quotient){(f - set->f[i]) / moved,
                                             (ROUNDING * terms + DBL_MIN) / fabs(moved)};
            }
            missing = missing || !isfinite(quotients[i].value);
        }
        jacobian->u[j] = set->u[j];
    }
    return missing;
}

static pt_outcome evaluate_quotients(void *data, bool own, double factor, pt_quotient *quotients)
{
    const pt_column_set *set = data;
    int code = 0;
    if (take_quotients(set, own, factor * PT_RELATIVE_MOVE, quotients, &code) && code >= 0) {
        take_quotients(set, own, -factor * PT_RELATIVE_MOVE, quotients, &code);
    }
    return pt_callback_outcome(PT_CALLBACK_RHS, code < 0 ? code : 0, set->t, 0, NULL);
}

/* Returns 0, or the negative code of the callback. */
static int search_set(pt_jacobian *jacobian, pt_column_set *set)
{
    pt_increment_search *search = &jacobian->search;
    const pt_shape *shape = &jacobian->matrix.shape;
    bool any = false;
    pt_copy_strided(shape->order, &(double){1}, 0, search->ratios, 1);
    for (size_t j = set->first; j < shape->order; j = pt_next_column(set, j)) {
        const pt_line column = pt_matrix_column(&jacobian->matrix, j);
        const double ratio = pt_column_own_size(set, j) / jacobian->sizes[j];
        for (size_t k = column.first; k < column.end; k++) {
            search->ratios[pt_line_index(&column, k)] = ratio;
        }
        any = any || is_suspect(set, j);
    }
    if (!any) {
        return 0;
    }
    search->evaluate = evaluate_quotients;
    search->data = set;
    search->belief = jacobian->how.belief;
    search->rough = jacobian->how.rough;
    const int code = pt_increment_search_run(search).code;
    for (size_t j = set->first; j < shape->order; j = pt_next_column(set, j)) {
        const pt_line column = pt_matrix_column(&jacobian->matrix, j);
        for (size_t k = column.first; k < column.end; k++) {
            const size_t i = pt_line_index(&column, k);
            if (!isnan(search->own[i].value)) {
                *pt_line_at(&column, k) = search->own[i].value;
            }
        }
    }
    return code;
}

int pt_jacobian_mend(pt_jacobian *jacobian, pt_column_set set, int refusal)
{
    const size_t dim = jacobian->matrix.shape.order;
    pt_fields_find(&jacobian->fields, &jacobian->matrix, set.u);
    if (!pt_all_finite(dim, set.f) ||
        (jacobian->how.rough && jacobian->how.belief == PT_BELIEVE_LONG)) {
        return refusal;
    }
    memset(jacobian->own_sizes, 0, dim * sizeof *jacobian->own_sizes);
    pt_fields_sizes(&jacobian->fields, set.u, jacobian->own_sizes);
    for (size_t i = 0; i < dim; i++) {
        const double in_field = fmin(jacobian->own_sizes[i], jacobian->sizes[i]);
        jacobian->own_sizes[i] = fmax(pt_column_own_size(&set, i), in_field);
        jacobian->failed[i] = jacobian->failed[dim + i] = false;
        jacobian->terms[i] = fabs(set.f[i]);
    }
    int code = test_matrix(jacobian, &set, true);
    code = code != 0 ? code : test_matrix(jacobian, &set, false);
    const bool passed = memchr(jacobian->failed, true, 2 * dim) == NULL && refusal == 0;
    /* The sizes for Newton's method are short, and the search needs long ones to compare with. */
    const double least = !passed && jacobian->how.rough ? pt_default_size(dim, set.u) : 0;
    for (size_t j = 0; least > 0 && j < dim; j++) {
        jacobian->sizes[j] = fmax(jacobian->sizes[j], least);
    }
    for (size_t c = 0; !passed && code == 0 && c < pt_shape_colours(&jacobian->matrix.shape); c++) {
        set.first = pt_shape_first_of_colour(&jacobian->matrix.shape, c);
        code = search_set(jacobian, &set);
    }
    return code == 0 && refusal != 0 && !pt_matrix_is_finite(&jacobian->matrix) ? refusal : code;
}
