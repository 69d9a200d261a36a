/* With no scales given, the units and origins of the components change no relative accuracy of
 * implicit propagators, chunk derivatives or Lyapunov exponents. */
#include "support/random.h"
#include "support/stiff.h"

enum {
    MAX_DIM = 20,
    DRAWS = 8, /* of units, for each problem and method */
};

typedef void (*equations_fn)(const double *u, double *dudt);

static void robertson(const double *u, double *dudt)
{
    robertson_rhs(0, u, dudt, NULL);
}

static void van_der_pol(const double *u, double *dudt)
{
    dudt[0] = u[1];
    dudt[1] = 10 * ((1 - u[0] * u[0]) * u[1] - u[0]);
}

/* A linear term beside one that saturates, which long increments do not see. */
static void uptake(const double *u, double *dudt)
{
    dudt[0] = -u[0];
    dudt[1] = -30 * atan(u[1]);
    dudt[2] = u[0] - 0.1 * u[2] - 3 * u[2] / (0.1 + fabs(u[2]));
}

static void lorenz(const double *u, double *dudt)
{
    lorenz63.rhs(0, u, dudt, NULL);
}

static void thomas(const double *u, double *dudt)
{
    for (size_t i = 0; i < 3; i++) {
        dudt[i] = sin(u[(i + 1) % 3]) - 0.18 * u[i];
    }
}

/* Lorenz-96, beside a component that it does not touch. */
static void ring(const double *u, double *dudt)
{
    const size_t n = MAX_DIM - 1;
    for (size_t i = 0; i < n; i++) {
        dudt[i] = (u[(i + 1) % n] - u[(i + n - 2) % n]) * u[(i + n - 1) % n] - u[i] + 8;
    }
    dudt[n] = u[n] * (4 - u[n]);
}

typedef struct example {
    equations_fn f;
    size_t dim;
    double chunk; /* a time over which the derivative stays moderate */
    double u0[MAX_DIM];
} example;

static const example examples[] = {
    {lorenz, 3, 0.25, {1, 0, 0}},
    {thomas, 3, 1, {1, 0.3, -2}},
    {ring, MAX_DIM, 0.1, {1, 2, -1, 3, 8, [MAX_DIM - 1] = 0.5}},
    {van_der_pol, 2, 0.1, {2, 0}},
    {uptake, 3, 0.2, {1, 10, 5}},
    {robertson, 3, 0.01, {1, 0, 0}},
};

enum {
    CHAOTIC_EXAMPLES = 3 /* the first ones */
};

/* An example for the state origin + unit * u. */
typedef struct converted {
    const example *original;
    double units[MAX_DIM], origin;
    double u0[MAX_DIM];
} converted;

static int converted_rhs(double t, const double *v, double *dvdt, void *user)
{
    (void)t;
    const converted *self = user;
    double u[MAX_DIM] = {0};
    for (size_t i = 0; i < self->original->dim; i++) {
        u[i] = (v[i] - self->origin) / self->units[i];
    }
    self->original->f(u, dvdt);
    for (size_t i = 0; i < self->original->dim; i++) {
        dvdt[i] *= self->units[i];
    }
    return 0;
}

/* Draw 0 keeps the units, 1 to 4 change them all alike, and the rest give each its own. */
static converted convert(const example *original, size_t draw, double origin, uint64_t *rng)
{
    static const int alike[] = {0, -100, -30, 30, 100};
    converted self = {original, .origin = origin};
    for (size_t i = 0; i < original->dim; i++) {
        const int power =
            draw < COUNT(alike) ? alike[draw] : (int)random_integer(rng, 0, 200) - 100;
        self.units[i] = ldexp(1, power);
        self.u0[i] = origin + self.units[i] * original->u0[i];
    }
    return self;
}

static paratime_problem *problem_of(converted *self)
{
    return make_problem(self->original->dim, converted_rhs, NULL, self);
}

