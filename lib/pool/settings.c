/* The public functions of a pool, and the choice of its size and CPUs. */
#include <string.h>
#include <unistd.h>

#include "pool/cgroup.h"
#include "pool/openmp.h"
#include "pool/pool.h"
#include "pool/state.h"

enum {
    MAX_WORKERS = 4096,
    /* A smaller size is most likely in the wrong unit. OpenBLAS's thread-local variables alone take
     * 60 KiB. */
    MIN_STACK_BYTES = 256 << 10,
};

/* The arguments of paratime_pool_create_with. */
typedef struct pool_request {
    const char *caller;
    size_t workers, stack_bytes, cpu_count;
    const size_t *cpus;
} pool_request;

static void *try_cpus(void *cpus)
{
    if (pt_set_affinity(pthread_self(), cpus) == 0) {
        pt_get_affinity(cpus);
    } else {
        *(pt_cpu_set *)cpus = (pt_cpu_set){0};
    }
    return NULL;
}

/* Drops those of `cpus` that the system denies to this process. The only way to learn them is to
 * ask for them, which another thread does, so that the caller's stays as it is. */
static paratime_status keep_permitted(const char *caller, pt_cpu_set *cpus)
{
    pthread_t thread;
    const int error = pt_thread_start(&thread, 0, try_cpus, cpus);
    if (error != 0) {
        return PT_FAIL(PARATIME_ERR_SYSTEM, "%s: cannot start the thread that tries the CPUs: %s",
                       caller, strerror(error));
    }
    pthread_join(thread, NULL);
    return PARATIME_OK;
}

static paratime_status named_cpus(const pool_request *request, pt_cpu_set *cpus)
{
    const char *caller = request->caller;
    PT_REQUIRE_IN(caller, request->cpus != NULL, "cpus is NULL, but cpu_count is %zu",
                  request->cpu_count);
    *cpus = (pt_cpu_set){0};
    for (size_t i = 0; i < request->cpu_count; i++) {
        const size_t cpu = request->cpus[i];
        PT_REQUIRE_IN(caller, cpu < PT_MAX_CPUS, "cpus has %zu; no CPU has so high a number", cpu);
        PT_REQUIRE_IN(caller, !pt_cpu_set_has(cpus, cpu), "cpus has %zu twice", cpu);
        pt_cpu_set_add(cpus, cpu);
    }
    PT_TRY(keep_permitted(caller, cpus));
    for (size_t i = 0; i < request->cpu_count; i++) {
        PT_REQUIRE_IN(
            caller, pt_cpu_set_has(cpus, request->cpus[i]),
            "cpus has %zu, which is absent, offline or outside the cpuset of this process",
            request->cpus[i]);
    }
    return PARATIME_OK;
}

/* The caller's mask, or if OpenMP has narrowed that, the one that the process had before. */
static paratime_status default_cpus(const char *caller, const pt_cpu_set *mask, pt_cpu_set *cpus)
{
    const size_t at_start = pt_openmp_places(mask, cpus);
    if (at_start == 0 || at_start < pt_cpu_set_count(cpus)) {
        /* OpenMP has not bound this thread, or its places reach beyond the launcher's binding, as
         * libgomp lets those of GOMP_CPU_AFFINITY do. */
        *cpus = *mask;
    } else if (at_start > pt_cpu_set_count(cpus)) {
        /* The places leave some CPUs out, and the runtime tells only how many. If the process may
         * have no more than that, it had them all. Otherwise only the places are surely its own. */
        pt_cpu_set all;
        memset(&all, 0xff, sizeof all);
        PT_TRY(keep_permitted(caller, &all));
        if (pt_cpu_set_count(&all) == at_start) {
            *cpus = all;
        }
    }
    return PARATIME_OK;
}

/* `cpus` is empty if the system has no masks. */
static void choose_size(paratime_pool *pool, size_t workers, const pt_cpu_set *cpus,
                        const pt_cpu_set *mask)
{
    size_t count = pt_cpu_set_count(cpus);
    if (count == 0) {
        const long online = sysconf(_SC_NPROCESSORS_ONLN);
        count = online > 0 ? (size_t)online : 1;
    }
    const size_t quota = pt_cgroup_cpus("/proc/self/cgroup", "/sys/fs/cgroup");
    pool->workers = workers > 0 ? workers : pt_size_min(pt_size_min(count, quota), MAX_WORKERS);
    const size_t with_caller = count + !pt_cpu_set_includes(cpus, mask);
    pool->processors = pt_size_min(pt_size_min(with_caller, quota), pool->workers);
}

