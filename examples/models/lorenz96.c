#include "models/models.h"

enum {
    SITES = LORENZ96_DIM
};

static const double forcing = 8;

/* For numbers and for vectors of them. */
#define TENDENCY(two_behind, behind, here, ahead) \
    (((ahead) - (two_behind)) * (behind) - (here) + forcing)

static int rhs(double t, const double *restrict u, double *restrict dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = TENDENCY(u[SITES - 2], u[SITES - 1], u[0], u[1]);
    dudt[1] = TENDENCY(u[SITES - 1], u[0], u[1], u[2]);
    for (size_t i = 2; i < SITES - 1; i++) {
        dudt[i] = TENDENCY(u[i - 2], u[i - 1], u[i], u[i + 1]);
    }
    dudt[SITES - 1] = TENDENCY(u[SITES - 3], u[SITES - 2], u[SITES - 1], u[0]);
    return 0;
}

#if defined(__AVX512F__)
enum {
    WIDTH = 8
};
#elif defined(__AVX__)
enum {
    WIDTH = 4
};
#else
enum {
    WIDTH = 2
};
#endif

typedef double vector __attribute__((vector_size(WIDTH * sizeof(double))));

/* One vector of lanes at a time goes round the ring, and carries its neighbours along in registers.
 */
static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    const size_t row = lanes / WIDTH;
    for (size_t block = 0; block < row; block++) {
        const vector *first = (const vector *)u + block;
        const vector *in = first;
        vector *out = (vector *)dudt + block;
        vector two_behind = in[(SITES - 2) * row];
        vector behind = in[(SITES - 1) * row];
        vector here = *in;
#pragma GCC unroll 4
        for (size_t i = 1; i <= SITES; i++, out += row) {
            in = i < SITES ? in + row : first;
            const vector ahead = *in;
            *out = TENDENCY(two_behind, behind, here, ahead);
            two_behind = behind;
            behind = here;
            here = ahead;
        }
    }
    return 0;
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    (void)t, (void)user;
    for (size_t i = 0; i < SITES; i++) {
        const size_t two_behind = (i + SITES - 2) % SITES;
        const size_t behind = (i + SITES - 1) % SITES;
        const size_t ahead = (i + 1) % SITES;
        double *row = &matrix[i * SITES];
        row[two_behind] = -u[behind];
        row[behind] = u[ahead] - u[two_behind];
        row[i] = -1;
        row[ahead] = u[behind];
    }
    return 0;
}

static const double u0[SITES] = {8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8.01,
                                 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8};

const model lorenz96 = {"lorenz96", SITES, u0, rhs, batch_rhs, jacobian, 1.68};
