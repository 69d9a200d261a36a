#include "exec/check/calls.h"

#include <stdio.h>

#include "base/error.h"

/* An interval is tried only if it is this many times the rounding of its ends. */
static const double min_roundings = 256;

double pt_check_length(const pt_stepper_check *check, double part)
{
    const double length = part * (check->t1 - check->t0);
    const double step = check->steppers.step;
    return step > 0 && fabs(length) >= step ? trunc(length / step) * step : length;
}

double pt_check_least_length(const pt_stepper_check *check)
{
    return 1.618033988749895 * min_roundings * pt_time_rounding(check->t0, check->t1);
}

paratime_status pt_check_job_status(const pt_job *job)
{
    if (pt_succeeded(job->outcome)) {
        return PARATIME_OK;
    }
    char where[PT_MESSAGE_SIZE / 4];
    snprintf(where, sizeof where, "the call from t = %.15g to %.15g", job->t0, job->t1);
    return pt_outcome_status(job->outcome, where);
}

paratime_status pt_check_advance(const pt_stepper_check *check, double t0, double t1,
                                 const double *from, double *to)
{
    pt_job job = {.t0 = t0, .t1 = t1, .start = from, .end = to};
    pt_stepper_advance(check->steppers.of_worker[0], &job);
    return pt_check_job_status(&job);
}

paratime_status pt_check_try(const pt_stepper_check *check, double t0, double t1,
                             const double *from, double *to)
{
    pt_job job = {
        .t0 = t0, .t1 = t1, .start = from, .end = to, .outcome = pt_fault_at(PT_FAULT_REFUSED, t0)};
    if (pt_all_finite(check->dim, from) &&
        fabs(t1 - t0) > min_roundings * pt_time_rounding(t0, t1)) {
        pt_stepper_advance(check->steppers.of_worker[0], &job);
    }
    if (!pt_succeeded(job.outcome)) {
        pt_copy_strided(check->dim, &(double){NAN}, 0, to, 1);
    }
    return pt_is_fatal(job.outcome) ? pt_check_job_status(&job) : PARATIME_OK;
}

double pt_check_distance(const pt_stepper_check *check, const double *a, const double *b)
{
    return pt_all_finite(check->dim, a) && pt_all_finite(check->dim, b)
               ? pt_scaled_distance(check->norm, check->dim, a, b, check->work)
               : NAN;
}

size_t pt_check_first_difference(size_t dim, const double *a, const double *b)
{
    size_t i = 0;
    while (i < dim && a[i] == b[i]) {
        i++;
    }
    return i;
}
