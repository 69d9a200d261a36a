/* The public calls, which give a solver its communicators. */
#include "base/error.h"
#include "driver/communicators.h"
#include "mpi/exchange.h"

static paratime_status check_call(const char *caller, const MPI_Comm *space_comm,
                                  MPI_Comm time_comm)
{
    /* The two libraries share the layout of pt_comm, which is no part of the stable API. */
    if (paratime_version_number() != PARATIME_VERSION_NUMBER) {
        return pt_mpi_fail(PARATIME_ERR_SYSTEM, caller,
                           "libparatime-mpi is version %s but libparatime is %s; they must match",
                           PARATIME_VERSION_STRING, paratime_version_string());
    }
    PT_TRY(pt_mpi_check_callable(caller, time_comm));
    return space_comm != NULL ? pt_mpi_check_callable(caller, *space_comm) : PARATIME_OK;
}

static pt_comm *opened(pt_mpi_comm *self)
{
    return self->base.methods != NULL ? &self->base : NULL;
}

/* `space_comm` is NULL if states are whole. A communicator that can be used is opened even if the
 * other cannot, so that its ranks hear of the failure. */
static paratime_status set(const char *caller, paratime_solver *solver, const MPI_Comm *space_comm,
                           MPI_Comm time_comm)
{
    PT_TRY(check_call(caller, space_comm, time_comm));
    pt_mpi_comm time = {0};
    pt_mpi_comm space = {0};
    paratime_status status =
        pt_mpi_open(caller, space_comm != NULL ? "time" : "comm", time_comm, &time);
    if (space_comm != NULL) {
        const paratime_status in_space = pt_mpi_open(caller, "space", *space_comm, &space);
        status = in_space != PARATIME_OK ? in_space : status;
    }
    pt_comm *const comms[] = {opened(&time), opened(&space)};
    status = paratime_private_set_comms(caller, solver, comms[0], comms[1], sizeof time, status);
    for (size_t i = 0; status != PARATIME_OK && i < 2; i++) {
        if (comms[i] != NULL) {
            comms[i]->methods->close(comms[i]);
        }
    }
    return status;
}

paratime_status paratime_solver_set_communicator(paratime_solver *solver, MPI_Comm comm)
{
    return set(__func__, solver, NULL, comm);
}

paratime_status paratime_solver_set_space_time_communicators(paratime_solver *solver,
                                                             MPI_Comm space, MPI_Comm time)
{
    return set(__func__, solver, &space, time);
}

paratime_status paratime_solver_set_communicator_f(paratime_solver *solver, MPI_Fint comm)
{
    return set(__func__, solver, NULL, pt_mpi_from_fortran(comm));
}

paratime_status paratime_solver_set_space_time_communicators_f(paratime_solver *solver,
                                                               MPI_Fint space, MPI_Fint time)
{
    MPI_Comm space_comm = pt_mpi_from_fortran(space);
    return set(__func__, solver, &space_comm, pt_mpi_from_fortran(time));
}
