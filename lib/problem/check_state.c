#include "problem/check_state.h"

#include "base/grid.h"
#include "base/vector.h"

double pt_check_signed_size(const pt_check *check, size_t j)
{
    const double *scales = check->system.norm.scales;
    const double size = fmax(fabs(check->u[j]), scales != NULL ? scales[j] : check->default_size);
    return check->u[j] < 0 ? -size : size;
}

double pt_check_jitter(size_t k)
{
    const double value = (double)k;
    return 1 + (double)(pt_hash(pt_hash(1, 1, &value), 1, &value) >> 44) * 0x1p-20;
}

double pt_check_time_inside(const pt_check *check, size_t k)
{
    const double t = check->t0 + (pt_check_jitter(k) - 1) * (check->t1 - check->t0);
    return pt_clamp_time(t, check->t0, check->t1);
}

paratime_status pt_check_rhs_failure(int code, double t)
{
    return PT_FAIL(PARATIME_ERR_CALLBACK, "the right-hand side callback returned %d at t = %.15g",
                   code, t);
}

paratime_status pt_check_evaluate(pt_check *check, double t, bool *accepted)
{
    const int code = pt_all_finite(check->dim, check->moved_u)
                         ? pt_system_rhs(&check->system, t, check->moved_u, check->moved_f)
                         : 1;
    *accepted = code == 0;
    return code < 0 ? pt_check_rhs_failure(code, t) : PARATIME_OK;
}
