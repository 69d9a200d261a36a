/* Adaptive implicit methods on components that fall below their tolerance, or to zero. */
#include "support/solve.h"
#include "support/stiff.h"

#include "problems/problems.h"

static const char *const methods[] = {"radau5", "esdirk4"};

static paratime_propagator *adopt(paratime_problem *problem, size_t m, double tolerance)
{
    return adopt_adaptive(problem, paratime_tableau_find(methods[m]), tolerance, tolerance);
}

/* Below zero, the first species would run away to -5e7. At t = 1e11 it is 2.08e-8. */
TEST(robertson_stays_within_a_tolerance_that_is_above_its_small_species)
{
    for (size_t k = 0; k < 96; k++) {
        const double tolerance = 1e-2 * pow(0.4, (double)(k >> 3));
        const size_t calls = k & 4 ? 12 : 1;
        double u[3] = {1, 0, 0};
        size_t work = 0;
        for (size_t call = 0; call < calls; call++) {
            paratime_problem *problem =
                make_problem(3, robertson_rhs, k & 2 ? robertson_jacobian : NULL, NULL);
            const double end = 1e11 / pow(10, (double)(calls - 1 - call));
            work +=
                count_crossing(adopt(problem, k & 1, tolerance), call > 0 ? end / 10 : 0, end, u)
                    .of[PARATIME_COUNT_RHS];
        }
        assert_between(u[0], 0, 2.1e-8 + tolerance);
        assert_near(u[0] + u[1] + u[2], 1, 0.01 * tolerance);
        assert_in_range(work, 100, 6000);
    }
}

typedef struct chain {
    double sign; /* -1 to reverse time */
    int refusal; /* of a negative state: 0 for none, 1 by a code, 2 by NaN, -1 as a fatal error */
} chain;

/* A slow reaction, and then a fast one. This is all of f, or its stiff part. */
static int chain_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const chain *self = user;
    const int refusal = u[0] < 0 || u[1] < 0 || u[2] < 0 ? self->refusal : 0;
    dudt[0] = refusal == 2 ? NAN : -self->sign * u[0];
    dudt[2] = self->sign * 1e3 * u[1];
    dudt[1] = -dudt[0] - dudt[2];
    return refusal == 2 ? 0 : refusal;
}

/* The part that a split chain treats explicitly. */
static int no_reaction(double t, const double *u, double *dudt, void *user)
{
    const int code = chain_rhs(t, u, dudt, user);
    for (size_t i = 0; i < 3; i++) {
        dudt[i] *= 0;
    }
    return code;
}

static paratime_propagator *adopt_chain(chain *equations, size_t m)
{
    if (m < COUNT(methods)) {
        return adopt(make_problem(3, chain_rhs, NULL, equations), m, 1e-8);
    }
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create_split(&problem, 3, chain_rhs, no_reaction, equations));
    return adopt_adaptive(problem, paratime_tableau_find("ark4"), 1e-8, 1e-8);
}

/* Steps that kept every stage positive would number about a million. */
TEST(an_f_that_refuses_negative_states_costs_few_more_calls)
{
    for (size_t k = 0; k < 6; k++) {
        size_t calls[3];
        for (int refusal = 0; refusal < 3; refusal++) {
            chain equations = {.sign = k % 2 == 0 ? 1 : -1, .refusal = refusal};
            double u[3] = {1, 0, 0};
            calls[refusal] =
                count_crossing(adopt_chain(&equations, k / 2), 0, 1e6 * equations.sign, u)
                    .of[PARATIME_COUNT_RHS];
            assert_between(u[0], 0, 1e-8);
            assert_between(u[1], 0, 1e-8);
            assert_near(u[2], 1, 1e-8);
            assert_in_range(calls[refusal], 100, 2 * calls[0]);
        }
    }
}

TEST(a_fatal_refusal_is_not_worked_around)
{
    chain equations = {.sign = 1, .refusal = -1};
    assert_fails(propagate_once(adopt_chain(&equations, 1), 0, 1e6, (double[]){1, 0, 0}),
                 PARATIME_ERR_CALLBACK, "-1");
}

/* The slope is about -1 on both sides of the pole, so a long step across it shows no error. */
static int michaelis_menten(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0] / (1e-3 + u[0]);
    return 0;
}

TEST(a_substrate_that_runs_out_stays_at_zero)
{
    for (size_t k = 0; k < 6; k++) {
        const double tolerance = pow(10, -2 - (double)(k >> 1));
        paratime_problem *problem = make_problem(1, michaelis_menten, NULL, NULL);
        double u = 1;
        assert_ok(propagate_once(adopt(problem, k & 1, tolerance), 0, 100, &u));
        assert_between(u, 0, tolerance);
    }
}

/* The solution is -rate (e^t - 1). */
static int pushed(double t, const double *u, double *dudt, void *rate)
{
    (void)t;
    dudt[0] = u[0] - *(const double *)rate;
    return 0;
}

TEST(a_component_may_be_driven_below_zero_or_start_there_however_slightly)
{
    for (size_t k = 0; k < 4; k++) {
        double rate = k & 2 ? 1e-14 : 0;
        double u = rate - 1e-14;
        paratime_propagator *propagator = adopt(make_problem(1, pushed, NULL, &rate), k & 1, 1e-6);
        assert_ok(paratime_propagator_set_longest_step(propagator, 0.1));
        assert_ok(propagate_once(propagator, 0, 30, &u));
        assert_near(u / (-1e-14 * exp(30)), 1, 1e-4);
    }
}

static int drained(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -1;
    return u[0] < 0;
}

TEST(a_solution_that_leaves_the_domain_of_f_is_an_error)
{
    for (size_t m = 0; m < COUNT(methods); m++) {
        paratime_propagator *propagator = adopt(make_problem(1, drained, NULL, NULL), m, 1e-6);
        assert_fails(propagate_once(propagator, 0, 2, (double[]){1}), PARATIME_ERR_CALLBACK,
                     "t = 1");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(robertson_stays_within_a_tolerance_that_is_above_its_small_species),
        cmocka_unit_test(an_f_that_refuses_negative_states_costs_few_more_calls),
        cmocka_unit_test(a_fatal_refusal_is_not_worked_around),
        cmocka_unit_test(a_substrate_that_runs_out_stays_at_zero),
        cmocka_unit_test(a_component_may_be_driven_below_zero_or_start_there_however_slightly),
        cmocka_unit_test(a_solution_that_leaves_the_domain_of_f_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
