/* Checks a declared band, and a Jacobian callback, against finite differences. */
#include "problem/check.h"

#include <float.h>

#include "base/vector.h"

/* The rounding of an equation, relative to the terms that it sums. */
#define ROUNDING (16 * DBL_EPSILON)
/* The largest move, relative to a component. */
#define LARGEST_MOVE 0x1p-8
/* An entry that is this close, relatively, is right. */
#define AGREEMENT 1e-5

/* ---- Nothing outside the band. ---- */

/* Columns that move together: every `period`, a run of `length` from `phase`, within `limits`. */
typedef struct column_runs {
    size_t length, period, phase;
    pt_range limits;
    double direction;
} column_runs;

static bool moves(const column_runs *runs, size_t j)
{
    return j >= runs->limits.first && j < runs->limits.end &&
           (j + runs->period - runs->phase) % runs->period < runs->length;
}

static paratime_status move_runs(pt_check *check, const column_runs *runs, bool *accepted)
{
    for (size_t j = 0; j < check->dim; j++) {
        check->moved_u[j] = check->u[j];
        if (moves(runs, j)) {
            check->moved_u[j] +=
                runs->direction * LARGEST_MOVE * pt_check_jitter(j) * pt_check_reach(check, j);
        }
    }
    return pt_check_evaluate(check, check->t0, accepted);
}

static bool has_changed(const pt_check *check, size_t i)
{
    return fabs(check->moved_f[i] - check->f[i]) > ROUNDING * check->terms[i];
}

static bool band_has_moved(const pt_check *check, size_t i)
{
    const pt_range row = pt_shape_row(&check->jacobian.matrix.shape, i);
    return memcmp(check->moved_u + row.first, check->u + row.first,
                  (row.end - row.first) * sizeof *check->u) != 0;
}

