/** @file
 * Attributes of public declarations. */
#ifndef PARATIME_EXPORT_H
#define PARATIME_EXPORT_H

#if defined(__GNUC__)
#define PARATIME_API __attribute__((visibility("default")))
#define PARATIME_DEPRECATED(advice) __attribute__((deprecated(advice)))
#else
/** Marks a function that the shared libraries export. All others are hidden. */
#define PARATIME_API
/** Marks a function that still works but has a successor, which `advice` names. */
#define PARATIME_DEPRECATED(advice)
#endif

#ifdef __cplusplus
#define PARATIME_BEGIN_DECLS extern "C" {
#define PARATIME_END_DECLS }
#else
/** Opens a run of declarations with C linkage. */
#define PARATIME_BEGIN_DECLS
/** Closes a run of declarations with C linkage. */
#define PARATIME_END_DECLS
#endif

#endif
