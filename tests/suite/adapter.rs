//! The GPU that the tests use.

use std::io::Write;
use std::sync::LazyLock;

use picard::{Error, Gpu};

/// The GPU. Without one, the test fails if `PICARD_REQUIRE_GPU` is set, or else says what it skips.
/// `PICARD_CPU_ONLY` leaves it out on purpose.
pub fn gpu() -> Option<Gpu> {
    if std::env::var_os("PICARD_CPU_ONLY").is_some() {
        return None;
    }
    static GPU: LazyLock<Result<Gpu, Error>> = LazyLock::new(Gpu::new);
    let gpu = GPU.as_ref().inspect_err(|error| {
        assert!(std::env::var_os("PICARD_REQUIRE_GPU").is_none(), "{error}");
        // Straight to the stream, as the harness hides what a passing test prints.
        let test = std::thread::current();
        let _ = writeln!(
            std::io::stderr(),
            "SKIPPED the GPU part of {}: no adapter",
            test.name().unwrap_or("a test")
        );
    });
    gpu.ok().cloned()
}
