/* From C++, with steppers of Boost.odeint as the propagators, on Lorenz-63. It needs C++17.
 *
 * Handles live in unique_ptr, each worker has a stepper as its context, and no exception leaves a
 * callback: the library is C, and a callback may be on one of its threads. */
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>

#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>

#include <paratime/paratime.h>

#include "progress.h"

namespace
{

template <auto destroy> struct destroyer {
    template <class T> void operator()(T *handle) const noexcept
    {
        destroy(handle);
    }
};
template <class T, auto destroy> using owner = std::unique_ptr<T, destroyer<destroy>>;

void check(paratime_status status)
{
    if (status != PARATIME_OK) {
        throw std::runtime_error(paratime_error_message());
    }
}

/* Calls a function that creates a handle, and owns what it made. */
template <auto destroy, class T, class... Parameters, class... Arguments>
owner<T, destroy> make(paratime_status (*create)(T **, Parameters...), Arguments... arguments)
{
    T *handle = nullptr;
    check(create(&handle, arguments...));
    return owner<T, destroy>(handle);
}

using state = std::array<double, 3>;

/* The model reports trouble as C++ code does. */
void lorenz(const state &u, state &dudt, double /*t*/)
{
    if (!(std::abs(u[0]) < 1e6)) {
        throw std::domain_error("the state has left the model's range");
    }
    dudt = {10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8.0 / 3 * u[2]};
}

/* A stepper holds the storage of its stages, so threads cannot share one. */
template <class Stepper> class method
{
    double step;

    struct worker {
        Stepper stepper;
        double step;
    };

    static void *create(void *user) noexcept
    try {
        return new worker{Stepper(), static_cast<method *>(user)->step};
    } catch (...) {
        return nullptr;
    }

    static void destroy(void *context, void * /*user*/) noexcept
    {
        delete static_cast<worker *>(context);
    }

    static int advance(double t0, double t1, double *u, void *context) noexcept
    try {
        worker &own = *static_cast<worker *>(context);
        /* Equal steps that end at t1, whichever way time runs. */
        const double steps = std::max(1.0, std::ceil(std::abs(t1 - t0) / own.step - 1e-9));
        state x{u[0], u[1], u[2]};
        boost::numeric::odeint::integrate_n_steps(std::ref(own.stepper), lorenz, x, t0,
                                                  (t1 - t0) / steps, static_cast<size_t>(steps));
        std::copy(x.begin(), x.end(), u);
        return 0;
    } catch (const std::domain_error &) {
        return 1; /* The start may have been a poor guess, which a solve survives. */
    } catch (...) {
        return -1;
    }

  public:
    explicit method(double longest_step) : step(longest_step)
    {
    }

    /* This object must outlive the propagator and any solver that has it. */
    auto propagator(double evaluations_per_step)
    {
        auto made = make<paratime_propagator_destroy>(paratime_propagator_create_custom,
                                                      state().size(), advance, this);
        check(paratime_propagator_set_context(made.get(), create, destroy));
        check(paratime_propagator_set_cost(made.get(), step, evaluations_per_step));
        return made;
    }
};

} // namespace

/* Usage: odeint [end time] [workers] [x at the start] */
int main(int argc, char **argv)
try {
    const double t1 = argc > 1 ? std::stod(argv[1]) : 1000;
    const size_t workers = argc > 2 ? std::stoul(argv[2]) : 0;
    const state u0{argc > 3 ? std::stod(argv[3]) : 2, 3, -14};

    method<boost::numeric::odeint::runge_kutta_fehlberg78<state>> fehlberg{1e-4};
    method<boost::numeric::odeint::runge_kutta4<state>> rk4{2e-3};
    const auto fine = fehlberg.propagator(13);
    const auto coarse = rk4.propagator(4);

    const auto pool = make<paratime_pool_destroy>(paratime_pool_create, workers);
    const auto solver =
        make<paratime_solver_destroy>(paratime_solver_create, fine.get(), coarse.get());
    check(paratime_solver_set_pool(solver.get(), pool.get()));

    /* A solve that fails or is interrupted still gives a result, so own that before checking. */
    paratime_result *solved = nullptr;
    const paratime_status status = solve_with_progress(solver.get(), 0, t1, u0.data(), &solved);
    const owner<paratime_result, paratime_result_destroy> result(solved);
    if (result) {
        const double *u = paratime_result_final_state(result.get());
        std::printf("u(%g) = %.16e %.16e %.16e after %zu iterations\n",
                    paratime_result_final_time(result.get()), u[0], u[1], u[2],
                    paratime_result_iterations(result.get()));
    }
    check(status);
    return EXIT_SUCCESS;
} catch (const std::exception &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return EXIT_FAILURE;
}
