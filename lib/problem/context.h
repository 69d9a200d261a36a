/* Per-worker contexts: what a callback receives as `user`. */
#ifndef PT_PROBLEM_CONTEXT_H
#define PT_PROBLEM_CONTEXT_H

#include "problem/split.h"

typedef struct pt_context_source {
    void *user;
    paratime_context_create_fn create; /* NULL to hand out `user` itself */
    paratime_context_destroy_fn destroy;
    pt_parts parts; /* of a split problem */
} pt_context_source;

typedef struct pt_context {
    pt_context_source source;
    void *user;     /* what the user's callbacks get */
    void *rhs_user; /* what a system's `equations.rhs` gets: `user`, or a pt_split that holds it */
} pt_context;

paratime_status pt_context_source_set(const char *caller, pt_context_source *source,
                                      paratime_context_create_fn create,
                                      paratime_context_destroy_fn destroy);

paratime_status pt_context_open(pt_context *context, const pt_context_source *source);

/* Also right for a zeroed context, and for one that failed to open. */
void pt_context_close(pt_context *context);

#endif
