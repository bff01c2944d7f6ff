//! Each function of the language, in lanes and on the device, against the standard library.

use std::sync::LazyLock;

use picard::__private as math;
use picard_core::__backend::{Elementary, Function, Precision, in_lanes};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const SAMPLES: usize = 60_000;

/// The first and the second arguments in each precision. Drawing them takes longer than most tests.
static ARGUMENTS: LazyLock<[(Precision, [Vec<f64>; 2]); 2]> = LazyLock::new(|| {
    [Precision::Single, Precision::Double]
        .map(|precision| (precision, [0, 1].map(|seed| arguments(precision, seed))))
});

/// The value of `F` by the standard library.
fn plain<F: Function<N>, const N: usize>(arguments: &[f64; N]) -> f64 {
    F::ELEMENTARY.value([arguments[0], arguments[N - 1]])
}

/// Arguments of every size and kind, as numbers of `precision`.
fn arguments(precision: Precision, seed: u64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    let (tiny, huge) =
        precision.pick((f32::MIN_POSITIVE.into(), f32::MAX.into()), (f64::MIN_POSITIVE, f64::MAX));
    // Around these, exp overflows and vanishes; the last is the `f32` nearest to a multiple of pi / 2.
    let edges = [88.72, 89.4, 103.9, 709.78, 710.47, 745.1, 16367173.0 * 2_f64.powi(72)];
    let special = [0.0, 0.5, 1.0, 2.0, 3.0, tiny / 1024.0, tiny, huge, f64::INFINITY, f64::NAN];
    let special: Vec<_> =
        special.into_iter().chain(edges).flat_map(|value| [value, -value]).collect();
    // Two lists with different seeds hold every pair of special values.
    let pairs = (0..special.len().pow(2))
        .map(|k| special[if seed == 0 { k % special.len() } else { k / special.len() }]);
    let random = (0..SAMPLES).map(|_| {
        let (unit, sign) =
            (rng.random_range(-1.0..1.0), if rng.random_bool(0.6) { 1.0 } else { -1.0 });
        match rng.random_range(0..8) {
            0 | 1 => {
                precision.pick(f32::from_bits(rng.random()).into(), f64::from_bits(rng.random()))
            }
            2 => unit,
            3 => unit * precision.pick(110.0, 750.0),
            4 => sign * (1.0 + unit * 0.5_f64.powi(rng.random_range(0..50))),
            5 => (unit * 2_f64.powi(rng.random_range(0..30))).round() * std::f64::consts::FRAC_PI_2,
            6 => (unit * 40.0).round(),
            _ => unit * 2_f64.powi(rng.random_range(-10..32)),
        }
    });
    pairs.chain(random).map(|value| precision.round(value)).collect()
}

/// The distance from `exact` in units of the last place. Special values must match in kind and sign.
fn ulps(value: f64, exact: f64, precision: Precision) -> f64 {
    let rounded = precision.round(exact);
    if !(rounded.is_finite() && value.is_finite()) || exact == 0.0 {
        let same = value.to_bits() == rounded.to_bits() || (value.is_nan() && rounded.is_nan());
        return if same { 0.0 } else { f64::INFINITY };
    }
    let (digits, least) = precision.pick((23, -126), (52, -1022));
    let exponent = ((exact.to_bits() >> 52 & 0x7ff) as i32 - 1023).max(least);
    (value - exact).abs() / 2_f64.powi(exponent) * 2_f64.powi(digits)
}

fn check<F: Function<N>, const N: usize>(on_cpu: f64, on_gpu: f64) {
    for &(precision, ref columns) in &*ARGUMENTS {
        let rows: Vec<[f64; N]> = (0..columns[0].len())
            .map(|k| std::array::from_fn(|column| columns[column][k]))
            .collect();
        let judge = |place: &str,
                     values: Vec<f64>,
                     bound: f64,
                     excused: &dyn Fn(&[f64; N], f64) -> bool| {
            let errors = rows.iter().zip(values).filter(|(row, value)| !excused(row, *value));
            let errors = errors.map(|(row, value)| {
                // Near its zeros under 0, `lgamma` is a difference of terms of up to this size.
                let exact = plain::<F, N>(row);
                let shift =
                    if F::ELEMENTARY == Elementary::Lgamma && row[0] < 0.0 && exact.abs() < 8.0 {
                        16.0
                    } else {
                        0.0
                    };
                (ulps(value + shift, exact + shift, precision), row, value)
            });
            let (error, row, value) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            println!("{} {place} {precision:?}: {error:.2} ulp", std::any::type_name::<F>());
            assert!(error <= bound, "{row:?} gives {value:e}, not {:e}", plain::<F, N>(row));
        };
        judge("CPU", in_lanes::<F, N>(precision, &rows), on_cpu, &|_, _| false);

        #[cfg(feature = "gpu")]
        if let Some(values) = crate::shaders::on_device::<F, N>(precision, &rows) {
            // WGSL may flush subnormal numbers to zero, and may drop the sign of a zero. Its own roots
            // may give NaN where the argument or the root is infinite, which fails the run.
            let is_root = matches!(F::ELEMENTARY, Elementary::Sqrt | Elementary::Rsqrt);
            let tiny = precision.pick(f32::MIN_POSITIVE.into(), f64::MIN_POSITIVE);
            let excused = |row: &[f64; N], value: f64| {
                row.iter().any(|x| *x != 0.0 && x.abs() < tiny)
                    || (plain::<F, N>(row).abs() < tiny && value.abs() < tiny)
                    || (is_root && (row[0] + plain::<F, N>(row)).is_infinite() && value.is_nan())
            };
            judge("GPU", values, on_gpu, &excused);
        }
        let _ = on_gpu;
    }
}

