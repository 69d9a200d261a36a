/* Matrix-free GMRES without scales, against LU in units that suit all components. */
#include "support/stiff.h"

enum {
    POINTS = 32,
    DIM = 2 * POINTS + 1, /* two fields and a scalar */
    PARTS = 3
};

typedef struct units {
    void (*f)(double t, const double *u, double *dudt);
    size_t dim;
    double of[PARTS]; /* the two fields and the scalar, or else each component */
    double offset;    /* of the first of those */
    size_t calls;
} units;

static size_t part_of(const units *given, size_t i)
{
    return given->dim == DIM ? i / POINTS : i % PARTS;
}

static double origin_of(const units *given, size_t i)
{
    return part_of(given, i) == 0 ? given->offset : 0;
}

static int converted_rhs(double t, const double *v, double *dvdt, void *user)
{
    units *given = user;
    double u[DIM] = {0};
    given->calls++;
    for (size_t i = 0; i < given->dim; i++) {
        u[i] = (v[i] - origin_of(given, i)) / given->of[part_of(given, i)];
    }
    given->f(t, u, dvdt);
    for (size_t i = 0; i < given->dim; i++) {
        dvdt[i] *= given->of[part_of(given, i)];
    }
    return 0;
}

/* Crosses [0, t1] from `u`, which is in the original units. A `step` of 0 is adaptive. */
static void cross(units *given, bool matrix_free, const char *method, double step, double t1,
                  double *u)
{
    const size_t dim = given->dim;
    paratime_problem *problem = make_problem(dim, converted_rhs, NULL, given);
    const paratime_tableau *tableau = paratime_tableau_find(method);
    if (matrix_free) {
        assert_ok(paratime_problem_set_matrix_free(problem, NULL));
    }
    for (size_t i = 0; i < dim; i++) {
        u[i] = origin_of(given, i) + u[i] * given->of[part_of(given, i)];
    }
    assert_ok(propagate_once(step > 0 ? adopt_rk(problem, tableau, step)
                                      : adopt_adaptive(problem, tableau, 0, 1e-8),
                             0, t1, u));
    for (size_t i = 0; i < dim; i++) {
        u[i] = (u[i] - origin_of(given, i)) / given->of[part_of(given, i)];
    }
}

/* The first field feeds the second and the scalar. */
static void reactor(double t, const double *u, double *dudt)
{
    (void)t;
    for (size_t k = 0; k + 1 < DIM; k++) {
        const size_t i = k % POINTS;
        dudt[k] = 60 * ((i > 0 ? u[k - 1] : 0) - 2 * u[k] + (i + 1 < POINTS ? u[k + 1] : 0)) +
                  (k < POINTS ? u[k] * (1 - u[k] - u[k + POINTS]) : u[i] * u[i] - 20 * u[k] * u[k]);
    }
    dudt[DIM - 1] = u[4] - 50 * u[DIM - 1] * u[DIM - 1];
}

/* Returns the calls of f. The first field starts as a step, and all else from zero. */
static double check_reactor(units given, double tolerance)
{
    units plain = {reactor, DIM, .of = {1, 1, 1}};
    double expected[DIM] = {1, 1, 1, 1, 1, 1, 1, 1}, found[DIM];
    memcpy(found, expected, sizeof found);
    cross(&plain, false, "sdirk2", 0.1, 0.5, expected);
    cross(&given, true, "sdirk2", 0.1, 0.5, found);
    assert_between(distance(DIM, found, expected), 0, tolerance);
    return (double)given.calls;
}

TEST(fields_and_a_scalar_in_any_units_get_their_digits_for_about_the_same_work)
{
    const double factors[] = {1, 0x1p-160, 0x1p-80, 0x1p80, 0x1p160};
    const double usual = check_reactor((units){reactor, DIM, .of = {1, 1, 1}}, 1e-14);
    for (size_t k = 0; k < COUNT(factors) * COUNT(factors); k++) {
        const units given = {reactor, DIM,
                             .of = {1, factors[k % COUNT(factors)], factors[k / COUNT(factors)]}};
        assert_between(check_reactor(given, 1e-13), 0, 2 * usual);
    }
    /* This is near enough to the first field's tail to be taken for part of it, and loses digits.
     */
    check_reactor((units){reactor, DIM, .of = {1, 0x1p-40, 1}}, 1e-9);
    const units warm = {reactor, DIM, .of = {1, 1, 1}, .offset = 1000};
    assert_between(check_reactor(warm, 1e-11), 0, 2 * usual);
}

/* Compares three components, each of which counts as at least `least`. */
static void check_small(void (*f)(double, const double *, double *), const char *method,
                        double step, double least, double tolerance)
{
    const double factors[][PARTS] = {{1, 1, 1}, {0x1p-70, 1, 0x1p50}, {0x1p60, 0x1p-30, 0x1p-90}};
    units plain = {f, PARTS, .of = {1, 1, 1}};
    double expected[] = {1, 1, 1};
    cross(&plain, false, method, step, 2, expected);
    for (size_t k = 0; k < COUNT(factors); k++) {
        units given = {f, PARTS, .of = {factors[k][0], factors[k][1], factors[k][2]}};
        double found[] = {1, 1, 1};
        cross(&given, true, method, step, 2, found);
        for (size_t i = 0; i < PARTS; i++) {
            assert_near(found[i], expected[i], tolerance * fmax(fabs(expected[i]), least));
        }
    }
}

static void decay(double t, const double *u, double *dudt)
{
    dudt[0] = -40 * u[0] * (1 + u[1] * u[1]);
    dudt[1] = 2 + cos(t) - u[1] * u[1];
    dudt[2] = 1000 * (u[0] - u[2]);
}

TEST(a_component_that_decays_by_many_orders_keeps_its_digits)
{
    check_small(decay, "backward-euler", 0.04, 0, 1e-12);
    /* Each of these steps cancels two digits, and they come to 1e-78. */
    check_small(decay, "radau5", 0.04, 0, 1e-9);
}

static void uptake(double t, const double *u, double *dudt)
{
    dudt[0] = 500 * (u[1] * u[2] - u[0] * u[0]);
    dudt[1] = 2 + cos(t) - u[1] * u[1];
    dudt[2] = u[0] - 100 * u[2] * u[2];
}

TEST(an_adaptive_method_holds_each_component_to_its_tolerance)
{
    check_small(uptake, "radau5", 0, 0, 1e-7);
    check_small(uptake, "esdirk4", 0, 0, 1e-7);
}

/* The first component decays until exp(u) - 1 is only rounding, and the last becomes the difference
 * of two equal terms. */
static void noisy(double t, const double *u, double *dudt)
{
    dudt[0] = -100 * (exp(u[0]) - 1);
    dudt[1] = 2 + cos(t) - u[1] * u[1];
    dudt[2] = (u[1] * 1.1 / 1.1 - u[1]) - 100 * u[2];
}

TEST(components_that_become_noise_do_not_stop_the_iteration)
{
    check_small(noisy, "backward-euler", 0.05, 1, 1e-12);
    check_small(noisy, "radau5", 0.05, 1, 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_and_a_scalar_in_any_units_get_their_digits_for_about_the_same_work),
        cmocka_unit_test(a_component_that_decays_by_many_orders_keeps_its_digits),
        cmocka_unit_test(an_adaptive_method_holds_each_component_to_its_tolerance),
        cmocka_unit_test(components_that_become_noise_do_not_stop_the_iteration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
