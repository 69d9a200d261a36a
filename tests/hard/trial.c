#include "hard/trial.h"

#include <float.h>
#include <pthread.h>
#include <stdio.h>

#include "support/solve.h"

/* Dominant diagonals make them positive definite. */
static void draw_matrices(trial *test, uint64_t *dice)
{
    const size_t dim = test->system.dim;
    for (size_t k = 0; k < MATRICES; k++) {
        double *w = test->matrices + k * dim * dim;
        const double size = magnitude(dice, 1e-2, 1e2);
        for (size_t i = 0; i < dim; i++) {
            w[i * dim + i] = size * (double)dim;
            for (size_t j = 0; j < i; j++) {
                w[i * dim + j] = w[j * dim + i] = size * between(dice, -0.5, 0.5);
            }
        }
    }
}

static void draw_criterion(trial *test, uint64_t *dice)
{
    test->rule = chance(dice, 0.35) ? JUMP : (rule)pick(dice, UPDATE, LOTTERY);
    test->atol = magnitude(dice, 1e-14, 1e-2);
    if (test->rule <= UPDATE) {
        test->atol = chance(dice, 0.3) ? 0 : test->atol;
        test->rtol = chance(dice, 0.5) ? 0 : magnitude(dice, 1e-14, 1e-2);
    }
    test->w = chance(dice, 0.2) ? 1 : 1 + magnitude(dice, 1e-2, 1e4);
    test->lambda = between(dice, -2, 20) * fabs(test->system.rate);
    if (test->rule == MATRIX) {
        draw_matrices(test, dice);
    }
}

trial *trial_draw(uint64_t *dice, bool automatic)
{
    trial *test = calloc(1, sizeof *test);
    assert_non_null(test);
    equations_draw(&test->system, dice);
    test->chunks = pick(dice, 1, chance(dice, 0.9) ? 24 : MAX_CHUNKS);
    test->window = chance(dice, 0.4) ? 0 : pick(dice, 1, test->chunks + 1);
    const double steps = round(magnitude(dice, 20, automatic ? 20000 : 400));
    method_draw(&test->fine, &test->system, steps, dice);
    method_draw(&test->coarse, &test->system, magnitude(dice, 1, fmin(steps, 400)), dice);
    if (automatic && chance(dice, 0.3)) {
        test->chunks = pick(dice, 1, MAX_CHUNKS);
        test->window = PARATIME_AUTO;
    } else if (automatic) {
        test->chunks = PARATIME_AUTO;
    }
    test->budget = chance(dice, 0.15) ? pick(dice, 1, 8) : PARATIME_AUTO;
    draw_criterion(test, dice);
    test->guess_seed = chance(dice, 0.25) ? *dice | 1 : 0;
    const double parts = chance(dice, 0.5) ? (double)pick(dice, 1, 48) : magnitude(dice, 0.5, 200);
    test->interval = fmax(fabs(test->system.t1 - test->system.t0) / parts, DBL_MIN);
    return test;
}

void trial_finish(trial *test)
{
    method_finish(&test->fine);
    method_finish(&test->coarse);
    free(test);
}

int trial_guess(const trial *test, size_t n, double *u)
{
    uint64_t dice = stir(test->guess_seed, 1, &(double){(double)n});
    static const double sizes[] = {1, 1, 1, 1, 1, 3, 30, 1e150, INFINITY, NAN};
    const double size = sizes[pick(&dice, 0, COUNT(sizes) - 1)];
    for (size_t i = 0; i < test->system.dim; i++) {
        u[i] = size * between(&dice, -1, 1);
    }
    return chance(&dice, 0.3);
}

/* ---- The callbacks of one solve. ---- */

typedef struct witness {
    trial *test;
    report *seen;
    pthread_t caller;
    size_t iterations;
    bool asked[MAX_CHUNKS + 1];
} witness;

static void expect(const witness *self, double t, bool promise, const char *breach)
{
    equations *system = &self->test->fine.system;
    equations_check_time(system, t);
    if (!pthread_equal(pthread_self(), self->caller)) {
        system->breach = "a callback of the solver ran on a worker";
    } else if (!promise) {
        system->breach = breach;
    }
}

static int guess(size_t n, double t, double *u, void *user)
{
    witness *self = user;
    const size_t chunks = self->test->chunks;
    expect(self, t, n >= 1 && n < chunks, "a guess was asked for at an end of the span");
    if (n < chunks && chunks != PARATIME_AUTO) {
        expect(self, t, !self->asked[n], "a guess was asked for twice");
        self->asked[n] = true;
    }
    return trial_guess(self->test, n, u);
}

