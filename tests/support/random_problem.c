#include "support/random_problem.h"

#include <float.h>

enum {
    ROW_ENTRIES = 4 /* of the Jacobian, at most */
};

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
#ifndef ONLY_RELEASE_1_0
    system->split = random_bool(rng, 0.25);
    system->constant = system->split && random_bool(rng, 0.5);
    if (random_bool(rng, 0.4)) {
        system->linear = (linear_solver_kind)random_integer(rng, SPARSE_PATTERN, DIAGONAL_SOLVER);
    }
#endif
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

static double growth_term(const random_problem *system, size_t i, double own)
{
    return system->rate * system->growth[i] * own;
}

/* All of f, or for a split problem and without `whole`, the nonstiff part. */
static int evaluate(random_problem *system, double t, const double *u, double *dudt, size_t stride,
                    bool whole)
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
        const double growth = system->split ? 0 : system->growth[i];
        dudt[i * stride] = system->rate * (system->advection * carried + system->force[i] * drive +
                                           (growth - system->cubic * own * own) * own);
        if (system->split && whole) {
            dudt[i * stride] += growth_term(system, i, own);
        }
    }
    return 0;
}

int random_problem_rhs(double t, const double *u, double *dudt, void *user)
{
    return leave(user, evaluate(enter(user), t, u, dudt, 1, true));
}

static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    random_problem *system = enter(user);
    if (lanes % 8 != 0 || ((uintptr_t)t | (uintptr_t)u | (uintptr_t)dudt) % 64 != 0) {
        system->violation = "a batch was not aligned, or not a multiple of 8 lanes";
    }
    int code = 0;
    for (size_t j = 0; j < lanes && code == 0; j++) {
        code = evaluate(system, t[j], u + j, dudt + j, lanes, true);
    }
    return leave(user, code);
}

/* Of the stiff part, if the problem is split. `row` has `dim` zeros. */
static void jacobian_row(const random_problem *system, const double *u, size_t i, double *row)
{
    if (system->split) {
        row[i] = growth_term(system, i, 1);
        return;
    }
    const double left = at(system, u, 1, i, -1);
    const double slopes[] = {-left, at(system, u, 1, i, 1) - at(system, u, 1, i, -2), 0, left};
    for (int offset = -2; offset <= 1; offset++) {
        const size_t j = neighbour(system, i, offset);
        if (j < system->dim) {
            row[j] += system->rate * system->advection * slopes[offset + 2];
        }
    }
    row[i] += system->rate * (system->growth[i] - 3 * system->cubic * u[i] * u[i]);
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    random_problem *system = enter(user);
    random_problem_check_time(system, t);
    for (size_t i = 0; i < system->dim; i++) {
        jacobian_row(system, u, i, matrix + i * system->dim);
    }
    return leave(user, 0);
}

#ifndef ONLY_RELEASE_1_0
static int stiff_part(double t, const double *u, double *dudt, void *user)
{
    random_problem *system = enter(user);
    random_problem_check_time(system, t);
    for (size_t i = 0; i < system->dim; i++) {
        dudt[i] = growth_term(system, i, u[i]);
    }
    return leave(user, 0);
}

static int nonstiff_part(double t, const double *u, double *dudt, void *user)
{
    return leave(user, evaluate(enter(user), t, u, dudt, 1, false));
}

/* Writes the distinct columns of row `i`, out of order, and returns their number. */
static size_t columns_of(const random_problem *system, size_t i, size_t *columns)
{
    size_t count = 0;
    for (int offset = 1; offset >= -2 && count < system->dim; offset--) {
        const size_t j = neighbour(system, i, offset);
        if (j < system->dim) {
            columns[count++] = j;
        }
    }
    return count;
}

static int sparse_jacobian(double t, const double *u, double *values, void *user)
{
    random_problem *system = enter(user);
    random_problem_check_time(system, t);
    for (size_t i = 0; i < system->dim; i++) {
        double row[MAX_DIM] = {0};
        size_t columns[ROW_ENTRIES];
        jacobian_row(system, u, i, row);
        for (size_t k = 0, count = columns_of(system, i, columns); k < count; k++) {
            *values++ = row[columns[k]];
        }
    }
    return leave(user, 0);
}

static int product(double t, const double *u, const double *v, double *out, void *user)
{
    random_problem *system = enter(user);
    random_problem_check_time(system, t);
    for (size_t i = 0; i < system->dim; i++) {
        double row[MAX_DIM] = {0};
        jacobian_row(system, u, i, row);
        out[i] = 0;
        for (size_t j = 0; j < system->dim; j++) {
            out[i] += row[j] * v[j];
        }
    }
    return leave(user, 0);
}

/* Exact for a split problem, and otherwise near enough for Newton's method on a mild one. */
static int solve_diagonal(double t, const double *u, double gamma, const double *b, double *x,
                          void *user)
{
    random_problem *system = enter(user);
    random_problem_check_time(system, t);
    for (size_t i = 0; i < system->dim; i++) {
        double row[MAX_DIM] = {0};
        jacobian_row(system, u, i, row);
        x[i] = b[i] / (1 - gamma * row[i]);
    }
    return leave(user, 0);
}

static void set_linear_solver(paratime_problem *problem, const random_problem *system)
{
    assert_ok(paratime_problem_set_constant_jacobian(problem, system->constant));
    /* Few iterations, since a guess that has blown up spends them all on each system. */
    assert_ok(paratime_problem_set_gmres(problem, system->dim % 2 == 0 ? 4 : 30, 40, 1e-3));
    if (system->linear == SPARSE_PATTERN) {
        size_t starts[MAX_DIM + 1] = {0};
        size_t columns[MAX_DIM * ROW_ENTRIES];
        for (size_t i = 0; i < system->dim; i++) {
            starts[i + 1] = starts[i] + columns_of(system, i, columns + starts[i]);
        }
        assert_ok(paratime_problem_set_sparse_jacobian(problem, starts, columns,
                                                       system->analytic ? sparse_jacobian : NULL));
    } else if (system->linear == PRODUCTS) {
        assert_ok(paratime_problem_set_matrix_free(problem, system->analytic ? product : NULL));
    } else if (system->linear == PRECONDITIONED) {
        assert_ok(paratime_problem_set_preconditioner(problem, NULL, solve_diagonal));
    } else if (system->linear == DIAGONAL_SOLVER) {
        assert_ok(paratime_problem_set_linear_solver(problem, NULL, solve_diagonal));
    }
}
#endif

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
#ifndef ONLY_RELEASE_1_0
    if (system->split) {
        assert_ok(paratime_problem_create_split(&problem, system->dim, stiff_part, nonstiff_part,
                                                &system->shared));
    }
#endif
    if (!system->split) {
        assert_ok(
            paratime_problem_create(&problem, system->dim, random_problem_rhs, &system->shared));
    }
    assert_ok(paratime_problem_set_autonomous(problem, system->ramp == 0));
    assert_ok(paratime_problem_set_batch_rhs(problem, batch ? batch_rhs : NULL));
    assert_ok(system->banded
                  ? paratime_problem_set_banded_jacobian(problem, 2, 1, NULL)
                  : paratime_problem_set_jacobian(problem, system->analytic ? jacobian : NULL));
#ifndef ONLY_RELEASE_1_0
    set_linear_solver(problem, system);
#endif
    if (contexts) {
        assert_ok(paratime_problem_set_context(problem, random_problem_open_context,
                                               random_problem_close_context));
    }
    return problem;
}
