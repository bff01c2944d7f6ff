// SUNDIALS CVODE and CVODES: BDF with an exact Jacobian, by dense, band or sparse (KLU) factors. One solver is set up for a whole sweep.
#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "serve.hpp"
#include "stiff.hpp"

// Adds up the Jacobian in a sparse matrix, which is kept by columns.
template <class S> void fill_sparse(double parameter, const double *y, SUNMatrix out) {
    static const auto pattern = [&] {
        std::set<std::pair<int, int>> places;
        S::jacobian(parameter, y, [&](int i, int j, double) { places.insert({j, i}); });
        for (int j = 0; j < S::N; ++j) places.insert({j, j});
        return std::vector(places.begin(), places.end());
    }();
    sunindextype *starts = SM_INDEXPTRS_S(out), *rows = SM_INDEXVALS_S(out);
    starts[0] = 0;
    for (std::size_t k = 0; k < pattern.size(); ++k) rows[k] = pattern[k].second, starts[pattern[k].first + 1] = k + 1;
    S::jacobian(parameter, y, [&](int i, int j, double term) {
        SM_DATA_S(out)[std::find(rows + starts[j], rows + starts[j + 1], i) - rows] += term;
    });
}

// The slopes of the sensitivities, exactly.
int variations(int count, double, N_Vector y, N_Vector, N_Vector *s, N_Vector *out, void *parameter, N_Vector, N_Vector) {
    constexpr int N = HiresRates::N;
    const auto matrix = HiresRates::matrix(*static_cast<double *>(parameter), NV_DATA_S(y));
    auto slopes = HiresRates::by_parameters(NV_DATA_S(y));
    for (int d = 0; d < count; ++d) {
        for (int k = 0; k < N * N; ++k) slopes[d][k / N] += matrix[k] * NV_DATA_S(s[d])[k % N];
        std::copy_n(slopes[d].begin(), N, NV_DATA_S(out[d]));
    }
    return 0;
}

template <class S> void sweep(const Request &request, double *ends) {
    constexpr int N = S::N;
    const auto slope = [](double, N_Vector y, N_Vector out, void *parameter) {
        std::copy_n(S::slope(*static_cast<double *>(parameter), NV_DATA_S(y)).begin(), N, NV_DATA_S(out));
        return 0;
    };
    const auto jacobian = [](double, N_Vector y, N_Vector, SUNMatrix out, void *parameter, N_Vector, N_Vector, N_Vector) {
        const double p = *static_cast<double *>(parameter), *state = NV_DATA_S(y);
        if (SUNMatGetID(out) == SUNMATRIX_SPARSE) fill_sparse<S>(p, state, out);
        else if (SUNMatGetID(out) == SUNMATRIX_BAND)
            S::jacobian(p, state, [&](int i, int j, double term) { SM_ELEMENT_B(out, i, j) += term; });
        else S::jacobian(p, state, [&](int i, int j, double term) { SM_ELEMENT_D(out, i, j) += term; });
        return 0;
    };
    sundials::Context context;
    double parameter = 0, reached = 0;
    N_Vector y = N_VNew_Serial(N, context);
    N_VConst(0, y);
    const bool band = request.method == "band", sparse = request.method == "klu";
    SUNMatrix matrix = band     ? SUNBandMatrix(N, 1, 1, context)
                       : sparse ? SUNSparseMatrix(N, N, N * N, CSC_MAT, context)
                                : SUNDenseMatrix(N, N, context);
    SUNLinearSolver linear = (band ? SUNLinSol_Band : sparse ? SUNLinSol_KLU : SUNLinSol_Dense)(y, matrix, context);
    void *solver = CVodeCreate(CV_BDF, context);
    CVodeInit(solver, slope, 0, y);
    CVodeSStolerances(solver, request.tolerance, request.tolerance);
    CVodeSetLinearSolver(solver, linear, matrix);
    CVodeSetJacFn(solver, jacobian);
    CVodeSetUserData(solver, &parameter);
    CVodeSetMaxNumSteps(solver, 1000000);
    CVodeSetErrFile(solver, nullptr);
    const int count = request.samples - 1, corrector = request.method == "staggered" ? CV_STAGGERED : CV_SIMULTANEOUS;
    N_Vector *s = count > 0 ? N_VCloneVectorArray(count, y) : nullptr;
    if (s) {
        CVodeSensInit(solver, count, corrector, variations, s);
        CVodeSensEEtolerances(solver);
        CVodeSetSensErrCon(solver, SUNTRUE);
    }
    for (std::size_t run = 0; run < request.runs; ++run) {
        const double *row = &request.rows[run * (1 + N)];
        parameter = row[0];
        std::copy_n(row + 1, N, NV_DATA_S(y));
        CVodeReInit(solver, 0, y);
        for (int d = 0; d < count; ++d) N_VConst(0, s[d]);
        if (s) CVodeSensReInit(solver, corrector, s);
        if (CVode(solver, request.end, y, &reached, CV_NORMAL) < 0) N_VConst(NAN, y);
        if (s) CVodeGetSens(solver, &reached, s);
        for (int d = 0; d <= count; ++d) ends = std::copy_n(NV_DATA_S((d == 0 ? y : s[d - 1])), N, ends);
    }
    CVodeFree(&solver);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    N_VDestroy(y);
    if (s) N_VDestroyVectorArray(s, count);
}

int main() {
    serve([](const Request &request, double *ends) {
        if (request.system == "robertson") sweep<Robertson>(request, ends);
        else if (request.system == "hires") sweep<Hires>(request, ends);
        else if (request.system == "hires4") sweep<HiresRates>(request, ends);
        else if (request.system == "pollution") sweep<Pollution>(request, ends);
        else if (request.system == "futile") sweep<Futile>(request, ends);
        else if (request.system == "line100") sweep<Line<100>>(request, ends);
        else if (request.system == "line1000") sweep<Line<1000>>(request, ends);
        else sweep<VanDerPol>(request, ends);
    });
}
