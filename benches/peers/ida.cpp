// SUNDIALS IDA with an exact, dense Jacobian, given the consistent slope at the start. One solver is set up for a whole sweep.
#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "serve.hpp"

// Each system is `mass * y' = right(y)`.
struct Robertson {
    static constexpr int N = 3;
    static constexpr double mass[N * N] = {1, 0, 0, 0, 1, 0, 0, 0, 0};
    static std::array<double, N> first_slope(double k) { return {-k, k, 0}; }
    static std::array<double, N> right(double k, double, const double *y) {
        const double first = k * y[0] - 1e4 * y[1] * y[2];
        return {-first, first - 3e7 * y[1] * y[1], y[0] + y[1] + y[2] - 1};
    }
    static std::array<double, N * N> matrix(double k, const double *y) {
        return {-k, 1e4 * y[2], 1e4 * y[1], k, -1e4 * y[2] - 6e7 * y[1], -1e4 * y[1], 1, 1, 1};
    }
};

// Its equations are in microamperes.
struct Amplifier {
    static constexpr int N = 5;
    static constexpr double mass[N * N] = {1, -1, 0, 0, 0, -1, 1, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 3, -3, 0, 0, 0, -3, 3};
    static constexpr double input = 1e3, other = 1e6 / 9000, thermal = 0.026;
    static std::array<double, N> first_slope(double amplitude) {
        const double g = 1 / thermal, third = -1.5 * other;
        const double first = (amplitude * 200 * M_PI * input + 0.01 * g * third) / (input + 2 * other + 0.01 * g);
        const double last = -0.99 * g * (first - third) / (2 * other);
        return {first, first, third, last, last};
    }
    static std::array<double, N> right(double amplitude, double t, const double *u) {
        const double g = std::expm1((u[1] - u[2]) / thermal);
        return {(amplitude * std::sin(200 * M_PI * t) - u[0]) * input, (6 - 2 * u[1]) * other - 0.01 * g, g - u[2] * other,
                (6 - u[3]) * other - 0.99 * g, -u[4] * other};
    }
    static std::array<double, N * N> matrix(double, const double *u) {
        const double g = std::exp((u[1] - u[2]) / thermal) / thermal;
        return {-input, 0,                     0,          0,      0,
                0,      -2 * other - 0.01 * g, 0.01 * g,   0,      0,
                0,      g,                     -g - other, 0,      0,
                0,      -0.99 * g,             0.99 * g,   -other, 0,
                0,      0,                     0,          0,      -other};
    }
};

template <class S> void sweep(const Request &request, double *ends) {
    constexpr int N = S::N;
    const auto residual = [](double t, N_Vector y, N_Vector slope, N_Vector out, void *parameter) {
        auto values = S::right(*static_cast<double *>(parameter), t, NV_DATA_S(y));
        for (int k = 0; k < N * N; ++k) values[k / N] -= S::mass[k] * NV_DATA_S(slope)[k % N];
        std::copy_n(values.begin(), N, NV_DATA_S(out));
        return 0;
    };
    const auto jacobian = [](double, double shift, N_Vector y, N_Vector, N_Vector, SUNMatrix out, void *parameter, N_Vector,
                             N_Vector, N_Vector) {
        const auto entries = S::matrix(*static_cast<double *>(parameter), NV_DATA_S(y));
        for (int k = 0; k < N * N; ++k) SM_ELEMENT_D(out, k / N, k % N) = entries[k] - shift * S::mass[k];
        return 0;
    };
    sundials::Context context;
    double parameter = 0, reached = 0;
    N_Vector y = N_VNew_Serial(N, context), slope = N_VNew_Serial(N, context);
    SUNMatrix matrix = SUNDenseMatrix(N, N, context);
    SUNLinearSolver linear = SUNLinSol_Dense(y, matrix, context);
    void *solver = IDACreate(context);
    IDAInit(solver, residual, 0, y, slope);
    // Under this, the rounding of the algebraic equations fails its steps.
    const double tolerance = std::max(request.tolerance, 1e-11);
    IDASStolerances(solver, tolerance, tolerance);
    IDASetLinearSolver(solver, linear, matrix);
    IDASetJacFn(solver, jacobian);
    IDASetUserData(solver, &parameter);
    IDASetMaxNumSteps(solver, 100000);
    IDASetErrFile(solver, nullptr);
    for (std::size_t run = 0; run < request.runs; ++run) {
        const double *row = &request.rows[run * (1 + N)];
        parameter = row[0];
        std::copy_n(row + 1, N, NV_DATA_S(y));
        std::copy_n(S::first_slope(parameter).begin(), N, NV_DATA_S(slope));
        IDAReInit(solver, 0, y, slope);
        if (IDASolve(solver, request.end, &reached, y, slope, IDA_NORMAL) < 0) N_VConst(NAN, y);
        ends = std::copy_n(NV_DATA_S(y), N, ends);
    }
    IDAFree(&solver);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    N_VDestroy(y);
    N_VDestroy(slope);
}

int main() {
    serve([](const Request &request, double *ends) {
        if (request.system == "amplifier") sweep<Amplifier>(request, ends);
        else sweep<Robertson>(request, ends);
    });
}
