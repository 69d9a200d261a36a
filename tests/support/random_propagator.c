#include "support/random_propagator.h"

enum {
    MAX_STAGES = 6
};

#ifdef ONLY_RELEASE_1_0
#define MAX_BUILTINS 13
#else
#define MAX_BUILTINS SIZE_MAX
#endif

/* `count` weights with the given sum. Some are 0, which the kernels treat apart. */
static void draw_weights(double *weights, size_t count, double sum, uint64_t *rng)
{
    const size_t certain = random_integer(rng, 0, count - 1);
    double total = 0;
    for (size_t j = 0; j < count; j++) {
        weights[j] = j == certain || random_bool(rng, 0.7) ? random_real(rng, 0.1, 1) : 0;
        total += weights[j];
    }
    for (size_t j = 0; j < count; j++) {
        weights[j] *= sum / total;
    }
}

static void draw_own_tableau(random_propagator *spec, uint64_t *rng)
{
    const bool implicit = spec->kind == IMPLICIT;
    const bool coupled = implicit && random_bool(rng, 0.5);
    const size_t stages =
        random_integer(rng, spec->kind == ADAPTIVE ? 2 : 1, implicit ? 3 : MAX_STAGES);
    const double overhang = spec->system.ramp == 0 && random_bool(rng, 0.3) ? 0.3 : 0;
    double a[MAX_STAGES * MAX_STAGES] = {0};
    double b[MAX_STAGES];
    double c[MAX_STAGES] = {0};
    for (size_t i = implicit ? 0 : 1; i < stages; i++) {
        c[i] = random_bool(rng, 0.2) ? 1 : random_real(rng, -overhang, 1 + overhang);
        draw_weights(&a[i * stages], coupled ? stages : i + implicit, c[i], rng);
    }
    draw_weights(b, stages, 1, rng);
    if (spec->kind == ADAPTIVE) {
        double embedded[MAX_STAGES];
        memcpy(embedded, b, sizeof b);
        embedded[0] += 0.25;
        embedded[stages - 1] -= 0.25;
        assert_ok(paratime_tableau_create_embedded(&spec->own_tableau, stages, a, b, c, embedded));
    } else {
        assert_ok(paratime_tableau_create(&spec->own_tableau, stages, a, b, c));
    }
    spec->tableau = spec->own_tableau;
}

static bool suits(const paratime_tableau *tableau, propagator_kind kind)
{
    if (kind != ADAPTIVE) {
        return paratime_tableau_is_explicit(tableau) != (kind == IMPLICIT);
    }
#ifndef ONLY_RELEASE_1_0
    if (tableau == paratime_tableau_find("radau5")) {
        return true;
    }
#endif
    return paratime_tableau_b_embedded(tableau) != NULL;
}

static void draw_builtin_tableau(random_propagator *spec, uint64_t *rng)
{
    size_t count = 0;
    while (count < MAX_BUILTINS && paratime_tableau_builtin(count) != NULL) {
        count++;
    }
    do {
        spec->tableau = paratime_tableau_builtin(random_integer(rng, 0, count - 1));
    } while (!suits(spec->tableau, spec->kind));
}

#ifndef ONLY_RELEASE_1_0
static const char *const families[] = {"radau", "lobatto", "gauss"};

void random_propagator_draw_sdc(random_propagator *spec, size_t nodes, bool for_pfasst,
                                uint64_t *rng)
{
    static const char *const preconditioners[] = {"lu", "implicit-euler", "explicit-euler",
                                                  "min-sr-s", "min-sr-ns"};
    spec->kind = IMPLICIT;
    spec->collocation = false;
    spec->sdc.nodes = random_integer(rng, 1, nodes);
    spec->sdc.family = families[spec->sdc.nodes > 1 ? random_integer(rng, 0, 2 - for_pfasst) : 0];
    spec->sdc.preconditioner = preconditioners[random_integer(rng, 0, COUNT(preconditioners) - 1)];
    spec->sdc.sweeps =
        for_pfasst || random_bool(rng, 0.5) ? PARATIME_AUTO : random_integer(rng, 1, 3);
}

/* Replaces some implicit tableaux by SDC, by collocation methods and by the caller's own pairs. */
static void draw_other_implicit(random_propagator *spec, uint64_t *rng)
{
    const size_t choice = random_integer(rng, 0, 7);
    if (choice < 2) {
        random_propagator_draw_sdc(spec, 4, false, rng);
    } else if (choice < 4) {
        paratime_tableau_destroy(spec->own_tableau);
        assert_ok(choice == 2
                      ? paratime_tableau_create_collocation(&spec->own_tableau,
                                                            families[random_integer(rng, 0, 2)],
                                                            random_integer(rng, 2, 3))
                      : paratime_tableau_create_additive(&spec->own_tableau,
                                                         paratime_tableau_find("trapezoidal"),
                                                         paratime_tableau_find("heun")));
        spec->tableau = spec->own_tableau;
    }
}
#endif

