//! Makes one sweep on one thread. The arguments are a workload and the number of runs.

use picard::{Cpu, Model, Solver, linspace};

const LORENZ: &str = "param p; init x = 1; dx/dt = 10 * (y - x); dy/dt = x * (21 * p - z) - y; dz/dt = x * y - 8 / 3 * z;";
const PENDULUM: &str =
    "param p; init a = 0.2; da/dt = w; dw/dt = 0.9 * p * cos(2 / 3 * t) - 0.5 * w - sin(a);";
const ROBERTSON: &str = "param p; init a = 1; let net = (0.02 + 0.06 * p) * a - 1e4 * b * c;
    da/dt = -net; db/dt = net - 3e7 * b^2; dc/dt = 3e7 * b^2;";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, name, runs] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a workload and the number of runs".into());
    };
    let (text, end, solver) = match name.as_str() {
        "lorenz" => (LORENZ, 1.0, Solver::auto()),
        "pendulum" => (PENDULUM, 30.0, Solver::auto()),
        "robertson" => (ROBERTSON, 1e5, Solver::stiff()),
        _ => return Err(format!("no workload is called {name}").into()),
    };
    let problem = Model::parse(text)?.problem((0.0, end));
    let problems = linspace(0.0, 1.0, runs.parse()?).map(|p| problem.clone().with("p", p));
    let summary = solver.tolerance(1e-7).sweep(problems, &Cpu::new().threads(1))?.summary();
    if summary.failed() > 0 { Err(summary.to_string().into()) } else { Ok(()) }
}
