//! The derivatives of the outputs by parameters that move no state, such as scale factors and sigmas. Those need no variational equations.

use super::procedure::Procedure;
use crate::model::host::cells;
use crate::model::{Definition, Op, Origin, Plain, Routine, Table, Tangents, Tape};

pub(crate) struct Partials {
    procedure: Procedure,
    /// For each output, the parameters that it has a derivative by, each with the place of that among the results.
    of_outputs: Vec<Vec<(usize, usize)>>,
    results: usize,
}

impl Partials {
    /// Whether each parameter is read by anything but the outputs.
    pub fn dynamic(definition: &Definition) -> Vec<bool> {
        let shape = &*definition.shape;
        let mut is_read = vec![false; shape.constants];
        shape.mass.iter().map(|entry| entry[2]).chain(shape.period).for_each(|k| is_read[k] = true);
        let slopes = Routine::Slopes { locked: false };
        for routine in [slopes, Routine::Watch, Routine::Reset, Routine::Init, Routine::Constants] {
            // The first constants are the parameters themselves.
            let first = if let Routine::Constants = routine { shape.parameters } else { 0 };
            let Some(tape) = definition.tape(routine) else { return vec![true; shape.parameters] };
            let is_live = tape.reach(tape.results[first..].iter().copied());
            for (node, _) in tape.nodes.iter().zip(is_live).filter(|(_, is_live)| *is_live) {
                if let Op::Constant(k) = node.op {
                    is_read[k] = true;
                }
            }
        }
        is_read.truncate(shape.parameters);
        is_read
    }

    /// The derivatives by each parameter that `is_wanted`, unless they are too long to write out.
    pub fn new(definition: &Definition, is_wanted: &[bool]) -> Option<Self> {
        let mut tape = definition.tape(Routine::Outputs)?;
        let seed = |_: &mut Tape, op| match op {
            Op::Constant(k) if is_wanted[k] => Tangents::from([(k, Tape::ONE)]),
            _ => Tangents::new(),
        };
        let (mut results, mut of_outputs) = (Vec::new(), Vec::new());
        for tangents in tape.tangents(&tape.results.clone(), Op::DefinedProduct, &seed)? {
            of_outputs.push(tangents.keys().copied().zip(results.len()..).collect());
            results.extend(tangents.values());
        }
        Some(Self {
            procedure: Procedure::new(&tape, &results),
            of_outputs,
            results: results.len(),
        })
    }

    /// The parameters that `output` has a derivative by, each with the place of that among the results.
    pub fn of(&self, output: usize) -> &[(usize, usize)] {
        &self.of_outputs[output]
    }

    /// Sets `results` to all derivatives at a `time` and a `state`.
    pub fn evaluate(
        &self,
        (origin, time, state): (Origin, f64, &[f64]),
        (parameters, tables): (&mut [f64], &[&Table]),
        [results, room]: &mut [Vec<f64>; 2],
    ) {
        results.resize(self.results, 0.0);
        results.extend(state);
        let (results, state) = cells(results).split_at(self.results);
        self.procedure.evaluate(
            &Plain { time, state, constants: cells(parameters), results, tables, origin },
            room,
        );
    }
}
