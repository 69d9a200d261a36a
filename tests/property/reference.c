#include "property/reference.h"

#include <float.h>

static paratime_status propagate_chunk(const reference *ref, paratime_propagator *by, size_t n,
                                       const double *from, double *to)
{
    memmove(to, from, ref->test->system.dim * sizeof *to);
    return paratime_propagate(by, ref->T[n - 1], ref->T[n], to);
}

static bool is_finite(const reference *ref, const double *u)
{
    for (size_t i = 0; i < ref->test->system.dim; i++) {
        if (!isfinite(u[i])) {
            return false;
        }
    }
    return true;
}

static double distance_between(const reference *ref, const double *a, const double *b)
{
    return random_propagator_distance(&ref->test->fine, a, b);
}

static bool is_classic(const reference *ref)
{
    return ref->test->window == 0 || ref->test->window >= ref->N;
}

/* The last chunk in the window. */
static size_t window_end(const reference *ref)
{
    return is_classic(ref) || ref->accepted + ref->test->window > ref->N
               ? ref->N
               : ref->accepted + ref->test->window;
}

/* Finds U[n], if it can. */
static bool find_start(reference *ref, size_t n)
{
    if (n > ref->old_solved) {
        const bool ask = ref->test->guess_seed != 0 && !ref->asked[n];
        ref->asked[n] = true;
        return (ask && random_case_guess(ref->test, n, ref->U[n]) == 0 &&
                is_finite(ref, ref->U[n])) ||
               propagate_chunk(ref, ref->coarse, n, ref->U[n - 1], ref->U[n]) == PARATIME_OK;
    }
    double now[MAX_DIM];
    double before[MAX_DIM];
    if (propagate_chunk(ref, ref->coarse, n, ref->U[n - 1], now) != PARATIME_OK ||
        propagate_chunk(ref, ref->coarse, n, ref->old_U[n - 1], before) != PARATIME_OK) {
        return false;
    }
    for (size_t i = 0; i < ref->test->system.dim; i++) {
        ref->U[n][i] = ref->old_F[n][i] + (now[i] - before[i]);
    }
    return is_finite(ref, ref->U[n]);
}

static void note_secants(reference *ref)
{
    double growth = 0;
    double time = 0;
    for (size_t n = ref->accepted + 1; n <= ref->solved && n <= ref->old_solved; n++) {
        const double moved = distance_between(ref, ref->U[n - 1], ref->old_U[n - 1]);
        const double secant = distance_between(ref, ref->F[n], ref->old_F[n]) / moved;
        if (moved >= 100 * DBL_EPSILON * distance_between(ref, ref->U[n - 1], NULL) &&
            isfinite(secant) && secant > 0) {
            ref->max_secant = fmax(ref->max_secant, secant);
            growth += log(secant);
            time += fabs(ref->T[n] - ref->T[n - 1]);
        }
    }
    ref->growth_rate = time > 0 ? growth / time : ref->growth_rate;
}

/* ---- The criteria. Each returns the last chunk that it accepts. ---- */

static size_t by_jumps(const reference *ref, double *largest)
{
    size_t last = ref->solved;
    for (size_t n = ref->solved - 1; n > ref->accepted; n--) {
        const double jump = distance_between(ref, ref->U[n], ref->F[n]);
        *largest = fmax(*largest, jump);
        last = jump <= ref->test->atol + ref->test->rtol * distance_between(ref, ref->U[n], NULL)
                   ? last
                   : n;
    }
    return last;
}

static size_t by_updates(const reference *ref, double *largest)
{
    size_t last = ref->solved;
    for (size_t n = ref->solved; n-- > ref->accepted;) {
        const double update =
            n < ref->old_solved ? distance_between(ref, ref->U[n], ref->old_U[n]) : INFINITY;
        const double size = fmax(distance_between(ref, ref->U[n], NULL),
                                 distance_between(ref, ref->old_U[n], NULL));
        *largest = fmax(*largest, update);
        last = isfinite(update) && update <= ref->test->atol + ref->test->rtol * size ? last : n;
    }
    return is_classic(ref) && last < ref->N ? 0 : last;
}

static double weight(const reference *ref, size_t n)
{
    const random_case *test = ref->test;
    const double dT = fabs(ref->T[n] - ref->T[n - 1]);
    return fmax(1, test->rule == PROXIMITY        ? test->w
                   : test->rule == LYAPUNOV       ? exp(test->lambda * dT)
                   : test->rule == LOCAL_LYAPUNOV ? exp(ref->growth_rate * dT)
                   : test->rule == LIPSCHITZ      ? ref->max_secant
                                                  : 1);
}

