//! The runs of a chunk that have not ended, by the shader that each waits for.

use std::collections::BTreeMap;

use picard_core::__backend::{Plan, StatusCode};
use picard_core::Error;

use crate::pace::Report;
use crate::shader::{Variant, entry};

/// The place of a method, and which of its shaders.
pub type Route = (usize, Variant);

/// The error of a dispatch, an upload or a copy that has not been carried out.
pub fn lost_work() -> Error {
    Error::Device(
        "its driver has dropped some work, as a watchdog does; close other programs that use it, and solve the \
         remaining runs again, or use `Cpu::new()`".into(),
    )
}

/// The entries of the runs, by their routes.
pub struct Queues {
    /// The shader at work. It keeps all its runs until they leave it, as shaders pause in their own ways.
    pub route: Route,
    /// The entries of those runs. A dispatch takes them from the front.
    pub current: Vec<u32>,
    others: BTreeMap<Route, Vec<u32>>,
    /// The place of the method that runs begin with.
    first: usize,
    /// The shader that each run needs.
    variants: Vec<Variant>,
}

impl Queues {
    /// Queues the runs whose `input_status` is `Running` for the method at `first`.
    pub fn new(first: usize, input_status: &[StatusCode]) -> Self {
        let can_begin = |&run: &u32| input_status[run as usize] == StatusCode::Running;
        Self::of_runs(
            first,
            input_status.len(),
            Vec::from_iter((0..input_status.len() as u32).filter(can_begin)),
        )
    }

    /// Queues some `runs` of a chunk that has so many `places`.
    pub fn of_runs(first: usize, places: usize, mut runs: Vec<u32>) -> Self {
        runs.iter_mut().for_each(|run| *run |= entry::FRESH);
        let variants = vec![Variant::Quick; places];
        Self {
            route: (first, Variant::Quick),
            current: runs,
            others: BTreeMap::new(),
            first,
            variants,
        }
    }

    /// The runs that have not ended.
    pub fn count(&self) -> usize {
        self.current.len() + self.others.values().map(Vec::len).sum::<usize>()
    }

    /// Goes on to the longest other queue, if the current one is empty.
    pub fn turn(&mut self) {
        let longest =
            self.others.iter().max_by_key(|(_, entries)| entries.len()).map(|(&route, _)| route);
        if let Some(route) = longest.filter(|_| self.current.is_empty()) {
            (self.route, self.current) = (route, self.others.remove(&route).unwrap_or_default());
        }
    }

    /// Takes the runs of a dispatch with so much `fuel` from the front, and queues each as its outcome says.
    pub fn sort_out(&mut self, outcomes: &[u32], fuel: u32, plan: &Plan) -> Result<Report, Error> {
        let (report, mut paused) = (Report::of(outcomes, fuel), Vec::new());
        // Mostly all have ended, which a few vector instructions show.
        let others = outcomes.iter().fold(0, |bits, outcome| bits | (outcome ^ entry::ENDED))
            & !entry::PAYLOAD;
        for (run, outcome) in
            self.current.drain(..outcomes.len()).zip(outcomes).take_while(|_| others != 0)
        {
            let run = run & entry::PAYLOAD;
            let variant = &mut self.variants[run as usize];
            match outcome & !entry::PAYLOAD {
                entry::ENDED => {}
                entry::PAUSED => paused.push(run | entry::RESUMED),
                entry::NEEDS_FALLBACK => {
                    *variant = Variant::Full;
                    self.others.entry((self.first, *variant)).or_default().push(run | entry::FRESH);
                }
                entry::AGAIN => {
                    self.others
                        .entry((self.first, *variant))
                        .or_default()
                        .push(run | entry::STRICT);
                }
                handed @ entry::HANDED..entry::CUT => {
                    let place = ((handed - entry::HANDED) >> 28) as usize;
                    self.others.entry((place, *variant)).or_default().push(run | entry::ARRIVING);
                }
                entry::CUT => {
                    return Err(Error::Device(format!(
                        "one step of {} takes more turns of loops than this driver allows; use a real card, or `Cpu::new()`",
                        plan.shape().name
                    )));
                }
                _ => return Err(lost_work()),
            }
        }
        self.current.append(&mut paused);
        Ok(report)
    }
}
