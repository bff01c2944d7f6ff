// Boost odeint, on std::array.
#include <array>
#include <boost/numeric/odeint.hpp>
#include <cmath>

#include "serve.hpp"

namespace odeint = boost::numeric::odeint;

template <std::size_t N, class Slope> void sweep(const Request &request, double *ends, Slope slope) {
    using State = std::array<double, N>;
    for (std::size_t run = 0; run < request.runs; ++run) {
        const double *row = &request.rows[run * (1 + N)], tolerance = request.tolerance;
        State y;
        std::copy_n(row + 1, N, y.begin());
        const auto system = [&](const State &at, State &out, double t) { slope(row[0], t, at, out); };
        const auto integrate = [&](auto stepper) {
            odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, stepper), system, y, 0.0,
                                       request.end, 0.01);
        };
        if (request.method == "dopri5") integrate(odeint::runge_kutta_dopri5<State>());
        else integrate(odeint::runge_kutta_fehlberg78<State>());
        std::copy_n(y.begin(), N, ends + run * N);
    }
}

int main() {
    serve([](const Request &request, double *ends) {
        if (request.system == "lorenz")
            sweep<3>(request, ends, [](double rho, double, auto &y, auto &out) {
                out = {10 * (y[1] - y[0]), y[0] * (rho - y[2]) - y[1], y[0] * y[1] - 8.0 / 3 * y[2]};
            });
        else if (request.system == "kepler")
            sweep<4>(request, ends, [](double, double, auto &y, auto &out) {
                const double square = y[0] * y[0] + y[1] * y[1], pull = -1 / (square * std::sqrt(square));
                out = {y[2], y[3], y[0] * pull, y[1] * pull};
            });
        else if (request.system == "pendulum")
            sweep<2>(request, ends, [](double drive, double t, auto &y, auto &out) {
                out = {y[1], -0.5 * y[1] - std::sin(y[0]) + drive * std::cos(2.0 / 3 * t)};
            });
        else
            sweep<28>(request, ends, [](double, double, auto &y, auto &out) {
                for (int i = 0; i < 14; ++i) out[i] = y[14 + i], out[14 + i] = 0;
                for (int i = 0; i < 7; ++i)
                    for (int j = 0; j < i; ++j) {
                        const double dx = y[j] - y[i], dy = y[7 + j] - y[7 + i], square = dx * dx + dy * dy;
                        const double pull = 1 / (square * std::sqrt(square));
                        out[14 + i] += (j + 1) * dx * pull, out[14 + j] -= (i + 1) * dx * pull;
                        out[21 + i] += (j + 1) * dy * pull, out[21 + j] -= (i + 1) * dy * pull;
                    }
            });
    });
}
