/* Lends a pool to a propagator that can use threads within one step. */
#include "base/error.h"
#include "pool/pool.h"
#include "propagator/propagator.h"

paratime_status paratime_propagator_set_pool(paratime_propagator *propagator, paratime_pool *pool)
{
    static const pt_parallel_for_methods on_pool = {pt_pool_run, pt_pool_workers, pt_pool_retain,
                                                    paratime_pool_destroy};
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(
        propagator->methods->uses_threads,
        "only SDC and collocation propagators spread a step over a pool; for parallelism across "
        "chunks, call paratime_solver_set_pool");
    pt_parallel_for_assign(&propagator->threads, (pt_parallel_for){&on_pool, pool});
    return PARATIME_OK;
}
