/* Osborne's iteration in the maximum norm, with two changes. No entry is made smaller than the
 * diagonal, so that it also ends for a matrix that is reducible. And the first sweep fits each
 * component to the earlier ones only, which balances a chain at once. */
#include "linalg/balance.h"

#include <math.h>

/* A row and its column are of like size within this factor. A pivot that is chosen so much too
 * small costs two digits of a solution. */
#define LIKE_SIZE 0x1p6
/* The units stay within this factor of 1, far from overflow. */
#define MAX_UNIT 0x1p400

enum {
    MAX_SWEEPS = 16 /* a bound on the cost; small systems need two or three */
};

/* Balances component k against the components before `end`. Returns whether its unit has changed.
 */
static bool balance_one(const pt_matrix *jacobian, double step, double *units, size_t k, size_t end)
{
    const pt_range row = pt_shape_row(&jacobian->shape, k);
    const pt_range column = pt_shape_column(&jacobian->shape, k);
    double in_row = 0;
    double in_column = 0;
    for (size_t j = row.first; j < pt_size_min(row.end, end); j++) {
        const double entry = j != k ? fabs(*pt_matrix_at(jacobian, k, j)) * units[j] : 0;
        in_row = entry > in_row ? entry : in_row;
    }
    for (size_t i = column.first; i < pt_size_min(column.end, end); i++) {
        const double entry = i != k ? fabs(*pt_matrix_at(jacobian, i, k)) / units[i] : 0;
        in_column = entry > in_column ? entry : in_column;
    }
    in_row *= step / units[k];
    in_column *= step * units[k];
    const double larger = in_row > in_column ? in_row : in_column;
    const double diagonal = 1 + step * fabs(*pt_matrix_at(jacobian, k, k));
    if (!(larger > LIKE_SIZE * diagonal) || isinf(larger)) {
        return false;
    }
    const double excess = larger / fmax(diagonal / 2, sqrt(in_row) * sqrt(in_column));
    if (excess <= LIKE_SIZE) {
        return false;
    }
    const int shift = in_row > in_column ? ilogb(excess) : -ilogb(excess);
    units[k] = fmin(fmax(ldexp(units[k], shift), 1 / MAX_UNIT), MAX_UNIT);
    return true;
}

bool pt_balance(const pt_matrix *jacobian, double step, double *units)
{
    const size_t order = jacobian->shape.order;
    int sweeps = 0;
    for (bool changed = true; changed && sweeps < MAX_SWEEPS; sweeps += changed) {
        changed = false;
        for (size_t k = 0; k < order; k++) {
            changed |= balance_one(jacobian, fabs(step), units, k, sweeps == 0 ? k : order);
        }
    }
    return sweeps > 0;
}
