#include "problem/increment.h"

#include "base/memory.h"
#include "base/vector.h"

/* From one increment to the next. It is irregular, so that rounded quotients do not coincide. */
#define SHRINKAGE 29.3
/* Relative gaps between two quotients: too small to improve on; clearly not chance; probably not;
 * too large to mean anything. */
#define SETTLED 0x1p-20
#define CONVINCING 0x1p-12
#define PLAUSIBLE 0x1p-7
#define UNRELATED 0x1p-5

enum {
    OWN_INCREMENTS = 9,   /* from a millionth of a value to below its last bit */
    LONG_INCREMENTS = 50, /* enough for units that are 2^240 apart */
};

paratime_status pt_increment_search_open(pt_increment_search *search, size_t count)
{
    search->count = count;
    PT_NEW_UNTOUCHED(search->ratios, count, "finite differences");
    PT_NEW_UNTOUCHED(search->quotients, count, "finite differences");
    PT_NEW_UNTOUCHED(search->own, pt_size_product(2, count), "finite differences");
    search->longer = search->own + count;
    return PARATIME_OK;
}

void pt_increment_search_close(pt_increment_search *search)
{
    free(search->ratios);
    free(search->quotients);
    free(search->own);
    *search = (pt_increment_search){0};
}

double pt_default_size(size_t dim, const double *u)
{
    double size = 1;
    for (size_t i = 0; i < dim; i++) {
        size = fabs(u[i]) / 64 > size ? fabs(u[i]) / 64 : size;
    }
    return size;
}

/* Compares a quotient that is finite and not zero with the one before it. */
static void compare(pt_derivative *best, pt_quotient quotient, bool noisy)
{
    const double gap = fabs(quotient.value - best->latest);
    const double disagreement = gap / fmax(fabs(quotient.value), fabs(best->latest));
    /* While gaps fall with the increment they are truncation, and the later quotient is better. */
    const bool falling = gap <= 2 * best->gap / SHRINKAGE;
    const bool vanishing = best->disagreement >= UNRELATED &&
                           fabs(quotient.value) < fmin(fabs(best->latest), fabs(best->value)) / 4;
    /* Quotients that have grown into the rounding can agree by chance. */
    const bool chance =
        fabs(quotient.value) <= quotient.rounding && fabs(quotient.value) > 2 * fabs(best->value);
    if ((disagreement < fmin(best->disagreement, UNRELATED) && !chance) || vanishing) {
        best->value = falling || vanishing ? quotient.value : best->latest;
        best->error =
            disagreement < CONVINCING ? gap + SETTLED * fabs(best->value) : gap + quotient.rounding;
        best->disagreement = disagreement;
        best->done = disagreement <= SETTLED;
    } else {
        best->done =
            best->disagreement < (noisy ? PLAUSIBLE : CONVINCING) || gap <= quotient.rounding;
        best->error = best->done ? fmin(best->error, gap + quotient.rounding) : best->error;
    }
    best->gap = gap;
}

static void record(pt_derivative *best, pt_quotient quotient, int index, bool noisy)
{
    if (isnan(quotient.rounding)) {
        best->done = true;
        return;
    }
    if (!isfinite(quotient.value)) {
        best->latest = best->gap = NAN;
        return;
    }
    if (isnan(best->value)) {
        best->value = quotient.value;
    }
    if (quotient.value == 0) {
        best->error = fmin(best->error, fabs(best->value) + quotient.rounding);
        best->done = true;
    } else if (!isnan(best->latest)) {
        compare(best, quotient, noisy);
        best->first = index == 1 ? best->disagreement : best->first;
    }
    best->latest = quotient.value;
}

static bool all_done(size_t count, const pt_derivative *derivatives)
{
    size_t i = 0;
    while (i < count && derivatives[i].done) {
        i++;
    }
    return i == count;
}

static pt_outcome run_sequence(pt_increment_search *search, bool own)
{
    pt_derivative *best = own ? search->own : search->longer;
    const int most = own ? OWN_INCREMENTS : LONG_INCREMENTS;
    double factor = 1;
    for (int k = 0; k < most && !all_done(search->count, best); k++) {
        for (size_t i = 0; i < search->count; i++) {
            search->quotients[i] = (pt_quotient){NAN, NAN};
        }
        const pt_outcome outcome = search->evaluate(search->data, own, factor, search->quotients);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        for (size_t i = 0; i < search->count; i++) {
            if (!best[i].done) {
                record(&best[i], search->quotients[i], k, factor <= search->noisy_below);
            }
            const double ratio = search->ratios[i];
            best[i].done |= !own && k > 0 && (search->rough ? ratio > 0 : factor <= ratio);
        }
        factor /= SHRINKAGE;
    }
    return PT_SUCCESS;
}

static pt_derivative unknown(bool done)
{
    return (pt_derivative){NAN, INFINITY, INFINITY, NAN, NAN, INFINITY, .done = done};
}

/* Whether the long sequence is to be believed although the own one contradicts it: it has settled
 * at once, or has converged, or is plausible and much the smoother. */
static bool overrules(const pt_derivative *longer, const pt_derivative *own)
{
    const bool converged = longer->disagreement < fmin(longer->first, CONVINCING);
    const bool smoother =
        !isinf(own->first) && longer->disagreement < fmin(own->first / 4, PLAUSIBLE);
    return longer->first <= 16 * SETTLED || converged || smoother;
}

pt_outcome pt_increment_search_run(pt_increment_search *search)
{
    /* The least ratio of the sequences at which the long one is believed. A term that saturates at
     * 2^-40 of the long size still spoils the first long pair, and 1 + 2^-60 is 1. */
    static const double least_ratios[] = {
        [PT_BELIEVE_EVIDENCE] = 0x1p-40, [PT_BELIEVE_SMOOTH] = 0x1p-60, [PT_BELIEVE_LONG] = 0};
    const double trusted = least_ratios[search->belief];
    for (size_t i = 0; i < search->count; i++) {
        search->own[i] = unknown(search->ratios[i] == 0);
    }
    pt_outcome outcome = run_sequence(search, true);
    for (size_t i = 0; i < search->count; i++) {
        const bool settled = search->own[i].disagreement <= SETTLED;
        const bool stands =
            (settled || (search->rough && search->ratios[i] > 0)) && search->ratios[i] < trusted;
        search->longer[i] = unknown(stands || search->ratios[i] == 1);
    }
    if (pt_succeeded(outcome)) {
        outcome = run_sequence(search, false);
    }
    for (size_t i = 0; i < search->count; i++) {
        pt_derivative *own = &search->own[i];
        const pt_derivative *longer = &search->longer[i];
        const bool improves =
            longer->error <= own->error && fabs(longer->value - own->value) <= own->error;
        if (isnan(own->value) || improves ||
            (search->ratios[i] >= trusted && overrules(longer, own))) {
            own->value = longer->value;
        }
    }
    return outcome;
}
