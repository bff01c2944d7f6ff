//! Problems as they are sent to another rank.

use serde::{Deserialize, Serialize};

use crate::api::problem::{Problem, ProblemRow};
use crate::api::symbolic::Symbolic;
use crate::model::{Data, Definition, Error, Joining, Table};
use crate::plan::{Equations, TableList};

/// The tables that a rank keeps take at most about this much.
const KEPT_BYTES: usize = 256 << 20;

/// Problems for one rank to solve.
#[derive(Serialize, Deserialize)]
pub(super) struct Job {
    /// The name and the text of the system, in a rank's first job of a sweep.
    system: Option<[String; 2]>,
    /// Its data, likewise: the lengths of each array, and its entries.
    data: Vec<SentData>,
    /// Whether the rank is to forget the tables so far.
    forgets: bool,
    problems: Vec<SentProblem>,
}

type SentData = (Vec<usize>, Vec<(usize, f64)>);

/// As [`ProblemRow`].
#[derive(Serialize, Deserialize)]
struct SentProblem {
    parameters: Vec<f64>,
    tables: Vec<SentTable>,
    start: Vec<f64>,
    span: (f64, f64),
    uses_init: bool,
    overridden: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
enum SentTable {
    /// The place of one that the rank has kept.
    Kept(usize),
    New {
        joining: Joining,
        points: [Vec<f64>; 2],
        is_to_keep: bool,
    },
}

/// What rank 0 knows that another rank has. It sends each thing once.
#[derive(Default)]
pub(super) struct Sent {
    has_system: bool,
    tables: TableList,
    bytes: usize,
}

impl Sent {
    /// The job of `problems`, which are of `equations`.
    pub fn job<S: Symbolic>(
        &mut self,
        equations: &Equations,
        problems: &[Problem<S>],
    ) -> Result<Job, Error> {
        problems.iter().try_for_each(|problem| S::__check(problem, equations, &|_| false))?;
        let definition =
            equations.definition().filter(|_| !std::mem::replace(&mut self.has_system, true));
        let forgets = self.bytes > KEPT_BYTES;
        if forgets {
            (self.tables, self.bytes) = (TableList::default(), 0);
        }
        let send = |problem: &Problem<S>| {
            let tables =
                S::__tables_of(problem).into_iter().map(|table| self.table(table)).collect();
            let ProblemRow { parameters, start, span, uses_init, overridden, .. } = problem.row();
            SentProblem { parameters, tables, start, span, uses_init, overridden }
        };
        let system = definition.map(|it| [it.shape.name.to_string(), it.text.clone()]);
        let arrays =
            definition.into_iter().flat_map(|it| it.data.iter().flatten().map(Data::array));
        let data = arrays.map(|it| (it.lengths.clone(), it.entries.clone())).collect();
        Ok(Job { system, data, forgets, problems: problems.iter().map(send).collect() })
    }

    fn table(&mut self, table: &Table) -> SentTable {
        self.tables.find(table).map(SentTable::Kept).unwrap_or_else(|| {
            let is_to_keep = table.is_shared();
            if is_to_keep {
                self.tables.add(table);
                self.bytes += size_of_val(table.pieces());
            }
            SentTable::New { joining: table.joining(), points: table.points(), is_to_keep }
        })
    }
}

/// What a rank keeps from one job of a sweep to the next.
#[derive(Default)]
pub(super) struct Received {
    equations: Option<Equations>,
    tables: Vec<Table>,
}

/// The error for a message that does not fit this program.
pub(super) fn mismatch() -> Error {
    Error::Cluster("the ranks have different systems; run the same program on all".into())
}

impl Received {
    pub fn problems<S: Symbolic>(
        &mut self,
        Job { system, data, forgets, problems }: Job,
    ) -> Result<Vec<Problem<S>>, Error> {
        if let Some([name, text]) = system {
            let bare = match S::__bare() {
                Some(own) => {
                    own.definition().is_some_and(|it| it.text == text).then(|| own.into_owned())
                }
                None => Definition::new(&name, &text).ok().map(Equations::new),
            };
            let data =
                data.into_iter().map(|(lengths, entries)| Data::from_parts(lengths, entries));
            let data = data.collect::<Result<Vec<_>, _>>()?;
            self.equations = if data.is_empty() {
                bare
            } else {
                bare.and_then(|it| it.with_data(&Vec::from_iter(&data)).ok())
            };
        }
        if forgets {
            self.tables.clear();
        }
        let equations = &self.equations.clone().ok_or_else(mismatch)?;
        let receive = |SentProblem { parameters, tables, start, span, uses_init, overridden }| {
            let tables =
                tables.into_iter().map(|table| self.table(table)).collect::<Result<_, _>>()?;
            Ok(S::__problem(
                equations,
                ProblemRow { parameters, tables, start, span, uses_init, overridden },
            ))
        };
        problems.into_iter().map(receive).collect()
    }

    fn table(&mut self, sent: SentTable) -> Result<Table, Error> {
        match sent {
            SentTable::Kept(place) => self.tables.get(place).cloned().ok_or_else(mismatch),
            SentTable::New { joining, points: [xs, ys], is_to_keep } => {
                let table = Table::new(joining, &xs, &ys)?;
                self.tables.extend(is_to_keep.then(|| table.clone()));
                Ok(table)
            }
        }
    }
}
