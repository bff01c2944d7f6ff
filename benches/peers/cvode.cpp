// SUNDIALS CVODE: BDF with a dense exact Jacobian. One solver is set up for a whole sweep.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "serve.hpp"

struct Robertson {
    static constexpr int N = 3;
    static std::array<double, N> slope(double k, const double *y) {
        const double first = k * y[0] - 1e4 * y[1] * y[2], second = 3e7 * y[1] * y[1];
        return {-first, first - second, second};
    }
    static std::array<double, N * N> jacobian(double k, const double *y) {
        return {-k, 1e4 * y[2], 1e4 * y[1], k, -1e4 * y[2] - 6e7 * y[1], -1e4 * y[1], 0, 6e7 * y[1], 0};
    }
};

struct VanDerPol {
    static constexpr int N = 2;
    static std::array<double, N> slope(double mu, const double *y) {
        return {y[1], mu * (1 - y[0] * y[0]) * y[1] - y[0]};
    }
    static std::array<double, N * N> jacobian(double mu, const double *y) {
        return {0, 1, -2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] * y[0])};
    }
};

struct Hires {
    static constexpr int N = 8;
    static std::array<double, N> slope(double k, const double *y) {
        const double bound = k * y[5] * y[7];
        return {-1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
                1.71 * y[0] - 8.75 * y[1],
                -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
                8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
                -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
                -bound + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
                bound - 1.81 * y[6],
                -bound + 1.81 * y[6]};
    }
    static std::array<double, N * N> jacobian(double k, const double *y) {
        const double a = k * y[7], b = k * y[5];
        return {-1.71, 0.43,  8.32,   0,     0,      0,         0,     0,
                1.71,  -8.75, 0,      0,     0,      0,         0,     0,
                0,     0,     -10.03, 0.43,  0.035,  0,         0,     0,
                0,     8.32,  1.71,   -1.12, 0,      0,         0,     0,
                0,     0,     0,      0,     -1.745, 0.43,      0.43,  0,
                0,     0,     0,      0.69,  1.71,   -a - 0.43, 0.69,  -b,
                0,     0,     0,      0,     0,      a,         -1.81, b,
                0,     0,     0,      0,     0,      -a,        1.81,  -b};
    }
};

template <class S> void sweep(const Request &request, double *ends) {
    constexpr int N = S::N;
    const auto slope = [](double, N_Vector y, N_Vector out, void *parameter) {
        std::copy_n(S::slope(*static_cast<double *>(parameter), NV_DATA_S(y)).begin(), N, NV_DATA_S(out));
        return 0;
    };
    const auto jacobian = [](double, N_Vector y, N_Vector, SUNMatrix out, void *parameter, N_Vector, N_Vector, N_Vector) {
        const auto entries = S::jacobian(*static_cast<double *>(parameter), NV_DATA_S(y));
        for (int k = 0; k < N * N; ++k) SM_ELEMENT_D(out, k / N, k % N) = entries[k];
        return 0;
    };
    sundials::Context context;
    double parameter = 0, reached = 0;
    N_Vector y = N_VNew_Serial(N, context);
    N_VConst(0, y);
    SUNMatrix matrix = SUNDenseMatrix(N, N, context);
    SUNLinearSolver linear = SUNLinSol_Dense(y, matrix, context);
    void *solver = CVodeCreate(CV_BDF, context);
    CVodeInit(solver, slope, 0, y);
    CVodeSStolerances(solver, request.tolerance, request.tolerance);
    CVodeSetLinearSolver(solver, linear, matrix);
    CVodeSetJacFn(solver, jacobian);
    CVodeSetUserData(solver, &parameter);
    CVodeSetMaxNumSteps(solver, 1000000);
    CVodeSetErrFile(solver, nullptr);
    for (std::size_t run = 0; run < request.runs; ++run) {
        const double *row = &request.rows[run * (1 + N)];
        parameter = row[0];
        std::copy_n(row + 1, N, NV_DATA_S(y));
        CVodeReInit(solver, 0, y);
        if (CVode(solver, request.end, y, &reached, CV_NORMAL) < 0) N_VConst(NAN, y);
        std::copy_n(NV_DATA_S(y), N, ends + run * N);
    }
    CVodeFree(&solver);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    N_VDestroy(y);
}

int main() {
    serve([](const Request &request, double *ends) {
        if (request.system == "robertson") sweep<Robertson>(request, ends);
        else if (request.system == "hires") sweep<Hires>(request, ends);
        else sweep<VanDerPol>(request, ends);
    });
}
