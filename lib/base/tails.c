#include "base/tails.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    /* Sizes are sorted into bins that span a factor of 16. */
    BITS_PER_BIN = 4,
    BINS = 2048 / BITS_PER_BIN,
    /* A field goes on across this many bins, and half as many more as it has spanned so far. That
     * follows a Gaussian one cell wide, whose steps grow like the root of its depth. */
    LEAST_REACH = 3,
};

static size_t bin_of(double size)
{
    uint64_t bits = 0;
    memcpy(&bits, &size, sizeof bits);
    return (size_t)(bits >> 52) / BITS_PER_BIN;
}

typedef struct bin {
    size_t count;
    double value; /* at first its largest, and in the end the least that it allows */
} bin;

/* Finds the run of linked bins that starts at the occupied bin `top`, and returns its lowest. */
static size_t link_bins(bin *bins, size_t top, double fraction)
{
    size_t lowest = top;
    bin all = bins[top];
    for (size_t b = top; b-- > 0 && lowest - b <= LEAST_REACH + (top - lowest) / 2;) {
        if (bins[b].count > 0) {
            lowest = b;
            all.count += bins[b].count;
            all.value = fmax(all.value, bins[b].value);
        }
    }
    for (size_t b = lowest; b <= top; b++) {
        bins[b].value = all.count >= PT_MIN_FIELD ? fraction * all.value : 0;
    }
    return lowest;
}

void pt_raise_tails(size_t dim, const double *sizes, double fraction, double *values)
{
    if (dim < PT_MIN_FIELD) {
        return;
    }
    bin bins[BINS] = {{0}};
    for (size_t i = 0; i < dim; i++) {
        bin *own = &bins[bin_of(sizes[i])];
        own->count += sizes[i] > 0;
        own->value = values[i] > own->value ? values[i] : own->value;
    }
    for (size_t b = BINS; b-- > 0;) {
        if (bins[b].count > 0) {
            b = link_bins(bins, b, fraction);
        }
    }
    for (size_t i = 0; i < dim; i++) {
        const double least = bins[bin_of(sizes[i])].value;
        values[i] = least > values[i] ? least : values[i];
    }
}
