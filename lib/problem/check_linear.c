#include "problem/check_linear.h"

#include "base/vector.h"

/* How far rounding may take two changes of f apart, relative to the values that they come from. */
#define AGREEMENT 0x1p-36

enum {
    DIRECTIONS = 3, /* of moves; several, since terms of f may cancel along one */
    STARTS = 4,
};

/* A move of the state, and what it did to f. */
typedef struct trial {
    double t;       /* the time */
    double offset;  /* the move starts from u, plus this multiple of the move */
    double *change; /* of f, in each direction */
    bool accepted;  /* whether f accepted all the states, and was finite there */
} trial;

/* Adds `sign` times f at u + `multiple` times the move to `change`, and its size to `terms`. */
static paratime_status add_value(pt_check *check, trial *move, size_t direction, double multiple,
                                 double sign, double *terms)
{
    bool accepted = false;
    for (size_t j = 0; j < check->dim; j++) {
        const double part = (pt_check_jitter(j * DIRECTIONS + direction) - 1) / 4;
        check->moved_u[j] = check->u[j] + multiple * part * pt_check_signed_size(check, j);
    }
    PT_TRY(pt_check_evaluate(check, move->t, &accepted));
    move->accepted = move->accepted && accepted && pt_all_finite(check->dim, check->moved_f);
    for (size_t i = 0; move->accepted && i < check->dim; i++) {
        move->change[direction * check->dim + i] += sign * check->moved_f[i];
        terms[i] += fabs(check->moved_f[i]);
    }
    return PARATIME_OK;
}

static paratime_status measure(pt_check *check, trial *move, double *terms)
{
    memset(move->change, 0, DIRECTIONS * check->dim * sizeof *move->change);
    move->accepted = true;
    for (size_t direction = 0; direction < DIRECTIONS; direction++) {
        PT_TRY(add_value(check, move, direction, move->offset + 1, 1, terms));
        PT_TRY(add_value(check, move, direction, move->offset, -1, terms));
    }
    return PARATIME_OK;
}

static paratime_status compare(const pt_check *check, const trial *first, const trial *other,
                               const double *terms)
{
    for (size_t k = 0; first->accepted && other->accepted && k < DIRECTIONS * check->dim; k++) {
        const size_t i = k % check->dim;
        if (fabs(first->change[k] - other->change[k]) > AGREEMENT * terms[i]) {
            return PT_FAIL(PARATIME_ERR_CALLBACK,
                           "the Jacobian is declared constant, but its row %zu depends on %s: the "
                           "same move changes dudt[%zu] by %.15g and by %.15g",
                           i, other->t != first->t ? "t" : "u", i, first->change[k],
                           other->change[k]);
        }
    }
    return PARATIME_OK;
}

paratime_status pt_check_linear(pt_check *check)
{
    const size_t size = pt_size_product(DIRECTIONS, check->dim);
    PT_NEW(check->changes, pt_size_product(2 * DIRECTIONS + 1, check->dim), "finite differences");
    double *terms = check->changes + 2 * size;
    trial first = {.t = check->t0, .change = check->changes};
    /* Further from zero, on its other side, and at two other times. */
    trial others[STARTS] = {{.t = check->t0, .offset = 8},
                            {.t = check->t0, .offset = -32},
                            {.t = pt_check_time_inside(check, 0)},
                            {.t = check->t1}};
    PT_TRY(measure(check, &first, terms));
    for (size_t k = 0; k < STARTS; k++) {
        others[k].change = check->changes + size;
        PT_TRY(measure(check, &others[k], terms));
        PT_TRY(compare(check, &first, &others[k], terms));
    }
    return PARATIME_OK;
}
