/* Newton's method for the equations of implicit stages. */
#ifndef PT_NONLINEAR_NEWTON_H
#define PT_NONLINEAR_NEWTON_H

#include "nonlinear/iterations.h"

/* Fills the zeroed `newton`, which the caller closes even after a failure. The block has passed
 * pt_stages_check. */
paratime_status pt_newton_open(pt_newton *newton, pt_system *system, pt_stage_block block,
                               pt_tolerances tolerances, pt_cancel cancel);
void pt_newton_close(pt_newton *newton);

/* Forgets what earlier solves have left, so that the next does not depend on them. Call it before
 * the first solve. */
void pt_newton_reset(pt_newton *newton);

/* Solves the equations that `newton->stages` is set to. */
pt_outcome pt_newton_solve(pt_newton *newton, const pt_newton_starts *starts);

/* Value i of the stages, after a solve that succeeded. */
static inline double pt_newton_solution(const pt_newton *newton, size_t i)
{
    return newton->iterate.current.y[i] + newton->iterate.current.correction[i];
}

/* Writes h f at the stages, after a solve that succeeded. */
static inline pt_outcome pt_newton_slopes(pt_newton *newton, double *slopes)
{
    return pt_stages_slopes(&newton->stages, &newton->iterate.current, slopes);
}

#endif
