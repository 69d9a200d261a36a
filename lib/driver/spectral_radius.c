#include "driver/spectral_radius.h"

#include "linalg/block.h"

enum {
    /* The estimate is the mean growth over the last few products, since complex eigenvalues make it
     * swing. */
    AVERAGED = 4
};

/* The square root of the precision balances truncation against rounding. */
static const double relative_move = 0x1p-26;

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

pt_outcome pt_spectral_radius(pt_system *system, const pt_process_grid *processes, double t,
                              const double *u, const double *sizes, double *scratch, double *radius)
{
    const size_t dim = system->equations.dim;
    double *f = scratch;
    double *v = scratch + dim; /* the direction, in units of the sizes */
    double *moved = scratch + 2 * dim;
    double *moved_f = scratch + 3 * dim;
    double log_growth = 0;
    *radius = 0;
    pt_fill_random(0, dim, v);
    pt_outcome outcome = evaluate(system, processes, t, u, f);
    for (size_t call = 1; call < PT_SPECTRAL_RADIUS_CALLS && pt_succeeded(outcome); call++) {
        for (size_t i = 0; i < dim; i++) {
            moved[i] = u[i] + relative_move * sizes[i] * v[i];
        }
        outcome = evaluate(system, processes, t, moved, moved_f);
        double growth = 0;
        for (size_t i = 0; pt_succeeded(outcome) && i < dim; i++) {
            v[i] = sizes[i] > 0 ? (moved_f[i] - f[i]) / sizes[i] / relative_move : 0;
            growth = fabs(v[i]) > growth ? fabs(v[i]) : growth;
        }
        pt_comm_maximum(processes->space, &growth, 1);
        if (!(growth > 0 && isfinite(growth))) {
            return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
        }
        pt_divide(dim, growth, v);
        log_growth += call + AVERAGED >= PT_SPECTRAL_RADIUS_CALLS ? log(growth) : 0;
    }
    *radius = pt_succeeded(outcome) ? exp(log_growth / AVERAGED) : 0;
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
