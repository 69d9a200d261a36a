// Boost.odeint, with the equations inlined into it.
#include <algorithm>
#include <array>

#include <boost/numeric/odeint/stepper/runge_kutta4_classic.hpp>

#include "equations.h"
#include "rivals.h"

template <size_t dim, paratime_rhs_fn rhs> static double run(void *data)
{
    using state = std::array<double, dim>;
    const auto *course = static_cast<const race_course *>(data);
    const auto system = [](const state &u, state &dudt, double t) {
        rhs(t, u.data(), dudt.data(), nullptr);
    };
    boost::numeric::odeint::runge_kutta4_classic<state> stepper;
    state u;
    std::copy_n(course->equations->u0, dim, u.begin());
    for (size_t step = 0; step < course->steps; step++) {
        stepper.do_step(system, u, static_cast<double>(step) * course->h, course->h);
    }
    std::copy(u.begin(), u.end(), course->u);
    return 0;
}

double odeint_lorenz63(void *data)
{
    return run<LORENZ63_DIM, lorenz63_inline>(data);
}

double odeint_lorenz96(void *data)
{
    return run<LORENZ96_DIM, lorenz96_inline>(data);
}
