//! Sparse stiff systems, which the benchmark shares.

use picard::ode;

ode! {
    /// The air pollution model of Verwer, "Gauss-Seidel iteration for stiff ODEs from chemical kinetics", 1994.
    pub Pollution {
        param sun = 0.35;
        let r1 = sun * no2;
        let r2 = 26.6 * no * o3;
        let r3 = 12300 * ho2 * no;
        let r4 = 0.00086 * hcho;
        let r5 = 0.00082 * hcho;
        let r6 = 15000 * hcho * oh;
        let r7 = 0.00013 * ald;
        let r8 = 24000 * ald * oh;
        let r9 = 16500 * c2o3 * no;
        let r10 = 9000 * c2o3 * no2;
        let r11 = 0.022 * pan;
        let r12 = 12000 * meo2 * no;
        let r13 = 1.88 * ch3o;
        let r14 = 16300 * no2 * oh;
        let r15 = 4.8e6 * o3p;
        let r16 = 0.00035 * o3;
        let r17 = 0.0175 * o3;
        let r18 = 1e8 * o1d;
        let r19 = 4.44e11 * o1d;
        let r20 = 1240 * so2 * oh;
        let r21 = 2.1 * no3;
        let r22 = 5.78 * no3;
        let r23 = 0.0474 * no2 * o3;
        let r24 = 1780 * no3 * no2;
        let r25 = 3.12 * n2o5;
        dno2/dt = r2 + r3 + r9 + r11 + r12 + r22 + r25 - r1 - r10 - r14 - r23 - r24;
        dno/dt = r1 + r21 - r2 - r3 - r9 - r12;
        do3p/dt = r1 + r17 + r19 + r22 - r15;
        do3/dt = r15 - r2 - r16 - r17 - r23;
        dho2/dt = 2 * r4 + r6 + r7 + r13 + r20 - r3;
        doh/dt = r3 + 2 * r18 - r6 - r8 - r14 - r20;
        dhcho/dt = r13 - r4 - r5 - r6;
        dco/dt = r4 + r5 + r6 + r7;
        dald/dt = -r7 - r8;
        dmeo2/dt = r7 + r9 - r12;
        dc2o3/dt = r8 + r11 - r9 - r10;
        dco2/dt = r9;
        dpan/dt = r10 - r11;
        dch3o/dt = r12 - r13;
        dhno3/dt = r14;
        do1d/dt = r16 - r18 - r19;
        dso2/dt = -r20;
        dso4/dt = r20;
        dno3/dt = r23 + r25 - r21 - r22 - r24;
        dn2o5/dt = r24 - r25;
    }
}

pub const POLLUTION_START: [f64; 20] = [
    0.0, 0.2, 0.0, 0.04, 0.0, 0.0, 0.1, 0.3, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.007, 0.0,
    0.0, 0.0,
];

/// Declares Fisher's equation on `$n` points of the unit interval, with 1 at its left and 0 at its right.
macro_rules! fisher_line {
    ($name:ident, $n:literal) => {
        picard::ode! {
            pub $name {
                const N = $n;
                param growth = 5;
                state u[N];
                for i in 0..N {
                    let left = if i > 0 { u[i - 1] } else { 1 };
                    let right = if i < N - 1 { u[i + 1] } else { 0 };
                    du[i]/dt = 0.1 * (N + 1)^2 * (left - 2 * u[i] + right) + growth * u[i] * (1 - u[i]);
                }
            }
        }
    };
}
pub(crate) use fisher_line;

fisher_line!(Line100, 100);
