#include "hard/plain.h"

#include <float.h>

static paratime_status cross(const plain *p, paratime_propagator *by, size_t n, const double *from,
                             double *to)
{
    memmove(to, from, p->test->system.dim * sizeof *to);
    return paratime_propagate(by, p->T[n - 1], p->T[n], to);
}

static bool is_finite(const plain *p, const double *u)
{
    for (size_t i = 0; i < p->test->system.dim; i++) {
        if (!isfinite(u[i])) {
            return false;
        }
    }
    return true;
}

static double apart(const plain *p, const double *a, const double *b)
{
    return method_distance(&p->test->fine, a, b);
}

static bool is_classic(const plain *p)
{
    return p->test->window == 0 || p->test->window >= p->N;
}

/* The last chunk in the window. */
static size_t far_end(const plain *p)
{
    return is_classic(p) || p->accepted + p->test->window > p->N ? p->N
                                                                 : p->accepted + p->test->window;
}

/* Finds U[n], if it can. */
static bool find_start(plain *p, size_t n)
{
    if (n > p->old_solved) {
        const bool ask = p->test->guess_seed != 0 && !p->asked[n];
        p->asked[n] = true;
        return (ask && trial_guess(p->test, n, p->U[n]) == 0 && is_finite(p, p->U[n])) ||
               cross(p, p->coarse, n, p->U[n - 1], p->U[n]) == PARATIME_OK;
    }
    double now[MAX_DIM];
    double before[MAX_DIM];
    if (cross(p, p->coarse, n, p->U[n - 1], now) != PARATIME_OK ||
        cross(p, p->coarse, n, p->old_U[n - 1], before) != PARATIME_OK) {
        return false;
    }
    for (size_t i = 0; i < p->test->system.dim; i++) {
        p->U[n][i] = p->old_F[n][i] + (now[i] - before[i]);
    }
    return is_finite(p, p->U[n]);
}

static void note_secants(plain *p)
{
    double growth = 0;
    double time = 0;
    for (size_t n = p->accepted + 1; n <= p->solved && n <= p->old_solved; n++) {
        const double moved = apart(p, p->U[n - 1], p->old_U[n - 1]);
        const double secant = apart(p, p->F[n], p->old_F[n]) / moved;
        if (moved >= 100 * DBL_EPSILON * apart(p, p->U[n - 1], NULL) && isfinite(secant) &&
            secant > 0) {
            p->max_secant = fmax(p->max_secant, secant);
            growth += log(secant);
            time += fabs(p->T[n] - p->T[n - 1]);
        }
    }
    p->growth_rate = time > 0 ? growth / time : p->growth_rate;
}

/* ---- The criteria. Each returns the last chunk that it accepts. ---- */

static size_t by_jumps(const plain *p, double *largest)
{
    size_t last = p->solved;
    for (size_t n = p->solved - 1; n > p->accepted; n--) {
        const double jump = apart(p, p->U[n], p->F[n]);
        *largest = fmax(*largest, jump);
        last = jump <= p->test->atol + p->test->rtol * apart(p, p->U[n], NULL) ? last : n;
    }
    return last;
}

static size_t by_updates(const plain *p, double *largest)
{
    size_t last = p->solved;
    for (size_t n = p->solved; n-- > p->accepted;) {
        const double update = n < p->old_solved ? apart(p, p->U[n], p->old_U[n]) : INFINITY;
        const double size = fmax(apart(p, p->U[n], NULL), apart(p, p->old_U[n], NULL));
        *largest = fmax(*largest, update);
        last = isfinite(update) && update <= p->test->atol + p->test->rtol * size ? last : n;
    }
    return is_classic(p) && last < p->N ? 0 : last;
}

static double weight(const plain *p, size_t n)
{
    const trial *test = p->test;
    const double dT = fabs(p->T[n] - p->T[n - 1]);
    return fmax(1, test->rule == PROXIMITY        ? test->w
                   : test->rule == LYAPUNOV       ? exp(test->lambda * dT)
                   : test->rule == LOCAL_LYAPUNOV ? exp(p->growth_rate * dT)
                   : test->rule == LIPSCHITZ      ? p->max_secant
                                                  : 1);
}

