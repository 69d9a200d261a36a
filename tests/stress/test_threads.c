/* Threads, nesting and lifetimes. Every answer is compared with that of the same call made
 * alone. cmocka's assertions belong to the main thread, so the others count what goes wrong. */
#include <pthread.h>
#include <semaphore.h>

#include "linalg/lapack_integers.h"
#include "linalg/lapack_routines.h"
#include "linalg/openblas.h"
#include "support/operations.h"
#include "support/random.h"

static atomic_size_t errors;

static void expect(bool right)
{
    atomic_fetch_add_explicit(&errors, !right, memory_order_relaxed);
}

static int close_test(void **state)
{
    return resources_teardown(state) != 0 || atomic_exchange(&errors, 0) != 0 ? -1 : 0;
}

/* A fixture of each configuration on one pool, and the hash that each call gave without a pool. */
typedef struct shared_pool {
    fixture *fixtures[FIXTURE_CONFIGS];
    uint64_t hashes[FIXTURE_CONFIGS][OPERATIONS];
} shared_pool;

static void shared_pool_open(shared_pool *all, size_t workers)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, workers));
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        fixture_config config = fixture_configs[i];
        config.workers = 1;
        all->fixtures[i] = fixture_create(&config);
        for (operation which = 0; which < OPERATIONS; which++) {
            all->hashes[i][which] = operation_hash(all->fixtures[i], which);
        }
        all->fixtures[i]->pool = pool;
        assert_ok(paratime_solver_set_pool(all->fixtures[i]->solver, pool));
    }
}

static void shared_pool_close(shared_pool *all)
{
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        all->fixtures[i]->pool = i == 0 ? all->fixtures[i]->pool : NULL;
        fixture_destroy(all->fixtures[i]);
    }
}

static bool repeats(const shared_pool *all, size_t config_index, operation which)
{
    return operation_gives(all->fixtures[config_index], which, all->hashes[config_index][which]);
}

/* ---- Many threads. ---- */

enum {
    THREADS = 12,
    ROUNDS = 60
};

static void run_threads(void *(*run)(void *), void *data)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, run, data), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
}

static void *make_calls(void *all)
{
    static atomic_uint_least64_t seeds;
    uint64_t rng = atomic_fetch_add_explicit(&seeds, 1, memory_order_relaxed);
    for (size_t round = 0; round < ROUNDS; round++) {
        const operation which =
            random_bool(&rng, 0.7) ? SOLVE : (operation)random_integer(&rng, 1, OPERATIONS - 1);
        expect(repeats(all, random_integer(&rng, 0, FIXTURE_CONFIGS - 1), which));
    }
    return NULL;
}

TEST(threads_share_a_pool_and_its_solvers)
{
    const int blas_threads = pt_is_openblas() ? openblas_get_num_threads() : 0;
    shared_pool all;
    shared_pool_open(&all, 4);
    run_threads(make_calls, &all);
    shared_pool_close(&all);
    assert_int_equal(errors, 0);
    assert_int_equal(pt_is_openblas() ? openblas_get_num_threads() : 0, blas_threads);
}

static void *solve_until_cancelled(void *data)
{
    paratime_result *result = NULL;
    expect(fixture_solve(data, &result) == PARATIME_ERR_CANCELLED);
    expect(paratime_result_stop_reason(result) == PARATIME_STOP_CANCELLED);
    paratime_result_destroy(result);
    return NULL;
}

/* The last thread to get under way cancels them all. */
static int cancel_when_all_run(fixture *fix, callback kind, level from)
{
    (void)from;
    static _Thread_local bool counted;
    if (kind == MONITOR && !counted) {
        counted = true;
        if (atomic_fetch_add((atomic_size_t *)fix->hook_data, 1) + 1 == THREADS) {
            paratime_solver_cancel(fix->solver);
        }
    }
    return 0;
}

TEST(one_cancel_stops_every_solve_on_the_solver_and_no_later_one)
{
    fixture *fix = fixture_create(&fixture_configs[WITH_LANES]);
    const uint64_t hash = operation_hash(fix, SOLVE);
    atomic_size_t running = 0;
    fix->hook = cancel_when_all_run;
    fix->hook_data = &running;
    fix->t1 = 1e9;
    assert_ok(paratime_solver_set_chunks(fix->solver, 10000000000));
    assert_ok(paratime_solver_set_keep_states(fix->solver, false));
    run_threads(solve_until_cancelled, fix);
    assert_int_equal(errors, 0);
    fix->hook = NULL;
    fix->t1 = 1;
    assert_ok(paratime_solver_set_chunks(fix->solver, fix->config.chunks));
    assert_ok(paratime_solver_set_keep_states(fix->solver, true));
    assert_true(operation_gives(fix, SOLVE, hash));
    fixture_destroy(fix);
}

