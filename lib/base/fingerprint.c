#include "base/fingerprint.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/vector.h"

/* A double holds 53 bits exactly. */
static double as_number(uint64_t hash)
{
    return (double)((hash ^ hash >> 53) & ((UINT64_C(1) << 53) - 1));
}

__attribute__((format(printf, 3, 0))) static void
add(pt_fingerprint *fingerprint, pt_fingerprint_entry entry, const char *name, va_list arguments)
{
    if (fingerprint->count < PT_FINGERPRINT_ENTRIES) {
        vsnprintf(entry.name, sizeof entry.name, name, arguments);
        fingerprint->entries[fingerprint->count++] = entry;
        return;
    }
    pt_fingerprint_entry *last = &fingerprint->entries[PT_FINGERPRINT_ENTRIES - 1];
    const double values[] = {last->value, entry.value};
    *last = (pt_fingerprint_entry){"their settings", PT_SAME_IN_TIME, true,
                                   as_number(pt_hash(0, 2, values))};
}

void pt_fingerprint_add_number(pt_fingerprint *fingerprint, pt_scope scope, double value,
                               const char *name, ...)
{
    va_list arguments;
    va_start(arguments, name);
    add(fingerprint, (pt_fingerprint_entry){.scope = scope, .value = value}, name, arguments);
    va_end(arguments);
}

void pt_fingerprint_add_hash(pt_fingerprint *fingerprint, pt_scope scope, uint64_t hash,
                             const char *name, ...)
{
    va_list arguments;
    va_start(arguments, name);
    add(fingerprint,
        (pt_fingerprint_entry){.scope = scope, .is_hash = true, .value = as_number(hash)}, name,
        arguments);
    va_end(arguments);
}