static int take_output(double t, const double *u, void *user)
{
    const witness *self = user;
    const equations *system = &self->test->system;
    report *seen = self->seen;
    if (seen->outputs++ == 0) {
        expect(self, t, t == system->t0 && distance(system->dim, u, system->u0) == 0,
               "output did not begin with u0 at t0");
    } else {
        const double gap = system->t1 > system->t0 ? t - seen->output_time : seen->output_time - t;
        const double rounding = 8 * DBL_EPSILON * fmax(fabs(system->t0), fabs(system->t1));
        expect(self, t, gap > 0, "output came twice or out of order");
        expect(self, t, gap <= self->test->interval + rounding, "output skipped a time");
        expect(self, t, gap >= self->test->interval - rounding || t == system->t1,
               "output came early");
    }
    expect(self, t, isfinite(distance(system->dim, u, system->u0)), "output was not finite");
    seen->output_hash = stir(stir(seen->output_hash, 1, &t), system->dim, u);
    seen->output_time = t;
    memcpy(seen->output_state, u, system->dim * sizeof *u);
    return 0;
}

static int monitor(size_t iteration, double accepted_time, double value, void *user)
{
    (void)value;
    witness *self = user;
    expect(self, accepted_time, iteration == ++self->iterations, "the monitor missed an iteration");
    return 0;
}

static int lottery(const paratime_iterate *iterate, size_t *accepted, double *value, void *user)
{
    const size_t dim = paratime_iterate_dim(iterate);
    const size_t chunks = paratime_iterate_chunks(iterate);
    uint64_t hash = paratime_iterate_iteration(iterate);
    bool copied = true;
    for (size_t n = 0; n < chunks; n++) {
        double u[MAX_DIM];
        const double t = paratime_iterate_time(iterate, n + 1);
        copied &= paratime_iterate_copy_start(iterate, n, u) == PARATIME_OK;
        hash = stir(stir(hash, 1, &t), dim, u);
        copied &= paratime_iterate_copy_fine_end(iterate, n + 1, u) == PARATIME_OK;
        hash = stir(hash, dim, u);
        if (paratime_iterate_has_previous_start(iterate, n)) {
            copied &= paratime_iterate_copy_previous_start(iterate, n, u) == PARATIME_OK;
            hash = stir(hash, dim, u);
        }
    }
    expect(user, paratime_iterate_time(iterate, 0), copied, "an iterate withheld a state");
    *accepted = hash % (chunks + 1);
    *value = (double)*accepted;
    return 0;
}

static paratime_criterion *make_criterion(witness *self)
{
    const trial *test = self->test;
    paratime_criterion *made = NULL;
    switch (test->rule) {
    case JUMP:
        return jump_criterion(test->atol, test->rtol);
    case UPDATE:
        return update_criterion(test->atol, test->rtol);
    case PROXIMITY:
        return proximity_criterion(test->atol, test->w);
    case LYAPUNOV:
        return lyapunov_criterion(test->atol, test->lambda);
    case LIPSCHITZ:
        return lipschitz_criterion(test->atol);
    case LOCAL_LYAPUNOV:
        assert_ok(paratime_criterion_create_local_lyapunov(&made, test->atol));
        break;
    case MATRIX:
        assert_ok(paratime_criterion_create_matrix_proximity(&made, test->atol, test->system.dim,
                                                             MATRICES, test->matrices));
        break;
    case LOTTERY:
        assert_ok(paratime_criterion_create_custom(&made, test->atol, lottery, self));
    }
    return made;
}

report trial_solve(trial *test, const venue *place, bool output, bool keep_states)
{
    report seen = {0};
    witness self = {.test = test, .seen = &seen, .caller = pthread_self()};
    const rig setup = rig_make(method_propagator(&test->fine, place),
                               method_propagator(&test->coarse, place), test->chunks);
    paratime_solver *solver = setup.solver;
    if (test->window != 0) {
        assert_ok(paratime_solver_set_window(solver, test->window));
    }
    rig_set_criterion(&setup, make_criterion(&self));
    assert_ok(paratime_solver_set_pool(solver, place->pool));
    assert_ok(paratime_solver_set_max_iterations(solver, test->budget));
    assert_ok(paratime_solver_set_keep_states(solver, keep_states));
    assert_ok(paratime_solver_set_monitor(solver, monitor, &self));
    assert_ok(paratime_solver_set_guess(solver, test->guess_seed != 0 ? guess : NULL, &self));
    assert_ok(
        paratime_solver_set_output(solver, test->interval, output ? take_output : NULL, &self));
    seen.status =
        paratime_solve(solver, test->system.t0, test->system.t1, test->system.u0, &seen.result);
    if (seen.status != PARATIME_OK) {
        snprintf(seen.message, sizeof seen.message, "%s", paratime_error_message());
    }
    rig_free(&setup);
    if (seen.result == NULL) {
        fail_msg("%s", seen.message);
    }
    return seen;
}