void random_propagator_draw(random_propagator *spec, const random_problem *system, double steps,
                            uint64_t *rng)
{
    spec->dim = system->dim;
    spec->reduced = random_bool(rng, 0.1);
    random_problem_truncate(&spec->system, system, spec->dim - (spec->reduced && spec->dim > 1));
    spec->kind =
        random_bool(rng, 0.5) ? EXPLICIT : (propagator_kind)random_integer(rng, IMPLICIT, CUSTOM);
    if (random_bool(rng, 0.4)) {
        draw_own_tableau(spec, rng);
    } else {
        draw_builtin_tableau(spec, rng);
    }
    if (!paratime_tableau_is_explicit(spec->tableau)) {
        steps = fmin(steps, 2000 / (double)(spec->dim * spec->dim) + 20);
    }
    spec->step = system->t1 != system->t0 ? fabs(system->t1 - system->t0) / steps : 1;
    spec->tolerance = fmin(0.1, pow(steps, spec->own_tableau != NULL ? -1 : -3));
    spec->declares_cost = random_bool(rng, 0.5);
    spec->scaled = random_bool(rng, 0.2);
    spec->own_norm = random_bool(rng, 0.2);
#ifndef ONLY_RELEASE_1_0
    spec->collocation =
        (spec->kind == IMPLICIT || spec->kind == ADAPTIVE) && random_bool(rng, 0.25);
    if (spec->kind == IMPLICIT && !spec->collocation) {
        draw_other_implicit(spec, rng);
    }
#endif
    for (size_t i = 0; i < spec->dim; i++) {
        spec->scales[i] = spec->scaled ? random_magnitude(rng, 0.1, 10) : 1;
    }
}

/* The propagator that a callback's context belongs to. `system` is its first member. */
static random_propagator *owner(void *user)
{
    return (random_propagator *)((problem_context *)user)->system;
}

static int euler(double t0, double t1, double *u, void *user)
{
    random_propagator *spec = owner(user);
    random_problem_check_time(&spec->system, t1);
    if (t0 == t1) {
        spec->system.violation = "a custom propagator was given an empty interval";
    }
    const size_t steps = (size_t)(fabs(t1 - t0) / spec->step) + 1;
    for (size_t k = 0; k < steps; k++) {
        double slope[MAX_DIM];
        const int code = random_problem_rhs(t0, u, slope, user);
        if (code != 0) {
            return code;
        }
        for (size_t i = 0; i < spec->system.dim; i++) {
            u[i] += (t1 - t0) / (double)steps * slope[i];
        }
    }
    return 0;
}

#ifndef ONLY_RELEASE_1_0
static int euler_in_lanes(size_t lanes, const double *t0, const double *t1, double *u, void *user)
{
    random_problem *system = &owner(user)->system;
    if (lanes % 8 != 0 || ((uintptr_t)t0 | (uintptr_t)t1 | (uintptr_t)u) % 64 != 0) {
        system->violation = "a custom batch was not aligned, or not a multiple of 8 lanes";
    }
    int code = 0;
    for (size_t j = 0; j < lanes && code == 0; j++) {
        double lane[MAX_DIM] = {0};
        for (size_t i = 0; i < system->dim; i++) {
            lane[i] = u[i * lanes + j];
        }
        code = euler(t0[j], t1[j], lane, user);
        for (size_t i = 0; i < system->dim; i++) {
            u[i * lanes + j] = lane[i];
        }
    }
    return code;
}
#endif

static int drop_last(double t, const double *from, double *to, void *user)
{
    random_propagator *spec = user;
    random_problem_check_time(&spec->system, t);
    memcpy(to, from, spec->system.dim * sizeof *to);
    return 0;
}

static int repeat_last(double t, const double *from, double *to, void *user)
{
    const random_propagator *spec = user;
    to[spec->dim - 1] = from[spec->system.dim - 1];
    return drop_last(t, from, to, user);
}

static int largest_component(const double *v, double *norm, void *user)
{
    const random_propagator *spec = user;
    *norm = 0;
    for (size_t i = 0; i < spec->dim; i++) {
        *norm = fmax(*norm, fabs(v[i]));
    }
    return 0;
}

double random_propagator_distance(const random_propagator *spec, const double *a, const double *b)
{
    double length = 0;
    for (size_t i = 0; i < spec->dim; i++) {
        const double difference = fabs(a[i] - (b != NULL ? b[i] : 0));
        length =
            spec->own_norm ? fmax(length, difference) : hypot(length, difference / spec->scales[i]);
    }
    return length;
}

