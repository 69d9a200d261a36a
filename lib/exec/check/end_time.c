#include "exec/check/end_time.h"

#include "base/error.h"

enum {
    /* The shortest interval is the span halved this often. It is less than a step of a span of a
     * hundred thousand, and more than the millionth of a step that a stepper may take for zero. */
    HALVINGS = 19,
    /* Ends that differ by rounding. A sum of steps falls short of a third to a half of them. */
    NEARBY_ENDS = 16,
};

/* A part of the span that is no whole number of steps. */
static const double odd_part = 0.2360679774997897;

static const char *const remedy = "Take n = ceil(|t1 - t0| / step) steps of (t1 - t0) / n, or "
                                  "shorten the last step";

static double shortest_length(const pt_stepper_check *check)
{
    return ldexp(check->t1 - check->t0, -HALVINGS);
}

/* A stepper that ignores t0 goes far in a tiny interval, however tiny, and further in the next. One
 * that projects its state also goes far at once, but then stays. */
static paratime_status check_start_is_used(const pt_stepper_check *check)
{
    double *once = check->scratch[0], *twice = check->scratch[1], *longer = check->scratch[2];
    const double t = check->t_inner;
    const double tiny = copysign(pt_check_least_length(check), check->t1 - check->t0);
    PT_TRY(pt_check_try(check, t, t + tiny, check->inner, once));
    PT_TRY(pt_check_try(check, t, t + tiny, once, twice));
    PT_TRY(pt_check_try(check, t, t + 4 * tiny, check->inner, longer));
    const double moved = pt_check_distance(check, once, check->inner);
    if (pt_check_is_real(check, moved) && pt_check_distance(check, longer, once) < moved / 16 &&
        pt_check_distance(check, twice, once) > moved / 16 &&
        pt_check_distance(check, twice, check->inner) > moved / 16 &&
        moved > pt_check_distance(check, check->end, check->inner) / 4) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the stepper does not end at t1: a call from t = %.15g moves the state far, "
                       "although its interval is only %.3g long. Start the time at t0, and take "
                       "steps that add up to t1 - t0",
                       t, fabs(tiny));
    }
    return PARATIME_OK;
}

/* A stepper that ends with a whole step gives the same for two ends, and takes that step across any
 * short interval. */
static paratime_status check_last_step(const pt_stepper_check *check)
{
    double *early = check->scratch[0], *late = check->scratch[1], *onward = check->scratch[2];
    const double t = check->t1 - odd_part * (check->t1 - check->t0);
    const double later = t + shortest_length(check);
    PT_TRY(pt_check_try(check, check->t0, t, check->u, early));
    PT_TRY(pt_check_try(check, check->t0, later, check->u, late));
    const bool same_end = pt_check_distance(check, early, late) == 0;
    PT_TRY(pt_check_try(check, t, later, early, onward));
    PT_TRY(pt_check_try(check, t, later + shortest_length(check), early, late));
    if (same_end && pt_check_distance(check, onward, late) == 0 &&
        pt_check_is_real(check, pt_check_distance(check, onward, early))) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the stepper steps past t1: it gives the same state for t1 = %.15g and "
                       "%.15g, although the state is moving. %s",
                       t, later, remedy);
    }
    return PARATIME_OK;
}

typedef enum step_count {
    COUNT_UNCLEAR,
    COUNT_RIGHT,
    COUNT_TOO_FEW,
    COUNT_TOO_MANY,
} step_count;

/* Compares one call over twice `length` with two calls over `length`, near the stepper's own step.
 * With a step too few, the two do nothing. With a step too many they take four steps in a straight
 * line, and the one takes three, or four that are two thirds as long. */
static paratime_status count_steps(const pt_stepper_check *check, double t, const double *u,
                                   double length, step_count *count)
{
    double *half = check->scratch[0], *halves = check->scratch[1], *whole = check->scratch[2];
    PT_TRY(pt_check_try(check, t, t + length, u, half));
    PT_TRY(pt_check_try(check, t + length, t + 2 * length, half, halves));
    PT_TRY(pt_check_try(check, t, t + 2 * length, u, whole));
    const double by_halves = pt_check_distance(check, halves, u);
    const double by_whole = pt_check_distance(check, whole, u);
    const double first_part = pt_check_distance(check, half, u) / by_halves;
    const double second_part = pt_check_distance(check, halves, half) / by_halves;
    const double whole_part = by_whole / by_halves;
    const double rest = pt_check_distance(check, halves, whole) / by_halves;
    const bool straight =
        fabs(first_part - 0.5) < 0.02 && fabs(second_part - 0.5) < 0.02 && whole_part + rest < 1.02;
    *count = COUNT_UNCLEAR;
    if (by_halves == 0 && pt_check_is_real(check, by_whole)) {
        *count = COUNT_TOO_FEW;
    } else if (straight && whole_part > 0.6 && whole_part < 0.8) {
        *count = COUNT_TOO_MANY;
    } else if (straight && rest < 0.02) {
        *count = COUNT_RIGHT;
    }
    return PARATIME_OK;
}

