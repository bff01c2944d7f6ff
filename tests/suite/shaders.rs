//! The device: portability of the shaders, limits, and faults.

use picard::{Declared, Error, Gpu, Nodes, Scheme, Solver, wgpu};
use picard_core::__backend::{Function, Precision, Real, sweep_program};
use picard_gpu::__testing::{Variant, Work, affordable, function_source, source_of};

use crate::adapter::gpu;
use crate::backends::{assert_close, assert_mentions, error};
use crate::systems::{self, clock};

/// A device of our own, if there is an adapter and it has `features`.
fn device(features: wgpu::Features, limits: wgpu::Limits) -> Option<(wgpu::Device, wgpu::Queue)> {
    let _ = gpu()?;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let descriptor = wgpu::DeviceDescriptor {
        required_features: features,
        required_limits: limits,
        ..Default::default()
    };
    adapter
        .features()
        .contains(features)
        .then(|| pollster::block_on(adapter.request_device(&descriptor)).unwrap())
}

/// `F` of each of `rows`, computed by its WGSL.
pub fn on_device<F: Function<N>, const N: usize>(
    precision: Precision,
    rows: &[[f64; N]],
) -> Option<Vec<f64>> {
    fn value<F: Function<N>, V: Real, const N: usize>(arguments: [V; 2]) -> V {
        F::lanes(std::array::from_fn(|k| arguments[k]))
    }
    let arguments = Vec::from_iter(rows.iter().map(|row| [row[0], row[N - 1]]));
    let single = || function_source::<f32>(value::<F, _, N>);
    match (precision, crate::fast_math::FastMath::from_environment()) {
        (Precision::Single, Some(backend)) => Some(backend.apply(single(), &arguments)),
        (Precision::Single, None) => Some(gpu()?.apply(single(), &arguments).unwrap()),
        (Precision::Double, Some(_)) => None,
        (Precision::Double, None) => Some(
            gpu()?
                .double_precision()
                .ok()?
                .apply(function_source::<f64>(value::<F, _, N>), &arguments)
                .unwrap(),
        ),
    }
}

fn translates<S: Declared>(solver: &Solver) {
    use naga::back::{hlsl, msl, spv};
    let source = source_of(
        &sweep_program(solver, &S::__equations(), Precision::Single).unwrap(),
        Variant::Full,
        false,
    );
    for builtin in [
        "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log",
        "pow",
    ] {
        assert!(!source.contains(&format!(" {builtin}(")), "WGSL promises too little of {builtin}");
    }
    let module = naga::front::wgsl::parse_str(&source).unwrap();
    let mut validator = naga::valid::Validator::new(
        naga::valid::ValidationFlags::all(),
        naga::valid::Capabilities::empty(),
    );
    let info = validator.validate(&module).unwrap();

    assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
    assert!(
        msl::write_string(&module, &info, &Default::default(), &Default::default())
            .unwrap()
            .0
            .contains("kernel void")
    );
    let mut text = String::new();
    hlsl::Writer::new(&mut text, &Default::default(), &Default::default())
        .write(&module, &info, None)
        .unwrap();
    assert!(text.contains("numthreads"));
}

#[test]
fn shaders_translate_to_spirv_msl_and_hlsl() {
    for solver in [Solver::new(), Solver::series(), Solver::stiff().samples(5)] {
        translates::<systems::Pendulum>(&solver);
        translates::<crate::events::Ball>(&solver);
        translates::<crate::arrays::Ring64>(&solver);
        translates::<crate::language::Everything>(&solver);
    }
    translates::<systems::Kepler>(&Solver::uniform(5, Scheme::growing(Nodes::Legendre)));
    translates::<systems::Kepler>(&Solver::uniform(5, Scheme::stabilized(Nodes::Radau, 4, 1.0)));
}

#[test]
fn default_limits_are_enough_and_a_missing_f64_is_named() {
    let Some((device, queue)) = device(wgpu::Features::empty(), wgpu::Limits::default()) else {
        return;
    };
    let (gpu, reference) = (Gpu::from_device(device, queue), systems::lorenz());
    let runs = Solver::new().sweep(std::iter::repeat_n(reference.problem, 200_000), &gpu).unwrap();
    assert!(runs.iter().all(|run| error(run.last(), reference.end) < 1e-4));
    assert_mentions(gpu.double_precision().unwrap_err(), &["double precision", "Cpu"]);
    assert_mentions(gpu.wgsl::<systems::Lorenz>(&Solver::new()).unwrap(), &["@compute", "Lorenz"]);
}

#[test]
fn chunks_follow_the_devices_limits() {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 16,
        max_compute_workgroups_per_dimension: 2,
        ..Default::default()
    };
    let Some((device, queue)) = device(wgpu::Features::empty(), limits) else { return };
    let gpu = Gpu::from_device(device, queue);
    for solver in [Solver::new(), Solver::new().samples(500)] {
        let runs = solver.sweep((0..1000).map(|k| clock((0.0, k.into()))), &gpu).unwrap();
        (0..1000).for_each(|k| assert_close(runs.get(k).unwrap().last().y, k as f64, 1e-6));
    }
    assert_mentions(
        Solver::new().samples(100_000).sweep([clock((0.0, 1.0))], &gpu).unwrap_err(),
        &["fewer samples"],
    );
}

#[test]
fn a_shader_that_the_device_rejects_is_an_error() {
    let limits = wgpu::Limits { max_compute_workgroup_size_x: 32, ..Default::default() };
    let Some((device, queue)) = device(wgpu::Features::empty(), limits) else { return };
    let outcome = Solver::new().sweep([clock((0.0, 1.0))], &Gpu::from_device(device, queue));
    assert!(matches!(outcome, Err(Error::Device(_))), "{outcome:?}");
}

