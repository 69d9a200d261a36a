/* Chooses the kind of fixed-step propagator that a tableau needs. */
#include "base/error.h"
#include "propagator/rk/explicit.h"
#include "propagator/rk/implicit.h"

paratime_status paratime_propagator_create_rk(paratime_propagator **out, paratime_problem *problem,
                                              const paratime_tableau *tableau, double step)
{
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE(tableau != NULL, "tableau is NULL (as paratime_tableau_find gives for an unknown "
                                "name)");
    PT_REQUIRE(isfinite(step), "step is %g; it must be finite", step);
    PT_REQUIRE(step > 0, "step is %g; it must be positive (time runs from t0 towards t1)", step);
    return paratime_tableau_is_explicit(tableau) ? pt_explicit_create(out, problem, tableau, step)
                                                 : pt_implicit_create(out, problem, tableau, step);
}
