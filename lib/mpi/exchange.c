#include "mpi/exchange.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"

enum {
    TAG = 0 /* the communicator is private, and its messages are received in order */
};

size_t pt_mpi_piece_bytes = (size_t)1 << 30;

paratime_status pt_mpi_fail(paratime_status status, const char *caller, const char *format, ...)
{
    char message[PT_MESSAGE_SIZE] = "";
    const size_t used = (size_t)snprintf(message, sizeof message, "%s: ", caller);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + used, sizeof message - used, format, arguments);
    va_end(arguments);
    return paratime_private_fail(status, message);
}

/* ---- Who may call MPI. ---- */

static int thread_level(void)
{
    int level = MPI_THREAD_SINGLE;
    MPI_Query_thread(&level);
    return level;
}

static bool on_main_thread(void)
{
    int answer = 1;
    /* SimGrid's simulator runs all ranks in one process, and says yes to the first alone. */
#ifndef SMPI_H
    MPI_Is_thread_main(&answer);
#endif
    return answer;
}

/* Whether a communicator can only have come from a session of MPI 4. MPI cannot be asked whether
 * one is open, but before MPI_Init there is no other source. */
static bool sessions_only(void)
{
    int initialised = 1;
#ifdef MPI_SESSION_NULL
    MPI_Initialized(&initialised);
#endif
    return !initialised;
}

/* Open MPI turns an invalid Fortran handle into a null pointer. */
static bool is_null(MPI_Comm comm)
{
    return comm == MPI_COMM_NULL || !comm;
}

/* Why this thread may not call the MPI of MPI_Init now, or NULL if it may. These questions are
 * always allowed. */
static const char *why_not_callable(void)
{
    int answer = 0;
    MPI_Finalized(&answer);
    if (answer) {
        return "MPI has been finalised";
    }
    MPI_Initialized(&answer);
    if (!answer) {
        return "MPI is not initialised; call MPI_Init or MPI_Init_thread first";
    }
    if (!on_main_thread() && thread_level() < MPI_THREAD_SERIALIZED) {
        return "below MPI_THREAD_SERIALIZED, only the thread that initialised MPI may make this "
               "call";
    }
    return NULL;
}

static paratime_status check_thread(const char *caller)
{
    const char *reason = why_not_callable();
    return reason != NULL ? pt_mpi_fail(PARATIME_ERR_ARGUMENT, caller, "%s", reason) : PARATIME_OK;
}

/* A communicator does not tell its session, so nothing is known of that session's thread level. */
static paratime_status check_thread_in_session(const char *caller)
{
    (void)caller;
    return PARATIME_OK;
}

paratime_status pt_mpi_check_callable(const char *caller, MPI_Comm comm)
{
    const bool made = !is_null(comm) && comm != MPI_COMM_WORLD && comm != MPI_COMM_SELF;
    return made && sessions_only() ? PARATIME_OK : check_thread(caller);
}

MPI_Comm pt_mpi_from_fortran(MPI_Fint handle)
{
    /* Open MPI ends the program if it is asked while it is not running. Its handles up to 2 are the
     * predefined ones, and so no sign of a session. */
#ifdef OPEN_MPI
    if (why_not_callable() != NULL && (handle <= 2 || !sessions_only())) {
        return MPI_COMM_NULL;
    }
#endif
    return MPI_Comm_f2c(handle);
}

/* ---- Exchanges. ---- */

static bool succeeded(pt_comm *self, int code)
{
    if (code != MPI_SUCCESS) {
        char text[MPI_MAX_ERROR_STRING] = "";
        int length = 0;
        MPI_Error_string(code, text, &length);
        snprintf(self->failure, sizeof self->failure, "%.*s", PT_FAILURE_SIZE - 1, text);
    }
    return code == MPI_SUCCESS;
}

typedef enum exchange_kind {
    SEND,
    RECEIVE,
    BROADCAST,
    MERGE,
    MAXIMUM,
    SUM,
} exchange_kind;

