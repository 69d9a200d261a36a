#include "problem/context.h"

#include "base/error.h"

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
    context->source = *source;
    if (source->create == NULL) {
        context->user = source->user;
        return PARATIME_OK;
    }
    context->user = source->create(source->user);
    if (context->user == NULL) {
        return PT_FAIL(PARATIME_ERR_CALLBACK, "the callback that creates a context returned NULL");
    }
    return PARATIME_OK;
}

void pt_context_close(pt_context *context)
{
    if (context->source.destroy != NULL && context->user != NULL) {
        context->source.destroy(context->user, context->source.user);
    }
    context->user = NULL;
}