typedef enum linear_solver {
    FACTORISATION,
    MATRIX_FREE,
    GMRES_ON_A_MATRIX, /* from differences, and with a preconditioner that does nothing */
    OWN_SOLVER,
    LINEAR_SOLVERS
} linear_solver;

static int do_nothing(double t, const double *v, double gamma, const double *b, double *x,
                      void *user)
{
    (void)t, (void)v, (void)gamma;
    memcpy(x, b, ((const converted *)user)->original->dim * sizeof *x);
    return 0;
}

/* Gauss-Jordan elimination in the original units, on a Jacobian from central differences. */
static int eliminate(double t, const double *v, double gamma, const double *b, double *x,
                     void *user)
{
    (void)t;
    const converted *self = user;
    const size_t dim = self->original->dim;
    double rows[MAX_DIM][MAX_DIM + 1] = {{0}};
    for (size_t k = 0; k < 2 * dim; k++) {
        const size_t j = k / 2;
        const double move = k % 2 == 0 ? 1e-7 : -1e-7;
        double u[MAX_DIM] = {0}, dudt[MAX_DIM] = {0};
        for (size_t i = 0; i < dim; i++) {
            u[i] = (v[i] - self->origin) / self->units[i] + (i == j ? move : 0);
        }
        self->original->f(u, dudt);
        for (size_t i = 0; i < dim; i++) {
            rows[i][j] += ((i == j) - gamma * dudt[i] / move) / 2;
        }
        rows[j][dim] = b[j] / self->units[j];
    }
    for (size_t pivot = 0; pivot < dim; pivot++) {
        for (size_t i = 0; i < dim; i++) {
            const double factor = i != pivot ? rows[i][pivot] / rows[pivot][pivot] : 0;
            for (size_t j = pivot; j <= dim; j++) {
                rows[i][j] -= factor * rows[pivot][j];
            }
        }
    }
    for (size_t i = 0; i < dim; i++) {
        x[i] = rows[i][dim] / rows[i][i] * self->units[i];
    }
    return 0;
}

static paratime_problem *problem_with(converted *self, linear_solver solver)
{
    paratime_problem *problem = problem_of(self);
    const size_t band = self->original->dim - 1;
    if (solver == MATRIX_FREE) {
        assert_ok(paratime_problem_set_matrix_free(problem, NULL));
    } else if (solver == GMRES_ON_A_MATRIX) {
        assert_ok(paratime_problem_set_banded_jacobian(problem, band, band, NULL));
        assert_ok(paratime_problem_set_preconditioner(problem, NULL, do_nothing));
    } else if (solver == OWN_SOLVER) {
        assert_ok(paratime_problem_set_linear_solver(problem, NULL, eliminate));
    }
    return problem;
}

/* The reference: the original units, with scales that say so. */
static paratime_propagator *make_reference(converted *self, const char *method, double step)
{
    paratime_problem *problem = problem_of(self);
    assert_ok(paratime_problem_set_scales(problem, self->units));
    return adopt_rk(problem, paratime_tableau_find(method), step);
}

static void compare_propagation(const example *original, const char *method, linear_solver solver,
                                size_t draw, double origin, uint64_t *rng)
{
    converted plain = convert(original, 0, 0, rng);
    converted other = convert(original, draw, origin, rng);
    const double step = original->chunk / 4;
    const double t1 = 4 * original->chunk;
    assert_ok(propagate_once(make_reference(&plain, method, step), 0, t1, plain.u0));
    assert_ok(
        propagate_once(adopt_rk(problem_with(&other, solver), paratime_tableau_find(method), step),
                       0, t1, other.u0));
    for (size_t i = 0; i < original->dim; i++) {
        assert_near((other.u0[i] - origin) / other.units[i], plain.u0[i],
                    1e-12 * fabs(plain.u0[i]) + 1e-13 * origin);
    }
}

