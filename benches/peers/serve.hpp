// The protocol of src/peers/foreign.rs, for end states.
#pragma once

#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

struct Request {
    std::string system, method;
    double tolerance, end;
    // `samples` is 1, and one more for each derivative.
    std::size_t runs, states, samples;
    // For each run, its parameter and its start.
    std::vector<double> rows;
};

// Answers requests with `sweep(request, ends)` until the input closes.
template <class Sweep> void serve(Sweep sweep) {
    char line[256], system[64], method[64];
    Request request;
    while (std::fgets(line, sizeof line, stdin)) {
        std::sscanf(line, "%63s %63s %lf %lf %zu %zu %zu", system, method, &request.tolerance, &request.end,
                    &request.runs, &request.states, &request.samples);
        request.system = system;
        request.method = method;
        request.rows.resize(request.runs * (1 + request.states));
        if (std::fread(request.rows.data(), sizeof(double), request.rows.size(), stdin) != request.rows.size()) return;
        std::vector<double> reply(1 + request.runs * request.samples * request.states);
        const auto started = std::chrono::steady_clock::now();
        sweep(request, reply.data() + 1);
        reply[0] = std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
        std::fwrite(reply.data(), sizeof(double), reply.size(), stdout);
        std::fflush(stdout);
    }
}
