/* The equations of the non-stiff section, for any type of number. */
#ifndef BENCH_PRECISION_EQUATIONS_H
#define BENCH_PRECISION_EQUATIONS_H

#include <cmath>
#include <cstddef>

#include <paratime/batch.h>

#define INLINE static inline __attribute__((always_inline))

struct lorenz63_equations {
    static constexpr size_t dim = 3;
    template <class real> INLINE void f(const real *u, real *dudt)
    {
        dudt[0] = 10 * (u[1] - u[0]);
        dudt[1] = u[0] * (28 - u[2]) - u[1];
        dudt[2] = u[0] * u[1] - 8.0 / 3 * u[2];
    }
};

struct lorenz96_equations {
    static constexpr size_t dim = 40;
    template <class real> INLINE void f(const real *__restrict u, real *__restrict dudt)
    {
        PARATIME_UNROLL
        for (size_t i = 0; i < dim; i++) {
            dudt[i] =
                (u[(i + 1) % dim] - u[(i + dim - 2) % dim]) * u[(i + dim - 1) % dim] - u[i] + 8;
        }
    }
};

/* Seven stars in a plane, of masses 1 to 7: all x, all y, and then their velocities. Each pair's
 * distance is computed once. */
struct pleiades_equations {
    static constexpr size_t stars = 7, dim = 4 * stars;
    template <class real> INLINE void f(const real *__restrict u, real *__restrict dudt)
    {
        real ax[stars] = {}, ay[stars] = {};
        PARATIME_UNROLL
        for (size_t i = 0; i < stars; i++) {
            PARATIME_UNROLL
            for (size_t j = i + 1; j < stars; j++) {
                const real dx = u[j] - u[i], dy = u[stars + j] - u[stars + i];
                const real square = dx * dx + dy * dy;
                const real pull = 1 / (square * std::sqrt(square));
                ax[i] += static_cast<double>(j + 1) * (pull * dx);
                ay[i] += static_cast<double>(j + 1) * (pull * dy);
                ax[j] -= static_cast<double>(i + 1) * (pull * dx);
                ay[j] -= static_cast<double>(i + 1) * (pull * dy);
            }
            dudt[i] = u[2 * stars + i];
            dudt[stars + i] = u[3 * stars + i];
            dudt[2 * stars + i] = ax[i];
            dudt[3 * stars + i] = ay[i];
        }
    }
};

/* A satellite of the earth and the moon, in the frame that turns with them: x, y, x', y'. */
struct arenstorf_equations {
    static constexpr size_t dim = 4;
    template <class real> INLINE void f(const real *u, real *dudt)
    {
        constexpr double moon = 0.012277471, earth = 1 - moon;
        const real x_earth = u[0] + moon, x_moon = u[0] - earth, y = u[1];
        const real earth_square = x_earth * x_earth + y * y, moon_square = x_moon * x_moon + y * y;
        const real earth_pull = earth / (earth_square * std::sqrt(earth_square));
        const real moon_pull = moon / (moon_square * std::sqrt(moon_square));
        dudt[0] = u[2];
        dudt[1] = u[3];
        dudt[2] = u[0] + 2 * u[3] - earth_pull * x_earth - moon_pull * x_moon;
        dudt[3] = y - 2 * u[2] - (earth_pull + moon_pull) * y;
    }
};

/* Calls `act` with the equations that have `dim` values, which tells the four apart. */
template <class action> static void with_equations(size_t dim, action act)
{
    switch (dim) {
    case lorenz63_equations::dim:
        return act(lorenz63_equations());
    case lorenz96_equations::dim:
        return act(lorenz96_equations());
    case pleiades_equations::dim:
        return act(pleiades_equations());
    default:
        return act(arenstorf_equations());
    }
}

#endif
