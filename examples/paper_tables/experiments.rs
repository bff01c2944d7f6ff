//! The experiments of E. Scheiber, *On the numerical Picard iterations method with collocations for
//! the IVP*. In `tables.csv`, `printed_*` are the paper's figures, and `expected_*` come from an
//! independent program that follows its formulas.

use picard::{Error, Nodes, Problem, Scheme, Solver, System, Values, ode};

ode! {
    Rational { dy/dx = y * (4 * (x + 2)^3 - y) / ((x + 2)^4 - 1); }

    Orbit {
        let r = sqrt(y1^2 + y3^2);
        dy1/dx = y2;
        dy2/dx = -y1 / r^3;
        dy3/dx = y4;
        dy4/dx = -y3 / r^3;
    }

    TwoScales {
        dy1/dx = 998 * y1 + 1998 * y2;
        dy2/dx = -999 * y1 - 1999 * y2;
    }

    Decay { dy/dx = -20 * y; }
}

/// The paper's error, and the right-hand sides evaluated.
pub type Figures = (f64, usize);

pub struct Experiment {
    pub label: String,
    pub printed: Figures,
    pub expected: Figures,
    solver: Solver,
    example: usize,
    end: f64,
}

pub fn experiments() -> impl Iterator<Item = Experiment> {
    include_str!("tables.csv").lines().skip(1).map(|line| {
        let cells: Vec<_> = line.split(',').collect();
        let real = |k: usize| cells[k].parse::<f64>().expect("the table holds numbers");
        let whole = |k: usize| real(k) as usize;
        let nodes = match cells[1] {
            "equidistant" => Nodes::Equidistant,
            "chebyshev1" => Nodes::Chebyshev1,
            _ => Nodes::Chebyshev2,
        };
        let scheme = match cells[0] {
            "fixed" => Scheme::fixed(nodes, whole(2)),
            "growing" => Scheme::growing(nodes),
            _ => Scheme::stabilized(nodes, whole(2), 10.0),
        };
        let (example, end, steps, tolerance) = (whole(3), real(4), whole(5), real(6));
        Experiment {
            label: format!(
                "{:10} {:11} {:1} {example:7} {end:5.2} {steps:5} {tolerance:7.0e}",
                cells[0], cells[1], cells[2]
            ),
            printed: (real(7), whole(8)),
            expected: (real(9), whole(10)),
            solver: Solver::uniform(steps, scheme).tolerance(tolerance),
            example,
            end,
        }
    })
}

impl Experiment {
    pub fn run(&self) -> Result<Figures, Error> {
        match self.example {
            1 => self.measure(Rational, |x| [(0..4).map(|k| (x + 2.0).powi(k)).sum()]),
            2 => self.measure(Orbit, |x| ellipse(0.0, x)),
            3 => self.measure(Orbit, |x| ellipse(0.6, x)),
            4 => self.measure(TwoScales, |x| {
                let (slow, fast) = ((-x).exp(), (-1000.0 * x).exp());
                [2.0 * slow - fast, fast - slow]
            }),
            _ => self.measure(Decay, |x| [(-20.0 * x).exp()]),
        }
    }

    /// The paper's error is the largest, over the mesh, of the sum of the components' errors.
    fn measure<S, const N: usize>(
        &self,
        system: S,
        exact: impl Fn(f64) -> [f64; N],
    ) -> Result<Figures, Error>
    where
        S: System<State: From<[f64; N]>>,
    {
        let path = self.solver.solve(&Problem::new(system, exact(0.0), (0.0, self.end)))?;
        let errors = path.times().iter().zip(path.states()).map(|(&x, state)| {
            state.to_vec().iter().zip(exact(x)).map(|(ours, exact)| (ours - exact).abs()).sum()
        });
        Ok((errors.fold(0.0, f64::max), path.stats().evaluations))
    }
}

fn ellipse(e: f64, x: f64) -> [f64; 4] {
    let (sin, cos) = (0..200).fold(x, |anomaly, _| x + e * anomaly.sin()).sin_cos();
    let (minor, distance) = ((1.0 - e * e).sqrt(), 1.0 - e * cos);
    [cos - e, -sin / distance, minor * sin, minor * cos / distance]
}
