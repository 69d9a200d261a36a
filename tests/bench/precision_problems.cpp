// The non-stiff problems: their callbacks, made as a user would, and their reference solutions.
// Pleiades and Arenstorf are as in Hairer, Norsett and Wanner, Solving Ordinary Differential
// Equations I.
#include <algorithm>
#include <array>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "precision_equations.h"
#include "precision_nonstiff.h"

namespace odeint = boost::numeric::odeint;

template <class equations> struct callbacks {
    static int rhs(double /*t*/, const double *u, double *dudt, void * /*user*/)
    {
        equations::f(u, dudt);
        return 0;
    }

    PARATIME_DEFINE_BATCH_RHS(batch_rhs, equations::dim, rhs)

    // Dormand and Prince's pair of order 5 in long double, far below what a double can resolve.
    static void reference(const precision_problem *problem, double *u)
    {
        using state = std::array<long double, equations::dim>;
        const auto system = [](const state &y, state &dydt, long double /*t*/) {
            equations::f(y.data(), dydt.data());
        };
        state y;
        std::copy_n(u, y.size(), y.begin());
        odeint::integrate_adaptive(
            odeint::make_controlled<odeint::runge_kutta_dopri5<state, long double>>(1e-18L, 1e-18L),
            system, y, 0.0L, static_cast<long double>(problem->span), 1e-6L);
        std::copy(y.begin(), y.end(), u);
    }

    static constexpr precision_problem problem(const char *name, double span,
                                               const double *u0) noexcept
    {
        return {name, equations::dim, span, u0, rhs, batch_rhs, nullptr, reference};
    }
};

static const double lorenz63_u0[] = {2, 3, -14};
static const double lorenz96_u0[] = {8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8.01,
                                     8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8};
static const double pleiades_u0[] = {3, 3, -1, -3, 2, -2,   2,    3, -3, 2, 0,     0, -4, 4,
                                     0, 0, 0,  0,  0, 1.75, -1.5, 0, 0,  0, -1.25, 1, 0,  0};
static const double arenstorf_u0[] = {0.994, 0, 0, -2.00158510637908252240537862224};

// The chaotic spans are about the longest over which every method reaches an error of 1e-10.
const precision_problem precision_lorenz63 =
    callbacks<lorenz63_equations>::problem("Lorenz-63", 8, lorenz63_u0);
const precision_problem precision_lorenz96 =
    callbacks<lorenz96_equations>::problem("Lorenz-96", 1.5, lorenz96_u0);
const precision_problem precision_pleiades =
    callbacks<pleiades_equations>::problem("Pleiades", 3, pleiades_u0);
const precision_problem precision_arenstorf = callbacks<arenstorf_equations>::problem(
    "Arenstorf", 17.0652165601579625588917206249, arenstorf_u0);
