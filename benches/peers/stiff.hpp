// The stiff systems. `jacobian` gives `add` the row, the column and the value of each term.
#pragma once

#include <array>

// A system that writes its whole `matrix`.
template <class S, int Size> struct Small {
    static constexpr int N = Size;
    template <class Add> static void jacobian(double p, const double *y, Add add) {
        const auto entries = S::matrix(p, y);
        for (int k = 0; k < N * N; ++k) add(k / N, k % N, entries[k]);
    }
};

struct Robertson : Small<Robertson, 3> {
    static std::array<double, N> slope(double k, const double *y) {
        const double first = k * y[0] - 1e4 * y[1] * y[2], second = 3e7 * y[1] * y[1];
        return {-first, first - second, second};
    }
    static std::array<double, N * N> matrix(double k, const double *y) {
        return {-k, 1e4 * y[2], 1e4 * y[1], k, -1e4 * y[2] - 6e7 * y[1], -1e4 * y[1], 0, 6e7 * y[1], 0};
    }
};

struct VanDerPol : Small<VanDerPol, 2> {
    static std::array<double, N> slope(double mu, const double *y) {
        return {y[1], mu * (1 - y[0] * y[0]) * y[1] - y[0]};
    }
    static std::array<double, N * N> matrix(double mu, const double *y) {
        return {0, 1, -2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] * y[0])};
    }
};

struct Hires : Small<Hires, 8> {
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
    static std::array<double, N * N> matrix(double k, const double *y) {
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

// With derivatives by the swept rate, the feed, the rate 0.035 and the rate 1.81.
struct HiresRates : Hires {
    static constexpr int P = 4;
    static std::array<std::array<double, N>, P> by_parameters(const double *y) {
        const double bound = y[5] * y[7];
        return {{{0, 0, 0, 0, 0, -bound, bound, -bound}, {1}, {0, 0, y[4]}, {0, 0, 0, 0, 0, 0, -y[6], y[6]}}};
    }
};

struct Pollution {
    static constexpr int N = 20;
    // -1 is no species. The first rate is the parameter.
    struct Reaction {
        double rate;
        int from[2], to[3];
    };
    static constexpr Reaction reactions[] = {
        {0.35, {0, -1}, {1, 2, -1}},
        {26.6, {1, 3}, {0, -1, -1}},
        {12300, {4, 1}, {0, 5, -1}},
        {0.00086, {6, -1}, {4, 4, 7}},
        {0.00082, {6, -1}, {7, -1, -1}},
        {15000, {6, 5}, {4, 7, -1}},
        {0.00013, {8, -1}, {4, 7, 9}},
        {24000, {8, 5}, {10, -1, -1}},
        {16500, {10, 1}, {0, 9, 11}},
        {9000, {10, 0}, {12, -1, -1}},
        {0.022, {12, -1}, {0, 10, -1}},
        {12000, {9, 1}, {0, 13, -1}},
        {1.88, {13, -1}, {4, 6, -1}},
        {16300, {0, 5}, {14, -1, -1}},
        {4.8e6, {2, -1}, {3, -1, -1}},
        {0.00035, {3, -1}, {15, -1, -1}},
        {0.0175, {3, -1}, {2, -1, -1}},
        {1e8, {15, -1}, {5, 5, -1}},
        {4.44e11, {15, -1}, {2, -1, -1}},
        {1240, {16, 5}, {4, 17, -1}},
        {2.1, {18, -1}, {1, -1, -1}},
        {5.78, {18, -1}, {0, 2, -1}},
        {0.0474, {0, 3}, {18, -1, -1}},
        {1780, {18, 0}, {19, -1, -1}},
        {3.12, {19, -1}, {0, 18, -1}},
    };
    template <class Change> static void spread(const Reaction &reaction, double flux, Change change) {
#pragma GCC unroll 2
        for (int i : reaction.from) if (i >= 0) change(i, -flux);
#pragma GCC unroll 3
        for (int i : reaction.to) if (i >= 0) change(i, flux);
    }
    static std::array<double, N> slope(double sun, const double *y) {
        std::array<double, N> slopes{};
#pragma GCC unroll 25
        for (int r = 0; r < 25; ++r) {
            const auto [a, b] = reactions[r].from;
            const double flux = (r == 0 ? sun : reactions[r].rate) * y[a] * (b < 0 ? 1 : y[b]);
            spread(reactions[r], flux, [&](int i, double term) { slopes[i] += term; });
        }
        return slopes;
    }
    template <class Add> static void jacobian(double sun, const double *y, Add add) {
        for (int r = 0; r < 25; ++r) {
            for (int side = 0; side < 2; ++side) {
                const int j = reactions[r].from[side], other = reactions[r].from[1 - side];
                if (j < 0) continue;
                const double flux = (r == 0 ? sun : reactions[r].rate) * (other < 0 ? 1 : y[other]);
                spread(reactions[r], flux, [&](int i, double term) { add(i, j, term); });
            }
        }
    }
};

// The substrates, their complexes with the kinase and with the phosphatase, and those two enzymes.
struct Futile {
    static constexpr int SITES = 20, N = 3 * SITES + 3;
    // Gives `cycle` the substrate, the enzyme, their complex, its product and its rate.
    template <class Cycle> static void each(double p, Cycle cycle) {
        for (int i = 0; i < SITES; ++i) {
            cycle(i, N - 2, SITES + 1 + i, i + 1, p);
            cycle(i + 1, N - 1, 2 * SITES + 1 + i, i, 1.0);
        }
    }
    static std::array<double, N> slope(double p, const double *y) {
        std::array<double, N> slopes{};
        each(p, [&](int s, int e, int c, int product, double rate) {
            const double bound = 1000 * y[s] * y[e] - 10 * y[c], made = rate * y[c];
            slopes[s] -= bound, slopes[e] += made - bound, slopes[c] += bound - made, slopes[product] += made;
        });
        return slopes;
    }
    template <class Add> static void jacobian(double p, const double *y, Add add) {
        each(p, [&](int s, int e, int c, int product, double rate) {
            const auto bind = [&](int j, double term) { add(s, j, -term), add(e, j, -term), add(c, j, term); };
            bind(s, 1000 * y[e]), bind(e, 1000 * y[s]), bind(c, -10);
            add(e, c, rate), add(c, c, -rate), add(product, c, rate);
        });
    }
};

template <int Size> struct Line {
    static constexpr int N = Size;
    static constexpr double coupling = 0.1 * (N + 1) * (N + 1);
    static std::array<double, N> slope(double growth, const double *u) {
        std::array<double, N> slopes;
        const auto at = [&](double left, double own, double right) {
            return coupling * (left - 2 * own + right) + growth * own * (1 - own);
        };
        slopes[0] = at(1, u[0], u[1]);
        for (int i = 1; i < N - 1; ++i) slopes[i] = at(u[i - 1], u[i], u[i + 1]);
        slopes[N - 1] = at(u[N - 2], u[N - 1], 0);
        return slopes;
    }
    template <class Add> static void jacobian(double growth, const double *u, Add add) {
        for (int i = 0; i < N; ++i) {
            add(i, i, growth * (1 - 2 * u[i]) - 2 * coupling);
            if (i > 0) add(i, i - 1, coupling), add(i - 1, i, coupling);
        }
    }
};
