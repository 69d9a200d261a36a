#include "comm/comm.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

paratime_status paratime_private_fail(paratime_status status, const char *message)
{
    return PT_FAIL(status, "%s", message);
}

void pt_comm_retain(pt_comm *comm)
{
    if (comm != NULL) {
        pt_retain(&comm->refs);
    }
}

void pt_comm_release(pt_comm *comm)
{
    if (comm != NULL && pt_release(&comm->refs)) {
        comm->methods->close(comm);
        free(comm);
    }
}

static bool is_connected(const pt_comm *comm)
{
    return pt_comm_size(comm) > 1 && !comm->broken;
}

void pt_comm_send(pt_comm *comm, size_t to, const void *data, size_t bytes)
{
    if (is_connected(comm)) {
        comm->broken = !comm->methods->send(comm, to, data, bytes);
    }
}

void pt_comm_receive(pt_comm *comm, size_t from, void *data, size_t bytes)
{
    if (is_connected(comm)) {
        comm->broken = !comm->methods->receive(comm, from, data, bytes);
    }
}

void pt_comm_broadcast(pt_comm *comm, size_t from, void *data, size_t bytes)
{
    if (is_connected(comm)) {
        comm->broken = !comm->methods->broadcast(comm, from, data, bytes);
    }
}

void pt_comm_merge(pt_comm *comm, void *data, size_t bytes)
{
    if (is_connected(comm)) {
        comm->broken = !comm->methods->merge(comm, data, bytes);
    }
}

void pt_comm_maximum(pt_comm *comm, double *values, size_t count)
{
    if (is_connected(comm)) {
        comm->broken = !comm->methods->maximum(comm, values, count);
    }
}

void pt_comm_sum(pt_comm *comm, double *values, size_t count)
{
    if (is_connected(comm)) {
        comm->broken = !comm->methods->sum(comm, values, count);
    }
}

/* The lowest rank among those with the highest `priority`, or the size if all priorities are 0. */
static size_t elect(pt_comm *comm, unsigned priority)
{
    const size_t size = pt_comm_size(comm);
    double key = (double)(priority * size + (size - 1 - pt_comm_rank(comm)));
    pt_comm_maximum(comm, &key, 1);
    return (size_t)key < size ? size : size - 1 - (size_t)key % size;
}

pt_outcome pt_comm_worst(pt_comm *comm, pt_outcome mine)
{
    const size_t reporter = elect(comm, mine.fault);
    if (reporter < comm->size) {
        pt_comm_broadcast(comm, reporter, &mine, sizeof mine);
    }
    return comm->broken ? pt_fault_at(PT_FAULT_CANCELLED, mine.time) : mine;
}

static paratime_status share_failure(pt_comm *comm, const char *title, size_t reporter,
                                     paratime_status mine)
{
    struct {
        paratime_status status;
        char message[PT_MESSAGE_SIZE];
    } failure = {.status = mine};
    snprintf(failure.message, sizeof failure.message, "%s", paratime_error_message());
    pt_comm_broadcast(comm, reporter, &failure, sizeof failure);
    double differs =
        mine != failure.status || strcmp(failure.message, paratime_error_message()) != 0;
    pt_comm_maximum(comm, &differs, 1);
    return title != NULL && differs > 0
               ? PT_FAIL(failure.status, "%s (on %s %zu)", failure.message, title, reporter)
               : PT_FAIL(failure.status, "%s", failure.message);
}

paratime_status pt_comm_agree(pt_comm *comm, const char *title, paratime_status status)
{
    if (pt_comm_size(comm) == 1) {
        return status;
    }
    /* An error is reported in preference to a cancellation. */
    const unsigned priority = status == PARATIME_OK ? 0 : status == PARATIME_ERR_CANCELLED ? 1 : 2;
    const size_t reporter = elect(comm, priority);
    if (reporter < comm->size) {
        status = share_failure(comm, title, reporter, status);
    }
    if (comm->broken) {
        return PT_FAIL(PARATIME_ERR_SYSTEM, "communication between the ranks failed: %s",
                       comm->failure);
    }
    return status;
}
