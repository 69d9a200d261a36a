#include "problem/check_jacobian.h"

#include <float.h>

#include "base/vector.h"

/* The rounding of an equation, relative to the terms that it sums. */
#define ROUNDING (16 * DBL_EPSILON)
/* The largest move, relative to a component. */
#define LARGEST_MOVE 0x1p-8
/* An entry that is this close, relatively, is right. */
#define AGREEMENT 1e-5

/* ---- Nothing outside the band or the pattern. ---- */

/* Columns that move together: every `period`, a run of `length` from `phase`, within `limits`. */
typedef struct column_runs {
    size_t length, period, phase;
    pt_range limits;
    double direction;
    size_t colour; /* with a pattern, only columns of this colour move */
} column_runs;

static bool moves(const pt_check *check, const column_runs *runs, size_t j)
{
    const pt_pattern *pattern = check->system.equations.pattern;
    return (pattern == NULL || pattern->colour_of[j] == runs->colour) && j >= runs->limits.first &&
           j < runs->limits.end && (j + runs->period - runs->phase) % runs->period < runs->length;
}

static paratime_status move_runs(pt_check *check, const column_runs *runs, bool *accepted)
{
    for (size_t j = 0; j < check->dim; j++) {
        check->moved_u[j] = check->u[j];
        if (moves(check, runs, j)) {
            check->moved_u[j] += runs->direction * LARGEST_MOVE * pt_check_jitter(j) *
                                 pt_check_signed_size(check, j);
        }
    }
    return pt_check_evaluate(check, check->t0, accepted);
}

static bool has_changed(const pt_check *check, size_t i)
{
    return fabs(check->moved_f[i] - check->f[i]) > ROUNDING * check->terms[i];
}

static bool row_has_moved(const pt_check *check, size_t i)
{
    const pt_line row = pt_matrix_row(&check->jacobian.matrix, i);
    for (size_t k = row.first; k < row.end; k++) {
        if (check->moved_u[pt_line_index(&row, k)] != check->u[pt_line_index(&row, k)]) {
            return true;
        }
    }
    return false;
}

/* Row i has changed although none of its declared columns has: bisects for the column to blame. */
static paratime_status report_undeclared_entry(pt_check *check, column_runs runs, size_t i)
{
    while (runs.limits.end - runs.limits.first > 1) {
        column_runs upper = runs;
        bool accepted = false;
        upper.limits.first += (runs.limits.end - runs.limits.first) / 2;
        PT_TRY(move_runs(check, &upper, &accepted));
        if (accepted && has_changed(check, i)) {
            runs = upper;
        } else {
            runs.limits.end = upper.limits.first;
        }
    }
    const pt_shape *shape = &check->jacobian.matrix.shape;
    if (shape->pattern != NULL) {
        return PT_FAIL(
            PARATIME_ERR_CALLBACK,
            "Jacobian entry (%zu, %zu) is not zero, but lies outside the declared pattern "
            "(rows and columns count from 0 here)",
            i, runs.limits.first);
    }
    return PT_FAIL(PARATIME_ERR_CALLBACK,
                   "Jacobian entry (%zu, %zu) is not zero, but lies outside the declared band "
                   "(lower %zu, upper %zu)",
                   i, runs.limits.first, shape->lower, shape->upper);
}

static paratime_status check_runs(pt_check *check, column_runs runs)
{
    bool accepted = false;
    PT_TRY(move_runs(check, &runs, &accepted));
    if (!accepted) {
        runs.direction = -runs.direction;
        PT_TRY(move_runs(check, &runs, &accepted));
    }
    for (size_t i = 0; accepted && i < check->dim; i++) {
        if (has_changed(check, i) && !row_has_moved(check, i)) {
            return report_undeclared_entry(check, runs, i);
        }
    }
    return PARATIME_OK;
}

/* Runs of length L show every entry that lies L to 3 L beyond the band, since the next run is
 * further off than that. Doubling L covers the matrix in O(width + log dim) calls. */
static paratime_status check_band(pt_check *check)
{
    const size_t width = pt_shape_width(&check->jacobian.matrix.shape);
    for (size_t length = 1; length < check->dim; length *= 2) {
        column_runs runs = {.length = length,
                            .period = pt_round_up(3 * length + 2 * width, length),
                            .limits = {0, check->dim},
                            .direction = 1};
        for (; runs.phase < pt_size_min(runs.period, check->dim); runs.phase += length) {
            PT_TRY(check_runs(check, runs));
        }
    }
    return PARATIME_OK;
}

