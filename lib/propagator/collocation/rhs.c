#include "propagator/collocation/rhs.h"

#include "base/memory.h"
#include "base/vector.h"

enum {
    NODES = PT_GAUSS_NODES
};

paratime_status pt_node_rhs_open(pt_node_rhs *rhs, const paratime_propagator *propagator,
                                 pt_counts *counts)
{
    PT_TRY(pt_system_open(&rhs->system, propagator->problem, counts));
    pt_parallel_for_assign(&rhs->threads, propagator->threads);
    /* As few tasks as finish in the same number of turns. */
    const size_t turns = pt_divide_up(NODES, pt_parallel_for_workers(rhs->threads));
    rhs->tasks = pt_divide_up(NODES, turns);
    rhs->batch = rhs->tasks == 1 && rhs->system.equations.batch_rhs != NULL;
    for (size_t task = 1; task < rhs->tasks; task++) {
        PT_TRY(pt_context_open(&rhs->contexts[task], &rhs->system.context.source));
    }
    /* An odd number of cache lines, so that the nodes' arrays fall in different sets of a cache. */
    rhs->stride = pt_round_up(propagator->dim, PT_LINE_DOUBLES) | PT_LINE_DOUBLES;
    PT_NEW(rhs->states, pt_size_product(2 * (size_t)NODES, rhs->stride), "collocation stages");
    rhs->slopes = rhs->states + NODES * rhs->stride;
    return PARATIME_OK;
}

void pt_node_rhs_close(pt_node_rhs *rhs)
{
    free(rhs->states);
    for (size_t task = 1; task < rhs->tasks; task++) {
        pt_context_close(&rhs->contexts[task]);
    }
    pt_parallel_for_assign(&rhs->threads, (pt_parallel_for){0});
    pt_system_close(&rhs->system);
}

static void unpack(pt_node_rhs *rhs, const double *stages)
{
    const size_t dim = rhs->system.equations.dim;
    for (size_t i = 0; i < dim; i++) {
        pt_copy_strided(NODES, &stages[i * NODES], 1, &rhs->states[i], rhs->stride);
    }
}

static void pack(const pt_node_rhs *rhs, double *slopes)
{
    const size_t dim = rhs->system.equations.dim;
    for (size_t i = 0; i < dim; i++) {
        pt_copy_strided(NODES, &rhs->slopes[i], rhs->stride, &slopes[i * NODES], 1);
    }
}

/* No call needs the one before, so the processor overlaps those of a small system. */
static void run_task(void *data, size_t task, size_t worker)
{
    (void)worker;
    pt_node_rhs *rhs = data;
    void *user = task == 0 ? rhs->system.context.rhs_user : rhs->contexts[task].rhs_user;
    for (size_t j = task; j < NODES; j += rhs->tasks) {
        rhs->codes[j] = rhs->system.equations.rhs(rhs->times[j], &rhs->states[j * rhs->stride],
                                                  &rhs->slopes[j * rhs->stride], user);
        if (rhs->codes[j] < 0) {
            return;
        }
    }
}

pt_outcome pt_node_rhs_scalar(pt_node_rhs *rhs, const double *stages, double *slopes)
{
    unpack(rhs, stages);
    memset(rhs->codes, 0, sizeof rhs->codes);
    if (rhs->tasks > 1) {
        rhs->threads.methods->run(rhs->threads.pool, rhs->tasks, run_task, rhs);
    } else {
        run_task(rhs, 0, 0);
    }
    rhs->system.counts->of[PARATIME_COUNT_RHS] += NODES;
    /* The first negative value, where one thread would have stopped; else the first positive. */
    size_t failed = 0;
    for (size_t j = 1; j < NODES && rhs->codes[failed] >= 0; j++) {
        failed = rhs->codes[j] < 0 || rhs->codes[failed] == 0 ? j : failed;
    }
    if (rhs->codes[failed] != 0) {
        return pt_callback_outcome(PT_CALLBACK_RHS, rhs->codes[failed], rhs->times[failed],
                                   rhs->system.equations.dim, &rhs->states[failed * rhs->stride]);
    }
    pack(rhs, slopes);
    return PT_SUCCESS;
}

pt_outcome pt_node_rhs_batch_failed(pt_node_rhs *rhs, int code, const double *stages,
                                    double *slopes)
{
    const size_t values = NODES * rhs->system.equations.dim;
    if (code > 0 || !pt_all_finite(values, stages)) {
        return pt_node_rhs_scalar(rhs, stages, slopes);
    }
    return pt_callback_outcome(PT_CALLBACK_BATCH_RHS, code, rhs->times[0], values, stages);
}

pt_outcome pt_node_rhs_check(pt_node_rhs *rhs, const double *stages)
{
    pt_outcome outcome = PT_SUCCESS;
    unpack(rhs, stages);
    for (size_t j = 0; j < NODES && pt_succeeded(outcome); j++) {
        outcome = pt_system_finite_rhs(&rhs->system, rhs->times[j], &rhs->states[j * rhs->stride],
                                       rhs->slopes);
    }
    return outcome;
}
