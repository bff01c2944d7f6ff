//! The comparisons of native vectors, and the uses of their masks.
//!
//! Under SSE2 and AVX2, `fearless_simd` passes every mask through an array. With debug assertions each such
//! pass is checked, and so stays in memory: that doubles the code, and slows its build and its run. So there
//! the masks go as vectors of integers, to the same instructions.

use fearless_simd::prelude::*;

/// A native vector of the instruction set `S`.
pub trait Masked<S: Simd>: SimdFloat<S> {
    /// Whether a mask is a vector of integers, so that `to_vector` and `from_vector` are free.
    const MASK_IS_VECTOR: bool = false;

    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        self.simd_lt(other)
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self::Mask {
        self.simd_le(other)
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self::Mask {
        self.simd_eq(other)
    }

    #[inline(always)]
    fn blend(mask: Self::Mask, yes: Self, no: Self) -> Self {
        mask.select(yes, no)
    }

    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        mask.any_true()
    }

    #[inline(always)]
    fn all(proof: S, truth: bool) -> Self::Mask {
        SimdMask::splat(proof, truth)
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl<S: Simd, V: SimdFloat<S>> Masked<S> for V {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use fearless_simd::prelude::*;
    use fearless_simd::{Avx2, Avx512, Sse2, f32x4, f32x8, f32x16, f64x2, f64x4, f64x8, kernel};

    use super::Masked;

    impl Masked<Avx512> for f32x16<Avx512> {}
    impl Masked<Avx512> for f64x8<Avx512> {}

    /// `$blend` is an expression of the registers `$mask`, `$yes` and `$no`.
    macro_rules! masked {
        (
            $isa:ident $vector:ident: $($comparison:ident $compare:path),*; $signs:path;
            |$mask:ident, $yes:ident, $no:ident| $blend:expr
        ) => {
            impl Masked<$isa> for $vector<$isa> {
                const MASK_IS_VECTOR: bool = true;

                $(#[inline(always)]
                fn $comparison(self, other: Self) -> Self::Mask {
                    kernel!(
                        #[inline(always)]
                        fn compare(proof: $isa, a: $vector<$isa>, b: $vector<$isa>) -> $vector<$isa> {
                            $compare(a.into(), b.into()).simd_into(proof)
                        }
                    );
                    SimdMask::from_vector(compare(self.token(), self, other).bitcast())
                })*

                #[inline(always)]
                fn blend(mask: Self::Mask, yes: Self, no: Self) -> Self {
                    kernel!(
                        #[inline(always)]
                        fn blend(proof: $isa, mask: $vector<$isa>, yes: $vector<$isa>, no: $vector<$isa>) -> $vector<$isa> {
                            let ($mask, $yes, $no) = (mask.into(), yes.into(), no.into());
                            $blend.simd_into(proof)
                        }
                    );
                    blend(yes.token(), mask.to_vector().bitcast(), yes, no)
                }

                #[inline(always)]
                fn any(mask: Self::Mask) -> bool {
                    kernel!(
                        #[inline(always)]
                        fn any(proof: $isa, mask: $vector<$isa>) -> bool {
                            $signs(mask.into()) != 0
                        }
                    );
                    any(mask.token(), mask.to_vector().bitcast())
                }

                #[inline(always)]
                fn all(proof: $isa, truth: bool) -> Self::Mask {
                    SimdMask::from_vector(SimdBase::splat(proof, if truth { -1 } else { 0 }))
                }
            }
        };
    }

    masked!(
        Avx2 f32x8:
        below _mm256_cmp_ps::<_CMP_LT_OQ>, at_most _mm256_cmp_ps::<_CMP_LE_OQ>, equals _mm256_cmp_ps::<_CMP_EQ_OQ>;
        _mm256_movemask_ps;
        |mask, yes, no| _mm256_blendv_ps(no, yes, mask)
    );
    masked!(
        Avx2 f64x4:
        below _mm256_cmp_pd::<_CMP_LT_OQ>, at_most _mm256_cmp_pd::<_CMP_LE_OQ>, equals _mm256_cmp_pd::<_CMP_EQ_OQ>;
        _mm256_movemask_pd;
        |mask, yes, no| _mm256_blendv_pd(no, yes, mask)
    );
    masked!(
        Sse2 f32x4:
        below _mm_cmplt_ps, at_most _mm_cmple_ps, equals _mm_cmpeq_ps;
        _mm_movemask_ps;
        |mask, yes, no| _mm_or_ps(_mm_and_ps(mask, yes), _mm_andnot_ps(mask, no))
    );
    masked!(
        Sse2 f64x2:
        below _mm_cmplt_pd, at_most _mm_cmple_pd, equals _mm_cmpeq_pd;
        _mm_movemask_pd;
        |mask, yes, no| _mm_or_pd(_mm_and_pd(mask, yes), _mm_andnot_pd(mask, no))
    );
}
