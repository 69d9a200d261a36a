/* The core's communicator interface, implemented with MPI. */
#ifndef PT_MPI_EXCHANGE_H
#define PT_MPI_EXCHANGE_H

#include <paratime/mpi.h>

#include "comm/comm.h"

typedef struct pt_mpi_comm {
    pt_comm base;
    MPI_Comm handle; /* the library's own duplicate */
} pt_mpi_comm;

/* MPI counts in ints, so longer messages go in pieces of this size: a multiple of sizeof(double),
 * the same on all ranks. Only tests change it. */
extern size_t pt_mpi_piece_bytes;

/* Fails, in the name of `caller`, unless MPI is running for `comm` and this thread may call it. */
paratime_status pt_mpi_check_callable(const char *caller, MPI_Comm comm);

/* MPI_Comm_f2c, which may give MPI_COMM_NULL where pt_mpi_check_callable would fail. */
MPI_Comm pt_mpi_from_fortran(MPI_Fint handle);

/* Fills the zeroed `self` from the argument `name`, collectively. It has its methods, and needs
 * closing, only after a success. */
paratime_status pt_mpi_open(const char *caller, const char *name, MPI_Comm comm, pt_mpi_comm *self);

/* Sets the core's message to "`caller`: ...", and returns `status`. */
__attribute__((format(printf, 3, 4))) paratime_status
pt_mpi_fail(paratime_status status, const char *caller, const char *format, ...);

#endif
