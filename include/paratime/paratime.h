/** @file
 * All of libparatime, apart from the optional batch.h and mpi.h.
 *
 * Handles are opaque and reference-counted. A handle keeps what it is given alive, so they may be
 * destroyed in any order. Arrays are copied. A `user` pointer stays the caller's, and must be valid
 * for as long as any handle that leads to its callback is in use.
 *
 * The library never prints, aborts, exits or installs a signal handler. It computes with
 * infinities and NaNs, as guesses that blow up produce them. So a call turns floating-point traps
 * off, for its callbacks too, and before it returns it puts back the caller's floating-point
 * environment, with the exception flags as they were.
 */
#ifndef PARATIME_PARATIME_H
#define PARATIME_PARATIME_H

#include <paratime/bounds.h>
#include <paratime/criterion.h>
#include <paratime/estimate.h>
#include <paratime/iterate.h>
#include <paratime/linear.h>
#include <paratime/pool.h>
#include <paratime/problem.h>
#include <paratime/propagator.h>
#include <paratime/report.h>
#include <paratime/result.h>
#include <paratime/sdc.h>
#include <paratime/solver.h>
#include <paratime/statistics.h>
#include <paratime/status.h>
#include <paratime/tableau.h>
#include <paratime/version.h>

#endif
