/** @file
 * The version of the headers, and of the library that is running. */
#ifndef PARATIME_VERSION_H
#define PARATIME_VERSION_H

#include <paratime/export.h>

#define PARATIME_VERSION_MAJOR 1        /**< The number in the SONAME. */
#define PARATIME_VERSION_MINOR 1        /**< Grows when the API gains something. */
#define PARATIME_VERSION_PATCH 0        /**< Grows with corrections. */
#define PARATIME_VERSION_STRING "1.1.0" /**< "major.minor.patch" */

/** The version as one number that grows with every release: 10203 for 1.2.3. */
#define PARATIME_VERSION_NUMBER \
    (PARATIME_VERSION_MAJOR * 10000 + PARATIME_VERSION_MINOR * 100 + PARATIME_VERSION_PATCH)

PARATIME_BEGIN_DECLS

/** #PARATIME_VERSION_STRING of the library that is running. The string is static. */
PARATIME_API const char *paratime_version_string(void);

/** #PARATIME_VERSION_NUMBER of the library that is running. */
PARATIME_API int paratime_version_number(void);

PARATIME_END_DECLS

#endif
