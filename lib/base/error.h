/* The one way to fail: set this thread's message and return the status. */
#ifndef PT_BASE_ERROR_H
#define PT_BASE_ERROR_H

#include <paratime/status.h>

enum {
    PT_MESSAGE_SIZE = 512
};

/* The arguments may include paratime_error_message(), to add context to it. */
__attribute__((format(printf, 1, 2))) void pt_set_message(const char *format, ...);

/* A copy of this thread's message. A call that succeeds in spite of failures within it puts the
 * message back, as status.h promises. */
typedef struct pt_saved_message {
    char text[PT_MESSAGE_SIZE];
} pt_saved_message;

pt_saved_message pt_save_message(void);

/* Restores the message if `status` is PARATIME_OK, and returns `status`. */
paratime_status pt_restore_message(const pt_saved_message *saved, paratime_status status);

/* Sets the message and evaluates to `status`. */
#define PT_FAIL(status, ...) (pt_set_message(__VA_ARGS__), (paratime_status)(status))

/* Returns from the enclosing function if `call` fails. A function that uses it holds nothing that
 * needs freeing: its caller owns a zeroed object, and destroys it however far it got. */
#define PT_TRY(call)                             \
    do {                                         \
        const paratime_status pt_tried = (call); \
        if (pt_tried != PARATIME_OK) {           \
            return pt_tried;                     \
        }                                        \
    } while (0)

/* Returns PARATIME_ERR_ARGUMENT unless `condition` holds. The message starts with `caller`. */
#define PT_REQUIRE_IN(caller, condition, ...)                                                  \
    do {                                                                                       \
        if (!(condition)) {                                                                    \
            pt_set_message(__VA_ARGS__);                                                       \
            return PT_FAIL(PARATIME_ERR_ARGUMENT, "%s: %s", caller, paratime_error_message()); \
        }                                                                                      \
    } while (0)

/* The same in a public function, which names itself. */
#define PT_REQUIRE(condition, ...) PT_REQUIRE_IN(__func__, condition, __VA_ARGS__)
#define PT_REQUIRE_POINTER(pointer) PT_REQUIRE((pointer) != NULL, "%s is NULL", #pointer)

/* Opens a function that creates a handle. */
#define PT_CLEAR_OUT(out)        \
    do {                         \
        PT_REQUIRE_POINTER(out); \
        *(out) = NULL;           \
    } while (0)

#endif
