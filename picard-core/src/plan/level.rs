//! What this processor, and the system around it, let the CPU back end run.

use std::sync::OnceLock;

use super::executable::Executable;

/// How wide the vectors are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SimdLevel {
    /// What every processor of the target has: SSE2, NEON, or plain scalars. It has no machine code.
    Narrow,
    /// AVX2 with FMA, or NEON in several vectors at once.
    Middle,
    /// AVX-512, with all that Ice Lake has of it.
    Wide,
}

impl SimdLevel {
    /// Whether the build has code for AVX-512. The flag is that of `fearless_simd`.
    pub const HAS_WIDE: bool = !cfg!(disable_dispatch_avx512);

    /// The best level of this processor, or a lower one if `PICARD_SIMD` asks for it.
    pub fn detect() -> Self {
        static LEVEL: OnceLock<SimdLevel> = OnceLock::new();
        *LEVEL.get_or_init(|| {
            let limit = match std::env::var("PICARD_SIMD").as_deref() {
                Ok("baseline") => Self::Narrow,
                Ok("avx2") => Self::Middle,
                _ => Self::Wide,
            };
            Self::best().min(limit)
        })
    }

    #[cfg(target_arch = "x86_64")]
    fn best() -> Self {
        let level = fearless_simd::Level::new();
        match (level.as_avx512(), level.as_avx2()) {
            (Some(_), _) if Self::HAS_WIDE => Self::Wide,
            (_, Some(_)) => Self::Middle,
            _ => Self::Narrow,
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn best() -> Self {
        if cfg!(target_arch = "aarch64") { Self::Middle } else { Self::Narrow }
    }

    /// Whether it has the 32 registers for a whole step in two vectors.
    pub fn has_many_registers(self) -> bool {
        if cfg!(target_arch = "aarch64") {
            self == Self::Middle
        } else {
            Self::HAS_WIDE && self == Self::Wide
        }
    }
}

/// Whether Picard has an encoder for this processor, and the system lets a program make code.
pub(crate) fn can_make_code() -> bool {
    static CAN: OnceLock<bool> = OnceLock::new();
    *CAN.get_or_init(|| SimdLevel::detect() >= SimdLevel::Middle && Executable::new(&[0]).is_some())
}
