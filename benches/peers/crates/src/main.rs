//! The Rust crates, behind the protocol of `benches/src/peers/foreign.rs`.

mod batches;
mod beyond;
mod output;
mod solvers;
mod systems;

use std::error::Error;
use std::io::{BufRead, Read, Write};
use std::time::Instant;

use systems::*;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub method: &'a str,
    pub tolerance: f64,
    pub end: f64,
    /// The states wanted of each run. One is the last.
    pub samples: usize,
    /// For each run, its parameter and its start.
    pub rows: &'a [f64],
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut input, mut line) = (std::io::stdin().lock(), String::new());
    while input.read_line(&mut line)? > 0 {
        let [system, method, tolerance, end, runs, states, samples] =
            Vec::from_iter(line.split_whitespace())[..]
        else {
            return Err("a request has seven words".into());
        };
        let (runs, states, samples): (usize, usize, usize) =
            (runs.parse()?, states.parse()?, samples.parse()?);
        let (mut rows, mut reply) =
            (vec![0.0; runs * (1 + states)], vec![f64::NAN; 1 + runs * samples * states]);
        input.read_exact(bytemuck::cast_slice_mut(&mut rows))?;
        let request = Request {
            method,
            tolerance: tolerance.parse()?,
            end: end.parse()?,
            samples,
            rows: &rows,
        };
        let is_batched = method.starts_with(batches::PREFIX);
        let sweep = match system {
            "lorenz" if is_batched => batches::sweep::<Lorenz, 3>,
            "kepler" if is_batched => batches::sweep::<Kepler, 4>,
            "pendulum" if is_batched => batches::sweep::<Pendulum, 2>,
            "pleiades" if is_batched => batches::sweep::<Stars, 28>,
            "robertson" if is_batched => batches::sweep::<Robertson, 3>,
            "hires" if is_batched => batches::sweep::<Hires, 8>,
            "vanderpol" if is_batched => batches::sweep::<VanDerPol, 2>,
            "lorenz" => solvers::explicit::<Lorenz, 3>,
            "kepler" => solvers::explicit::<Kepler, 4>,
            "pendulum" => solvers::explicit::<Pendulum, 2>,
            "pleiades" => solvers::explicit::<Stars, 28>,
            "volterra" => solvers::explicit::<Volterra, 2>,
            "sir" => solvers::explicit::<Sir, 3>,
            "toggle" => solvers::explicit::<Toggle, 2>,
            "goodwin" => solvers::explicit::<Goodwin, 3>,
            "reactor" => solvers::explicit::<Reactor, 2>,
            "wilson" => solvers::explicit::<Wilson, 2>,
            "orbit" => solvers::explicit::<Orbit, 4>,
            "neuron" => solvers::explicit::<Neuron, 4>,
            "projectile" => solvers::explicit::<Projectile, 4>,
            "harvest" => solvers::explicit::<Harvest, 3>,
            "acrobat" => solvers::explicit::<Acrobat, 4>,
            "ring" => solvers::explicit::<Ring, 16>,
            "crowd" => solvers::explicit::<Crowd, 100>,
            "robertson" => solvers::implicit::<Robertson, 3>,
            "hires" => solvers::implicit::<Hires, 8>,
            "vanderpol" => solvers::implicit::<VanDerPol, 2>,
            "robertson0" => beyond::algebraic::<beyond::AlgebraicRobertson, 3>,
            "amplifier" => beyond::algebraic::<beyond::Amplifier, 5>,
            "volterra3" => beyond::sensitivities::<beyond::VolterraRates, 2, 3>,
            "hires4" => beyond::sensitivities::<Hires, 8, 4>,
            _ => return Err(format!("no system is called {system}").into()),
        };
        let started = Instant::now();
        sweep(&request, &mut reply[1..]);
        reply[0] = started.elapsed().as_secs_f64();
        std::io::stdout().write_all(bytemuck::cast_slice(&reply))?;
        std::io::stdout().flush()?;
        line.clear();
    }
    Ok(())
}
