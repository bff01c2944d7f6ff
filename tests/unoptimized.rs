//! Takes the deepest parts of the kernel through a thread with the usual stack. `scripts/check-packages` builds it without optimization.

use picard::{Cpu, Model, Solver, linspace};

const MODELS: [&str; 3] = [
    "param k; init x = 2; dx/dt = v; dv/dt = 30 * k * ((1 - x^2) * v - x) + exp(-50 * (t - 1)^2);",
    "param k; init x = 1; dx/dt = v; dv/dt = -k * sin(x) / (1 + x^2) - 0.1 * abs(v) * v;
        when x < 0 { v = -0.9 * v; } track top = max(v);",
    "param k; state x, z; init x = 1; dx/dt = -z; 0 = z + z^3 - k * x;",
];

fn sweep(text: &str) {
    let problem = Model::parse(text).unwrap().problem((0.0, 3.0));
    for solver in [Solver::auto().samples(5), Solver::stiff().sensitivities(["k"])] {
        for cpu in [Cpu::new().threads(1), Cpu::new().threads(1).single_precision()] {
            let problems = linspace(1.0, 2.0, 16).map(|k| problem.clone().with("k", k));
            assert_eq!(solver.sweep(problems, &cpu).unwrap().summary().failed(), 0, "{text}");
        }
    }
}

fn main() {
    std::thread::spawn(|| MODELS.into_iter().for_each(sweep)).join().unwrap();
}
