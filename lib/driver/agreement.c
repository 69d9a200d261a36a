/* Processes that disagree on a solve would wait for each other for ever, so they compare first. */
#include "base/error.h"
#include "base/vector.h"
#include "driver/run.h"

enum {
    MAX_ITEMS = 24
};

typedef struct item {
    const char *name;
    double value;
    bool readable; /* else it is a fingerprint */
    enum {
        EVERYWHERE,
        ALONG_TIME /* the ranks that share a state hold different parts of it */
    } same;
} item;

static double count(size_t setting)
{
    return setting == PARATIME_AUTO ? -1 : (double)setting;
}

static double fingerprint(uint64_t hash)
{
    return (double)(hash >> 11);
}

static paratime_status compare(pt_group *group, bool in_space, const item *items, size_t n)
{
    const char *title = in_space ? "space rank" : "rank";
    double first[MAX_ITEMS];
    for (size_t i = 0; i < n; i++) {
        first[i] = items[i].value;
    }
    pt_group_broadcast(group, 0, first, n * sizeof *first);
    for (size_t i = 0; i < n; i++) {
        const item *mine = &items[i];
        if ((in_space && mine->same == ALONG_TIME) || mine->value == first[i]) {
            continue;
        }
        PT_REQUIRE_IN("paratime_solve", mine->readable, "%ss 0 and %zu disagree on %s", title,
                      pt_group_rank(group), mine->name);
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "paratime_solve: %ss 0 and %zu disagree on %s: %.17g and %.17g", title,
                       pt_group_rank(group), mine->name, first[i], mine->value);
    }
    return PARATIME_OK;
}

paratime_status pt_run_compare_settings(const pt_run *run, const pt_situation *situation,
                                        const double *u0)
{
    const pt_settings *settings = &run->settings;
    if (pt_group_size(settings->time) == 1 && pt_group_size(settings->space) == 1) {
        return PARATIME_OK;
    }
    const size_t dim = situation->dim;
    const paratime_criterion *criterion = pt_settings_criterion(settings);
    const pt_norm *norm = pt_propagator_norm(settings->fine);
    const uint64_t scales = pt_hash(0, norm->scales != NULL ? dim : 0, norm->scales);
    const uint64_t matrices = pt_hash(0, criterion->matrix_count * dim * dim, criterion->matrices);
    const item items[] = {
        {"t0", situation->t0, true, EVERYWHERE},
        {"t1", situation->t1, true, EVERYWHERE},
        {"chunks (-1 is automatic)", count(situation->chunks), true, EVERYWHERE},
        {"the window (-1 is automatic)", count(situation->window), true, EVERYWHERE},
        {"max_iterations (-1 is no limit)", count(settings->max_iterations), true, EVERYWHERE},
        {"keep_states", settings->keep_states, true, EVERYWHERE},
        {"the output interval (0 is no output)", settings->output_interval, true, EVERYWHERE},
        {"whether there is a guess", settings->guess != NULL, false, EVERYWHERE},
        {"the criterion", fingerprint(pt_criterion_fingerprint(criterion)), false, EVERYWHERE},
        {"the dimension", (double)dim, true, ALONG_TIME},
        {"the fine step", situation->fine.step, true, EVERYWHERE},
        {"the coarse step", situation->coarse.step, true, EVERYWHERE},
        {"the fine propagator", fingerprint(situation->fine.fingerprint), false, EVERYWHERE},
        {"the coarse propagator", fingerprint(situation->coarse.fingerprint), false, EVERYWHERE},
        {"whether there is a batch right-hand side", (double)situation->fine.lane_multiple, false,
         EVERYWHERE},
        {"the criterion's matrices", fingerprint(matrices), false, ALONG_TIME},
        {"the size of the fine model", situation->fine.step_work, false, ALONG_TIME},
        {"the size of the coarse model", situation->coarse.step_work, false, ALONG_TIME},
        {"the norm", norm->fn != NULL, false, EVERYWHERE},
        {"the scales", fingerprint(scales), false, ALONG_TIME},
        {"u0", fingerprint(pt_hash(0, dim, u0)), false, ALONG_TIME},
    };
    _Static_assert(sizeof items <= MAX_ITEMS * sizeof(item), "MAX_ITEMS is too small");
    const size_t n = sizeof items / sizeof *items;
    const paratime_status in_space = compare(settings->space, true, items, n);
    const paratime_status in_time = compare(settings->time, false, items, n);
    /* The message names its ranks already. */
    return pt_group_agree(
        settings->space, NULL,
        pt_group_agree(settings->time, NULL, in_time != PARATIME_OK ? in_time : in_space));
}