#[test]
fn destroying_the_device_mid_stream_is_an_error_and_spoils_no_chunk() {
    let Some((device, queue)) = device(wgpu::Features::empty(), wgpu::Limits::default()) else {
        return;
    };
    let gpu = Gpu::from_device(device.clone(), queue);
    let mut stream = Solver::new().stream(std::iter::repeat(clock((0.0, 2.0))), &gpu);
    let mut chunks = vec![stream.next().unwrap()];
    device.destroy();
    chunks.extend(stream.take(10));
    assert!(matches!(chunks.pop(), Some(Err(Error::Device(_)))) && !chunks.is_empty());
    for chunk in chunks {
        assert!(
            chunk
                .unwrap()
                .iter()
                .all(|run| run.status().is_ok() && (run.last().y - 2.0).abs() < 1e-6)
        );
    }
    assert!(matches!(Solver::stiff().sweep([clock((0.0, 1.0))], &gpu), Err(Error::Device(_))));
}

#[test]
fn dropped_work_never_yields_an_earlier_chunk() {
    let Some((device, queue)) = device(wgpu::Features::empty(), wgpu::Limits::default()) else {
        return;
    };
    let gpu = Gpu::from_device(device, queue).memory(50_000);
    for (work, count) in [Work::Upload, Work::Dispatch, Work::Copy, Work::Submission]
        .into_iter()
        .flat_map(|work| [(work, 0), (work, 9)])
    {
        gpu.drop_work(work, count);
        let mut chunks =
            Vec::from_iter(Solver::new().stream((0..5000).map(|k| clock((0.0, k.into()))), &gpu));
        assert_mentions(
            chunks.pop().unwrap().expect_err("it went unnoticed"),
            &["dropped some work"],
        );
        for runs in chunks {
            runs.unwrap()
                .iter()
                .for_each(|run| assert_close(run.last().y, run.problem().span().1, 1e-6));
        }
    }
}

#[test]
fn chunks_shrink_to_the_memory_that_a_card_has() {
    let Some((device, queue)) = device(wgpu::Features::empty(), wgpu::Limits::default()) else {
        return;
    };
    let gpu = Gpu::from_device(device, queue).memory(500_000);
    for count in 0..3 {
        gpu.drop_work(Work::Allocation, count);
        let runs = Solver::new().sweep((0..5000).map(|k| clock((0.0, k.into()))), &gpu).unwrap();
        assert_eq!(runs.len(), 5000);
        runs.iter().zip(0..).for_each(|(run, k)| assert_close(run.last().y, k.into(), 1e-6));
    }
    gpu.drop_work(Work::Allocation, 0);
    let error = Solver::new().sweep([clock((0.0, 1.0))], &gpu).unwrap_err();
    assert_mentions(error, &["out of memory"]);
}

#[test]
fn a_chunk_fills_a_card_within_its_budget() {
    fn runs<S: Declared>(solver: Solver, is_software: bool, budget: Option<usize>) -> usize {
        affordable(
            &sweep_program(&solver, &S::__equations(), Precision::Single).unwrap(),
            is_software,
            budget,
        )
    }
    let (sampled, budget) = (|count| Solver::auto().samples(count), Some(4 << 30));
    assert_eq!(runs::<systems::Lorenz>(Solver::auto(), false, budget), 262_144);
    assert_eq!(runs::<systems::Lorenz>(sampled(100), false, budget), 65_536);
    assert_eq!(runs::<crate::events::Ball>(Solver::auto(), false, budget), 65_536);
    assert!((20_000..65_536).contains(&runs::<systems::Lorenz>(sampled(1000), false, budget)));
    assert!(runs::<systems::Lorenz>(sampled(100), false, Some(64 << 20)) < 65_536 / 8);
    assert!(runs::<systems::Lorenz>(sampled(100), true, None) < 5000);
}

picard::ode! {
    Dense {
        const N = 200;
        state x[N];
        let total = sum(j in 0..N, x[j]^2);
        for i in 0..N { dx[i]/dt = -total * x[i]; }
    }
}

#[test]
fn a_step_that_could_outlast_a_watchdog_is_refused() {
    let Some(gpu) = gpu() else { return };
    let problem = picard::Problem::new(Dense, [1.0; 200], (0.0, 1.0));
    assert_mentions(
        Solver::stiff().sweep([problem], &gpu).unwrap_err(),
        &["stiff steps of Dense", "Cpu::new()"],
    );
}

#[test]
fn a_stream_takes_only_what_it_needs() {
    if let Some(gpu) = gpu() {
        crate::sweeps::streams_endlessly(&gpu);
    }
}

#[test]
fn any_adapter_can_be_picked() {
    let Some(best) = gpu() else { return };
    let adapters = Gpu::adapters();
    assert_eq!(adapters[0].name(), best.adapter().name());
    let runs = Solver::new()
        .sweep([clock((0.0, 1.0))], &Gpu::with_adapter(adapters.last().unwrap()).unwrap())
        .unwrap();
    assert_close(runs.get(0).unwrap().last().y, 1.0, 1e-6);
}

/// Runs itself again, with wgpu told to use no interface at all.
#[test]
fn without_an_adapter_the_error_says_what_to_install() {
    if std::env::var("WGPU_BACKEND").is_ok_and(|backend| backend == "noop") {
        return assert_mentions(Gpu::new().unwrap_err(), &["mesa-vulkan-drivers", "Cpu::new()"]);
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let output = command.arg("without_an_adapter").env("WGPU_BACKEND", "noop").output().unwrap();
    assert_mentions(String::from_utf8_lossy(&output.stdout), &["1 passed"]);
}
