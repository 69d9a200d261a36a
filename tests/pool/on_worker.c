#include "pool/on_worker.h"

#include "base/memory.h"
#include "pool/cgroup.h"
#include "pool/pool.h"

typedef struct worker_call {
    void (*run)(void *data);
    void *data;
    atomic_bool taken;
} worker_call;

static void run_or_wait(void *data, size_t task, size_t worker)
{
    (void)task;
    worker_call *call = data;
    if (worker != 0 && !atomic_exchange(&call->taken, true)) {
        call->run(call->data);
    }
    while (!call->taken) {
        sched_yield();
    }
}

void on_worker(paratime_pool *pool, void (*run)(void *data), void *data)
{
    assert_true(paratime_pool_workers(pool) > 1);
    pt_pool_run(pool, 2, run_or_wait, &(worker_call){.run = run, .data = data});
}

cpu_set_t two_cpus(size_t cpus[2])
{
    cpu_set_t mask;
    assert_int_equal(sched_getaffinity(0, sizeof mask, &mask), 0);
    if (CPU_COUNT(&mask) < 2) {
        skip();
    }
    for (size_t cpu = 0, found = 0; found < 2; cpu++) {
        cpus[found] = cpu;
        found += CPU_ISSET(cpu, &mask) != 0;
    }
    return mask;
}

cpu_set_t only_cpu(size_t cpu)
{
    cpu_set_t mask;
    CPU_ZERO(&mask);
    CPU_SET(cpu, &mask);
    return mask;
}

size_t within_quota(size_t cpus)
{
    return pt_size_min(cpus, pt_cgroup_cpus("/proc/self/cgroup", "/sys/fs/cgroup"));
}
