/* Chooses the kind of propagator that a tableau needs. */
#include "base/error.h"
#include "base/float_env.h"
#include "base/grid.h"
#include "propagator/rk/dirk_pair.h"
#include "propagator/rk/explicit.h"
#include "propagator/rk/explicit_pair.h"
#include "propagator/rk/implicit.h"
#include "propagator/rk/radau.h"
#include "propagator/step_settings.h"
#include "propagator/tableau.h"

paratime_status paratime_propagator_create_rk(paratime_propagator **out, paratime_problem *problem,
                                              const paratime_tableau *tableau, double step)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE(tableau != NULL, "tableau is NULL (as paratime_tableau_find gives for an unknown "
                                "name)");
    PT_TRY(pt_check_step(__func__, step));
    return paratime_tableau_is_explicit(tableau) ? pt_explicit_create(out, problem, tableau, step)
                                                 : pt_implicit_create(out, problem, tableau, step);
}

/* NULL if the tableau has no error estimate that the library can use. */
static const pt_propagator_methods *adaptive_kind(const paratime_tableau *tableau)
{
    if (tableau == paratime_tableau_find("radau5")) {
        return &pt_radau_methods;
    }
    if (tableau->b_embedded == NULL || !pt_tableau_is_lower_triangular(tableau)) {
        return NULL;
    }
    return paratime_tableau_is_explicit(tableau) ? &pt_explicit_pair_methods
                                                 : &pt_dirk_pair_methods;
}

paratime_status paratime_propagator_create_adaptive(paratime_propagator **out,
                                                    paratime_problem *problem,
                                                    const paratime_tableau *tableau, double atol,
                                                    double rtol)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    PT_REQUIRE_POINTER(tableau);
    const pt_propagator_methods *kind = adaptive_kind(tableau);
    PT_REQUIRE(kind != NULL,
               "tableau is %s; it must be radau5, or an embedded pair that is explicit (dop853, "
               "dopri5, tsit5) or diagonally implicit (esdirk4, ark4)",
               tableau->name);
    pt_step_settings settings;
    PT_TRY(pt_step_settings_init(__func__, atol, rtol, &settings));
    PT_TRY(pt_propagator_new_rk(out, kind, sizeof(pt_adaptive_propagator), problem, tableau));
    *pt_adaptive_settings(*out) = settings;
    return PARATIME_OK;
}