/* ---- Nesting. ---- */

typedef struct nesting {
    shared_pool all;
    callback kind;
    atomic_size_t calls, solves;
} nesting;

/* Inner solves are hooked too, on whichever thread, so they nest further until the quota is used.
 * Some are on the very solver that is running. */
static int solve_inside(fixture *fix, callback kind, level from)
{
    (void)from;
    nesting *self = fix->hook_data;
    if (kind == self->kind &&
        atomic_fetch_add_explicit(&self->calls, 1, memory_order_relaxed) % 3 == 0) {
        const size_t number = atomic_fetch_add_explicit(&self->solves, 1, memory_order_relaxed);
        expect(number >= 10 || repeats(&self->all, number % FIXTURE_CONFIGS, SOLVE));
    }
    return 0;
}

TEST(every_kind_of_callback_may_solve_on_the_same_pool)
{
    nesting self = {0};
    shared_pool_open(&self.all, 3);
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        self.all.fixtures[i]->hook = solve_inside;
        self.all.fixtures[i]->hook_data = &self;
    }
    for (self.kind = 0; self.kind < CALLBACKS; self.kind++) {
        size_t solves = 0;
        for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
            self.calls = self.solves = 0;
            assert_true(repeats(&self.all, i, SOLVE));
            solves += self.solves;
        }
        assert_true(solves > 0);
    }
    shared_pool_close(&self.all);
    assert_int_equal(errors, 0);
}

/* ---- Lifetimes. ---- */

enum {
    HANDLES = 6,
    ORDERS = 720
};

#define DESTROY(type, handle) (paratime_##type##_destroy(handle), (handle) = NULL)

static void destroy_handle(fixture *fix, size_t handle)
{
    for (level_handles *own = fix->levels; own < fix->levels + LEVELS; own++) {
        switch (handle) {
        case 0:
            DESTROY(problem, own->problem);
            break;
        case 1:
            DESTROY(tableau, own->tableau);
            break;
        case 2:
            DESTROY(propagator, own->propagator);
            break;
        case 3:
            DESTROY(criterion, fix->criterion);
            break;
        case 4:
            DESTROY(pool, fix->pool);
            break;
        default:
            DESTROY(solver, fix->solver);
        }
    }
}

/* The handle at `place` in permutation number `order`. */
static size_t handle_at(size_t order, size_t place)
{
    size_t handles[HANDLES] = {0, 1, 2, 3, 4, 5};
    for (size_t i = 0; i < HANDLES; order /= HANDLES - i, i++) {
        const size_t other = i + order % (HANDLES - i);
        const size_t chosen = handles[other];
        handles[other] = handles[i];
        handles[i] = chosen;
    }
    return handles[place];
}

TEST(handles_may_be_destroyed_in_every_order)
{
    fixture_config config = fixture_configs[WITH_LANES];
    config.reduced = true;
    config.chunks = config.workers = 2;
    uint64_t hash = 0;
    for (size_t order = 0; order < ORDERS; order++) {
        fixture *fix = fixture_create(&config);
        hash = order == 0 ? operation_hash(fix, SOLVE) : hash;
        for (size_t place = 0; place < HANDLES; place++) {
            assert_true(handle_at(order, place) != HANDLES - 1 ||
                        operation_gives(fix, SOLVE, hash));
            destroy_handle(fix, handle_at(order, place));
        }
        assert_int_equal(resources_read().blocks + resources_read().threads, 0);
        fixture_destroy(fix);
    }
}

typedef struct destruction {
    callback kind;
    size_t order;
    atomic_bool done;
} destruction;

static int destroy_all_handles(fixture *fix, callback kind, level from)
{
    (void)from;
    destruction *self = fix->hook_data;
    if (kind == self->kind && !atomic_exchange_explicit(&self->done, true, memory_order_relaxed)) {
        for (size_t place = 0; place < HANDLES; place++) {
            destroy_handle(fix, handle_at(self->order, place));
        }
    }
    return 0;
}

