#include "driver/statuses.h"

size_t pt_count_started(const pt_iteration *iteration)
{
    size_t count = 0;
    while (count < iteration->count && iteration->chunks[count].started) {
        count++;
    }
    return count;
}

size_t pt_count_solved(const pt_iteration *iteration)
{
    size_t count = 0;
    while (count < iteration->count && iteration->chunks[count].started &&
           pt_succeeded(iteration->chunks[count].fine)) {
        count++;
    }
    return count;
}

size_t pt_count_converged(const pt_iteration *iteration, size_t most)
{
    size_t count = 0;
    while (count < most && !iteration->chunks[count].unconverged) {
        count++;
    }
    return count;
}

size_t pt_count_retiring(const pt_iteration *iteration, size_t solved, size_t accepted)
{
    return pt_size_max(pt_count_converged(iteration, pt_size_min(iteration->exact, solved)),
                       accepted);
}

void pt_sum_work(const pt_iteration *iteration, const pt_window *window, size_t solved,
                 pt_batch_stats *stats)
{
    const pt_chunk_status *chunks = iteration->chunks;
    double fine_work = 0;
    double coarse_work = iteration->coarse_path;
    double longest_work = 0;
    for (size_t position = 0; position < solved; position++) {
        fine_work += chunks[position].fine_work;
        coarse_work += chunks[position].coarse_work;
        longest_work =
            chunks[position].fine_work > longest_work ? chunks[position].fine_work : longest_work;
    }
    for (size_t position = solved; position < iteration->count; position++) {
        if (!pt_succeeded(chunks[position].fine)) {
            stats->lost_work = fmax(stats->lost_work, chunks[position].fine_work);
        }
    }
    stats->solves = solved;
    stats->directions = iteration->directions;
    stats->cut = solved < window->count;
    stats->cells = (double)(pt_window_chunk(window, solved - 1)->end_cell - window->head_cell);
    stats->fine_work = fine_work;
    stats->coarse_work = coarse_work;
    stats->longest_work = longest_work;
}

paratime_status pt_fine_failure(const pt_iteration *iteration, const pt_window *window,
                                size_t solved)
{
    size_t failed = solved == 0 ? 0 : SIZE_MAX;
    pt_fault worst = PT_FAULT_NONE;
    for (size_t position = solved; position < iteration->count; position++) {
        const pt_outcome outcome = iteration->chunks[position].fine;
        if (pt_is_fatal(outcome) && outcome.fault > worst) {
            worst = outcome.fault;
            failed = position;
        }
    }
    return failed == SIZE_MAX
               ? PARATIME_OK
               : pt_window_failure(window, failed, "fine solve", iteration->chunks[failed].fine);
}