TEST(implicit_methods_give_each_component_its_digits_in_any_units)
{
    uint64_t rng = 1;
    for (size_t k = 0; k < COUNT(examples) * IMPLICIT_METHODS * DRAWS; k++) {
        for (linear_solver solver = 0; solver < LINEAR_SOLVERS; solver++) {
            compare_propagation(&examples[k % COUNT(examples)],
                                implicit_methods[k / COUNT(examples) % IMPLICIT_METHODS], solver,
                                k / COUNT(examples) / IMPLICIT_METHODS, 0, &rng);
        }
    }
}

TEST(implicit_methods_lose_only_the_digits_that_an_offset_takes)
{
    uint64_t rng = 2;
    for (size_t k = 0; k < COUNT(examples) * IMPLICIT_METHODS; k++) {
        for (int digits = 4; digits <= 8; digits += 2) {
            /* Without a matrix, Newton's method can take 2000 times the rounding of 1e8 for noise.
             */
            for (linear_solver solver = 0; solver < (digits < 8 ? LINEAR_SOLVERS : 1); solver++) {
                compare_propagation(&examples[k % COUNT(examples)],
                                    implicit_methods[k / COUNT(examples)], solver, 0,
                                    pow(10, digits), &rng);
            }
        }
    }
}

typedef enum kind {
    EXPLICIT,
    IMPLICIT,
    CUSTOM,
    ADAPTIVE,
    KINDS
} kind;

/* A propagator of some kind, and the one that it wraps if it is custom. */
typedef struct map {
    paratime_propagator *outer, *inner;
} map;

static int advance_inner(double t0, double t1, double *u, void *inner)
{
    return paratime_propagate(inner, t0, t1, u) != PARATIME_OK;
}

static const char *method_of(kind which)
{
    return which == IMPLICIT ? "radau5" : "rk4";
}

static double step_of(const example *original, kind which)
{
    return original->chunk / (which == IMPLICIT ? 4 : which == ADAPTIVE ? 400 : 25);
}

static map make_map(converted *self, kind which)
{
    map made = {0};
    if (which == ADAPTIVE) {
        /* A relative tolerance has no unit, but an offset loosens it. */
        made.outer = adopt_adaptive(problem_of(self), paratime_tableau_find("dopri5"), 0,
                                    self->origin > 0 ? 1e-15 : 1e-10);
        assert_ok(paratime_propagator_set_max_steps(made.outer, 2000));
        return made;
    }
    made.outer = adopt_rk(problem_of(self), paratime_tableau_find(method_of(which)),
                          step_of(self->original, which));
    if (which == CUSTOM) {
        made.inner = made.outer;
        assert_ok(paratime_propagator_create_custom(&made.outer, self->original->dim, advance_inner,
                                                    made.inner));
    }
    return made;
}

static void destroy_map(map made)
{
    paratime_propagator_destroy(made.outer);
    paratime_propagator_destroy(made.inner);
}

/* Fourth-order differences of the reference, with increments that suit all the examples. */
static void find_reference_derivative(converted *plain, kind which, double *matrix)
{
    const double moves[] = {-2, -1, 1, 2}, weights[] = {1, -8, 8, -1}, h = 1e-6;
    const example *original = plain->original;
    const size_t dim = original->dim;
    paratime_propagator *map = make_reference(plain, method_of(which), step_of(original, which));
    memset(matrix, 0, dim * dim * sizeof *matrix);
    for (size_t k = 0; k < COUNT(moves) * dim; k++) {
        double u[MAX_DIM];
        memcpy(u, original->u0, sizeof u);
        u[k % dim] += moves[k / dim] * h;
        assert_ok(paratime_propagate(map, 0, original->chunk, u));
        for (size_t i = 0; i < dim; i++) {
            matrix[i * dim + k % dim] += weights[k / dim] * u[i] / (12 * h);
        }
    }
    paratime_propagator_destroy(map);
}

