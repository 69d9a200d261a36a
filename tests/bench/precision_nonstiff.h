/* What the files of the non-stiff section share. */
#ifndef BENCH_PRECISION_NONSTIFF_H
#define BENCH_PRECISION_NONSTIFF_H

#include "precision.h"

PARATIME_BEGIN_DECLS

/* precision_problems.cpp */
extern const precision_problem precision_lorenz63, precision_lorenz96, precision_pleiades,
    precision_arenstorf;

/* precision_dop853.cpp */
extern const precision_method precision_dop853, precision_dop853_by_hand;

/* precision_odeint.cpp */
extern const precision_method precision_odeint_fehlberg, precision_odeint_extrapolation;

PARATIME_END_DECLS

#endif
