/* Threads, nesting, lifetimes and forks. Every answer is compared with that of the same call made
 * alone. cmocka's assertions belong to the main thread, so the others count what goes wrong. */
#include <pthread.h>
#include <semaphore.h>

#include <lapacke.h>

#include "hard/dice.h"
#include "hard/operations.h"

char *openblas_get_config(void);
int openblas_get_num_threads(void);

static atomic_size_t wrong;

static void expect(bool right)
{
    atomic_fetch_add_explicit(&wrong, !right, memory_order_relaxed);
}

static int close_test(void **state)
{
    return ledger_close(state) != 0 || atomic_exchange(&wrong, 0) != 0 ? -1 : 0;
}

/* A scene of each recipe on one pool, and what each call gave without it. */
typedef struct company {
    scene *stages[RECIPES];
    uint64_t digests[RECIPES][OPERATIONS];
} company;

static void assemble(company *all, size_t workers)
{
    paratime_pool *pool = NULL;
    assert_ok(paratime_pool_create(&pool, workers));
    for (size_t i = 0; i < RECIPES; i++) {
        recipe plan = recipes[i];
        plan.workers = 1;
        all->stages[i] = scene_create(&plan);
        for (operation which = 0; which < OPERATIONS; which++) {
            all->digests[i][which] = digest_of(all->stages[i], which);
        }
        all->stages[i]->pool = pool;
        assert_ok(paratime_solver_set_pool(all->stages[i]->solver, pool));
    }
}

static void disband(company *all)
{
    for (size_t i = 0; i < RECIPES; i++) {
        all->stages[i]->pool = i == 0 ? all->stages[i]->pool : NULL;
        scene_destroy(all->stages[i]);
    }
}

static bool repeats(const company *all, size_t recipe_index, operation which)
{
    return gives(all->stages[recipe_index], which, all->digests[recipe_index][which]);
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
    uint64_t dice = atomic_fetch_add_explicit(&seeds, 1, memory_order_relaxed);
    for (size_t round = 0; round < ROUNDS; round++) {
        const operation which =
            chance(&dice, 0.7) ? SOLVE : (operation)pick(&dice, 1, OPERATIONS - 1);
        expect(repeats(all, pick(&dice, 0, RECIPES - 1), which));
    }
    return NULL;
}

TEST(threads_share_a_pool_and_its_solvers)
{
    const int blas_threads = openblas_get_num_threads();
    company all;
    assemble(&all, 4);
    run_threads(make_calls, &all);
    disband(&all);
    assert_int_equal(wrong, 0);
    assert_int_equal(openblas_get_num_threads(), blas_threads);
}

static void *solve_until_cancelled(void *data)
{
    paratime_result *result = NULL;
    expect(scene_solve(data, &result) == PARATIME_ERR_CANCELLED);
    expect(paratime_result_stop_reason(result) == PARATIME_STOP_CANCELLED);
    paratime_result_destroy(result);
    return NULL;
}

/* The last thread to get under way cancels them all. */
static int cancel_when_all_run(scene *stage, callback kind, side whose)
{
    (void)whose;
    static _Thread_local bool counted;
    if (kind == MONITOR && !counted) {
        counted = true;
        if (atomic_fetch_add((atomic_size_t *)stage->hook_data, 1) + 1 == THREADS) {
            paratime_solver_cancel(stage->solver);
        }
    }
    return 0;
}

TEST(one_cancel_stops_every_solve_on_the_solver_and_no_later_one)
{
    scene *stage = scene_create(&recipes[WITH_LANES]);
    const uint64_t digest = digest_of(stage, SOLVE);
    atomic_size_t running = 0;
    stage->hook = cancel_when_all_run;
    stage->hook_data = &running;
    stage->t1 = 1e9;
    assert_ok(paratime_solver_set_chunks(stage->solver, 10000000000));
    assert_ok(paratime_solver_set_keep_states(stage->solver, false));
    run_threads(solve_until_cancelled, stage);
    assert_int_equal(wrong, 0);
    stage->hook = NULL;
    stage->t1 = 1;
    assert_ok(paratime_solver_set_chunks(stage->solver, stage->recipe.chunks));
    assert_ok(paratime_solver_set_keep_states(stage->solver, true));
    assert_true(gives(stage, SOLVE, digest));
    scene_destroy(stage);
}

/* ---- Nesting. ---- */

typedef struct nest {
    company all;
    callback kind;
    atomic_size_t calls, solves;
} nest;

/* Inner solves are hooked too, on whichever thread, so they nest further until the quota is used.
 * Some are on the very solver that is running. */
static int solve_inside(scene *stage, callback kind, side whose)
{
    (void)whose;
    nest *self = stage->hook_data;
    if (kind == self->kind &&
        atomic_fetch_add_explicit(&self->calls, 1, memory_order_relaxed) % 3 == 0) {
        const size_t number = atomic_fetch_add_explicit(&self->solves, 1, memory_order_relaxed);
        expect(number >= 10 || repeats(&self->all, number % RECIPES, SOLVE));
    }
    return 0;
}

TEST(every_kind_of_callback_may_solve_on_the_same_pool)
{
    nest self = {0};
    assemble(&self.all, 3);
    for (size_t i = 0; i < RECIPES; i++) {
        self.all.stages[i]->hook = solve_inside;
        self.all.stages[i]->hook_data = &self;
    }
    for (self.kind = 0; self.kind < CALLBACKS; self.kind++) {
        size_t solves = 0;
        for (size_t i = 0; i < RECIPES; i++) {
            self.calls = self.solves = 0;
            assert_true(repeats(&self.all, i, SOLVE));
            solves += self.solves;
        }
        assert_true(solves > 0);
    }
    disband(&self.all);
    assert_int_equal(wrong, 0);
}