static paratime_propagator *make_custom(random_propagator *spec, const placement *where)
{
    paratime_propagator *made = NULL;
    assert_ok(
        paratime_propagator_create_custom(&made, spec->system.dim, euler, &spec->system.shared));
#ifndef ONLY_RELEASE_1_0
    assert_ok(paratime_propagator_set_batch_advance(made, where->batch ? euler_in_lanes : NULL));
#endif
    if (where->contexts) {
        assert_ok(paratime_propagator_set_context(made, random_problem_open_context,
                                                  random_problem_close_context));
    }
    if (spec->declares_cost) {
        assert_ok(paratime_propagator_set_cost(made, spec->step, 1));
    }
    return made;
}

static paratime_status create_on(paratime_propagator **out, paratime_problem *problem,
                                 const random_propagator *spec)
{
    const double tolerance = spec->tolerance;
#ifndef ONLY_RELEASE_1_0
    if (spec->sdc.nodes > 0) {
        assert_ok(
            paratime_propagator_create_sdc(out, problem, spec->sdc.nodes, spec->step, tolerance));
        assert_ok(paratime_propagator_set_sdc_nodes(*out, spec->sdc.family));
        assert_ok(paratime_propagator_set_sdc_preconditioner(*out, spec->sdc.preconditioner));
        return paratime_propagator_set_sdc_sweeps(*out, spec->sdc.sweeps);
    }
    if (spec->collocation) {
        return spec->kind == ADAPTIVE
                   ? paratime_propagator_create_collocation(out, problem, tolerance, tolerance)
                   : paratime_propagator_create_fixed_collocation(out, problem, spec->step);
    }
#endif
    return spec->kind == ADAPTIVE
               ? paratime_propagator_create_adaptive(out, problem, spec->tableau, tolerance,
                                                     tolerance)
               : paratime_propagator_create_rk(out, problem, spec->tableau, spec->step);
}

static paratime_propagator *make_runge_kutta(random_propagator *spec, const placement *where)
{
    paratime_propagator *made = NULL;
    paratime_problem *problem = random_problem_create(&spec->system, where->batch, where->contexts);
    assert_ok(paratime_problem_set_scales(problem, spec->scaled ? spec->scales : NULL));
    assert_ok(paratime_problem_set_norm(problem, spec->own_norm ? largest_component : NULL, spec));
    assert_ok(create_on(&made, problem, spec));
    if (spec->kind == ADAPTIVE) {
        assert_ok(paratime_propagator_set_max_steps(made, spec->system.mild ? 30000 : 300));
#ifndef ONLY_RELEASE_1_0
        /* The middle of the span is often the end of a chunk too. */
        const double t0 = spec->system.t0;
        const double times[] = {t0 + (spec->system.t1 - t0) / 2, t0, t0 + 1.5 * spec->step};
        assert_ok(paratime_problem_set_breakpoints(problem, spec->dim % 4, times));
        assert_ok(paratime_propagator_set_longest_step(made, spec->declares_cost ? 8 * spec->step
                                                                                 : INFINITY));
#endif
    }
    if (spec->kind == EXPLICIT || spec->collocation) {
        const paratime_status status = paratime_propagator_set_kernel(made, where->kernel);
        assert_true(status == PARATIME_OK || strcmp(where->kernel, "portable") != 0);
    }
#ifndef ONLY_RELEASE_1_0
    /* Only short runs, since each iteration on the nodes is a batch for the pool. */
    if ((spec->collocation || spec->sdc.nodes > 0) &&
        30 * spec->step > fabs(spec->system.t1 - spec->system.t0)) {
        assert_ok(paratime_propagator_set_pool(made, where->pool));
    }
#endif
    paratime_problem_destroy(problem);
    return made;
}

paratime_propagator *random_propagator_create(random_propagator *spec, const placement *where)
{
    paratime_propagator *made =
        spec->kind == CUSTOM ? make_custom(spec, where) : make_runge_kutta(spec, where);
    if (spec->reduced) {
        paratime_propagator *inner = made;
        assert_ok(paratime_propagator_create_reduced(&made, spec->dim, inner, drop_last,
                                                     repeat_last, spec));
        paratime_propagator_destroy(inner);
    }
    if (spec->reduced || spec->kind == CUSTOM) {
        assert_ok(paratime_propagator_set_scales(made, spec->scaled ? spec->scales : NULL));
        assert_ok(
            paratime_propagator_set_norm(made, spec->own_norm ? largest_component : NULL, spec));
    }
    return made;
}

void random_propagator_finish(random_propagator *spec)
{
    paratime_tableau_destroy(spec->own_tableau);
    const char *violation = spec->system.violation;
    if (violation != NULL) {
        fail_msg("%s", violation);
    }
    assert_int_equal(spec->system.contexts, 0);
}
