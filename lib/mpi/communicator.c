/* The public calls, which give a solver its communicators. */
#include "base/error.h"
#include "mpi/exchange.h"

static paratime_status admit(const char *caller)
{
    /* The two libraries share the layout of a group, which is no part of the stable API. */
    if (paratime_version_number() != PARATIME_VERSION_NUMBER) {
        return pt_mpi_fail(PARATIME_ERR_SYSTEM, caller,
                           "libparatime-mpi is version %s but libparatime is %s; they must match",
                           PARATIME_VERSION_STRING, paratime_version_string());
    }
    return pt_mpi_admit(caller);
}

static pt_group *opened(pt_mpi_group *group)
{
    return group->base.methods != NULL ? &group->base : NULL;
}

/* `space_comm` is NULL if states are whole. A communicator that can be used is opened even if the
 * other cannot, so that its ranks hear of the failure. */
static paratime_status set(const char *caller, paratime_solver *solver, const MPI_Comm *space_comm,
                           MPI_Comm time_comm)
{
    pt_mpi_group time = {0};
    pt_mpi_group space = {0};
    paratime_status status =
        pt_mpi_open(caller, space_comm != NULL ? "time" : "comm", time_comm, &time);
    if (space_comm != NULL) {
        const paratime_status in_space = pt_mpi_open(caller, "space", *space_comm, &space);
        status = in_space != PARATIME_OK ? in_space : status;
    }
    pt_group *const groups[] = {opened(&time), opened(&space)};
    status = paratime_private_set_groups(caller, solver, groups[0], groups[1], sizeof time, status);
    for (size_t i = 0; status != PARATIME_OK && i < 2; i++) {
        if (groups[i] != NULL) {
            groups[i]->methods->close(groups[i]);
        }
    }
    return status;
}

paratime_status paratime_solver_set_communicator(paratime_solver *solver, MPI_Comm comm)
{
    PT_TRY(admit(__func__));
    return set(__func__, solver, NULL, comm);
}

paratime_status paratime_solver_set_space_time_communicators(paratime_solver *solver,
                                                             MPI_Comm space, MPI_Comm time)
{
    PT_TRY(admit(__func__));
    return set(__func__, solver, &space, time);
}

paratime_status paratime_solver_set_communicator_f(paratime_solver *solver, MPI_Fint comm)
{
    PT_TRY(admit(__func__));
    return set(__func__, solver, NULL, MPI_Comm_f2c(comm));
}

paratime_status paratime_solver_set_space_time_communicators_f(paratime_solver *solver,
                                                               MPI_Fint space, MPI_Fint time)
{
    PT_TRY(admit(__func__));
    MPI_Comm space_comm = MPI_Comm_f2c(space);
    return set(__func__, solver, &space_comm, MPI_Comm_f2c(time));
}