/* |W_k (U[n] - F[n])| */
static double matrix_jump(const plain *p, size_t k, size_t n)
{
    const size_t dim = p->test->system.dim;
    const double *w = p->test->matrices + ((k < MATRICES ? k : MATRICES) - 1) * dim * dim;
    double product[MAX_DIM] = {0};
    for (size_t i = 0; i < dim * dim; i++) {
        product[i / dim] += w[i] * (p->U[n][i % dim] - p->F[n][i % dim]);
    }
    return apart(p, product, NULL);
}

static size_t by_proximity(const plain *p, double *psi)
{
    const size_t origin = is_classic(p) ? 0 : p->accepted;
    double power = pow(weight(p, p->accepted + 1), (double)(p->accepted - origin));
    for (size_t n = p->accepted + 1; n < p->solved; n++) {
        power *= weight(p, n);
        const double jump =
            p->test->rule == MATRIX ? matrix_jump(p, n - origin, n) : apart(p, p->U[n], p->F[n]);
        *psi += jump / power / (double)(far_end(p) - origin);
    }
    *psi = p->solved < far_end(p) ? INFINITY : *psi;
    return *psi <= p->test->atol ? p->solved : 0;
}

static size_t by_lottery(const plain *p, double *value)
{
    const size_t dim = p->test->system.dim;
    uint64_t hash = p->K;
    for (size_t n = p->accepted + 1; n <= p->solved; n++) {
        hash = stir(stir(stir(hash, 1, &p->T[n]), dim, p->U[n - 1]), dim, p->F[n]);
        hash = stir(hash, n <= p->old_solved ? dim : 0, p->old_U[n - 1]);
    }
    const size_t count = hash % (p->solved - p->accepted + 1);
    *value = (double)count;
    return p->accepted + count;
}

static size_t judge(plain *p)
{
    note_secants(p);
    p->batches[p->K].weight = weight(p, p->accepted + 1);
    double *value = &p->batches[p->K].value;
    return p->test->rule == JUMP      ? by_jumps(p, value)
           : p->test->rule == UPDATE  ? by_updates(p, value)
           : p->test->rule == LOTTERY ? by_lottery(p, value)
                                      : by_proximity(p, value);
}

paratime_status plain_parareal(plain *p)
{
    memcpy(p->F[0], p->test->system.u0, sizeof p->F[0]);
    while (p->accepted < p->N) {
        if (p->K == p->test->budget) {
            return PARATIME_ERR_BUDGET;
        }
        memcpy(p->old_U, p->U, p->N * sizeof p->U[0]);
        memcpy(p->old_F, p->F, (p->N + 1) * sizeof p->F[0]);
        p->old_solved = p->solved;

        memcpy(p->U[p->accepted], p->F[p->accepted], sizeof p->U[0]);
        size_t started = p->accepted + 1;
        while (started < far_end(p) && find_start(p, started)) {
            started++;
        }
        p->batches[++p->K].chunks = started - p->accepted;

        paratime_status status = PARATIME_OK;
        for (p->solved = p->accepted; p->solved < started && status == PARATIME_OK;) {
            status = cross(p, p->fine, p->solved + 1, p->U[p->solved], p->F[p->solved + 1]);
            p->solved += status == PARATIME_OK;
        }
        if (p->solved == p->accepted) {
            p->batches[p->K].value = p->batches[p->K].weight = NAN;
            return status;
        }
        p->cuts += p->solved < far_end(p);
        const size_t last = judge(p);
        p->accepted = last > p->accepted ? last : p->accepted + 1;
    }
    return PARATIME_OK;
}

size_t plain_serial(const plain *p, double *u)
{
    memcpy(u, p->test->system.u0, p->test->system.dim * sizeof *u);
    size_t n = 0;
    while (n < p->N && cross(p, p->fine, n + 1, u, u) == PARATIME_OK) {
        n++;
    }
    return n;
}
