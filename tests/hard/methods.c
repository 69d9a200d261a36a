#include "hard/methods.h"

enum {
    MAX_STAGES = 6
};

/* `count` weights with the given sum. Some are 0, which the kernels treat apart. */
static void draw_weights(double *weights, size_t count, double sum, uint64_t *dice)
{
    const size_t certain = pick(dice, 0, count - 1);
    double total = 0;
    for (size_t j = 0; j < count; j++) {
        weights[j] = j == certain || chance(dice, 0.7) ? between(dice, 0.1, 1) : 0;
        total += weights[j];
    }
    for (size_t j = 0; j < count; j++) {
        weights[j] *= sum / total;
    }
}

static void draw_own_tableau(method *way, uint64_t *dice)
{
    const bool implicit = way->kind == IMPLICIT;
    const bool coupled = implicit && chance(dice, 0.5);
    const size_t stages = pick(dice, way->kind == ADAPTIVE ? 2 : 1, implicit ? 3 : MAX_STAGES);
    const double overhang = way->system.ramp == 0 && chance(dice, 0.3) ? 0.3 : 0;
    double a[MAX_STAGES * MAX_STAGES] = {0};
    double b[MAX_STAGES];
    double c[MAX_STAGES] = {0};
    for (size_t i = implicit ? 0 : 1; i < stages; i++) {
        c[i] = chance(dice, 0.2) ? 1 : between(dice, -overhang, 1 + overhang);
        draw_weights(&a[i * stages], coupled ? stages : i + implicit, c[i], dice);
    }
    draw_weights(b, stages, 1, dice);
    if (way->kind == ADAPTIVE) {
        double embedded[MAX_STAGES];
        memcpy(embedded, b, sizeof b);
        embedded[0] += 0.25;
        embedded[stages - 1] -= 0.25;
        assert_ok(paratime_tableau_create_embedded(&way->own_tableau, stages, a, b, c, embedded));
    } else {
        assert_ok(paratime_tableau_create(&way->own_tableau, stages, a, b, c));
    }
    way->tableau = way->own_tableau;
}

static void draw_builtin_tableau(method *way, uint64_t *dice)
{
    size_t count = 0;
    while (paratime_tableau_builtin(count) != NULL) {
        count++;
    }
    do {
        way->tableau = paratime_tableau_builtin(pick(dice, 0, count - 1));
    } while (paratime_tableau_is_explicit(way->tableau) == (way->kind == IMPLICIT) ||
             (way->kind == ADAPTIVE && paratime_tableau_b_embedded(way->tableau) == NULL));
}

void method_draw(method *way, const equations *system, double steps, uint64_t *dice)
{
    way->dim = system->dim;
    way->reduced = chance(dice, 0.1);
    equations_truncate(&way->system, system, way->dim - (way->reduced && way->dim > 1));
    way->kind = chance(dice, 0.5) ? EXPLICIT : (method_kind)pick(dice, IMPLICIT, CUSTOM);
    if (chance(dice, 0.4)) {
        draw_own_tableau(way, dice);
    } else {
        draw_builtin_tableau(way, dice);
    }
    if (way->kind == IMPLICIT) {
        steps = fmin(steps, 2000 / (double)(way->dim * way->dim) + 20);
    }
    way->step = system->t1 != system->t0 ? fabs(system->t1 - system->t0) / steps : 1;
    way->tolerance = fmin(0.1, pow(steps, way->own_tableau != NULL ? -1 : -3));
    way->declares_cost = chance(dice, 0.5);
    way->scaled = chance(dice, 0.2);
    way->own_norm = chance(dice, 0.2);
    for (size_t i = 0; i < way->dim; i++) {
        way->scales[i] = way->scaled ? magnitude(dice, 0.1, 10) : 1;
    }
}

/* The method whose `system` a callback's ticket leads to. */
static method *owner(void *user)
{
    return (method *)((ticket *)user)->system;
}

