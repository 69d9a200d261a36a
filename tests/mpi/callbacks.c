#include "callbacks.h"

#include "base/vector.h"

enum {
    MAX_PARTS = 8
};

const double run_tolerance = 1e-7;
static const double largest_sane_value = 1e3;

size_t first_site(const test_run *run, int space_rank)
{
    return (size_t)space_rank * run->plan.sites / (size_t)run->where->space_size;
}

static const double *gather(const test_run *run, const double *part)
{
    if (run->where->space_size == 1) {
        return part;
    }
    int counts[MAX_PARTS];
    int offsets[MAX_PARTS];
    for (int i = 0; i < run->where->space_size; i++) {
        offsets[i] = (int)first_site(run, i);
        counts[i] = (int)first_site(run, i + 1) - offsets[i];
    }
    MPI_Allgatherv(part, (int)run->dim, MPI_DOUBLE, run->whole, counts, offsets, MPI_DOUBLE,
                   run->where->space);
    return run->whole;
}

/* Counts a call, and gives what it is to return. */
static int count_call(test_run *run, callback kind)
{
    const size_t call = ++run->calls[kind];
    if (kind != run->fault.where || call != run->fault.call) {
        return 0;
    }
    if (run->fault.cancels) {
        paratime_solver_cancel(run->setup.solver);
    }
    return run->fault.code;
}

static void note(test_run *run, callback kind, size_t count, const double *values)
{
    run->seen[kind] = pt_hash(run->seen[kind], count, values);
}

/* ---- The equations. ---- */

static double tendency(size_t sites, const double *u, size_t stride, size_t i)
{
    const size_t ahead = i + 1 < sites ? i + 1 : 0;
    const size_t behind = i > 0 ? i - 1 : sites - 1;
    const size_t two_behind = behind > 0 ? behind - 1 : sites - 1;
    return (u[ahead * stride] - u[two_behind * stride]) * u[behind * stride] - u[i * stride] + 8;
}

static bool is_refused(size_t count, const double *u)
{
    for (size_t i = 0; i < count; i++) {
        if (u[i] > largest_sane_value) {
            return true;
        }
    }
    return false;
}

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const propagator_data *part = user;
    test_run *run = part->owner;
    const double *whole = gather(run, u);
    for (size_t i = 0; i < run->dim; i++) {
        dudt[i] = tendency(run->plan.sites, whole, 1, run->first + i);
    }
    const int code = count_call(run, part->kind);
    return code != 0 ? code : is_refused(run->dim, u);
}

static int damping(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const propagator_data *part = user;
    for (size_t i = 0; i < part->owner->dim; i++) {
        dudt[i] = -0.3 * u[i];
    }
    return count_call(part->owner, part->kind);
}

static int damping_band(double t, const double *u, double *diagonal, void *user)
{
    (void)t, (void)u;
    for (size_t i = 0; i < ((const propagator_data *)user)->owner->dim; i++) {
        diagonal[i] = -0.3;
    }
    return 0;
}

static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t;
    const propagator_data *part = user;
    const size_t sites = part->owner->plan.sites;
    for (size_t i = 0; i < sites * lanes; i++) {
        dudt[i] = tendency(sites, u + i % lanes, lanes, i / lanes);
    }
    const int code = count_call(part->owner, part->kind);
    return code != 0 ? code : is_refused(sites * lanes, u);
}

/* Euler's method, with each site seeing the new values of those before it. */
static void euler(const propagator_data *part, double t0, double t1, double *whole, size_t stride)
{
    const size_t sites = part->owner->plan.sites;
    const size_t steps = (size_t)ceil(4 * fabs(t1 - t0) / part->step);
    for (size_t step = 0; step < steps; step++) {
        for (size_t i = 0; i < sites; i++) {
            whole[i * stride] += (t1 - t0) / (double)steps * tendency(sites, whole, stride, i);
        }
    }
}

