#include "support/random_case.h"

#include <float.h>
#include <pthread.h>
#include <stdio.h>

#include "support/solve.h"

/* Dominant diagonals make them positive definite. */
static void draw_matrices(random_case *test, uint64_t *rng)
{
    const size_t dim = test->system.dim;
    for (size_t k = 0; k < MATRICES; k++) {
        double *w = test->matrices + k * dim * dim;
        const double size = random_magnitude(rng, 1e-2, 1e2);
        for (size_t i = 0; i < dim; i++) {
            w[i * dim + i] = size * (double)dim;
            for (size_t j = 0; j < i; j++) {
                w[i * dim + j] = w[j * dim + i] = size * random_real(rng, -0.5, 0.5);
            }
        }
    }
}

static void draw_criterion(random_case *test, uint64_t *rng)
{
    test->rule = random_bool(rng, 0.35) ? JUMP : (rule)random_integer(rng, UPDATE, CUSTOM_RULE);
    test->atol = random_magnitude(rng, 1e-14, 1e-2);
    if (test->rule <= UPDATE) {
        test->atol = random_bool(rng, 0.3) ? 0 : test->atol;
        test->rtol = random_bool(rng, 0.5) ? 0 : random_magnitude(rng, 1e-14, 1e-2);
    }
    test->w = random_bool(rng, 0.2) ? 1 : 1 + random_magnitude(rng, 1e-2, 1e4);
    test->lambda = random_real(rng, -2, 20) * fabs(test->system.rate);
    if (test->rule == MATRIX) {
        draw_matrices(test, rng);
    }
}

random_case *random_case_draw(uint64_t *rng, bool automatic)
{
    random_case *test = calloc(1, sizeof *test);
    assert_non_null(test);
    random_problem_draw(&test->system, rng);
    test->chunks = random_integer(rng, 1, random_bool(rng, 0.9) ? 24 : MAX_CHUNKS);
    test->window = random_bool(rng, 0.4) ? 0 : random_integer(rng, 1, test->chunks + 1);
    const double steps = round(random_magnitude(rng, 20, automatic ? 20000 : 400));
    random_propagator_draw(&test->fine, &test->system, steps, rng);
    random_propagator_draw(&test->coarse, &test->system, random_magnitude(rng, 1, fmin(steps, 400)),
                           rng);
    if (automatic && random_bool(rng, 0.3)) {
        test->chunks = random_integer(rng, 1, MAX_CHUNKS);
        test->window = PARATIME_AUTO;
    } else if (automatic) {
        test->chunks = PARATIME_AUTO;
    }
    test->budget = random_bool(rng, 0.15) ? random_integer(rng, 1, 8) : PARATIME_AUTO;
    draw_criterion(test, rng);
    test->guess_seed = random_bool(rng, 0.25) ? *rng | 1 : 0;
    const double parts = random_bool(rng, 0.5) ? (double)random_integer(rng, 1, 48)
                                               : random_magnitude(rng, 0.5, 200);
    test->interval = fmax(fabs(test->system.t1 - test->system.t0) / parts, DBL_MIN);
    return test;
}

void random_case_finish(random_case *test)
{
    random_propagator_finish(&test->fine);
    random_propagator_finish(&test->coarse);
    free(test);
}

int random_case_guess(const random_case *test, size_t n, double *u)
{
    uint64_t rng = hash_values(test->guess_seed, 1, &(double){(double)n});
    static const double sizes[] = {1, 1, 1, 1, 1, 3, 30, 1e150, INFINITY, NAN};
    const double size = sizes[random_integer(&rng, 0, COUNT(sizes) - 1)];
    for (size_t i = 0; i < test->system.dim; i++) {
        u[i] = size * random_real(&rng, -1, 1);
    }
    return random_bool(&rng, 0.3);
}

/* ---- The callbacks of one solve. ---- */

typedef struct observer {
    random_case *test;
    solve_record *record;
    pthread_t caller;
    size_t iterations;
    bool asked[MAX_CHUNKS + 1];
} observer;

static void expect(const observer *self, double t, bool holds, const char *violation)
{
    random_problem *system = &self->test->fine.system;
    random_problem_check_time(system, t);
    if (!pthread_equal(pthread_self(), self->caller)) {
        system->violation = "a callback of the solver ran on a worker";
    } else if (!holds) {
        system->violation = violation;
    }
}

static int guess(size_t n, double t, double *u, void *user)
{
    observer *self = user;
    const size_t chunks = self->test->chunks;
    expect(self, t, n >= 1 && n < chunks, "a guess was asked for at an end of the span");
    if (n < chunks && chunks != PARATIME_AUTO) {
        expect(self, t, !self->asked[n], "a guess was asked for twice");
        self->asked[n] = true;
    }
    return random_case_guess(self->test, n, u);
}

