//! Allocations and peak memory. One test, so that the peak is its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use picard::{Backend, Cpu, Model, Nodes, Problem, Scheme, Solver, ode};

struct Counting;

/// The bytes that all threads hold.
static HELD: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Counted by thread, as the test harness allocates too.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        HELD.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

ode! {
    Spring { dx/dt = v; dv/dt = -x - 0.1 * abs(v) * v; }

    Decay { dy/dt = -y; }
}

fn a_step_allocates_nothing() {
    let allocations = |solver: &Solver| {
        let before = ALLOCATIONS.get();
        let runs = solver
            .sweep([Problem::new(Spring, [1.0, 0.0], (0.0, 10.0))], &Cpu::new().threads(1))
            .unwrap();
        assert!(runs.get(0).unwrap().status().is_ok());
        ALLOCATIONS.get() - before
    };
    let uniform = |steps| Solver::uniform(steps, Scheme::fixed(Nodes::Radau, 3));
    let adaptive = [Solver::new(), Solver::series(), Solver::stiff().samples(9)]
        .map(|solver| [solver.clone(), solver.max_step(1e-3)]);
    for [few_steps, many_steps] in adaptive.into_iter().chain([[uniform(100), uniform(10_000)]]) {
        // A solver's first sweep works out its tables.
        allocations(&few_steps);
        allocations(&many_steps);
        assert_eq!(allocations(&few_steps), allocations(&many_steps));
    }
}

fn a_hundred_million_runs_stream_in_300_mb(backend: &impl Backend<Decay>) {
    let problems = std::iter::repeat_n(Problem::new(Decay, [1.0], (0.0, 1e-3)), 100_000_000);
    let mut runs = 0;
    for chunk in Solver::new().tolerance(1e-4).stream(problems, backend) {
        let chunk = chunk.unwrap();
        assert!((chunk.get(chunk.len() - 1).unwrap().last().y - 0.9990005).abs() < 1e-6);
        runs += chunk.len();
    }
    assert_eq!(runs, 100_000_000);
    // Only Linux tells the peak so easily.
    if let Ok(status) = std::fs::read_to_string("/proc/self/status") {
        let peak = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
        println!("the peak so far is {peak} KiB");
        assert!(peak.parse::<usize>().unwrap() * 1024 < 300_000_000);
    }
}

/// One solver and one back end see `count` models, each with its own code and variational equations.
fn models_in_turn_take_the_memory_of_a_few(count: usize, backend: &impl Backend<Model>) {
    let solver = Solver::series().sensitivities(["k"]);
    let held_after = |number: usize| {
        let model =
            Model::parse(&format!("param k = 1; dy/dt = -k * y^2 / {};", number + 1)).unwrap();
        let runs = solver.sweep([model.problem((0.0, 1.0)).with("start.y", 1.0)], backend).unwrap();
        assert!(
            (runs.values("y").unwrap()[0] - (number + 1) as f64 / (number + 2) as f64).abs() < 1e-4
        );
        // Machine code is mapped, and not allocated.
        let mappings = std::fs::read_to_string("/proc/self/maps")
            .map_or(0, |maps| maps.matches("r-xp").count());
        let pages = std::fs::read_to_string("/proc/self/statm")
            .ok()
            .and_then(|it| it.split(' ').nth(1)?.parse().ok());
        [HELD.load(Relaxed), mappings, pages.unwrap_or(0)]
    };
    let few = Vec::from_iter((0..5).map(held_after))[4];
    let many = (5..count).fold(few, |_, number| held_after(number));
    println!("{count} models hold {many:?}, and five {few:?}");
    assert!(many[0] < few[0] + 100_000 && many[1] < few[1] + 10 && many[2] < few[2] + 5000);
}

#[test]
fn memory_stays_bounded() {
    a_step_allocates_nothing();
    models_in_turn_take_the_memory_of_a_few(10_000, &Cpu::new());
    a_hundred_million_runs_stream_in_300_mb(&Cpu::new());
    #[cfg(feature = "gpu")]
    if let Some(gpu) = adapter::gpu() {
        a_hundred_million_runs_stream_in_300_mb(&gpu);
        models_in_turn_take_the_memory_of_a_few(25, &gpu);
    }
}

#[cfg(feature = "gpu")]
#[path = "suite/adapter.rs"]
mod adapter;