static paratime_status start_threads(paratime_pool *pool, const pool_request *request)
{
    PT_NEW(pool->threads, pool->workers, "the pool's workers");
    const size_t stack_bytes =
        request->stack_bytes > 0 ? request->stack_bytes : pt_default_stack_bytes(pool->workers - 1);
    const int error = pt_pool_start(pool, stack_bytes);
    if (error != 0) {
        return PT_FAIL(PARATIME_ERR_SYSTEM,
                       "%s: cannot start the thread of worker %zu of %zu, with a stack of %zu "
                       "bytes: %s",
                       request->caller, pool->threads_started + 2, pool->workers, stack_bytes,
                       strerror(error));
    }
    return PARATIME_OK;
}

static paratime_status open_pool(paratime_pool *pool, const pool_request *request)
{
    pt_cpu_set mask;
    pt_cpu_set cpus;
    pt_get_affinity(&mask);
    PT_TRY(request->cpu_count > 0 ? named_cpus(request, &cpus)
                                  : default_cpus(request->caller, &mask, &cpus));
    choose_size(pool, request->workers, &cpus, &mask);
    pool->spins = true;
    pool->migrates = true;
    PT_TRY(start_threads(pool, request));
    /* The threads have inherited the caller's mask. */
    const bool differs = memcmp(&cpus, &mask, sizeof mask) != 0;
    for (size_t i = 0; differs && i < pool->threads_started; i++) {
        const int error = pt_set_affinity(pool->threads[i].thread, &cpus);
        if (error != 0) {
            return PT_FAIL(PARATIME_ERR_SYSTEM, "%s: cannot give worker %zu its CPUs: %s",
                           request->caller, i + 2, strerror(error));
        }
    }
    return PARATIME_OK;
}

static paratime_status create(paratime_pool **out, const pool_request *request)
{
    PT_REQUIRE_IN(request->caller, request->workers <= MAX_WORKERS,
                  "workers is %zu; it must be at most %d, or 0 for the CPUs of this process",
                  request->workers, MAX_WORKERS);
    paratime_pool *pool = NULL;
    PT_NEW(pool, 1, "a pool");
    const paratime_status status = open_pool(pool, request);
    if (status != PARATIME_OK) {
        paratime_pool_destroy(pool);
        return status;
    }
    *out = pool;
    return PARATIME_OK;
}

paratime_status paratime_pool_create(paratime_pool **out, size_t workers)
{
    PT_CLEAR_OUT(out);
    return create(out, &(pool_request){.caller = __func__, .workers = workers});
}

paratime_status paratime_pool_create_with(paratime_pool **out, size_t workers, size_t stack_bytes,
                                          size_t cpu_count, const size_t *cpus)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE(stack_bytes == 0 || stack_bytes >= MIN_STACK_BYTES,
               "stack_bytes is %zu; it must be at least %d, or 0 for the default", stack_bytes,
               MIN_STACK_BYTES);
    PT_REQUIRE(stack_bytes <= SIZE_MAX / 2, "stack_bytes is %zu; no stack can be that large",
               stack_bytes);
    return create(out, &(pool_request){.caller = __func__,
                                       .workers = workers,
                                       .stack_bytes = stack_bytes,
                                       .cpu_count = cpu_count,
                                       .cpus = cpus});
}

paratime_status paratime_pool_set_spinning(paratime_pool *pool, bool spinning)
{
    PT_REQUIRE_POINTER(pool);
    pool->spins = spinning;
    return PARATIME_OK;
}

paratime_status paratime_pool_set_migration(paratime_pool *pool, bool migration)
{
    PT_REQUIRE_POINTER(pool);
    pool->migrates = migration;
    return PARATIME_OK;
}

size_t paratime_pool_workers(const paratime_pool *pool)
{
    return pool != NULL ? pool->workers : 0;
}

void paratime_pool_destroy(paratime_pool *pool)
{
    if (pool == NULL || !pt_release(&pool->refs)) {
        return;
    }
    pt_pool_stop(pool);
    free(pool->threads);
    free(pool);
}