static int take_output(double t, const double *u, void *user)
{
    const observer *self = user;
    const random_problem *system = &self->test->system;
    solve_record *record = self->record;
    if (record->outputs++ == 0) {
        expect(self, t, t == system->t0 && distance(system->dim, u, system->u0) == 0,
               "output did not begin with u0 at t0");
    } else {
        const double gap =
            system->t1 > system->t0 ? t - record->output_time : record->output_time - t;
        const double rounding = 8 * DBL_EPSILON * fmax(fabs(system->t0), fabs(system->t1));
        expect(self, t, gap > 0, "output came twice or out of order");
        expect(self, t, gap <= self->test->interval + rounding, "output skipped a time");
        expect(self, t, gap >= self->test->interval - rounding || t == system->t1,
               "output came early");
    }
    expect(self, t, isfinite(distance(system->dim, u, system->u0)), "output was not finite");
    record->output_hash = hash_values(hash_values(record->output_hash, 1, &t), system->dim, u);
    record->output_time = t;
    memcpy(record->output_state, u, system->dim * sizeof *u);
    return 0;
}

static int monitor(size_t iteration, double accepted_time, double value, void *user)
{
    observer *self = user;
    self->record->monitor_hash =
        hash_values(self->record->monitor_hash, 2, (double[]){accepted_time, value});
    expect(self, accepted_time, iteration == ++self->iterations, "the monitor missed an iteration");
    return 0;
}

static int accept_by_hash(const paratime_iterate *iterate, size_t *accepted, double *value,
                          void *user)
{
    const size_t dim = paratime_iterate_dim(iterate);
    const size_t chunks = paratime_iterate_chunks(iterate);
    uint64_t hash = paratime_iterate_iteration(iterate);
    bool copied = true;
    for (size_t n = 0; n < chunks; n++) {
        double u[MAX_DIM];
        const double t = paratime_iterate_time(iterate, n + 1);
        copied &= paratime_iterate_copy_start(iterate, n, u) == PARATIME_OK;
        hash = hash_values(hash_values(hash, 1, &t), dim, u);
        copied &= paratime_iterate_copy_fine_end(iterate, n + 1, u) == PARATIME_OK;
        hash = hash_values(hash, dim, u);
        if (paratime_iterate_has_previous_start(iterate, n)) {
            copied &= paratime_iterate_copy_previous_start(iterate, n, u) == PARATIME_OK;
            hash = hash_values(hash, dim, u);
        }
    }
    expect(user, paratime_iterate_time(iterate, 0), copied, "an iterate withheld a state");
    *accepted = hash % (chunks + 1);
    *value = (double)*accepted;
    return 0;
}

static paratime_criterion *make_criterion(observer *self)
{
    const random_case *test = self->test;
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
    case FINE_ERROR_RULE:
#ifndef ONLY_RELEASE_1_0
        assert_ok(paratime_criterion_create_fine_error(&made, test->atol));
#endif
        break;
    case CUSTOM_RULE:
        assert_ok(paratime_criterion_create_custom(&made, test->atol, accept_by_hash, self));
    }
    return made;
}

solve_record random_case_solve(random_case *test, const placement *where, bool output,
                               bool keep_states)
{
    solve_record record = {0};
    observer self = {.test = test, .record = &record, .caller = pthread_self()};
    const solver_setup setup =
        test->make_solver != NULL
            ? (solver_setup){.solver = test->make_solver(test, where)}
            : setup_make(random_propagator_create(&test->fine, where),
                         random_propagator_create(&test->coarse, where), test->chunks);
    paratime_solver *solver = setup.solver;
    if (test->window != 0) {
        assert_ok(paratime_solver_set_window(solver, test->window));
    }
    if (!test->default_criterion) {
        setup_set_criterion(&setup, make_criterion(&self));
    }
    if (where->connect != NULL) {
        assert_ok(where->connect(solver));
    }
    assert_ok(paratime_solver_set_pool(solver, where->pool));
    assert_ok(paratime_solver_set_max_iterations(solver, test->budget));
    assert_ok(paratime_solver_set_keep_states(solver, keep_states));
    assert_ok(paratime_solver_set_monitor(solver, monitor, &self));
    assert_ok(paratime_solver_set_guess(solver, test->guess_seed != 0 ? guess : NULL, &self));
    assert_ok(
        paratime_solver_set_output(solver, test->interval, output ? take_output : NULL, &self));
    record.status =
        paratime_solve(solver, test->system.t0, test->system.t1, test->system.u0, &record.result);
    if (record.status != PARATIME_OK) {
        snprintf(record.message, sizeof record.message, "%s", paratime_error_message());
    }
    setup_free(&setup);
    if (record.result == NULL) {
        fail_msg("%s", record.message);
    }
    return record;
}