/* |W_k (U[n] - F[n])| */
static double matrix_jump(const reference *ref, size_t k, size_t n)
{
    const size_t dim = ref->test->system.dim;
    const double *w = ref->test->matrices + ((k < MATRICES ? k : MATRICES) - 1) * dim * dim;
    double product[MAX_DIM] = {0};
    for (size_t i = 0; i < dim * dim; i++) {
        product[i / dim] += w[i] * (ref->U[n][i % dim] - ref->F[n][i % dim]);
    }
    return distance_between(ref, product, NULL);
}

static size_t by_proximity(const reference *ref, double *psi)
{
    const size_t origin = is_classic(ref) ? 0 : ref->accepted;
    double power = pow(weight(ref, ref->accepted + 1), (double)(ref->accepted - origin));
    for (size_t n = ref->accepted + 1; n < ref->solved; n++) {
        power *= weight(ref, n);
        const double jump = ref->test->rule == MATRIX ? matrix_jump(ref, n - origin, n)
                                                      : distance_between(ref, ref->U[n], ref->F[n]);
        *psi += jump / power / (double)(window_end(ref) - origin);
    }
    *psi = ref->solved < window_end(ref) ? INFINITY : *psi;
    return *psi <= ref->test->atol ? ref->solved : 0;
}

static size_t by_hash(const reference *ref, double *value)
{
    const size_t dim = ref->test->system.dim;
    uint64_t hash = ref->K;
    for (size_t n = ref->accepted + 1; n <= ref->solved; n++) {
        hash = hash_values(hash_values(hash_values(hash, 1, &ref->T[n]), dim, ref->U[n - 1]), dim,
                           ref->F[n]);
        hash = hash_values(hash, n <= ref->old_solved ? dim : 0, ref->old_U[n - 1]);
    }
    const size_t count = hash % (ref->solved - ref->accepted + 1);
    *value = (double)count;
    return ref->accepted + count;
}

static size_t apply_criterion(reference *ref)
{
    note_secants(ref);
    ref->batches[ref->K].weight = weight(ref, ref->accepted + 1);
    double *value = &ref->batches[ref->K].value;
    return ref->test->rule == JUMP          ? by_jumps(ref, value)
           : ref->test->rule == UPDATE      ? by_updates(ref, value)
           : ref->test->rule == CUSTOM_RULE ? by_hash(ref, value)
                                            : by_proximity(ref, value);
}

paratime_status reference_parareal(reference *ref)
{
    memcpy(ref->F[0], ref->test->system.u0, sizeof ref->F[0]);
    while (ref->accepted < ref->N) {
        if (ref->K == ref->test->budget) {
            return PARATIME_ERR_BUDGET;
        }
        memcpy(ref->old_U, ref->U, ref->N * sizeof ref->U[0]);
        memcpy(ref->old_F, ref->F, (ref->N + 1) * sizeof ref->F[0]);
        ref->old_solved = ref->solved;

        memcpy(ref->U[ref->accepted], ref->F[ref->accepted], sizeof ref->U[0]);
        size_t started = ref->accepted + 1;
        while (started < window_end(ref) && find_start(ref, started)) {
            started++;
        }
        ref->batches[++ref->K].chunks = started - ref->accepted;

        paratime_status status = PARATIME_OK;
        for (ref->solved = ref->accepted; ref->solved < started && status == PARATIME_OK;) {
            status = propagate_chunk(ref, ref->fine, ref->solved + 1, ref->U[ref->solved],
                                     ref->F[ref->solved + 1]);
            ref->solved += status == PARATIME_OK;
        }
        if (ref->solved == ref->accepted) {
            ref->batches[ref->K].value = ref->batches[ref->K].weight = NAN;
            return status;
        }
        ref->cuts += ref->solved < window_end(ref);
        const size_t last = apply_criterion(ref);
        ref->accepted = last > ref->accepted ? last : ref->accepted + 1;
    }
    return PARATIME_OK;
}

size_t reference_serial(const reference *ref, double *u)
{
    memcpy(u, ref->test->system.u0, ref->test->system.dim * sizeof *u);
    size_t n = 0;
    while (n < ref->N && propagate_chunk(ref, ref->fine, n + 1, u, u) == PARATIME_OK) {
        n++;
    }
    return n;
}
