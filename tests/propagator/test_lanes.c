/* Jobs in lock-step must end exactly as they do alone, in every kernel. */
#include "support/check.h"

#include "propagator/propagator.h"

enum {
    MAX_DIM = 19,
    MAX_JOBS = 128
};

typedef struct ring {
    size_t dim;
    int code;          /* returned for a first component above 3 */
    bool fussy;        /* the batch callback refuses everything */
    size_t violations; /* of the batch callback's contract */
} ring;

/* Time-dependent, and blows up from a large start. */
static int ring_rhs(double t, const double *u, double *dudt, void *user)
{
    const ring *self = user;
    for (size_t i = 0; i < self->dim; i++) {
        dudt[i] = u[i] * u[i] * u[i] / 8 - u[(i + 1) % self->dim] + t;
    }
    return u[0] > 3 ? self->code : 0;
}

static int ring_batch(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    ring *self = user;
    self->violations += lanes % 8 != 0 || ((uintptr_t)t | (uintptr_t)u | (uintptr_t)dudt) % 64 != 0;
    int worst = self->fussy;
    for (size_t j = 0; j < lanes; j++) {
        double in[MAX_DIM] = {0};
        double out[MAX_DIM];
        for (size_t i = 0; i < self->dim; i++) {
            in[i] = u[i * lanes + j];
        }
        self->violations += !(t[j] >= 1 && t[j] <= 2);
        const int code = ring_rhs(t[j], in, out, user);
        worst = code != 0 ? code : worst;
        for (size_t i = 0; i < self->dim; i++) {
            dudt[i * lanes + j] = out[i];
        }
    }
    return worst;
}

static paratime_propagator *make_ring(ring *equations, bool batch, const char *method)
{
    paratime_propagator *propagator = make_rk(equations->dim, ring_rhs, equations, method, 0.01);
    assert_ok(paratime_problem_set_batch_rhs(propagator->problem, batch ? ring_batch : NULL));
    return propagator;
}

/* Returns how many of the jobs failed. */
static size_t compare_with_alone(paratime_propagator *propagator, const char *kernel,
                                 uint64_t *seed)
{
    const size_t dim = propagator->dim;
    const size_t lanes = pt_propagator_traits(propagator).lanes;
    pt_stepper *alone = NULL;
    pt_stepper *together = NULL;
    assert_ok(paratime_propagator_set_kernel(propagator, "portable"));
    assert_ok(pt_stepper_create(&alone, propagator, (pt_stepping){0}));
    assert_ok(paratime_propagator_set_kernel(propagator, kernel));
    assert_string_equal(paratime_propagator_kernel(propagator), kernel);
    assert_ok(pt_stepper_create(&together, propagator, (pt_stepping){.lanes = lanes}));
    size_t failures = 0;
    for (size_t round = 0; round < 5; round++) {
        const size_t count = round == 0 ? lanes : 1 + (size_t)(uniform(seed) * (double)lanes);
        double starts[MAX_JOBS][MAX_DIM];
        double ends[MAX_JOBS][MAX_DIM] = {{0}};
        pt_job jobs[MAX_JOBS];
        for (size_t j = 0; j < count; j++) {
            for (size_t i = 0; i < dim; i++) {
                starts[j][i] = uniform(seed) < 0.1 / (double)dim ? 9 : 2.9 * uniform(seed);
            }
            jobs[j] = (pt_job){1 + uniform(seed), 1 + uniform(seed), starts[j], .end = ends[j]};
            if (round == 3) { /* one step size for all */
                jobs[j].t0 = 1 + (double)j / 256;
                jobs[j].t1 = jobs[j].t0 + 0.25;
            } else if (round == 4) { /* the same, but for the rounding that last steps take up */
                jobs[j].t0 = 1 + (double)j / 150;
                jobs[j].t1 = jobs[j].t0 + (double)(1 + j % 3 * 4) / 100;
            }
        }
        pt_stepper_advance_all(together, jobs, count, NULL);
        for (size_t j = 0; j < count; j++) {
            double end[MAX_DIM] = {0};
            pt_job job = {jobs[j].t0, jobs[j].t1, starts[j], .end = end};
            pt_stepper_advance(alone, &job);
            assert_int_equal(jobs[j].outcome.fault, job.outcome.fault);
            assert_int_equal(jobs[j].outcome.cause, job.outcome.cause);
            assert_same_bits(ends[j], end, dim);
            failures += !pt_succeeded(job.outcome);
        }
    }
    pt_stepper_destroy(together);
    pt_stepper_destroy(alone);
    return failures;
}