/* A pulse in the equations could leave either mark at one time, so it must show at two. A filter
 * that acts once in each call looks like a step too many, but also at the next shorter length. */
static paratime_status check_step_count(const pt_stepper_check *check)
{
    step_count shorter = COUNT_UNCLEAR;
    for (int halvings = HALVINGS; halvings >= 2; halvings--) {
        const double length = ldexp((1 - odd_part / 8) * (check->t1 - check->t0), -halvings);
        step_count first = COUNT_UNCLEAR, second = COUNT_UNCLEAR;
        PT_TRY(count_steps(check, check->t0, check->u, length, &first));
        if (first == COUNT_TOO_FEW || (first == COUNT_TOO_MANY && shorter == COUNT_RIGHT)) {
            PT_TRY(count_steps(check, check->t_inner, check->inner, length, &second));
        }
        shorter = first;
        if (second == COUNT_TOO_FEW && first == second) {
            return PT_FAIL(PARATIME_ERR_CALLBACK,
                           "the stepper does not end at t1: it leaves the state as it is over an "
                           "interval of %.3g, and moves it over twice that. %s",
                           fabs(length), remedy);
        }
        if (second == COUNT_TOO_MANY && first == second) {
            return PT_FAIL(PARATIME_ERR_CALLBACK,
                           "the stepper takes a step too many: two calls over %.3g go much further "
                           "than one over twice that. Check the bounds of its loop",
                           fabs(length));
        }
    }
    return PARATIME_OK;
}

/* Goes from `u` to ends near `t` that hardly differ. If that gives just two results, back and
 * forth, it sets the bits of `*pattern` for the ends that give the second. */
static paratime_status find_pattern(const pt_stepper_check *check, const double *u, double t,
                                    unsigned *pattern)
{
    double *first = check->scratch[0], *second = check->scratch[1], *next = check->scratch[2];
    const double spacing = copysign(pt_check_least_length(check), t - check->t0);
    double gap = 0;    /* between the two results */
    double spread = 0; /* of each */
    unsigned bits = 0;
    PT_TRY(pt_check_try(check, check->t0, t, u, first));
    pt_copy(check->dim, first, second);
    for (unsigned k = 1; k < NEARBY_ENDS; k++) {
        PT_TRY(pt_check_try(check, check->t0, t + k * spacing, u, next));
        const double from_first = pt_check_distance(check, next, first);
        if (from_first > 64 * gap) {
            spread = fmax(spread, gap);
            gap = from_first;
            bits = 0;
            pt_copy(check->dim, next, second);
        }
        const double from_second = pt_check_distance(check, next, second);
        spread = fmax(spread, fmin(from_first, from_second));
        bits |= (unsigned)(from_second < from_first) << k;
    }
    const bool returns = (bits << 1 & ~bits) % (1U << NEARBY_ENDS) != 0;
    *pattern = returns && gap > 64 * spread && pt_check_is_real(check, gap) ? bits : 0;
    return PARATIME_OK;
}

/* A loop that adds up its steps while t < t1 takes one more whenever the sum is rounded down. That
 * depends on the times alone, whereas the choices of step-size control depend on the state. */
static paratime_status check_sum_of_steps(const pt_stepper_check *check)
{
    const double t = check->t0 + odd_part * (check->t1 - check->t0);
    unsigned first = 0, second = 0;
    PT_TRY(find_pattern(check, check->u, t, &first));
    if (first != 0) {
        PT_TRY(find_pattern(check, check->inner, t, &second));
    }
    if (first != 0 && second == first) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the stepper takes a step too many for some t1 near %.15g, as happens when "
                       "a sum of steps falls short of t1 by rounding. Count the steps instead",
                       t);
    }
    return PARATIME_OK;
}

paratime_status pt_check_end_time(const pt_stepper_check *check)
{
    PT_TRY(check_start_is_used(check));
    PT_TRY(check_last_step(check));
    PT_TRY(check_step_count(check));
    return check_sum_of_steps(check);
}
