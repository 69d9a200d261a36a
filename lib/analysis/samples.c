#include "analysis/samples.h"

#include "base/memory.h"
#include "driver/fine_error.h"
#include "linalg/block.h"

/* A relative difference below this may be rounding: a unit in the last place for each of a million
 * steps, added at random. */
static const double rounding = 1000 * DBL_EPSILON;

paratime_status pt_samples_open(pt_samples *samples, const pt_rehearsal *rehearsal)
{
    const size_t dim = rehearsal->settings.fine->dim;
    samples->rehearsal = rehearsal;
    PT_NEW(samples->end, pt_size_product(2 * PT_MAX_SAMPLES + 2, dim), "the sampled chunks");
    for (size_t i = 0; i < PT_MAX_SAMPLES; i++) {
        samples->of[i].start = samples->end + (2 * i + 2) * dim;
        samples->of[i].fine_end = samples->of[i].start + dim;
    }
    return PARATIME_OK;
}

void pt_samples_close(pt_samples *samples)
{
    free(samples->end);
}

paratime_status pt_try_job(const char *caller, const paratime_propagator *propagator, pt_job *job)
{
    pt_stepper *stepper = NULL;
    PT_TRY(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = 1}));
    pt_stepper_advance(stepper, job);
    pt_stepper_destroy(stepper);
    return pt_is_fatal(job->outcome) ? pt_outcome_status(job->outcome, caller) : PARATIME_OK;
}

void pt_disturb(uint64_t seed, size_t dim, const double *u, double disturbance, double *moved)
{
    pt_fill_random(seed, dim, moved);
    for (size_t i = 0; i < dim; i++) {
        /* Towards zero, so that nothing overflows. */
        moved[i] = u[i] * (1 - disturbance * fabs(moved[i]));
    }
}

static pt_job job_of(const pt_sample *sample, double *end, double max_work)
{
    return (pt_job){sample->t0, sample->t1, sample->start, end, .max_work = max_work};
}

/* |a - b|, or |a| if `b` is NULL. It overwrites the scratch state, which `a` may be. */
static double distance(const pt_samples *samples, const double *a, const double *b)
{
    const paratime_propagator *fine = samples->rehearsal->settings.fine;
    return pt_scaled_distance(pt_propagator_norm(fine), fine->dim, a, b, samples->end);
}

paratime_status pt_samples_add(pt_samples *samples, double t0, double t1, const double *start,
                               double disturbance)
{
    const pt_rehearsal *rehearsal = samples->rehearsal;
    const size_t dim = rehearsal->settings.fine->dim;
    pt_sample *sample = &samples->of[samples->count];
    sample->t0 = t0;
    sample->t1 = t1;
    pt_disturb(samples->count, dim, start, disturbance, sample->start);
    pt_job fine = job_of(sample, sample->fine_end, 0);
    PT_TRY(pt_try_job(rehearsal->caller, rehearsal->settings.fine, &fine));
    if (!pt_succeeded(fine.outcome)) {
        return PARATIME_OK;
    }
    const double size =
        fmax(distance(samples, sample->start, NULL), distance(samples, sample->fine_end, NULL));
    pt_job coarse = job_of(sample, samples->end, 0);
    PT_TRY(pt_try_job(rehearsal->caller, rehearsal->settings.coarse, &coarse));
    const double defect =
        pt_succeeded(coarse.outcome) ? distance(samples, coarse.end, sample->fine_end) : size;
    sample->defect = fmax(fmin(defect, size), rounding * size) + DBL_MIN;
    samples->least_fine_work =
        samples->count > 0 ? fmin(samples->least_fine_work, fine.work) : fine.work;
    samples->count++;
    samples->fine_work += (fine.work - samples->fine_work) / (double)samples->count;
    samples->coarse_work += (coarse.work - samples->coarse_work) / (double)samples->count;
    return PARATIME_OK;
}

paratime_status pt_samples_deviation(pt_samples *samples, const paratime_propagator *candidate,
                                     double limit, double max_work, double *deviation)
{
    const double all_work = max_work * (double)samples->count;
    double work = 0;
    *deviation = 0;
    /* The latest sample is the one that the last candidate failed on. */
    for (size_t i = samples->count; i-- > 0 && *deviation <= limit;) {
        const pt_sample *sample = &samples->of[i];
        pt_job job = job_of(sample, samples->end, all_work);
        PT_TRY(pt_try_job(samples->rehearsal->caller, candidate, &job));
        work += job.work;
        const bool usable = pt_succeeded(job.outcome) && (max_work == 0 || work <= all_work);
        *deviation =
            usable ? fmax(*deviation, distance(samples, job.end, sample->fine_end) / sample->defect)
                   : INFINITY;
    }
    return PARATIME_OK;
}

static paratime_status distance_on(pt_samples *samples, const pt_sample *sample,
                                   const paratime_propagator *plain,
                                   const paratime_propagator *refined, double *value)
{
    const pt_rehearsal *rehearsal = samples->rehearsal;
    pt_job first = job_of(sample, samples->end, 0);
    pt_job second = job_of(sample, sample->fine_end, 0);
    second.outcome = PT_SUCCESS; /* F has already made that end */
    PT_TRY(pt_try_job(rehearsal->caller, refined, &first));
    if (plain != rehearsal->settings.fine) {
        second.end = samples->end + plain->dim;
        PT_TRY(pt_try_job(rehearsal->caller, plain, &second));
    }
    *value = pt_succeeded(first.outcome) && pt_succeeded(second.outcome)
                 ? distance(samples, first.end, second.end)
                 : NAN;
    return PARATIME_OK;
}

paratime_status pt_samples_error(pt_samples *samples, paratime_propagator *propagator,
                                 double *error)
{
    paratime_propagator *refined = NULL;
    double richardson = 1;
    paratime_status status = pt_refine(propagator, &refined, &richardson);
    *error = status == PARATIME_OK ? 0 : NAN;
    for (size_t i = 0; status == PARATIME_OK && i < samples->count; i++) {
        double apart = NAN;
        status = distance_on(samples, &samples->of[i], propagator, refined, &apart);
        *error += richardson * apart;
    }
    paratime_propagator_destroy(refined);
    return status == PARATIME_ERR_ARGUMENT ? PARATIME_OK : status;
}
