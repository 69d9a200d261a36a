/** @file
 * How calls report failure.
 *
 * A call that can fail returns a status and sets this thread's message. It then leaves `*out` NULL
 * and every handle as it was. A NULL pointer is #PARATIME_ERR_ARGUMENT unless the function gives
 * it a meaning. An accessor answers a NULL handle with 0, NaN or NULL. */
#ifndef PARATIME_STATUS_H
#define PARATIME_STATUS_H

#include <paratime/export.h>

PARATIME_BEGIN_DECLS

/** The outcome of a call. Values never change; new ones go at the end. */
typedef enum paratime_status {
    PARATIME_OK = 0,            /**< Success. */
    PARATIME_ERR_ARGUMENT = 1,  /**< An argument or a combination of settings is invalid. */
    PARATIME_ERR_MEMORY = 2,    /**< An allocation failed. */
    PARATIME_ERR_SYSTEM = 3,    /**< Threads, LAPACK or MPI failed. */
    PARATIME_ERR_CALLBACK = 4,  /**< One of the caller's callbacks failed. */
    PARATIME_ERR_NONFINITE = 5, /**< The fine solution itself became NaN or infinite. */
    PARATIME_ERR_STEP = 6,      /**< Step-size control or an iteration in a step gave up. */
    PARATIME_ERR_BUDGET = 7,    /**< The iteration limit came before the criterion held. */
    PARATIME_ERR_CANCELLED = 8  /**< The caller asked to stop. */
} paratime_status;

/** A short static description of `status`; never NULL, also for an unknown value. */
PARATIME_API const char *paratime_status_string(paratime_status status);

/** Why this thread's last failing call failed: names the argument, or the chunk and the time.
 * Empty before any failure. The text stays until this thread's next failing call. */
PARATIME_API const char *paratime_error_message(void);

PARATIME_END_DECLS

#endif
