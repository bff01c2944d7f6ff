//! A back end that runs the shaders as [`Compiled`] programs.

use std::sync::Arc;

use picard::{Backend, Error, Runs, Symbolic};
use picard_core::__backend::{
    Batch, BatchOutput, Precision, Program, Progress, Session, Source, pack,
};
use picard_gpu::__testing::{
    Control, Dispatch, Ended, Footprint, Queues, Variant, function_data, source_of,
};

use super::compiled::Compiled;

/// It gives each shader to its function first.
#[derive(Clone, Copy)]
pub struct FastMath(pub fn(String) -> String);

fn narrow(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(|value| (value as f32).to_ne_bytes()).collect()
}

impl FastMath {
    /// The one that stands in for all others, if `PICARD_FAST_MATH` is set.
    pub fn from_environment() -> Option<Self> {
        std::env::var_os("PICARD_FAST_MATH").map(|_| Self(|source| source))
    }

    /// As `Gpu::apply`.
    pub fn apply(self, source: String, arguments: &[[f64; 2]]) -> Vec<f64> {
        let mut data = narrow(function_data(arguments));
        Compiled::of(self.0(source)).dispatch(arguments.len(), &mut [&mut data]);
        data.as_chunks()
            .0
            .iter()
            .step_by(3)
            .take(arguments.len())
            .map(|&bytes| f32::from_ne_bytes(bytes).into())
            .collect()
    }
}

impl<S: Symbolic> Backend<S> for FastMath {
    type Session = Sweep;

    fn precision(&self) -> Precision {
        Precision::Single
    }

    fn open(&self, program: Arc<Program>) -> Result<Sweep, Error> {
        Ok(Sweep(*self, program))
    }
}

pub struct Sweep(FastMath, Arc<Program>);

impl<S: Symbolic> Session<S> for Sweep {
    fn next(
        &mut self,
        source: &mut dyn Source<S>,
        progress: &Progress,
    ) -> Result<Option<Runs<S>>, Error> {
        let (plan, problems) = (self.1.plan(), source.draw(1024).into_problems());
        let mut batch = pack(plan, &problems)?;
        let output = self.solve(&mut batch, source_of)?;
        progress.add(problems.len());
        Ok((!problems.is_empty())
            .then(|| Runs::assemble(plan, problems, &batch.input_status, &output)))
    }
}

impl Sweep {
    fn solve(
        &self,
        batch: &mut Batch,
        source_of: fn(&Program, Variant, bool) -> String,
    ) -> Result<BatchOutput, Error> {
        let (Self(backend, first), runs) = (self, batch.input_status.len());
        let (plan, footprint) = (first.plan(), Footprint::new(first, false));
        let starts = batch
            .tables
            .iter()
            .scan(0, |start, table| Some(std::mem::replace(start, *start + table.pieces().len())));
        batch.move_tables(plan, &Vec::from_iter(starts));
        let mut tables =
            narrow(batch.tables.iter().flat_map(|table| table.pieces().concat()).chain([0.0]));
        let mut inputs = narrow(batch.inputs.iter().copied().chain([1.0]));
        let [mut work, mut results] = [footprint.work, footprint.results + footprint.handed]
            .map(|bytes| vec![0; runs * bytes + 4]);
        let mut queues = Queues::new(first.place(), &batch.input_status);
        while queues.count() > 0 {
            queues.turn();
            let (place, variant, entries) = (queues.route.0, queues.route.1, &queues.current[..]);
            let (program, dispatch) = (
                first.of_method(place).unwrap(),
                Dispatch { runs, place, entries, fuel: 1 << 20, stamps: [1; 2], copies: true },
            );
            let mut control = Control::new(plan, &dispatch, runs).bytes().to_vec();
            let mut settings = narrow(program.lists().chain(program.settings().iter().copied()));
            let mut queue =
                Vec::from_iter(entries.iter().chain(&[0]).flat_map(|entry| entry.to_ne_bytes()));
            let buffers = &mut [
                &mut control,
                &mut settings,
                &mut inputs,
                &mut work,
                &mut results,
                &mut queue,
                &mut tables,
            ];
            Compiled::of(backend.0(source_of(program, variant, false)))
                .dispatch(entries.len(), buffers);
            let outcomes = queue
                .as_chunks()
                .0
                .iter()
                .take(entries.len())
                .map(|&bytes| u32::from_ne_bytes(bytes));
            queues.sort_out(&Vec::from_iter(outcomes), dispatch.fuel, plan)?;
        }
        Ended::all(plan, vec![batch.input_status.clone()], &results)[0].output()
    }
}
