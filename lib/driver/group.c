#include "driver/group.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

paratime_status paratime_private_fail(paratime_status status, const char *message)
{
    return PT_FAIL(status, "%s", message);
}

void pt_group_retain(pt_group *group)
{
    if (group != NULL) {
        pt_retain(&group->refs);
    }
}

void pt_group_release(pt_group *group)
{
    if (group != NULL && pt_release(&group->refs)) {
        group->methods->close(group);
        free(group);
    }
}

static bool is_connected(const pt_group *group)
{
    return pt_group_size(group) > 1 && !group->broken;
}

void pt_group_send(pt_group *group, size_t to, const void *data, size_t bytes)
{
    if (is_connected(group)) {
        group->broken = !group->methods->send(group, to, data, bytes);
    }
}

void pt_group_receive(pt_group *group, size_t from, void *data, size_t bytes)
{
    if (is_connected(group)) {
        group->broken = !group->methods->receive(group, from, data, bytes);
    }
}

void pt_group_broadcast(pt_group *group, size_t from, void *data, size_t bytes)
{
    if (is_connected(group)) {
        group->broken = !group->methods->broadcast(group, from, data, bytes);
    }
}

void pt_group_merge(pt_group *group, void *data, size_t bytes)
{
    if (is_connected(group)) {
        group->broken = !group->methods->merge(group, data, bytes);
    }
}

void pt_group_maximum(pt_group *group, double *values, size_t count)
{
    if (is_connected(group)) {
        group->broken = !group->methods->maximum(group, values, count);
    }
}

void pt_group_sum(pt_group *group, double *values, size_t count)
{
    if (is_connected(group)) {
        group->broken = !group->methods->sum(group, values, count);
    }
}

size_t pt_group_elect(pt_group *group, unsigned grade)
{
    const size_t size = pt_group_size(group);
    double key = (double)(grade * size + (size - 1 - pt_group_rank(group)));
    pt_group_maximum(group, &key, 1);
    return (size_t)key < size ? size : size - 1 - (size_t)key % size;
}

static paratime_status share_failure(pt_group *group, const char *title, size_t speaker,
                                     paratime_status mine)
{
    struct {
        paratime_status status;
        char message[PT_MESSAGE_SIZE];
    } failure = {.status = mine};
    snprintf(failure.message, sizeof failure.message, "%s", paratime_error_message());
    pt_group_broadcast(group, speaker, &failure, sizeof failure);
    double differs =
        mine != failure.status || strcmp(failure.message, paratime_error_message()) != 0;
    pt_group_maximum(group, &differs, 1);
    return title != NULL && differs > 0
               ? PT_FAIL(failure.status, "%s (on %s %zu)", failure.message, title, speaker)
               : PT_FAIL(failure.status, "%s", failure.message);
}

paratime_status pt_group_agree(pt_group *group, const char *title, paratime_status status)
{
    if (pt_group_size(group) == 1) {
        return status;
    }
    /* An error says more than a request to stop does. */
    const unsigned grade = status == PARATIME_OK ? 0 : status == PARATIME_ERR_CANCELLED ? 1 : 2;
    const size_t speaker = pt_group_elect(group, grade);
    if (speaker < group->size) {
        status = share_failure(group, title, speaker, status);
    }
    if (group->broken) {
        return PT_FAIL(PARATIME_ERR_SYSTEM, "communication between the ranks failed: %s",
                       group->failure);
    }
    return status;
}