TEST(a_callback_may_destroy_every_handle_of_the_call_that_runs_it)
{
    shared_pool all;
    shared_pool_open(&all, 1);
    shared_pool_close(&all);
    uint64_t rng = 1;
    size_t destroyed[CALLBACKS] = {0};
    for (size_t i = 0; i < (size_t)FIXTURE_CONFIGS * OPERATIONS * CALLBACKS; i++) {
        const size_t index = i / CALLBACKS / OPERATIONS;
        const operation which = (operation)(i / CALLBACKS % OPERATIONS);
        destruction config = {.kind = (callback)(i % CALLBACKS),
                              .order = random_integer(&rng, 0, ORDERS - 1)};
        if (which != SOLVE && config.kind > CONTEXT) {
            continue;
        }
        fixture *fix = fixture_create(&fixture_configs[index]);
        fix->hook = destroy_all_handles;
        fix->hook_data = &config;
        assert_true(operation_gives(fix, which, all.hashes[index][which]));
        assert_true(!config.done || resources_read().blocks + resources_read().threads == 0);
        destroyed[config.kind] += config.done;
        fixture_destroy(fix);
    }
    for (callback kind = 0; kind < CALLBACKS; kind++) {
        assert_true(destroyed[kind] > 0);
    }
}

/* ---- OpenBLAS. ---- */

enum {
    MANY_WORKERS = 200,
    ORDER = 24
};

typedef struct lapack_callers {
    pthread_barrier_t all_here;
    sem_t permits;
    atomic_size_t arrived;
} lapack_callers;

/* The first fine callback on each worker waits for all the others, and then factorises. OpenBLAS
 * 0.3.21 corrupts its memory with more than 2 MAX_THREADS callers inside it, and the library's own
 * may be half of those, so a user's callbacks have to take turns as these do. */
static int factorise_together(fixture *fix, callback kind, level from)
{
    static _Thread_local bool arrived;
    lapack_callers *self = fix->hook_data;
    if (kind != RHS || from != FINE || arrived) {
        return 0;
    }
    arrived = true;
    self->arrived++;
    pthread_barrier_wait(&self->all_here);
    /* min(i, j) + 1 is L L^T for the triangle of ones. */
    double matrix[ORDER][ORDER];
    for (size_t i = 0; i < (size_t)ORDER * ORDER; i++) {
        matrix[i / ORDER][i % ORDER] = (double)(i / ORDER < i % ORDER ? i / ORDER : i % ORDER) + 1;
    }
    pt_lapack_integer info = {0};
    sem_wait(&self->permits);
    dpotrf_("L", PT_LAPACK_SIZE(ORDER), matrix[0], PT_LAPACK_SIZE(ORDER), &info, 1);
    sem_post(&self->permits);
    expect(pt_from_lapack(&info, 0) == 0 && matrix[ORDER - 1][ORDER - 1] == 1);
    return 0;
}

TEST(two_hundred_workers_call_lapack_from_the_library_and_from_callbacks)
{
    fixture_config config = fixture_configs[WITH_LAPACK];
    config.chunks = config.window = MANY_WORKERS;
    config.workers = 1;
    config.reduced = false;
    fixture *fix = fixture_create(&config);
    assert_ok(paratime_solver_set_guess(fix->solver, NULL, NULL));
    const uint64_t hash = operation_hash(fix, SOLVE);

    const char *limit = pt_is_openblas() ? strstr(openblas_get_config(), "MAX_THREADS=") : NULL;
    lapack_callers self = {0};
    pthread_barrier_init(&self.all_here, NULL, MANY_WORKERS);
    sem_init(&self.permits, 0,
             limit != NULL ? strtoul(strchr(limit, '=') + 1, NULL, 10) / 2 + 1 : 1);
    fix->hook = factorise_together;
    fix->hook_data = &self;
    assert_ok(paratime_pool_create(&fix->pool, MANY_WORKERS));
    assert_ok(paratime_solver_set_pool(fix->solver, fix->pool));
    assert_true(operation_gives(fix, SOLVE, hash));
    assert_int_equal(self.arrived, MANY_WORKERS);
    assert_int_equal(errors, 0);
    sem_destroy(&self.permits);
    pthread_barrier_destroy(&self.all_here);
    fixture_destroy(fix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(threads_share_a_pool_and_its_solvers, close_test),
        cmocka_unit_test_teardown(one_cancel_stops_every_solve_on_the_solver_and_no_later_one,
                                  close_test),
        cmocka_unit_test_teardown(every_kind_of_callback_may_solve_on_the_same_pool, close_test),
        cmocka_unit_test_teardown(handles_may_be_destroyed_in_every_order, close_test),
        cmocka_unit_test_teardown(a_callback_may_destroy_every_handle_of_the_call_that_runs_it,
                                  close_test),
        cmocka_unit_test_teardown(
            two_hundred_workers_call_lapack_from_the_library_and_from_callbacks, close_test),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