static int exchange_piece(MPI_Comm comm, exchange_kind kind, int peer, void *data, int bytes)
{
    switch (kind) {
    case SEND:
        return MPI_Send(data, bytes, MPI_BYTE, peer, TAG, comm);
    case RECEIVE:
        return MPI_Recv(data, bytes, MPI_BYTE, peer, TAG, comm, MPI_STATUS_IGNORE);
    case BROADCAST:
        return MPI_Bcast(data, bytes, MPI_BYTE, peer, comm);
    case MERGE:
        return MPI_Allreduce(MPI_IN_PLACE, data, bytes, MPI_UNSIGNED_CHAR, MPI_BOR, comm);
    default:
        return MPI_Allreduce(MPI_IN_PLACE, data, bytes / (int)sizeof(double), MPI_DOUBLE,
                             kind == SUM ? MPI_SUM : MPI_MAX, comm);
    }
}

static bool exchange(pt_comm *self, exchange_kind kind, size_t peer, void *data, size_t bytes)
{
    MPI_Comm handle = ((pt_mpi_comm *)self)->handle;
    int code = MPI_SUCCESS;
    for (size_t done = 0; done < bytes && code == MPI_SUCCESS; done += pt_mpi_piece_bytes) {
        const size_t piece = pt_size_min(bytes - done, pt_mpi_piece_bytes);
        code = exchange_piece(handle, kind, (int)peer, (char *)data + done, (int)piece);
    }
    return succeeded(self, code);
}

static bool send_to(pt_comm *self, size_t to, const void *data, size_t bytes)
{
    return exchange(self, SEND, to, (void *)data, bytes);
}

static bool receive_from(pt_comm *self, size_t from, void *data, size_t bytes)
{
    return exchange(self, RECEIVE, from, data, bytes);
}

static bool broadcast(pt_comm *self, size_t from, void *data, size_t bytes)
{
    return exchange(self, BROADCAST, from, data, bytes);
}

static bool merge(pt_comm *self, void *data, size_t bytes)
{
    return exchange(self, MERGE, 0, data, bytes);
}

static bool maximum(pt_comm *self, double *values, size_t count)
{
    return exchange(self, MAXIMUM, 0, values, count * sizeof *values);
}

static bool sum(pt_comm *self, double *values, size_t count)
{
    return exchange(self, SUM, 0, values, count * sizeof *values);
}

/* ---- Opening and closing. ---- */

/* A duplicate that may not be freed from here lasts until MPI_Finalize. */
static void close_comm(pt_comm *self)
{
    if (why_not_callable() == NULL) {
        MPI_Comm_free(&((pt_mpi_comm *)self)->handle);
    }
}

static void close_comm_in_session(pt_comm *self)
{
    MPI_Comm_free(&((pt_mpi_comm *)self)->handle);
}

#define EXCHANGES                                                                     \
    .send = send_to, .receive = receive_from, .broadcast = broadcast, .merge = merge, \
    .maximum = maximum, .sum = sum

static const pt_comm_methods methods = {
    .check_thread = check_thread,
    .close = close_comm,
    EXCHANGES,
};

static const pt_comm_methods methods_in_session = {
    .check_thread = check_thread_in_session,
    .close = close_comm_in_session,
    EXCHANGES,
};

paratime_status pt_mpi_open(const char *caller, const char *name, MPI_Comm comm, pt_mpi_comm *self)
{
    if (is_null(comm)) {
        return pt_mpi_fail(PARATIME_ERR_ARGUMENT, caller,
                           "%s is MPI_COMM_NULL or not a communicator; MPI_COMM_SELF stands for "
                           "this process alone",
                           name);
    }
    int inter = 0;
    bool usable = succeeded(&self->base, MPI_Comm_test_inter(comm, &inter));
    if (usable && inter) {
        return pt_mpi_fail(PARATIME_ERR_ARGUMENT, caller,
                           "%s is an intercommunicator; MPI_Intercomm_merge makes one that serves",
                           name);
    }
    usable = usable && succeeded(&self->base, MPI_Comm_dup(comm, &self->handle));
    if (!usable) {
        return pt_mpi_fail(PARATIME_ERR_SYSTEM, caller, "cannot duplicate %s: %s", name,
                           self->base.failure);
    }
    int rank = 0;
    int size = 1;
    MPI_Comm_set_errhandler(self->handle, MPI_ERRORS_RETURN);
    MPI_Comm_rank(self->handle, &rank);
    MPI_Comm_size(self->handle, &size);
    self->base.methods = sessions_only() ? &methods_in_session : &methods;
    self->base.rank = (size_t)rank;
    self->base.size = (size_t)size;
    self->base.allows_threads = sessions_only() || thread_level() >= MPI_THREAD_FUNNELED;
    return PARATIME_OK;
}
