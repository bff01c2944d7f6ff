//! Which methods a solver uses, and what it is worth to hand a run from one to another.
//!
//! Work is counted in multiply-adds. Only the factors between a series and the other methods are fitted to
//! measured times.

use super::equations::Equations;
use super::method::{Method, MethodKind, Requirements, UniformOptions};
use super::options::{Family, Options, Purpose};
use crate::model::{Error, Shape};

/// With costlier equations, the coefficients of a series would outgrow a processor's second cache.
const MAX_SERIES_EVALUATION: f64 = 3000.0;
/// As machine code, a series is faster than collocation. That is, unless the system is of second order and has more
/// products than this for each state, as one of many bodies does, and no sensitivities.
const MAX_PRODUCTS: f64 = 2.0;

/// The methods of a solver that has several.
#[derive(Clone, Debug)]
pub(crate) struct Relay {
    /// Every run begins with the first.
    pub methods: Vec<Method>,
    /// The time of a Radau step, in steps of the first method.
    pub cost_ratio: f64,
    /// The work of a Radau step, in steps of the first method.
    pub work_ratio: f64,
    /// The greatest `h |lambda|` of a stable step of the first method.
    pub stability_limit: f64,
}

impl Relay {
    pub fn method(&self, kind: MethodKind) -> Option<&Method> {
        self.methods.iter().find(|method| method.kind() == kind)
    }
}

/// The method with which runs begin, and the relay if there are others.
pub(super) fn choose(
    options: &Options,
    requirements: &Requirements,
    equations: &Equations,
) -> Result<(Method, Option<Relay>), Error> {
    let is_auto = match &options.family {
        Family::Collocation => {
            return Ok((Method::collocation(options, requirements, &equations.shape)?, None));
        }
        Family::Auto if !equations.shape.is_implicit() => true,
        Family::Radau | Family::Auto => {
            return Ok((Method::radau(options, requirements, equations)?, None));
        }
        Family::Uniform { steps, scheme } => {
            return Ok((
                Method::Uniform(UniformOptions::new(options, requirements, *steps, scheme)?),
                None,
            ));
        }
        Family::Series => false,
    };
    // Without the memory for Radau, the other methods may still do.
    let (shape, radau) =
        (&*equations.shape, is_auto.then(|| Method::radau(options, requirements, equations)));
    let radau = radau.and_then(Result::ok);
    let (evaluation, forcing) = match &radau {
        Some(Method::Radau(_, jacobian)) => {
            let copies = (1 + 2 * shape.directions) as f64;
            (jacobian.evaluation_cost * copies, jacobian.forcing_cost * copies)
        }
        _ => (0.0, 0.0),
    };
    let costs = Costs { shape, evaluation, forcing };
    let may_use_series = match requirements.purpose {
        _ if !is_auto => true,
        Purpose::Sweep { on_cpu: false } => !shape.has_loops,
        _ if equations.is_phase_network() => true,
        // A single run fills its lanes with nodes, but leaves a series waiting for each result. Sensitivities
        // give that other work to do.
        Purpose::Solve | Purpose::DenseOutput if shape.directions == 0 => false,
        _ => radau.is_some() && evaluation <= MAX_SERIES_EVALUATION,
    };
    let expansion = may_use_series.then(|| equations.expansion().cloned()).flatten();
    let mut methods = vec![Method::collocation(options, requirements, shape)?];
    match expansion.map(|expansion| Method::series(options, requirements, expansion)).transpose()? {
        Some(series) if !is_auto || costs.favour(&series, &methods[0], requirements) => {
            methods.insert(0, series)
        }
        None if !is_auto => {
            return Err(Error::Unsupported(format!(
                "with its loops written out, {} is too long for a series; use `Solver::auto()`",
                shape.name
            )));
        }
        _ => {}
    }
    let first = methods[0].clone();
    // A series runs in several vectors at once, which hides its latencies. With switches they are fewer.
    let pace = match first.kind() {
        MethodKind::Series if requirements.purpose.is_sweep() && shape.is_watched() => 2.0,
        MethodKind::Series if requirements.purpose.is_sweep() => 3.0,
        _ => 1.0,
    };
    let pace = if first.is_native(requirements) { 2.0 * pace } else { pace };
    let work_ratio =
        (costs.of_step(radau.as_ref().unwrap_or(&first)) / costs.of_step(&first)).max(1.0);
    methods.extend(radau);
    let stability_limit = match first {
        // The stability region of the truncated exponential is about a half disc of this radius.
        Method::Series(..) => 0.37 * first.nodes() as f64 + 1.3,
        _ => 3.0,
    };
    Ok((first, Some(Relay { methods, cost_ratio: work_ratio * pace, work_ratio, stability_limit })))
}

pub(super) struct Costs<'a> {
    pub shape: &'a Shape,
    /// The work of one evaluation of the equations.
    pub evaluation: f64,
    /// How much of that is in terms of time alone, which an iteration does not repeat.
    pub forcing: f64,
}

impl Costs<'_> {
    pub fn of_step(&self, method: &Method) -> f64 {
        let (n, nodes) = (self.shape.states as f64, method.nodes() as f64);
        match method {
            Method::Series(_, expansion) => expansion.step_cost(method.nodes()),
            Method::Radau(_, jacobian) => jacobian.radau_cost(method.nodes(), self.shape.states),
            _ => {
                // A system of second order iterates on half of its components, and half as often.
                let (iterations, n) =
                    if self.shape.second_order.is_empty() { (8.0, n) } else { (5.0, n / 2.0) };
                let iteration = self.evaluation - self.forcing + 0.6 * nodes * n;
                200.0 + nodes * (self.forcing + iterations * iteration)
            }
        }
    }

    /// Whether `series` takes less work for a unit of time than `collocation`.
    fn favour(&self, series: &Method, collocation: &Method, requirements: &Requirements) -> bool {
        let (shape, on_cpu) = (self.shape, requirements.purpose.is_on_cpu());
        if let (Method::Series(_, expansion), true) = (series, series.is_native(requirements)) {
            return shape.second_order.is_empty()
                || shape.directions > 0
                || expansion.products() <= shape.states as f64 * MAX_PRODUCTS;
        }
        let length = |order: usize| requirements.tolerance.powf(1.0 / (order + 1) as f64);
        let order = if requirements.dense { collocation.nodes() } else { 2 * collocation.nodes() };
        // Polynomials through nodes are exact over a longer step than those around one point.
        let mut factor = match shape.second_order.items() {
            // Fewer steps save probes. Switches also have a series run in fewer vectors at once.
            _ if shape.is_probed() => 7.0,
            _ if shape.is_watched() => 2.2,
            // Second order adds to a polynomial's degree.
            [_, ..] if collocation.is_compact(shape) => 3.0,
            [_, ..] => 8.0,
            [] if collocation.is_compact(shape) => 1.6,
            [] => 2.2,
        };
        if requirements.purpose.is_sweep() && on_cpu && shape.directions > 0 {
            // Collocation interprets the equations of sensitivities too.
            factor /= 2.8;
        }
        let advantage = factor * length(order) / length(series.nodes());
        // A shader interprets a series that is not compact, and waits for memory.
        (on_cpu || series.is_compact(shape))
            && self.of_step(series) * advantage < self.of_step(collocation)
    }
}