/* Row i has felt the runs from outside its band: finds by bisection the column that it felt. */
static paratime_status report_outsider(pt_check *check, column_runs runs, size_t i)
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
        if (has_changed(check, i) && !band_has_moved(check, i)) {
            return report_outsider(check, runs, i);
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

/* ---- The entries. No one move suits them all, so each column goes down a ladder of moves, and two
 * rungs in a row give a derivative with a bound on its error. An entry is wrong if one rung clearly
 * contradicts it and no other bears it out. Differences are one-sided, for kinks and for the edges
 * of f's domain. ---- */

enum {
    RUNGS = 24,
    RUNG_BITS = 4,
    /* Below these rungs, f may stay the same only because it rounds. */
    COARSE_RUNGS = 6,
};

static void weigh(pt_evidence *evidence, double entry, double quotient, double noise, int rung)
{
    const double coarser = evidence->quotient;
    const double coarser_drift = evidence->drift;
    const double drift = fabs(quotient - coarser);
    evidence->quotient = quotient;
    evidence->drift = drift;
    if (!isfinite(coarser) || !isfinite(quotient) || (quotient == 0 && rung >= COARSE_RUNGS)) {
        return;
    }
    const double doubt = drift + noise;
    const double gap = fabs(entry - quotient);
    /* A quotient that is still growing has not yet resolved a steep f. */
    const bool resolved = fabs(quotient) <= fabs(coarser) || drift <= fabs(quotient) / 8 + noise;
    evidence->closest = fmin(evidence->closest, gap + doubt);
    /* Two quotients of a noisy f can agree by chance, so an objection needs three. */
    const bool clear = gap > 8 * doubt && gap > 8 * coarser_drift;
    if (resolved && clear && gap > AGREEMENT * fabs(entry) && gap < evidence->objection) {
        evidence->objection = gap;
        evidence->estimate = quotient;
    }
}

/* Moves the columns first, first + width, ..., which share no row. */
static paratime_status try_rung(pt_check *check, size_t first, double direction, int rung)
{
    const pt_matrix *matrix = &check->jacobian.matrix;
    const size_t width = pt_shape_width(&matrix->shape);
    const double part =
        direction * pt_check_jitter((size_t)rung) * ldexp(LARGEST_MOVE, -RUNG_BITS * rung);
    bool accepted = false;
    for (size_t j = first; j < check->dim; j += width) {
        check->moved_u[j] = check->u[j] + part * pt_check_reach(check, j);
        accepted = accepted || check->moved_u[j] != check->u[j];
    }
    if (accepted) {
        PT_TRY(pt_check_evaluate(check, check->t0, &accepted));
    }
    for (size_t j = first; j < check->dim; j += width) {
        const double move = check->moved_u[j] - check->u[j];
        const pt_range rows = pt_shape_column(&matrix->shape, j);
        for (size_t i = rows.first; i < rows.end; i++) {
            if (!accepted || move == 0 || rung == 0) {
                check->evidence[i].quotient = NAN;
            }
            if (accepted && move != 0) {
                const double noise = ROUNDING * (check->terms[i] + fabs(check->moved_f[i]));
                weigh(&check->evidence[i], *pt_matrix_at(matrix, i, j),
                      (check->moved_f[i] - check->f[i]) / move, noise / fabs(move), rung);
            }
        }
        check->moved_u[j] = check->u[j];
    }
    return PARATIME_OK;
}

/* Whether the evidence condemns an entry (i, j) of those columns. */
static bool find_wrong_entry(const pt_check *check, size_t first, size_t *i, size_t *j)
{
    const pt_shape *shape = &check->jacobian.matrix.shape;
    for (*j = first; *j < check->dim; *j += pt_shape_width(shape)) {
        const pt_range rows = pt_shape_column(shape, *j);
        for (*i = rows.first; *i < rows.end; ++*i) {
            if (check->evidence[*i].objection < 4 * check->evidence[*i].closest) {
                return true;
            }
        }
    }
    return false;
}

static paratime_status check_columns(pt_check *check, size_t first)
{
    for (size_t i = 0; i < check->dim; i++) {
        check->evidence[i] = (pt_evidence){.closest = INFINITY, .objection = INFINITY};
    }
    size_t i = 0;
    size_t j = 0;
    /* The other side may lie beyond zero, so it is asked only if the first objects or is silent. */
    for (int direction = 1; direction >= -1; direction -= 2) {
        for (int rung = 0; rung < RUNGS; rung++) {
            PT_TRY(try_rung(check, first, direction, rung));
        }
        if (!find_wrong_entry(check, first, &i, &j) && isfinite(check->evidence[first].closest)) {
            return PARATIME_OK;
        }
    }
    if (!find_wrong_entry(check, first, &i, &j)) {
        return PARATIME_OK;
    }
    return PT_FAIL(PARATIME_ERR_CALLBACK,
                   "Jacobian entry (%zu, %zu) is %.7g, but finite differences give %.7g", i, j,
                   *pt_matrix_at(&check->jacobian.matrix, i, j), check->evidence[i].estimate);
}

static paratime_status find_terms(pt_check *check)
{
    const pt_matrix *matrix = &check->jacobian.matrix;
    for (size_t i = 0; i < check->dim; i++) {
        const pt_range row = pt_shape_row(&matrix->shape, i);
        check->terms[i] = fabs(check->f[i]) + DBL_MIN;
        for (size_t j = row.first; j < row.end; j++) {
            const double entry = *pt_matrix_at(matrix, i, j);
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
    if (equations->jacobian == NULL && !equations->banded) {
        return PARATIME_OK;
    }
    PT_TRY(pt_jacobian_open(&check->jacobian, &check->system));
    PT_NEW(check->terms, check->dim, "a state");
    PT_NEW(check->evidence, check->dim, "finite differences");
    const int code = pt_jacobian_evaluate(&check->jacobian, check->t0, check->u, check->f);
    if (code != 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the %s callback returned %d at t = %.15g",
                       equations->jacobian != NULL ? "Jacobian" : "right-hand side", code,
                       check->t0);
    }
    PT_TRY(find_terms(check));
    if (equations->banded) {
        PT_TRY(check_band(check));
    }
    pt_copy(check->dim, check->u, check->moved_u);
    const size_t width = pt_shape_width(&check->jacobian.matrix.shape);
    for (size_t first = 0; equations->jacobian != NULL && first < width; first++) {
        PT_TRY(check_columns(check, first));
    }
    return PARATIME_OK;
}
