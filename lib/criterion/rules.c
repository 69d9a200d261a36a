/* What each criterion accepts. */
#include <math.h>

#include "base/error.h"
#include "criterion/criterion.h"

/* An overflow in the size must not excuse one in the distance. */
static bool is_within(const paratime_criterion *criterion, double distance, double size)
{
    return isfinite(size) && isfinite(distance) &&
           distance <= pt_criterion_tolerance(criterion, size);
}

static pt_verdict judge_jumps(const paratime_criterion *criterion, const paratime_iterate *iterate)
{
    pt_verdict verdict = {.accepted = 1, .weight = 1};
    for (size_t n = 1; n < iterate->chunks; n++) {
        const double jump = iterate->measures[n - 1].jump;
        verdict.value = jump > verdict.value ? jump : verdict.value;
        if (verdict.accepted == n && is_within(criterion, jump, iterate->measures[n].size)) {
            verdict.accepted++;
        }
    }
    return verdict;
}

static pt_verdict leading_updates(const paratime_criterion *criterion,
                                  const paratime_iterate *iterate)
{
    pt_verdict verdict = {.weight = 1};
    for (size_t n = 0; n < iterate->chunks; n++) {
        const pt_measure *chunk = &iterate->measures[n];
        const double update = chunk->has_previous ? chunk->update : INFINITY;
        verdict.value = fmax(verdict.value, update);
        if (verdict.accepted == n &&
            is_within(criterion, update, fmax(chunk->size, chunk->previous_size))) {
            verdict.accepted++;
        }
    }
    return verdict;
}

static pt_verdict judge_updates(const paratime_criterion *criterion,
                                const paratime_iterate *iterate)
{
    pt_verdict verdict = leading_updates(criterion, iterate);
    /* The standard check of classic Parareal freezes nothing before it holds everywhere. */
    if (iterate->classic && iterate->passed + verdict.accepted < iterate->extent) {
        verdict.accepted = 0;
    }
    return verdict;
}

/* The w of one chunk. Automatic chunks differ in length, and with it a Lyapunov weight. */
static double weight_of(const paratime_criterion *criterion, const paratime_iterate *iterate,
                        const pt_measure *chunk)
{
    const double length = fabs(chunk->t1 - chunk->t0);
    switch (criterion->rule) {
    case PT_RULE_PROXIMITY:
        return criterion->parameter;
    case PT_RULE_LYAPUNOV:
        return fmax(1, exp(criterion->parameter * length));
    case PT_RULE_LOCAL_LYAPUNOV:
        return fmax(1, exp(iterate->growth_rate * length));
    case PT_RULE_LIPSCHITZ:
        return fmax(1, iterate->max_secant);
    default:
        return 1;
    }
}

/* The part of psi that is due to the iterate's chunks. */
static double proximity(const paratime_criterion *criterion, const paratime_iterate *iterate)
{
    const double w = weight_of(criterion, iterate, &iterate->measures[0]);
    double discount = pow(w, -(double)iterate->passed);
    double sum = 0;
    for (size_t n = 1; n < iterate->chunks; n++) {
        const pt_measure *chunk = &iterate->measures[n - 1];
        if (!isfinite(chunk->weighted_jump)) {
            return INFINITY;
        }
        discount /= weight_of(criterion, iterate, chunk);
        sum += discount * chunk->weighted_jump;
    }
    return sum / (double)iterate->extent;
}

static pt_verdict judge_proximity(const paratime_criterion *criterion,
                                  const paratime_iterate *iterate)
{
    /* What was cut off is not finite, however small its weight. */
    const bool whole = iterate->passed + iterate->chunks == iterate->extent;
    const double psi = whole ? proximity(criterion, iterate) : INFINITY;
    return (pt_verdict){psi <= criterion->atol ? iterate->chunks : 0, psi,
                        weight_of(criterion, iterate, &iterate->measures[0])};
}

static paratime_status ask_user(const paratime_criterion *criterion,
                                const paratime_iterate *iterate, pt_verdict *verdict)
{
    *verdict = (pt_verdict){.value = NAN, .weight = 1};
    const int code = criterion->fn(iterate, &verdict->accepted, &verdict->value, criterion->user);
    if (code != 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the criterion callback returned %d in iteration %zu",
                       code, iterate->iteration);
    }
    if (verdict->accepted > iterate->chunks) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the criterion callback accepted %zu chunks in iteration %zu, of only %zu",
                       verdict->accepted, iterate->iteration, iterate->chunks);
    }
    return PARATIME_OK;
}

paratime_status pt_criterion_judge(const paratime_criterion *criterion,
                                   const paratime_iterate *iterate, pt_verdict *verdict)
{
    switch (criterion->rule) {
    case PT_RULE_JUMP:
        *verdict = judge_jumps(criterion, iterate);
        return PARATIME_OK;
    case PT_RULE_UPDATE:
        *verdict = judge_updates(criterion, iterate);
        return PARATIME_OK;
    case PT_RULE_CUSTOM:
        return ask_user(criterion, iterate, verdict);
    default:
        *verdict = judge_proximity(criterion, iterate);
        return PARATIME_OK;
    }
}