static int euler(double t0, double t1, double *u, void *user)
{
    method *way = owner(user);
    equations_check_time(&way->system, t1);
    if (t0 == t1) {
        way->system.breach = "a custom propagator was given an empty interval";
    }
    const size_t steps = (size_t)(fabs(t1 - t0) / way->step) + 1;
    for (size_t k = 0; k < steps; k++) {
        double slope[MAX_DIM];
        const int code = equations_rhs(t0, u, slope, user);
        if (code != 0) {
            return code;
        }
        for (size_t i = 0; i < way->system.dim; i++) {
            u[i] += (t1 - t0) / (double)steps * slope[i];
        }
    }
    return 0;
}

static int drop_last(double t, const double *from, double *to, void *user)
{
    method *way = user;
    equations_check_time(&way->system, t);
    memcpy(to, from, way->system.dim * sizeof *to);
    return 0;
}

static int repeat_last(double t, const double *from, double *to, void *user)
{
    const method *way = user;
    to[way->dim - 1] = from[way->system.dim - 1];
    return drop_last(t, from, to, user);
}

static int largest_component(const double *v, double *norm, void *user)
{
    const method *way = user;
    *norm = 0;
    for (size_t i = 0; i < way->dim; i++) {
        *norm = fmax(*norm, fabs(v[i]));
    }
    return 0;
}

double method_distance(const method *way, const double *a, const double *b)
{
    double length = 0;
    for (size_t i = 0; i < way->dim; i++) {
        const double difference = fabs(a[i] - (b != NULL ? b[i] : 0));
        length =
            way->own_norm ? fmax(length, difference) : hypot(length, difference / way->scales[i]);
    }
    return length;
}

static paratime_propagator *make_custom(method *way, const venue *place)
{
    paratime_propagator *made = NULL;
    assert_ok(
        paratime_propagator_create_custom(&made, way->system.dim, euler, &way->system.shared));
    if (place->contexts) {
        assert_ok(
            paratime_propagator_set_context(made, equations_open_context, equations_close_context));
    }
    if (way->declares_cost) {
        assert_ok(paratime_propagator_set_cost(made, way->step, 1));
    }
    return made;
}

static paratime_propagator *make_runge_kutta(method *way, const venue *place)
{
    paratime_propagator *made = NULL;
    paratime_problem *problem = equations_problem(&way->system, place->batch, place->contexts);
    assert_ok(paratime_problem_set_scales(problem, way->scaled ? way->scales : NULL));
    assert_ok(paratime_problem_set_norm(problem, way->own_norm ? largest_component : NULL, way));
    if (way->kind == ADAPTIVE) {
        assert_ok(paratime_propagator_create_adaptive(&made, problem, way->tableau, way->tolerance,
                                                      way->tolerance));
        assert_ok(paratime_propagator_set_max_steps(made, way->system.tame ? 30000 : 300));
    } else {
        assert_ok(paratime_propagator_create_rk(&made, problem, way->tableau, way->step));
    }
    if (way->kind == EXPLICIT) {
        const paratime_status status = paratime_propagator_set_kernel(made, place->kernel);
        assert_true(status == PARATIME_OK || strcmp(place->kernel, "portable") != 0);
    }
    paratime_problem_destroy(problem);
    return made;
}

paratime_propagator *method_propagator(method *way, const venue *place)
{
    paratime_propagator *made =
        way->kind == CUSTOM ? make_custom(way, place) : make_runge_kutta(way, place);
    if (way->reduced) {
        paratime_propagator *inner = made;
        assert_ok(paratime_propagator_create_reduced(&made, way->dim, inner, drop_last, repeat_last,
                                                     way));
        paratime_propagator_destroy(inner);
    }
    if (way->reduced || way->kind == CUSTOM) {
        assert_ok(paratime_propagator_set_scales(made, way->scaled ? way->scales : NULL));
        assert_ok(
            paratime_propagator_set_norm(made, way->own_norm ? largest_component : NULL, way));
    }
    return made;
}

void method_finish(method *way)
{
    paratime_tableau_destroy(way->own_tableau);
    const char *breach = way->system.breach;
    if (breach != NULL) {
        fail_msg("%s", breach);
    }
    assert_int_equal(way->system.contexts, 0);
}