/* A row has at most one declared column of each colour, and any other column differs from that one
 * in some bit of its index. So each colour moves in halves, split by one bit after another. */
static paratime_status check_pattern(pt_check *check, const pt_pattern *pattern)
{
    for (size_t colour = 0; colour < pattern->colours; colour++) {
        column_runs runs = {1, 1, 0, {0, check->dim}, 1, colour};
        if (pattern->next_of_colour[pattern->first_of_colour[colour]] == check->dim) {
            PT_TRY(check_runs(check, runs));
            continue;
        }
        for (; runs.length < check->dim; runs.length *= 2) {
            runs.period = 2 * runs.length;
            for (runs.phase = 0; runs.phase < runs.period; runs.phase += runs.length) {
                PT_TRY(check_runs(check, runs));
            }
        }
    }
    return PARATIME_OK;
}

/* ---- The entries. No one increment suits them all, so each column is differenced at many levels,
 * each with a smaller increment. Two successive levels give a derivative with a bound on its error.
 * An entry is wrong if one level clearly contradicts it and no other confirms it. Differences are
 * one-sided, for kinks and for the edges of f's domain. ---- */

enum {
    LEVELS = 24,
    /* Without scales they go on, for units up to 2^240 apart, while they move some component. */
    UNSCALED_LEVELS = 72,
    LEVEL_BITS = 4, /* each level divides the increment by 2 to this power */
    /* From this level on, a quotient of zero may be due to rounding alone. */
    COARSE_LEVELS = 6,
};

static void compare_quotient(pt_entry_test *test, double entry, double quotient, double noise,
                             int level, bool near_own_size)
{
    const double coarser = test->quotient;
    const double coarser_drift = test->drift;
    const double drift = fabs(quotient - coarser);
    test->quotient = quotient;
    test->drift = drift;
    if (!isfinite(coarser) || !isfinite(quotient) || (quotient == 0 && level >= COARSE_LEVELS)) {
        return;
    }
    const double uncertainty = drift + noise;
    const double gap = fabs(entry - quotient);
    /* A quotient that is still growing has not yet resolved a steep f. */
    const bool resolved = fabs(quotient) <= fabs(coarser) || drift <= fabs(quotient) / 8 + noise;
    /* Quotients that converge steadily show that f bends at this distance. Longer increments may
     * have passed over a term that saturates here, so what they confirmed is void. */
    const bool converging = near_own_size && drift > 8 * noise && coarser_drift > 6 * drift &&
                            coarser_drift < 40 * drift && drift < fabs(quotient) / 64;
    test->error_bound = fmin(converging ? INFINITY : test->error_bound, gap + uncertainty);
    /* Two quotients of a noisy f can agree by chance, so it takes three to prove an error. */
    const bool clear = gap > 8 * uncertainty && gap > 8 * coarser_drift;
    if (resolved && clear && gap > AGREEMENT * fabs(entry) && gap < test->proven_error) {
        test->proven_error = gap;
        test->estimate = quotient;
    }
}

/* Moves the columns that have the colour of `first`, which share no row. */
static paratime_status try_level(pt_check *check, size_t first, double direction, int level)
{
    const pt_matrix *matrix = &check->jacobian.matrix;
    const double part =
        direction * pt_check_jitter((size_t)level) * ldexp(LARGEST_MOVE, -LEVEL_BITS * level);
    bool accepted = false;
    for (size_t j = first; j < check->dim; j = pt_shape_next_of_colour(&matrix->shape, j, 1)) {
        check->moved_u[j] = check->u[j] + part * pt_check_signed_size(check, j);
        accepted = accepted || check->moved_u[j] != check->u[j];
    }
    if (accepted) {
        PT_TRY(pt_check_evaluate(check, check->t0, &accepted));
    }
    for (size_t j = first; j < check->dim; j = pt_shape_next_of_colour(&matrix->shape, j, 1)) {
        const double move = check->moved_u[j] - check->u[j];
        const pt_line column = pt_matrix_column(matrix, j);
        for (size_t k = column.first; k < column.end; k++) {
            const size_t i = pt_line_index(&column, k);
            if (!accepted || move == 0 || level == 0) {
                check->entries[i].quotient = NAN;
            }
            if (accepted && move != 0) {
                const double noise = ROUNDING * (check->terms[i] + fabs(check->moved_f[i]));
                const bool near_own_size = check->system.norm.scales == NULL &&
                                           fabs(move) < fabs(check->u[j]) / 256 &&
                                           fabs(move) > 0x1p-20 * fabs(check->u[j]);
                compare_quotient(&check->entries[i], *pt_line_at(&column, k),
                                 (check->moved_f[i] - check->f[i]) / move, noise / fabs(move),
                                 level, near_own_size);
            }
        }
        check->moved_u[j] = check->u[j];
    }
    return PARATIME_OK;
}

