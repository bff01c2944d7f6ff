//! Spreading work over threads, while the calling thread is still drawing it.

/// Where work is done.
#[derive(Clone, Copy)]
pub enum Workers<'a> {
    /// On the calling thread.
    Caller,
    /// In this pool, or else in rayon's current one.
    Pool(Option<&'a rayon::ThreadPool>),
}

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

impl Workers<'_> {
    /// What `work` makes of each of `items`, in order, up to the number `most`. The iterator need not be `Send`.
    pub fn map<I: Send, O: Send>(
        self,
        most: usize,
        items: impl Iterator<Item = I>,
        work: impl Fn(I) -> O + Sync,
    ) -> Vec<O> {
        let (mut outcomes, work) = (Vec::from_iter((0..most).map(|_| None)), &work);
        self.run(
            &mut outcomes
                .iter_mut()
                .zip(items)
                .map(|(outcome, item)| -> Job { Box::new(move || *outcome = Some(work(item))) }),
        );
        outcomes.into_iter().flatten().collect()
    }

    /// This is not generic, so that rayon's code is compiled here.
    fn run<'a>(self, jobs: &mut dyn Iterator<Item = Job<'a>>) {
        let pool = match self {
            Self::Pool(pool) if jobs.size_hint().1 != Some(1) => pool,
            _ => return jobs.for_each(|job| job()),
        };
        let spawn = |scope: &rayon::ScopeFifo<'a>| jobs.for_each(|job| scope.spawn_fifo(|_| job()));
        match pool {
            Some(pool) => pool.in_place_scope_fifo(spawn),
            None => rayon::in_place_scope_fifo(spawn),
        }
    }
}
