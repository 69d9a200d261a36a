#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[PT_MESSAGE_SIZE];

void pt_set_message(const char *format, ...)
{
    char text[PT_MESSAGE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(message, text, sizeof message);
}

pt_saved_message pt_save_message(void)
{
    pt_saved_message saved;
    snprintf(saved.text, sizeof saved.text, "%s", paratime_error_message());
    return saved;
}

paratime_status pt_restore_message(const pt_saved_message *saved, paratime_status status)
{
    if (status == PARATIME_OK) {
        pt_set_message("%s", saved->text);
    }
    return status;
}

const char *paratime_error_message(void)
{
    return message;
}

const char *paratime_status_string(paratime_status status)
{
    switch (status) {
    case PARATIME_OK:
        return "success";
    case PARATIME_ERR_ARGUMENT:
        return "invalid argument";
    case PARATIME_ERR_MEMORY:
        return "out of memory";
    case PARATIME_ERR_SYSTEM:
        return "system failure";
    case PARATIME_ERR_CALLBACK:
        return "a callback failed";
    case PARATIME_ERR_NONFINITE:
        return "the solution is not finite";
    case PARATIME_ERR_STEP:
        return "a step failed";
    case PARATIME_ERR_BUDGET:
        return "iteration limit reached";
    case PARATIME_ERR_CANCELLED:
        return "cancelled";
    }
    return "unknown status";
}
