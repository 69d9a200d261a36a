/* Two doubles in one register. Every processor has these, so a sum that runs in their two halves
 * has the same order everywhere. */
#ifndef PT_BASE_PAIR_H
#define PT_BASE_PAIR_H

#include <string.h>

typedef double pt_pair __attribute__((vector_size(2 * sizeof(double))));

/* These two need no alignment. */
static inline pt_pair pt_load_pair(const double *values)
{
    pt_pair loaded;
    memcpy(&loaded, values, sizeof loaded);
    return loaded;
}

static inline void pt_store_pair(double *values, pt_pair pair)
{
    memcpy(values, &pair, sizeof pair);
}

#endif
