// Boost.odeint's two adaptive methods of high order, with the equations inlined.
#include <algorithm>
#include <array>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/bulirsch_stoer.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>

#include "precision_equations.h"
#include "precision_nonstiff.h"

namespace odeint = boost::numeric::odeint;

template <bool extrapolate> static bool solve(const precision_case *task, double *u)
{
    with_equations(task->problem->dim, [&](auto equations) {
        using state = std::array<double, equations.dim>;
        const auto system = [](const state &y, state &dydt, double /*t*/) {
            decltype(equations)::f(y.data(), dydt.data());
        };
        const double tolerance = task->tolerance, span = task->problem->span;
        state y;
        std::copy_n(u, y.size(), y.begin());
        if constexpr (extrapolate) {
            odeint::integrate_adaptive(odeint::bulirsch_stoer<state>(tolerance, tolerance), system,
                                       y, 0.0, span, 1e-3);
        } else {
            using stepper = odeint::runge_kutta_fehlberg78<state>;
            odeint::integrate_adaptive(odeint::make_controlled<stepper>(tolerance, tolerance),
                                       system, y, 0.0, span, 1e-3);
        }
        std::copy(y.begin(), y.end(), u);
    });
    return true;
}

const precision_method precision_odeint_fehlberg = {"odeint fehlberg78", nullptr, solve<false>,
                                                    nullptr};
const precision_method precision_odeint_extrapolation = {"odeint bulirsch", nullptr, solve<true>,
                                                         nullptr};