static void compare_derivative(converted other, kind which, const double *expected,
                               double tolerance)
{
    const size_t dim = other.original->dim;
    double found[MAX_DIM * MAX_DIM];
    const map made = make_map(&other, which);
    assert_ok(paratime_chunk_derivative(made.outer, 0, other.original->chunk, other.u0, found));
    for (size_t k = 0; k < dim * dim; k++) {
        assert_near(found[k] * other.units[k % dim] / other.units[k / dim], expected[k], tolerance);
    }
    destroy_map(made);
}

TEST(chunk_derivatives_are_right_in_any_units_and_with_an_offset)
{
    uint64_t rng = 3;
    for (size_t k = 0; k < COUNT(examples) * KINDS; k++) {
        const example *original = &examples[k / KINDS];
        const kind which = (kind)(k % KINDS);
        converted plain = convert(original, 0, 0, &rng);
        double expected[MAX_DIM * MAX_DIM];
        find_reference_derivative(&plain, which, expected);
        for (size_t draw = 0; draw < DRAWS; draw++) {
            compare_derivative(convert(original, draw, 0, &rng), which, expected, 2e-5);
        }
        /* Differences of whole states have lost six digits to the offset. */
        compare_derivative(convert(original, 0, 1e6, &rng), which, expected, 1e-3);
    }
}

static void find_exponents(converted self, kind which, size_t chunks, double *exponents)
{
    const map made = make_map(&self, which);
    assert_ok(paratime_lyapunov_spectrum(made.outer, NULL, 0, (double)chunks * self.original->chunk,
                                         self.u0, chunks, 3, exponents));
    destroy_map(made);
}

TEST(lyapunov_exponents_of_a_short_span_do_not_depend_on_units)
{
    uint64_t rng = 4;
    for (size_t k = 0; k < (size_t)CHAOTIC_EXAMPLES * KINDS; k++) {
        const example *original = &examples[k / KINDS];
        const kind which = (kind)(k % KINDS);
        double expected[3], found[3];
        find_exponents(convert(original, 0, 0, &rng), which, 12, expected);
        for (size_t draw = 1; draw < DRAWS; draw++) {
            find_exponents(convert(original, draw, 0, &rng), which, 12, found);
            assert_between(distance(3, found, expected), 0, 1e-4);
        }
        find_exponents(convert(original, 0, 1e6, &rng), which, 12, found);
        assert_between(distance(3, found, expected), 0, 1e-2);
    }
}

TEST(lorenz_has_its_published_spectrum_in_decimal_units_and_with_an_offset)
{
    const double units[][3] = {{1e-9, 1e-9, 1e-9}, {1e9, 1e9, 1e9}, {1e-9, 1e9, 1}, {1, 1, 1}};
    const kind kinds[] = {EXPLICIT, CUSTOM, ADAPTIVE};
    for (size_t k = 0; k < COUNT(units) * COUNT(kinds); k++) {
        converted self = {&examples[0], .origin = k % COUNT(units) == 3 ? 1e7 : 0};
        for (size_t i = 0; i < 3; i++) {
            self.units[i] = units[k % COUNT(units)][i];
            self.u0[i] = self.origin + self.units[i] * (double[]){-6, -7, 22}[i];
        }
        double exponents[3];
        find_exponents(self, kinds[k / COUNT(units)], 1000, exponents);
        assert_near(exponents[0], 0.906, 0.05);
        assert_near(exponents[1], 0, 0.03);
        assert_near(exponents[2], -14.57, 0.05);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(implicit_methods_give_each_component_its_digits_in_any_units),
        cmocka_unit_test(implicit_methods_lose_only_the_digits_that_an_offset_takes),
        cmocka_unit_test(chunk_derivatives_are_right_in_any_units_and_with_an_offset),
        cmocka_unit_test(lyapunov_exponents_of_a_short_span_do_not_depend_on_units),
        cmocka_unit_test(lorenz_has_its_published_spectrum_in_decimal_units_and_with_an_offset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
