/* What the examples do with a status. Copy it along with one. */
#ifndef EXAMPLES_CHECK_H
#define EXAMPLES_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include <paratime/paratime.h>

static inline void check(paratime_status status)
{
    if (status != PARATIME_OK) {
        fprintf(stderr, "%s\n", paratime_error_message());
        exit(EXIT_FAILURE);
    }
}

#endif