/* ---- Lifetimes. ---- */

enum {
    HANDLES = 6,
    ORDERS = 720
};

#define GIVE_UP(type, handle) (paratime_##type##_destroy(handle), (handle) = NULL)

static void give_up(scene *stage, size_t handle)
{
    for (part *own = stage->parts; own < stage->parts + SIDES; own++) {
        switch (handle) {
        case 0:
            GIVE_UP(problem, own->problem);
            break;
        case 1:
            GIVE_UP(tableau, own->tableau);
            break;
        case 2:
            GIVE_UP(propagator, own->propagator);
            break;
        case 3:
            GIVE_UP(criterion, stage->criterion);
            break;
        case 4:
            GIVE_UP(pool, stage->pool);
            break;
        default:
            GIVE_UP(solver, stage->solver);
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
    recipe plan = recipes[WITH_LANES];
    plan.reduced = true;
    plan.chunks = plan.workers = 2;
    uint64_t digest = 0;
    for (size_t order = 0; order < ORDERS; order++) {
        scene *stage = scene_create(&plan);
        digest = order == 0 ? digest_of(stage, SOLVE) : digest;
        for (size_t place = 0; place < HANDLES; place++) {
            assert_true(handle_at(order, place) != HANDLES - 1 || gives(stage, SOLVE, digest));
            give_up(stage, handle_at(order, place));
        }
        assert_int_equal(ledger_read().blocks + ledger_read().threads, 0);
        scene_destroy(stage);
    }
}

typedef struct demolition {
    callback kind;
    size_t order;
    atomic_bool done;
} demolition;

static int give_up_everything(scene *stage, callback kind, side whose)
{
    (void)whose;
    demolition *self = stage->hook_data;
    if (kind == self->kind && !atomic_exchange_explicit(&self->done, true, memory_order_relaxed)) {
        for (size_t place = 0; place < HANDLES; place++) {
            give_up(stage, handle_at(self->order, place));
        }
    }
    return 0;
}

TEST(a_callback_may_destroy_every_handle_of_the_call_that_runs_it)
{
    company all;
    assemble(&all, 1);
    disband(&all);
    uint64_t dice = 1;
    size_t demolished[CALLBACKS] = {0};
    for (size_t i = 0; i < (size_t)RECIPES * OPERATIONS * CALLBACKS; i++) {
        const size_t index = i / CALLBACKS / OPERATIONS;
        const operation which = (operation)(i / CALLBACKS % OPERATIONS);
        demolition plan = {.kind = (callback)(i % CALLBACKS), .order = pick(&dice, 0, ORDERS - 1)};
        if (which != SOLVE && plan.kind > CONTEXT) {
            continue;
        }
        scene *stage = scene_create(&recipes[index]);
        stage->hook = give_up_everything;
        stage->hook_data = &plan;
        assert_true(gives(stage, which, all.digests[index][which]));
        assert_true(!plan.done || ledger_read().blocks + ledger_read().threads == 0);
        demolished[plan.kind] += plan.done;
        scene_destroy(stage);
    }
    for (callback kind = 0; kind < CALLBACKS; kind++) {
        assert_true(demolished[kind] > 0);
    }
}

/* ---- OpenBLAS. ---- */

enum {
    CROWD = 200,
    ORDER = 24
};

typedef struct crowd {
    pthread_barrier_t all_here;
    sem_t seats;
    atomic_size_t arrived;
} crowd;

/* The first fine callback on each worker waits for all the others, and then factorises. OpenBLAS
 * 0.3.21 corrupts its memory with more than 2 MAX_THREADS callers inside it, and the library's own
 * may be half of those, so a user's callbacks have to take turns as these do. */
static int factorise_together(scene *stage, callback kind, side whose)
{
    static _Thread_local bool arrived;
    crowd *self = stage->hook_data;
    if (kind != RHS || whose != FINE || arrived) {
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
    sem_wait(&self->seats);
    expect(LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', ORDER, matrix[0], ORDER) == 0);
    sem_post(&self->seats);
    expect(matrix[ORDER - 1][ORDER - 1] == 1);
    return 0;
}

TEST(two_hundred_workers_call_lapack_from_the_library_and_from_callbacks)
{
    recipe plan = recipes[WITH_LAPACK];
    plan.chunks = plan.window = CROWD;
    plan.workers = 1;
    plan.reduced = false;
    scene *stage = scene_create(&plan);
    assert_ok(paratime_solver_set_guess(stage->solver, NULL, NULL));
    const uint64_t digest = digest_of(stage, SOLVE);

    const char *limit = strstr(openblas_get_config(), "MAX_THREADS=");
    crowd self = {0};
    pthread_barrier_init(&self.all_here, NULL, CROWD);
    sem_init(&self.seats, 0, limit != NULL ? strtoul(strchr(limit, '=') + 1, NULL, 10) / 2 + 1 : 1);
    stage->hook = factorise_together;
    stage->hook_data = &self;
    assert_ok(paratime_pool_create(&stage->pool, CROWD));
    assert_ok(paratime_solver_set_pool(stage->solver, stage->pool));
    assert_true(gives(stage, SOLVE, digest));
    assert_int_equal(self.arrived, CROWD);
    assert_int_equal(wrong, 0);
    sem_destroy(&self.seats);
    pthread_barrier_destroy(&self.all_here);
    scene_destroy(stage);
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
