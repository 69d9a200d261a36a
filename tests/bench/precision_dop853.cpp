// DOP853 with the equations inlined, as fast as we can write it: constant sizes, stages that may
// stay in registers, fused multiply-adds, no pow, no dense output and no test for stiffness. The
// error estimate and the step-size control are those of Hairer, Norsett and Wanner.
#include <algorithm>
#include <cstring>

#include "equations.h"
#include "precision_equations.h"
#include "precision_nonstiff.h"

constexpr size_t stages = 12;

// The zeros of the tableau, whose row 12 is the weights.
static constexpr bool is_used(size_t row, size_t column)
{
    return column == 0 || column >= (row == stages ? 5 : std::min<size_t>((row + 1) / 2, 3));
}

struct coefficients {
    double a[stages + 1][stages];
    double fifth[stages], third[stages]; // the weights less those of lower order
};

static coefficients read_tableau()
{
    const paratime_tableau *tableau = paratime_tableau_find("dop853");
    const double *b = paratime_tableau_b(tableau);
    const double third_order[stages] = {31.0 / 127,      0, 0, 0,        0, 0, 0, 0,
                                        12675.0 / 17272, 0, 0, 3.0 / 136};
    coefficients c{};
    std::memcpy(c.a, paratime_tableau_a(tableau), sizeof(double[stages][stages]));
    for (size_t j = 0; j < stages; j++) {
        c.a[stages][j] = b[j];
        c.fifth[j] = b[j] - paratime_tableau_b_embedded(tableau)[j];
        c.third[j] = b[j] - third_order[j];
    }
    return c;
}

template <class value> INLINE value magnitude(value x)
{
    return x > -x ? x : -x;
}

INLINE double total(double x)
{
    return x;
}

INLINE double total(sites x)
{
    double sum = 0;
    for (size_t lane = 0; lane < SITES; lane++) {
        sum += x[lane];
    }
    return sum;
}

// The state is `equations::dim` values, which may be vectors.
template <class equations, class value> class dop853
{
    static constexpr size_t n = equations::dim;
    alignas(64) value u[n], next[n], k[stages][n];

    template <size_t row>
    INLINE value weigh(const double *weights, const value (*k)[n], size_t i, size_t count)
    {
        value sum = weights[0] * k[0][i];
        PARATIME_UNROLL
        for (size_t j = 1; j < count; j++) {
            if (is_used(row, j)) {
                sum += weights[j] * k[j][i];
            }
        }
        return sum;
    }

    // The newest slope joins last, so that one operation separates it from the next call of f.
    template <size_t row> __attribute__((always_inline)) void step(const coefficients &c, double h)
    {
        const double newest = h * c.a[row][row - 1];
        for (size_t i = 0; i < n; i++) {
            next[i] = row == 1 ? u[i] : u[i] + h * weigh<row>(c.a[row], k, i, row - 1);
            next[i] += newest * k[row - 1][i];
        }
        if constexpr (row < stages) {
            equations::f(next, k[row]);
            step<row + 1>(c, h);
        }
    }

    // The square of the error, in units of the tolerance, for `dim` equations.
    double square_error(const coefficients &c, double h, double tolerance, size_t dim) const
    {
        value fifth{}, third{};
        for (size_t i = 0; i < n; i++) {
            const value before = magnitude(u[i]), after = magnitude(next[i]);
            const value weight = 1 / (tolerance + tolerance * (before > after ? before : after));
            const value e5 = weight * weigh<stages>(c.fifth, k, i, stages);
            const value e3 = weight * weigh<stages>(c.third, k, i, stages);
            fifth += e5 * e5;
            third += e3 * e3;
        }
        const double e5 = total(fifth), e3 = total(third);
        return h * h * e5 * e5 / (static_cast<double>(dim) * (e5 + 0.01 * e3) + 1e-300);
    }

  public:
    void solve(const precision_case *task, double *state)
    {
        static const coefficients c = read_tableau();
        std::memcpy(u, state, sizeof u);
        equations::f(u, k[0]);
        double h = 1e-3, most = 6;
        for (double left = task->problem->span; left > 0;) {
            h = 1.01 * h >= left ? left : h;
            step<1>(c, h);
            const double error = square_error(c, h, task->tolerance, task->problem->dim);
            if (error <= 1) {
                left -= h;
                std::copy_n(next, n, u);
                equations::f(u, k[0]);
            }
            const float root =
                std::sqrt(std::sqrt(std::sqrt(std::sqrt(static_cast<float>(error)))));
            h *= std::clamp<double>(0.9F / root, 1.0 / 3, most);
            most = error <= 1 ? 6 : 1;
        }
        std::memcpy(state, u, sizeof u);
    }
};

template <class equations, class value> static void solve(const precision_case *task, double *u)
{
    dop853<equations, value> stepper;
    stepper.solve(task, u);
}

// Lorenz-96 as vectors of sites, which is faster than what the compiler makes of the plain loop.
// The method "by hand" differs from the other only in this.
struct lorenz96_vectors {
    static constexpr size_t dim = SITE_VECTORS;
    INLINE void f(const sites *u, sites *dudt)
    {
        lorenz96_shuffled(u, dudt);
    }
};

template <bool by_hand> static bool solve_any(const precision_case *task, double *u)
{
    if (by_hand && task->problem == &precision_lorenz96) {
        solve<lorenz96_vectors, sites>(task, u);
    } else {
        with_equations(task->problem->dim,
                       [&](auto equations) { solve<decltype(equations), double>(task, u); });
    }
    return true;
}

const precision_method precision_dop853 = {"DOP853 inlined", nullptr, solve_any<false>, nullptr};
const precision_method precision_dop853_by_hand = {"DOP853 by hand", nullptr, solve_any<true>,
                                                   nullptr};
