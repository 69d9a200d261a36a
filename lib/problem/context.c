#include "problem/context.h"

#include "base/memory.h"

paratime_status pt_context_source_set(const char *caller, pt_context_source *source,
                                      paratime_context_create_fn create,
                                      paratime_context_destroy_fn destroy)
{
    PT_REQUIRE_IN(caller, create != NULL || destroy == NULL,
                  "create is NULL but destroy is not; there would be nothing to destroy");
    source->create = create;
    source->destroy = destroy;
    return PARATIME_OK;
}

paratime_status pt_context_open(pt_context *context, const pt_context_source *source)
{
    /* `create` may free the original. */
    context->source = *source;
    source = &context->source;
    context->user = source->create != NULL ? source->create(source->user) : source->user;
    if (source->create != NULL && context->user == NULL) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the callback that creates a context returned NULL");
    }
    if (source->parts.stiff == NULL) {
        context->rhs_user = context->user;
        return PARATIME_OK;
    }
    context->rhs_user = pt_split_create(source->parts, context->user);
    return context->rhs_user != NULL ? PARATIME_OK : PARATIME_ERR_MEMORY;
}

void pt_context_close(pt_context *context)
{
    if (context->source.destroy != NULL && context->user != NULL) {
        context->source.destroy(context->user, context->source.user);
    }
    if (context->source.parts.stiff != NULL) {
        free(context->rhs_user);
    }
    context->user = context->rhs_user = NULL;
}
