#include "criterion/iterate.h"

#include <math.h>

#include "base/error.h"

size_t paratime_iterate_dim(const paratime_iterate *iterate)
{
    return iterate != NULL ? iterate->dim : 0;
}

size_t paratime_iterate_chunks(const paratime_iterate *iterate)
{
    return iterate != NULL ? iterate->chunks : 0;
}

size_t paratime_iterate_iteration(const paratime_iterate *iterate)
{
    return iterate != NULL ? iterate->iteration : 0;
}

double paratime_iterate_time(const paratime_iterate *iterate, size_t n)
{
    if (iterate == NULL || n > iterate->chunks) {
        return NAN;
    }
    return n == 0 ? iterate->measures[0].t0 : iterate->measures[n - 1].t1;
}

double paratime_iterate_jump(const paratime_iterate *iterate, size_t n)
{
    if (iterate == NULL || n > iterate->chunks) {
        return NAN;
    }
    return n == 0 || n == iterate->chunks ? 0 : iterate->measures[n - 1].jump;
}

bool paratime_iterate_has_previous_start(const paratime_iterate *iterate, size_t n)
{
    return iterate != NULL && n < iterate->chunks && iterate->measures[n].has_previous;
}

static paratime_status copy(const char *caller, const paratime_iterate *iterate, pt_state_kind kind,
                            size_t n, double *u)
{
    PT_REQUIRE_IN(caller, iterate != NULL, "iterate is NULL");
    PT_REQUIRE_IN(caller, u != NULL, "u is NULL");
    const size_t first = kind == PT_STATE_FINE_END;
    PT_REQUIRE_IN(caller, n >= first && n - first < iterate->chunks,
                  "n is %zu; it must be from %zu to %zu", n, first, iterate->chunks - 1 + first);
    PT_REQUIRE_IN(caller, kind != PT_STATE_PREVIOUS_START || iterate->measures[n].has_previous,
                  "boundary %zu is new to the window and has no previous start", n);
    iterate->fetch(iterate->source, kind, n - first, u);
    return PARATIME_OK;
}

paratime_status paratime_iterate_copy_start(const paratime_iterate *iterate, size_t n, double *u)
{
    return copy(__func__, iterate, PT_STATE_START, n, u);
}

paratime_status paratime_iterate_copy_previous_start(const paratime_iterate *iterate, size_t n,
                                                     double *u)
{
    return copy(__func__, iterate, PT_STATE_PREVIOUS_START, n, u);
}

paratime_status paratime_iterate_copy_fine_end(const paratime_iterate *iterate, size_t n, double *u)
{
    return copy(__func__, iterate, PT_STATE_FINE_END, n, u);
}
