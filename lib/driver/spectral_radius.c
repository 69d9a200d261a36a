#include "driver/spectral_radius.h"

#include "linalg/block.h"

/* The square root of the precision balances truncation against rounding. */
static const double relative_move = 0x1p-26;

/* Halfway between a direction that stays, and one that turns at a right angle, as a wave's does. */
static const double max_turn = 0.5;

static pt_outcome evaluate(pt_system *system, const pt_process_grid *processes, double t,
                           const double *u, double *f)
{
    const size_t dim = system->equations.dim;
    const int code = pt_system_rhs(system, t, u, f);
    return pt_process_grid_worst(processes,
                                 code == 0 && !pt_all_finite(dim, f)
                                     ? pt_fault_at(PT_FAULT_NONFINITE, t)
                                     : pt_callback_outcome(PT_CALLBACK_RHS, code, t, dim, u));
}

/* Whether the last product has kept the direction, or reversed it. Both have a largest entry of 1.
 */
static int real_sign(size_t dim, const pt_process_grid *processes, const double *before,
                     const double *after)
{
    double change[] = {0, 0};
    for (size_t i = 0; i < dim; i++) {
        change[0] = fmax(change[0], fabs(after[i] - before[i]));
        change[1] = fmax(change[1], fabs(after[i] + before[i]));
    }
    pt_comm_maximum(processes->space, change, 2);
    return (change[0] < max_turn) - (change[1] < max_turn);
}

pt_outcome pt_spectral_radius(pt_system *system, const pt_process_grid *processes, double t,
                              const double *u, const double *sizes, size_t calls, double *scratch,
                              pt_spectrum *spectrum)
{
    const size_t dim = system->equations.dim;
    double *f = scratch;
    double *v = scratch + dim; /* the direction, in units of the sizes */
    double *moved = scratch + 2 * dim;
    double *moved_f = scratch + 3 * dim;
    /* Complex eigenvalues make the growth swing, so the estimate is a mean over the last few pairs
     * of products. */
    const size_t averaged = calls / 4 * 2;
    double log_growth = 0;
    *spectrum = (pt_spectrum){0};
    pt_fill_random(0, dim, v);
    pt_outcome outcome = evaluate(system, processes, t, u, f);
    for (size_t call = 1; call < calls && pt_succeeded(outcome); call++) {
        for (size_t i = 0; i < dim; i++) {
            moved[i] = u[i] + relative_move * sizes[i] * v[i];
        }
        outcome = evaluate(system, processes, t, moved, moved_f);
        double growth = 0;
        for (size_t i = 0; pt_succeeded(outcome) && i < dim; i++) {
            moved[i] = v[i];
            v[i] = sizes[i] > 0 ? (moved_f[i] - f[i]) / sizes[i] / relative_move : 0;
            growth = fabs(v[i]) > growth ? fabs(v[i]) : growth;
        }
        pt_comm_maximum(processes->space, &growth, 1);
        if (!(growth > 0 && isfinite(growth))) {
            return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
        }
        pt_divide(dim, growth, v);
        log_growth += call + averaged >= calls ? log(growth) : 0;
    }
    if (pt_succeeded(outcome)) {
        *spectrum =
            (pt_spectrum){exp(log_growth / (double)averaged), real_sign(dim, processes, moved, v)};
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
