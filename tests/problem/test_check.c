#include "support/stiff.h"

#include <stdio.h>

static paratime_status check_once(paratime_problem *problem, const double *u)
{
    const paratime_status status = paratime_problem_check(problem, 0, 1, u);
    paratime_problem_destroy(problem);
    return status;
}

static void assert_names_entry(paratime_status status, size_t i, size_t j)
{
    char words[64];
    snprintf(words, sizeof words, "entry (%zu, %zu)", i, j);
    assert_fails(status, PARATIME_ERR_CALLBACK, words);
}

TEST(right_callbacks_pass)
{
    const model models[] = {logistic, lorenz63, lorenz96};
    for (size_t k = 0; k < COUNT(models); k++) {
        paratime_problem *problem = NULL;
        assert_ok(model_create_problem(&problem, &models[k]));
        assert_ok(check_once(problem, models[k].u0));
    }
    rod equations = {.dim = 20001, .growth = 3};
    double *u = rod_mode(equations.dim, 2);
    assert_ok(check_once(make_rod(&equations, true), u));
    assert_ok(check_once(make_rod(&equations, false), u));
    test_free(u);
}

TEST(robertson_raises_no_alarm_at_any_mixture_of_sizes)
{
    uint64_t seed = 3;
    for (int k = 0; k < 2000; k++) {
        double u[3];
        for (size_t i = 0; i < 3; i++) {
            u[i] = uniform(&seed) < 0.2 ? 0 : pow(10, 3 - 23 * uniform(&seed));
        }
        assert_ok(check_once(make_problem(3, robertson_rhs, robertson_jacobian, NULL), u));
    }
}

/* A kink, a steep saturation, cancellation, an edge of the domain, a hidden offset, a fast wave. */
static int awkward(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = fmax(u[0], 0);
    dudt[1] = u[1] / (1e-12 + u[1]);
    dudt[2] = exp(u[2]) - 1;
    dudt[3] = u[3] * u[3];
    dudt[4] = (1e8 + 1e-3 * u[4]) - 1e8;
    dudt[5] = sin(1e4 * u[5]);
    return u[3] > 1;
}

static int awkward_jacobian(double t, const double *u, double *diagonal, void *user)
{
    (void)t, (void)user;
    const double values[] = {u[0] > 0, 1e-12 / pow(1e-12 + u[1], 2), exp(u[2]), 2 * u[3],
                             1e-3,     1e4 * cos(1e4 * u[5])};
    memcpy(diagonal, values, sizeof values);
    return 0;
}

TEST(awkward_functions_raise_no_alarm)
{
    const double states[] = {0, 1e-20, 1e-12, 1e-4, 0.37, 1};
    for (size_t k = 0; k < COUNT(states); k++) {
        const double x = states[k];
        paratime_problem *problem = make_problem(6, awkward, NULL, NULL);
        assert_ok(paratime_problem_set_banded_jacobian(problem, 0, 0, awkward_jacobian));
        assert_ok(check_once(problem, (double[]){x, x, x, x, x, x}));
    }
}

typedef struct jacobian_fault {
    size_t index;
    double factor, shift;
} jacobian_fault;

static int faulty_jacobian(double t, const double *u, double *jacobian, void *user)
{
    const jacobian_fault *fault = user;
    robertson_jacobian(t, u, jacobian, NULL);
    jacobian[fault->index] = fault->factor * jacobian[fault->index] + fault->shift;
    return 0;
}

TEST(a_wrong_entry_is_named_however_small_beside_the_others)
{
    const double factors[] = {0, -1, 2, 1.001, 1e9, NAN};
    for (size_t index = 0; index < 9; index++) {
        for (size_t k = 0; k < COUNT(factors); k++) {
            jacobian_fault fault = {index, factors[k], index == 6 || index == 8 ? 1e-6 : 0};
            assert_names_entry(check_once(make_problem(3, robertson_rhs, faulty_jacobian, &fault),
                                          robertson_at_40),
                               index / 3, index % 3);
        }
    }
}

