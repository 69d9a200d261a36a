#include "nonlinear/linear_stages.h"

#include "base/grid.h"
#include "base/vector.h"

/* The residual uses the true step, so a relative error in the matrix's step leaves only that
 * fraction of the guess's error. These are the least and the most that it is rounded by. */
#define FINEST_ROUNDING 0x1p-40
#define COARSEST_ROUNDING 0x1p-24
/* Within those limits it is rounded by this multiple of its uncertainty, so that the steps of
 * equal chunks seldom fall on both sides of a boundary. */
#define ROUNDING_MARGIN 16

double pt_matrix_step(double t0, double t1, size_t count, double longest)
{
    const double length = fabs(t1 - t0);
    const double rounding = fmin(pt_time_rounding(t0, t1), COARSEST_ROUNDING * length);
    if (fabs(length - (double)count * longest) <= rounding) {
        return copysign(longest, t1 - t0);
    }
    const double h = (t1 - t0) / (double)count;
    const double fraction =
        fmin(fmax(ROUNDING_MARGIN * rounding / length, FINEST_ROUNDING), COARSEST_ROUNDING);
    const double unit = ldexp(logb(h) > DBL_MIN_EXP ? 1 : 0, (int)(logb(h) + logb(fraction)));
    return unit > 0 ? round(h / unit) * unit : h;
}

static pt_outcome factorise(pt_stages *stages, const pt_stage_values *values, double matrix_h)
{
    const double h = stages->h;
    const double work = stages->work;
    stages->h = matrix_h;
    const pt_differencing how = {.rough = true, .min_size = 1};
    const pt_outcome outcome = pt_stages_linearise(stages, values->y, values->f, how, 0);
    stages->h = h;
    stages->work = work;
    for (size_t s = 0;
         pt_succeeded(outcome) && stages->jacobians != NULL && s < stages->block.stages; s++) {
        if (!stages->jacobians[s].is_kept) {
            return pt_fault_at(PT_FAULT_NEWTON, stages->times[0]);
        }
    }
    stages->factorised_h = pt_succeeded(outcome) ? matrix_h : 0;
    return outcome;
}

pt_outcome pt_linear_stages_prepare(pt_stages *stages, const pt_stage_values *values)
{
    const double matrix_h = stages->matrix_h != 0 ? stages->matrix_h : stages->h;
    return stages->factorised_h != matrix_h || matrix_h == 0 ? factorise(stages, values, matrix_h)
                                                             : PT_SUCCESS;
}

pt_outcome pt_linear_stages_solve(pt_stages *stages, const pt_stage_values *values)
{
    pt_outcome outcome = pt_stages_evaluate(stages, values);
    if (pt_succeeded(outcome)) {
        outcome = pt_linear_stages_prepare(stages, values);
    }
    if (pt_succeeded(outcome)) {
        outcome = pt_stages_correct(stages, values);
    }
    return pt_succeeded(outcome) && !pt_all_finite(stages->size, values->correction)
               ? pt_fault_at(PT_FAULT_NONFINITE, stages->times[0])
               : outcome;
}