static int advance(double t0, double t1, double *u, void *user)
{
    const propagator_data *part = user;
    test_run *run = part->owner;
    const bool refused = is_refused(run->dim, u);
    double *whole = (double *)gather(run, u);
    euler(part, t0, t1, whole, 1);
    memmove(u, whole + run->first, run->dim * sizeof *u);
    const int code = count_call(run, part->kind);
    return code != 0 ? code : refused;
}

static int batch_advance(size_t lanes, const double *t0, const double *t1, double *u, void *user)
{
    const propagator_data *part = user;
    const bool refused = is_refused(part->owner->plan.sites * lanes, u);
    for (size_t j = 0; j < lanes; j++) {
        euler(part, t0[j], t1[j], u + j, lanes);
    }
    const int code = count_call(part->owner, part->kind);
    return code != 0 ? code : refused;
}

/* ---- The other callbacks. ---- */

static void *create_context(void *user)
{
    return count_call(((propagator_data *)user)->owner, CONTEXT) == 0 ? user : NULL;
}

/* The restriction and the interpolation, which change nothing. */
static int transfer(double t, const double *from, double *to, void *user)
{
    (void)t;
    test_run *run = user;
    memcpy(to, gather(run, from) + run->first, run->dim * sizeof *to);
    return count_call(run, TRANSFER);
}

static int norm(const double *v, double *value, void *user)
{
    test_run *run = user;
    const double *whole = gather(run, v);
    *value = 0;
    for (size_t i = 0; i < run->plan.sites; i++) {
        *value += fabs(whole[i]);
    }
    return count_call(run, NORM);
}

static int guess(size_t n, double t, double *u, void *user)
{
    test_run *run = user;
    for (size_t i = 0; i < run->dim; i++) {
        u[i] = run->u0[i] + t;
    }
    const int code = count_call(run, GUESS);
    const size_t site = n % run->plan.sites;
    if (run->plan.guess != BAD_GUESS || site < run->first || site >= run->first + run->dim) {
        return code;
    }
    /* Fair, refused by the equations, blowing up in them, not finite, and declined. */
    const double values[] = {1, 2 * largest_sane_value, -1e200, NAN, 1};
    u[site - run->first] = values[n % COUNT(values)];
    return n % COUNT(values) == COUNT(values) - 1;
}

static int output(double t, const double *u, void *user)
{
    test_run *run = user;
    note(run, OUTPUT, 1, &t);
    note(run, OUTPUT, run->plan.sites, gather(run, u));
    return count_call(run, OUTPUT);
}

static int monitor(size_t iteration, double accepted_time, double value, void *user)
{
    note(user, MONITOR, 3, (double[]){(double)iteration, accepted_time, value});
    return count_call(user, MONITOR);
}

/* Accepts by the jumps, after a look at every state. */
static int criterion(const paratime_iterate *iterate, size_t *accepted, double *value, void *user)
{
    test_run *run = user;
    double *u = test_malloc(run->dim * sizeof *u);
    *value = 0;
    for (size_t n = 0; n < paratime_iterate_chunks(iterate); n++) {
        assert_ok(paratime_iterate_copy_start(iterate, n, u));
        note(run, CRITERION, run->plan.sites, gather(run, u));
        assert_ok(paratime_iterate_copy_fine_end(iterate, n + 1, u));
        note(run, CRITERION, run->plan.sites, gather(run, u));
        if (paratime_iterate_has_previous_start(iterate, n)) {
            assert_ok(paratime_iterate_copy_previous_start(iterate, n, u));
            note(run, CRITERION, run->plan.sites, gather(run, u));
        }
        *value = fmax(*value, paratime_iterate_jump(iterate, n));
        *accepted += *value <= run_tolerance;
    }
    test_free(u);
    return count_call(run, CRITERION);
}

const callbacks run_callbacks = {rhs,           damping,        damping_band, batch_rhs, advance,
                                 batch_advance, create_context, transfer,     norm,      guess,
                                 output,        monitor,        criterion};