TEST(a_jacobian_in_the_wrong_layout_is_caught)
{
    paratime_problem *problem = make_problem(3, robertson_rhs, robertson_jacobian, NULL);
    assert_ok(paratime_problem_set_jacobian_layout(problem, PARATIME_COLUMN_MAJOR));
    assert_names_entry(check_once(problem, robertson_at_40), 1, 0);
}

enum {
    CHAIN = 45
};

/* A chain with lower = 2 and upper = 1, and a weak link from row link[0] to column link[1]. */
static int chain(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const size_t *link = user;
    for (size_t i = 0; i < CHAIN; i++) {
        dudt[i] = (i >= 2 ? u[i - 2] : 0) - u[i] + (i + 1 < CHAIN ? u[i + 1] : 0);
    }
    dudt[link[0]] += 1e-6 * u[link[1]];
    return 0;
}

TEST(every_entry_outside_a_declared_band_is_named)
{
    double *u = rod_mode(CHAIN, 1);
    for (size_t i = 0; i < CHAIN; i++) {
        for (size_t j = 0; j < CHAIN; j++) {
            paratime_problem *problem = make_problem(CHAIN, chain, NULL, (size_t[]){i, j});
            assert_ok(paratime_problem_set_banded_jacobian(problem, 2, 1, NULL));
            if (j + 2 >= i && j <= i + 1) {
                assert_ok(check_once(problem, u));
            } else {
                assert_names_entry(check_once(problem, u), i, j);
            }
        }
    }
    test_free(u);
}

typedef enum batch_fault {
    ONLY_ROUNDING,
    SINGLE_PRECISION,
    FIRST_TIME,
    FIRST_STATE,
    EIGHT_LANES
} batch_fault;

static int spiral(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    return spiral_rhs(t, u, dudt, NULL);
}

static int faulty_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    const batch_fault fault = *(const batch_fault *)user;
    assert_true(lanes % 8 == 0 && ((uintptr_t)t | (uintptr_t)u | (uintptr_t)dudt) % 64 == 0);
    for (size_t j = 0; j < (fault == EIGHT_LANES ? 8 : lanes); j++) {
        const double state[2] = {u[fault == FIRST_STATE ? 0 : j], u[lanes + j]};
        double slope[2];
        spiral_rhs(t[fault == FIRST_TIME ? 0 : j], state, slope, NULL);
        dudt[j] = nextafter(slope[0], 0);
        dudt[lanes + j] = fault == SINGLE_PRECISION ? (float)slope[1] : slope[1];
    }
    return 0;
}

TEST(a_batch_that_differs_beyond_rounding_is_named)
{
    const char *const words[] = {NULL, "component 1 in lane 0", "component 0 in lane 1",
                                 "component 0 in lane 1", "component 0 in lane 8"};
    for (size_t k = 0; k < COUNT(words); k++) {
        batch_fault fault = (batch_fault)k;
        paratime_problem *problem = make_problem(2, spiral, NULL, &fault);
        assert_ok(paratime_problem_set_batch_rhs(problem, faulty_batch));
        assert_fails(check_once(problem, (double[]){0.3, 0.4}),
                     k == ONLY_ROUNDING ? PARATIME_OK : PARATIME_ERR_CALLBACK, words[k]);
    }
}

/* Dilution, a reaction and uptake that saturates, for the state origin + unit * x. The Jacobian and
 * the batch callback multiply one term each by a factor. */
typedef struct culture {
    double unit, origin;
    double jacobian_factor, batch_factor;
} culture;

static double culture_slope(const culture *self, double u, double factor)
{
    const double x = (u - self->origin) / self->unit;
    return self->unit * (-factor * x - x * x - 2 * x / (1 + x));
}

static int culture_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    dudt[0] = -u[0];
    dudt[1] = culture_slope(user, u[1], 1);
    return 0;
}

