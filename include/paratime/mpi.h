/** @file
 * Solves that are spread over MPI ranks. Link libparatime-mpi as well as libparatime.
 *
 * Once a solver has a communicator, paratime_solve() is collective over it. Every rank passes the
 * same span and `u0`, has the same settings, and gets the same status and message; ranks that
 * disagree are told on what. Only the pool and the monitor may differ. The bits are those of a
 * threaded solver whose workers number the ranks times those of the smallest pool.
 *
 * A rank holds the states of its own chunks alone, so paratime_result_state() is NULL for those of
 * the others. The final state, the times, the jumps and the diagnostics reach all; counts are sums
 * over the ranks, and seconds the largest. The output callback and a custom criterion are set on
 * every rank, and called on rank 0. paratime_solver_cancel() on one rank stops all, each when it
 * has finished its part of the present batch.
 *
 * The library never initialises or finalises MPI, and calls it only on the thread that called the
 * library. A pool needs `MPI_THREAD_FUNNELED`. A solver with a communicator runs one solve at a
 * time. It may be destroyed after `MPI_Finalize`; before that, all its ranks destroy it.
 *
 * A communicator from a session of MPI 4 needs no `MPI_Init`. The library cannot see the session,
 * so keep to its thread level, and destroy the solver before `MPI_Session_finalize`.
 *
 * A call that cannot reach the other ranks fails alone: one before `MPI_Init` (but for a session's
 * communicator), after `MPI_Finalize`, on a thread that may not call MPI, or a solve whose solver
 * is NULL or busy. */
#ifndef PARATIME_MPI_H
#define PARATIME_MPI_H

/* MPI's C++ bindings left the standard long ago, and would need a library of their own. */
#if defined(__cplusplus) && !defined(OMPI_SKIP_MPICXX)
/** Leaves out Open MPI's C++ bindings. To have them, include its header first. */
#define OMPI_SKIP_MPICXX 1
#endif
#if defined(__cplusplus) && !defined(MPICH_SKIP_MPICXX)
/** The same for MPICH. */
#define MPICH_SKIP_MPICXX 1
#endif

#include <mpi.h>

#include <paratime/paratime.h>

PARATIME_BEGIN_DECLS

/** Spreads the chunks over the ranks of any intracommunicator, in place of any earlier choice.
 * Default, and with `MPI_COMM_SELF`: this process alone.
 *
 * The call is collective, and fails on all ranks if it does on one. `comm` is duplicated, under its
 * own error handler, and stays the caller's. */
PARATIME_API paratime_status paratime_solver_set_communicator(paratime_solver *solver,
                                                              MPI_Comm comm);

/** The same where each state is itself spread over the ranks of `space`. The ranks form a grid, as
 * `MPI_Comm_split` by quotient and by remainder makes it: those of `time` hold the same part of
 * the state, and have the same rank in their `space`. The call is collective over the whole grid.
 *
 * The dimension, `u0`, scales, weight matrices and all states are then those of this rank's part.
 * Parts may differ in size, and automatic chunks are chosen for the largest. If `space` has more
 * than one rank, the fine propagator needs a norm that reduces over it, there is no pool and one
 * lane, and both propagators are custom, explicit with a fixed step, SDC with explicit sweeps or
 * the caller's own linear solver, or reduced ones of those.
 *
 * The ranks of `space` call the same callbacks in the same order, so these may communicate over it;
 * only those that create and destroy contexts must not. A callback finishes its communication
 * before it reports a failure, which it may do on one rank alone. */
PARATIME_API paratime_status paratime_solver_set_space_time_communicators(paratime_solver *solver,
                                                                          MPI_Comm space,
                                                                          MPI_Comm time);

/** paratime_solver_set_communicator() for a Fortran handle. */
PARATIME_API paratime_status paratime_solver_set_communicator_f(paratime_solver *solver,
                                                                MPI_Fint comm);

/** paratime_solver_set_space_time_communicators() for Fortran handles. */
PARATIME_API paratime_status paratime_solver_set_space_time_communicators_f(paratime_solver *solver,
                                                                            MPI_Fint space,
                                                                            MPI_Fint time);

PARATIME_END_DECLS

#endif
