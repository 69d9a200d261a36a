/* What the processes of one solve must agree on. Each object adds its own settings, with names for
 * the message that reports a difference.
 *
 * Entries are compared in order. An object whose entries depend on its kind adds the kind first. */
#ifndef PT_BASE_FINGERPRINT_H
#define PT_BASE_FINGERPRINT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PT_FINGERPRINT_ENTRIES = 48, /* any further ones are hashed into the last */
    PT_FINGERPRINT_NAME_SIZE = 64,
};

/* Which processes must agree on an entry. */
typedef enum pt_scope {
    PT_SAME_EVERYWHERE,
    PT_SAME_IN_TIME, /* those that hold the same part of the state */
} pt_scope;

typedef struct pt_fingerprint_entry {
    char name[PT_FINGERPRINT_NAME_SIZE];
    pt_scope scope;
    bool is_hash; /* if so, a message does not show the value */
    double value; /* never NaN */
} pt_fingerprint_entry;

/* Zero is the empty one. */
typedef struct pt_fingerprint {
    size_t count;
    pt_fingerprint_entry entries[PT_FINGERPRINT_ENTRIES];
} pt_fingerprint;

/* `name` is a printf format. The result completes the sentence "ranks disagree on ...". */
__attribute__((format(printf, 4, 5))) void pt_fingerprint_add_number(pt_fingerprint *fingerprint,
                                                                     pt_scope scope, double value,
                                                                     const char *name, ...);
__attribute__((format(printf, 4, 5))) void pt_fingerprint_add_hash(pt_fingerprint *fingerprint,
                                                                   pt_scope scope, uint64_t hash,
                                                                   const char *name, ...);

/* A count as a number for an entry, with -1 for SIZE_MAX, which stands for "automatic". */
static inline double pt_fingerprint_count(size_t count)
{
    return count == SIZE_MAX ? -1 : (double)count;
}

#endif