static int culture_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t;
    const culture *self = user;
    const double x = (u[1] - self->origin) / self->unit;
    jacobian[0] = -1;
    jacobian[3] = -1 - 2 * x - self->jacobian_factor * 2 / ((1 + x) * (1 + x));
    return 0;
}

static int culture_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t;
    for (size_t j = 0; j < lanes; j++) {
        dudt[j] = -u[j];
        dudt[lanes + j] = culture_slope(user, u[lanes + j], ((const culture *)user)->batch_factor);
    }
    return 0;
}

static paratime_status check_culture(culture self)
{
    paratime_problem *problem = make_problem(2, culture_rhs, culture_jacobian, &self);
    assert_ok(paratime_problem_set_batch_rhs(problem, culture_batch));
    return check_once(problem, (double[]){1, self.origin + 0.7 * self.unit});
}

TEST(the_verdict_does_not_depend_on_units_or_origin)
{
    for (int power = -200; power <= 100; power += 10) {
        const double unit = ldexp(1, power);
        assert_ok(check_culture((culture){unit, 0, 1, 1}));
        assert_names_entry(check_culture((culture){unit, 0, 0, 1}), 1, 1);
        assert_names_entry(check_culture((culture){unit, 0, 1.001, 1}), 1, 1);
        /* At 2^-50 the batch's error could be the rounding of a constant near 1. */
        if (power != -50) {
            assert_fails(check_culture((culture){unit, 0, 1, 2}), PARATIME_ERR_CALLBACK,
                         "component 1");
        }
    }
    for (int digits = 2; digits <= 8; digits++) {
        assert_ok(check_culture((culture){1, pow(10, digits), 1, 1}));
        assert_names_entry(check_culture((culture){1, pow(10, digits), 0, 1}), 1, 1);
    }
}

static int forgetful(double t, const double *u, double *dudt, void *total)
{
    (void)t;
    dudt[0] = *(double *)total += u[0];
    return 0;
}

TEST(a_right_hand_side_that_breaks_its_contract_is_caught)
{
    const double u[2] = {0.3, 0.4};
    assert_fails(check_once(make_problem(2, square_rhs, NULL, NULL), u), PARATIME_ERR_CALLBACK,
                 "dudt[1] unset");
    assert_fails(check_once(make_problem(1, forgetful, NULL, &(double){0}), u),
                 PARATIME_ERR_CALLBACK, "earlier calls");
    assert_fails(check_once(make_problem(2, spiral_rhs, NULL, (double[]){5, 6}), u),
                 PARATIME_ERR_CALLBACK, "returned -1");
    paratime_problem *problem = make_problem(2, spiral, NULL, NULL);
    assert_ok(paratime_problem_set_autonomous(problem, true));
    assert_refused(paratime_problem_check(NULL, 0, 1, u), "problem");
    assert_refused(paratime_problem_check(problem, NAN, 1, u), "t0");
    assert_refused(paratime_problem_check(problem, 0, 1, (double[]){0, NAN}), "u[1]");
    assert_fails(check_once(problem, u), PARATIME_ERR_CALLBACK, "autonomous");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(right_callbacks_pass),
        cmocka_unit_test(robertson_raises_no_alarm_at_any_mixture_of_sizes),
        cmocka_unit_test(awkward_functions_raise_no_alarm),
        cmocka_unit_test(a_wrong_entry_is_named_however_small_beside_the_others),
        cmocka_unit_test(a_jacobian_in_the_wrong_layout_is_caught),
        cmocka_unit_test(every_entry_outside_a_declared_band_is_named),
        cmocka_unit_test(a_batch_that_differs_beyond_rounding_is_named),
        cmocka_unit_test(the_verdict_does_not_depend_on_units_or_origin),
        cmocka_unit_test(a_right_hand_side_that_breaks_its_contract_is_caught),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