static size_t compare_everywhere(ring equations)
{
    const char *kernels[] = {"portable", "avx2", "avx512"};
    const char *methods[] = {"euler", "midpoint", "ssprk3", "rk4", "dopri5", "tsit5"};
    const size_t dims[] = {1, 2, 3, 4, 5, 13, MAX_DIM};
    uint64_t seed = 1;
    size_t failures = 0;
    for (size_t i = 0; i < 2 * COUNT(methods) * COUNT(dims); i++) {
        equations.dim = dims[i / 2 % COUNT(dims)];
        paratime_propagator *propagator =
            make_ring(&equations, i % 2, methods[i / 2 / COUNT(dims)]);
        for (size_t k = 0; k < COUNT(kernels); k++) {
            if (paratime_propagator_set_kernel(propagator, kernels[k]) == PARATIME_OK) {
                failures += compare_with_alone(propagator, kernels[k], &seed);
            }
        }
        paratime_propagator_destroy(propagator);
    }
    assert_int_equal(equations.violations, 0);
    return failures;
}

TEST(lanes_of_any_length_give_the_bits_of_one_job_beside_lanes_that_blow_up)
{
    assert_true(compare_everywhere((ring){.code = 0}) > 0);
}

TEST(a_refused_lane_leaves_the_others_alone)
{
    assert_true(compare_everywhere((ring){.code = 1}) > 0);
}

TEST(the_scalar_callback_finishes_what_the_batch_one_refuses)
{
    assert_true(compare_everywhere((ring){.fussy = true}) > 0);
}

/* Takes whatever it is offered, the first time. */
typedef struct taker {
    pt_sharing sharing;
    atomic_bool wanted;
    size_t taken;
} taker;

static bool take(pt_sharing *sharing, size_t count)
{
    taker *self = (taker *)sharing;
    self->taken = count;
    self->wanted = false;
    return true;
}

TEST(lanes_that_move_to_another_worker_end_with_the_same_bits)
{
    for (size_t i = 0; i < 4; i++) {
        const size_t count = i < 2 ? 20 : 9 - 7 * (i == 2);
        ring equations = {.dim = 3};
        paratime_propagator *propagator = make_ring(&equations, i % 2, "rk4");
        pt_stepper *stepper = NULL;
        assert_ok(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = count}));
        double states[MAX_JOBS][2][3] = {{{0}}};
        pt_job jobs[MAX_JOBS];
        for (size_t j = 0; j < count; j++) {
            states[j][0][0] = (double)j / 20;
            jobs[j] = (pt_job){1, 1.5 + (double)j / 50, states[j][0], .end = states[j][1]};
        }
        taker idle = {.sharing = {&idle.wanted, take}, .wanted = true};
        pt_stepper_advance_all(stepper, jobs, count, &idle.sharing);
        assert_in_range(idle.taken, 1, count / 2);
        assert_int_equal(jobs[count - 1].steps_taken, 1);
        pt_stepper_advance_all(stepper, jobs + count - idle.taken, idle.taken, NULL);
        for (size_t j = 0; j < count; j++) {
            assert_ok(paratime_propagate(propagator, jobs[j].t0, jobs[j].t1, states[j][0]));
            assert_same_bits(states[j][1], states[j][0], 3);
        }
        pt_stepper_destroy(stepper);
        paratime_propagator_destroy(propagator);
    }
}

TEST(a_tableau_with_many_terms_gives_the_same_bits_too)
{
    enum {
        STAGES = 9
    };
    double a[STAGES * STAGES] = {0};
    double b[STAGES];
    double c[STAGES];
    for (size_t i = 0; i < STAGES; i++) {
        for (size_t j = 0; j < i; j++) {
            a[i * STAGES + j] = 1.0 / STAGES;
        }
        b[i] = 1.0 / STAGES;
        c[i] = (double)i / STAGES;
    }
    paratime_tableau *tableau = NULL;
    assert_ok(paratime_tableau_create(&tableau, STAGES, a, b, c));
    uint64_t seed = 2;
    for (size_t i = 0; i < 4; i++) {
        ring equations = {.dim = i < 2 ? 3 : 13};
        paratime_propagator *euler = make_ring(&equations, i % 2, "euler");
        paratime_propagator *nine = NULL;
        assert_ok(paratime_propagator_create_rk(&nine, euler->problem, tableau, 0.09));
        compare_with_alone(nine, paratime_propagator_kernel(nine), &seed);

        /* The method is nine Euler steps. */
        double u[MAX_DIM] = {1};
        double v[MAX_DIM] = {1};
        assert_ok(paratime_propagate(nine, 1, 1.9, u));
        assert_ok(paratime_propagate(euler, 1, 1.9, v));
        assert_near(distance(equations.dim, u, v), 0, 1e-13);
        paratime_propagator_destroy(nine);
        paratime_propagator_destroy(euler);
    }
    paratime_tableau_destroy(tableau);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lanes_of_any_length_give_the_bits_of_one_job_beside_lanes_that_blow_up),
        cmocka_unit_test(a_refused_lane_leaves_the_others_alone),
        cmocka_unit_test(the_scalar_callback_finishes_what_the_batch_one_refuses),
        cmocka_unit_test(lanes_that_move_to_another_worker_end_with_the_same_bits),
        cmocka_unit_test(a_tableau_with_many_terms_gives_the_same_bits_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
