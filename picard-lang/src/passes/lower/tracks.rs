//! Lowering `track`.

use super::Lowering;
use super::arrays::{Defined, Elements, arrange};
use crate::ir::graph::Op;
use crate::ir::system::{Track, Variable};
use crate::mistake::Result;
use crate::syntax::ast::{Docs, Name, Statement};

impl Lowering<'_> {
    pub(super) fn tracks(&mut self, statements: &[Statement]) -> Result<()> {
        let mut arrays: Vec<(Docs, Name, Defined<Track>)> = Vec::new();
        self.write_out(
            statements,
            &|it| matches!(it, Statement::Track { .. }),
            &mut |this, statement| {
                let Statement::Track { docs, target, statistic, value, from } = statement else {
                    return Ok(());
                };
                let (value, from) =
                    (this.number(value)?, from.as_ref().map(|it| this.instant(it)).transpose()?);
                let graph = &mut this.system.graph;
                let (time, size) = (graph.node(Op::Time, &[]), graph.size(value));
                let track = Track {
                    statistic: *statistic,
                    value,
                    size,
                    is_late: from.map(|from| graph.less(from, time, false)),
                };
                let place = arrays
                    .iter()
                    .position(|known| known.1.text == target.name.text)
                    .unwrap_or_else(|| {
                        arrays.push((docs.clone(), target.name.clone(), Defined::new()));
                        arrays.len() - 1
                    });
                this.define(&mut arrays[place].2, (target, None), track)
            },
        )?;
        for (docs, name, defined) in arrays {
            let Elements { lengths, items } = arrange(("track", &name), defined, None)?;
            self.system.tracked.push(Variable {
                docs,
                name,
                lengths,
                offset: self.system.tracks.len(),
            });
            self.system.tracks.extend(items);
        }
        Ok(())
    }
}
