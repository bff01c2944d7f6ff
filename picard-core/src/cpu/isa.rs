//! The instruction sets that the CPU back end is compiled for.

use fearless_simd::Simd;

use super::masks::Masked;

/// An instruction set.
///
/// These types cannot be named outside this crate. Inside it, lanes of a set are only made after
/// [`SimdLevel::detect`](crate::plan::SimdLevel::detect) has reported that set.
pub trait Isa: Simd<f32s: Masked<Self>, f64s: Masked<Self>> {
    /// Whether `mul_add` is one instruction.
    const FUSED: bool;
    /// The proof that the processor has this set.
    fn proof() -> Self;

    /// Replaces a vector's lanes by their inverse square roots to 14 bits, if it has a way to.
    #[inline(always)]
    fn estimate_inverse_sqrt(_lanes: &mut [f64]) -> bool {
        false
    }
}

pub use target::{Middle, Narrow, Wide};

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! isa {
    ($type:ty, fused: $fused:literal $(, $extra:item)?) => {
        impl super::Isa for $type {
            const FUSED: bool = $fused;
            $($extra)?

            #[inline(always)]
            fn proof() -> Self {
                // SAFETY: lanes of this set exist only once it has been detected; see `Isa`.
                unsafe { Self::assume_supported() }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod target {
    #[cfg(disable_dispatch_avx512)]
    pub use fearless_simd::Avx2 as Wide;
    #[cfg(not(disable_dispatch_avx512))]
    pub use fearless_simd::Avx512 as Wide;
    pub use fearless_simd::{Avx2 as Middle, Sse2 as Narrow};
    use fearless_simd::{SimdBase, SimdInto, f64x8};

    fearless_simd::kernel!(
        #[inline(always)]
        fn rsqrt14(proof: Avx512, lanes: &mut [f64]) {
            let vector = f64x8::from_slice(proof, lanes);
            let roots: f64x8<_> =
                std::arch::x86_64::_mm512_rsqrt14_pd(vector.into()).simd_into(proof);
            roots.store_slice(lanes);
        }
    );

    isa!(
        fearless_simd::Avx512,
        fused: true,
        #[inline(always)]
        fn estimate_inverse_sqrt(lanes: &mut [f64]) -> bool {
            rsqrt14(Self::proof(), lanes);
            true
        }
    );
    isa!(Middle, fused: true);
    isa!(Narrow, fused: false);
}

#[cfg(not(target_arch = "x86_64"))]
mod target {
    #[cfg(not(target_arch = "aarch64"))]
    pub use fearless_simd::Fallback as Narrow;
    #[cfg(target_arch = "aarch64")]
    pub use fearless_simd::Neon as Narrow;
    pub use {Narrow as Middle, Narrow as Wide};

    #[cfg(target_arch = "aarch64")]
    isa!(Narrow, fused: true);

    #[cfg(not(target_arch = "aarch64"))]
    impl super::Isa for Narrow {
        const FUSED: bool = false;

        #[inline(always)]
        fn proof() -> Self {
            Self::new()
        }
    }
}