macro_rules! accuracy {
    ($($test:ident: $function:ident / $arity:literal within $cpu:literal, $gpu:literal;)*) => {$(
        #[test]
        fn $test() {
            check::<math::$function, $arity>($cpu, $gpu);
        }
    )*};
}

accuracy! {
    sin: Sin / 1 within 2.0, 4.0;
    cos: Cos / 1 within 2.0, 4.0;
    exp: Exp / 1 within 2.0, 4.0;
    ln: Ln / 1 within 2.0, 4.0;
    pow: Pow / 2 within 2.0, 4.0;
    abs: Abs / 1 within 0.0, 0.0;
    floor: Floor / 1 within 0.0, 0.0;
    sqrt: Sqrt / 1 within 0.5, 4.0;
    inverse_sqrt: Rsqrt / 1 within 2.0, 4.0;
    cbrt: Cbrt / 1 within 4.0, 4.0;
    expm1: Expm1 / 1 within 4.0, 4.0;
    log1p: Log1p / 1 within 4.0, 4.0;
    log2: Log2 / 1 within 4.0, 4.0;
    log10: Log10 / 1 within 4.0, 4.0;
    hypot: Hypot / 2 within 4.0, 4.0;
    tan: Tan / 1 within 4.0, 4.0;
    asin: Asin / 1 within 4.0, 4.0;
    acos: Acos / 1 within 4.0, 4.0;
    atan: Atan / 1 within 4.0, 4.0;
    atan2: Atan2 / 2 within 4.0, 4.0;
    sinh: Sinh / 1 within 4.0, 4.0;
    cosh: Cosh / 1 within 4.0, 4.0;
    tanh: Tanh / 1 within 4.0, 4.0;
    asinh: Asinh / 1 within 4.0, 4.0;
    acosh: Acosh / 1 within 4.0, 4.0;
    atanh: Atanh / 1 within 4.0, 4.0;
    exprel: Exprel / 1 within 4.0, 4.0;
    round: Round / 1 within 0.0, 0.0;
    erf: Erf / 1 within 4.0, 4.0;
    erfc: Erfc / 1 within 8.0, 8.0;
    gamma: Gamma / 1 within 16.0, 16.0;
    lgamma: Lgamma / 1 within 16.0, 16.0;
}

/// The standard library may be 8 ulp off here, so the value is mpmath's.
#[test]
fn the_f64_nearest_to_a_multiple_of_half_pi_is_reduced_exactly() {
    let rows = [[6381956970095103.0 * 2_f64.powi(797)]];
    let values = in_lanes::<math::Cos, 1>(Precision::Double, &rows).into_iter();
    #[cfg(feature = "gpu")]
    let values = values.chain(
        crate::shaders::on_device::<math::Cos, 1>(Precision::Double, &rows).into_iter().flatten(),
    );
    values.for_each(|value| assert!(ulps(value, -4.687165924254628e-19, Precision::Double) <= 1.0));
}

#[test]
fn a_remainder_is_never_negative_and_off_by_one_rounding_of_the_dividend() {
    let mut rng = StdRng::seed_from_u64(0);
    for precision in [Precision::Single, Precision::Double] {
        let near_multiple = |_| {
            let divisor = precision.round(rng.random_range(0.01..10.0));
            let times = f64::from(rng.random_range(-4000..4000)) / 4.0;
            [precision.round(times * divisor), divisor]
        };
        let rows: Vec<_> = (0..SAMPLES).map(near_multiple).collect();
        let readings = [Some(in_lanes::<math::Remainder, 2>(precision, &rows))].into_iter();
        #[cfg(feature = "gpu")]
        let readings =
            readings.chain([crate::shaders::on_device::<math::Remainder, 2>(precision, &rows)]);
        for (&[x, y], value) in readings.flatten().flat_map(|values| rows.iter().zip(values)) {
            let off = (value - x.rem_euclid(y)).abs();
            let rounding = (x.abs() + y) * precision.pick(f32::EPSILON.into(), f64::EPSILON);
            assert!(
                (0.0..=y).contains(&value) && off.min(y - off) <= rounding,
                "{x} % {y} = {value}"
            );
        }
    }
}
