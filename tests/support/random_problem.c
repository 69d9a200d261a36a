#include "support/random_problem.h"

#include <float.h>

static void draw_span(random_problem *system, uint64_t *rng)
{
    double length = random_magnitude(rng, 1e-2, 1e2);
    const double sign = random_bool(rng, 0.5) ? 1 : -1;
    switch (random_integer(rng, 0, 9)) {
    case 0: /* a few doubles, or none */
        system->t0 = sign * ldexp(random_bool(rng, 0.5) ? 1 : random_real(rng, 1, 2), 40);
        length = 0x1p40 * DBL_EPSILON * floor(random_magnitude(rng, 0.7, 300));
        break;
    case 1:
        system->t0 = sign * random_magnitude(rng, 1e6, 1e13);
        break;
    case 2:
        length = random_magnitude(rng, 1e-290, 1e-10);
        system->t0 = random_bool(rng, 0.5) ? 0 : sign * length * uniform(rng);
        break;
    case 3:
        length = random_magnitude(rng, 1e10, 1e290);
        system->t0 = sign * length * uniform(rng);
        break;
    case 4:
    case 5:
        system->t0 = random_real(rng, -10, 10);
        break;
    default:
        length = ceil(length);
    }
    system->t1 = system->t0 + (random_bool(rng, 0.3) ? -length : length);
}

void random_problem_draw(random_problem *system, uint64_t *rng)
{
    draw_span(system, rng);
    system->dim = random_integer(rng, 1, random_bool(rng, 0.9) ? 6 : MAX_DIM);
    system->mild = random_bool(rng, 0.3);
    const bool harsh = !system->mild;
    const double duration = harsh ? random_magnitude(rng, 0.3, 8) : random_real(rng, 0.1, 1);
    system->rate = system->t1 != system->t0 ? duration / (system->t1 - system->t0) : 1;
    system->advection = harsh ? random_real(rng, 0, 1.5) : 0.1;
    system->cubic = harsh && random_bool(rng, 0.5) ? random_real(rng, -0.02, 1) : 0;
    system->ramp = random_bool(rng, 0.5) ? random_real(rng, -1, 1) : 0;
    for (size_t i = 0; i < system->dim; i++) {
        system->growth[i] = random_real(rng, harsh ? -4 : -1, harsh ? 0.5 : 0);
        system->force[i] = random_real(rng, 0, harsh ? 8 : 1);
        system->u0[i] = random_real(rng, -1, 1);
    }
    system->limit = harsh && random_bool(rng, 0.5) ? random_magnitude(rng, 3, 50) : INFINITY;
    system->periodic = random_bool(rng, 0.6);
    system->banded = !system->periodic && system->dim > 2 && random_bool(rng, 0.7);
    system->analytic = !system->banded && random_bool(rng, 0.5);
    system->shared.system = system;
}

void random_problem_truncate(random_problem *small, const random_problem *system, size_t dim)
{
    memcpy(small, system, sizeof *small);
    small->dim = dim;
    small->banded = system->banded && dim > 2;
    small->shared.system = small;
}

void random_problem_check_time(random_problem *system, double t)
{
    if (!(t >= fmin(system->t0, system->t1) && t <= fmax(system->t0, system->t1))) {
        system->violation = "a callback saw a time outside the span";
    }
}

static random_problem *enter(problem_context *context)
{
    if (context->exclusive && atomic_exchange(&context->busy, true)) {
        context->system->violation = "two threads used one context at once";
    }
    return context->system;
}

static int leave(problem_context *context, int code)
{
    if (context->exclusive) {
        atomic_store_explicit(&context->busy, false, memory_order_release);
    }
    return code;
}

/* The index of a neighbour of `i`, or `dim` if there is none. */
static size_t neighbour(const random_problem *system, size_t i, int offset)
{
    const int dim = (int)system->dim;
    const int j = (int)i + offset;
    return (size_t)(j >= 0 && j < dim ? j : system->periodic ? (j + 2 * dim) % dim : dim);
}

static double at(const random_problem *system, const double *u, size_t stride, size_t i, int offset)
{
    const size_t j = neighbour(system, i, offset);
    return j < system->dim ? u[j * stride] : 0;
}

static int evaluate(random_problem *system, double t, const double *u, double *dudt, size_t stride)
{
    random_problem_check_time(system, t);
    const double drive = 1 + system->ramp * ((t - system->t0) / (system->t1 - system->t0));
    for (size_t i = 0; i < system->dim; i++) {
        const double own = u[i * stride];
        if (fabs(own) > system->limit) {
            return 1;
        }
        const double carried = (at(system, u, stride, i, 1) - at(system, u, stride, i, -2)) *
                               at(system, u, stride, i, -1);
        dudt[i * stride] = system->rate * (system->advection * carried + system->force[i] * drive +
                                           (system->growth[i] - system->cubic * own * own) * own);
    }
    return 0;
}

int random_problem_rhs(double t, const double *u, double *dudt, void *user)
{
    return leave(user, evaluate(enter(user), t, u, dudt, 1));
}

static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    random_problem *system = enter(user);
    if (lanes % 8 != 0 || ((uintptr_t)t | (uintptr_t)u | (uintptr_t)dudt) % 64 != 0) {
        system->violation = "a batch was not aligned, or not a multiple of 8 lanes";
    }
    int code = 0;
    for (size_t j = 0; j < lanes && code == 0; j++) {
        code = evaluate(system, t[j], u + j, dudt + j, lanes);
    }
    return leave(user, code);
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    random_problem *system = enter(user);
    random_problem_check_time(system, t);
    const size_t dim = system->dim;
    for (size_t i = 0; i < dim; i++) {
        const double left = at(system, u, 1, i, -1);
        const double slopes[] = {-left, at(system, u, 1, i, 1) - at(system, u, 1, i, -2), 0, left};
        for (int offset = -2; offset <= 1; offset++) {
            const size_t j = neighbour(system, i, offset);
            if (j < dim) {
                matrix[i * dim + j] += system->rate * system->advection * slopes[offset + 2];
            }
        }
        matrix[i * dim + i] += system->rate * (system->growth[i] - 3 * system->cubic * u[i] * u[i]);
    }
    return leave(user, 0);
}

void *random_problem_open_context(void *user)
{
    problem_context *context = calloc(1, sizeof *context);
    if (context != NULL) {
        context->system = ((problem_context *)user)->system;
        context->exclusive = true;
        context->system->contexts++;
    }
    return context;
}

void random_problem_close_context(void *context, void *user)
{
    ((problem_context *)user)->system->contexts--;
    free(context);
}

paratime_problem *random_problem_create(random_problem *system, bool batch, bool contexts)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, system->dim, random_problem_rhs, &system->shared));
    assert_ok(paratime_problem_set_autonomous(problem, system->ramp == 0));
    assert_ok(paratime_problem_set_batch_rhs(problem, batch ? batch_rhs : NULL));
    assert_ok(system->banded
                  ? paratime_problem_set_banded_jacobian(problem, 2, 1, NULL)
                  : paratime_problem_set_jacobian(problem, system->analytic ? jacobian : NULL));
    if (contexts) {
        assert_ok(paratime_problem_set_context(problem, random_problem_open_context,
                                               random_problem_close_context));
    }
    return problem;
}