/* Whether some entry (i, j) of those columns has been shown to be wrong. */
static bool find_wrong_entry(const pt_check *check, size_t first, size_t *i, size_t *j)
{
    const pt_shape *shape = &check->jacobian.matrix.shape;
    for (*j = first; *j < check->dim; *j = pt_shape_next_of_colour(shape, *j, 1)) {
        const pt_line column = pt_matrix_column(&check->jacobian.matrix, *j);
        for (size_t k = column.first; k < column.end; k++) {
            *i = pt_line_index(&column, k);
            if (check->entries[*i].proven_error < 4 * check->entries[*i].error_bound) {
                return true;
            }
        }
    }
    return false;
}

static int count_levels(const pt_check *check, size_t first)
{
    const pt_shape *shape = &check->jacobian.matrix.shape;
    for (size_t j = first; check->system.norm.scales == NULL && j < check->dim;
         j = pt_shape_next_of_colour(shape, j, 1)) {
        if (fabs(check->u[j]) < 0x1p-48 * check->default_size) {
            return UNSCALED_LEVELS;
        }
    }
    return LEVELS;
}

static paratime_status check_columns(pt_check *check, size_t first)
{
    for (size_t i = 0; i < check->dim; i++) {
        check->entries[i] = (pt_entry_test){.error_bound = INFINITY, .proven_error = INFINITY};
    }
    const int levels = count_levels(check, first);
    size_t i = 0;
    size_t j = 0;
    /* Increments towards zero may cross it, so they are tried only if those away from zero show an
     * error or give no quotient. */
    for (int direction = 1; direction >= -1; direction -= 2) {
        for (int level = 0; level < levels; level++) {
            PT_TRY(try_level(check, first, direction, level));
        }
        if (!find_wrong_entry(check, first, &i, &j) &&
            isfinite(check->entries[first].error_bound)) {
            return PARATIME_OK;
        }
    }
    if (!find_wrong_entry(check, first, &i, &j)) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_CALLBACK,
                   "Jacobian entry (%zu, %zu) is %.7g, but finite differences give %.7g", i, j,
                   pt_matrix_entry(&check->jacobian.matrix, i, j), check->entries[i].estimate);
}

static paratime_status find_terms(pt_check *check)
{
    const pt_matrix *matrix = &check->jacobian.matrix;
    for (size_t i = 0; i < check->dim; i++) {
        const pt_line row = pt_matrix_row(matrix, i);
        check->terms[i] = fabs(check->f[i]) + DBL_MIN;
        for (size_t k = row.first; k < row.end; k++) {
            const size_t j = pt_line_index(&row, k);
            const double entry = *pt_line_at(&row, k);
            if (isfinite(entry)) {
                check->terms[i] += fabs(entry * check->u[j]);
            } else if (check->system.equations.jacobian != NULL) {
                return PT_FAIL(PARATIME_ERR_CALLBACK,
                               "Jacobian entry (%zu, %zu) is %g; it must be finite", i, j, entry);
            }
        }
    }
    return PARATIME_OK;
}

paratime_status pt_check_jacobian(pt_check *check)
{
    const pt_equations *equations = &check->system.equations;
    if (!pt_declares_matrix(equations)) {
        return PARATIME_OK;
    }
    PT_TRY(pt_jacobian_open(&check->jacobian, &check->system));
    PT_NEW(check->terms, check->dim, "a state");
    PT_NEW(check->entries, check->dim, "finite differences");
    const int code = pt_jacobian_evaluate(&check->jacobian, check->t0, check->u, check->f);
    if (code != 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the %s callback returned %d at t = %.15g",
                       equations->jacobian != NULL ? "Jacobian" : "right-hand side", code,
                       check->t0);
    }
    PT_TRY(find_terms(check));
    if (equations->banded) {
        PT_TRY(check_band(check));
    } else if (equations->pattern != NULL) {
        PT_TRY(check_pattern(check, equations->pattern));
    }
    pt_copy(check->dim, check->u, check->moved_u);
    const pt_shape *shape = &check->jacobian.matrix.shape;
    for (size_t c = 0; equations->jacobian != NULL && c < pt_shape_colours(shape); c++) {
        PT_TRY(check_columns(check, pt_shape_first_of_colour(shape, c)));
    }
    return PARATIME_OK;
}
