//! Arrays of two dimensions, arrays of `let`s and `track`s, and `data`.

use picard::{Cpu, Data, Model, Named, Problem, Solver, System, ode};

use super::{assert_refused, assert_values, check, check_against, check_in, problem};
use crate::backends::assert_mentions;
use crate::ways::Ways;

ode! {
    Rotation {
        param A[2][2] = [[0, 1], [-1, 0]];
        state Y[2][2];
        for i in 0..2 {
            init Y[i][i] = 1;
            for j in 0..2 {
                let product[i][j] = sum(k in 0..2, A[i][k] * Y[k][j]);
                dY[i][j]/dt = product[i][j];
                track peak[i][j] = max(Y[i][j]);
            }
        }
    }

    Migration {
        const N = 40;
        param rate = 1;
        data flow[N][N];
        state p[N];
        init p[0] = 1;
        for i in 0..N { dp[i]/dt = rate * sum(j in 0..N, flow[j][i] * p[j] - flow[i][j] * p[i]); }
    }
}

/// A matrix that leads from each node to the next.
fn ring(size: usize) -> Data {
    Data::sparse((size, size), (0..size).map(|i| (i, (i + 1) % size, 1.0))).unwrap()
}

/// A matrix with irregular links.
fn irregular(size: usize) -> Vec<Vec<f64>> {
    let entry = |i: usize, j: usize| {
        if (i * 7 + j * j).is_multiple_of(5) { ((i + 3 * j) as f64).sin() } else { 0.0 }
    };
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

#[test]
fn a_matrix_is_rows_of_numbers() {
    for ending in Ways::all().solve(Problem::with_init(Rotation::default(), (0.0, 2.0))) {
        ending.assert_near(ending.last.Y[1][0], -2_f64.sin(), 10.0);
        ending.assert_near(ending.tracked.peak[0][1], 1.0, 10.0);
    }
    assert_eq!(Rotation::default().value_of("A[1][0]").unwrap(), -1.0);
    let named = problem(
        "param k[2][3]; state u[2][3]; for i in 0..2 { for j in 0..3 { du[i][j]/dt = k[i][j]; } }",
        2.0,
    );
    check(
        &named.with_array("k", [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]),
        &[("u[1][0]", 8.0), ("d(u[0][2])/d(k[0][2])", 2.0)],
    );
}

#[test]
fn heat_decays_on_a_grid_as_its_mode_does() {
    let plate = problem(
        "const N = 12; state u[N][N];
         for i in 0..N { for j in 0..N {
             init u[i][j] = cos(2 * pi * i / N) * cos(2 * pi * j / N) + 2;
             du[i][j]/dt = u[(i + 1) % N][j] + u[(i - 1) % N][j] + u[i][(j + 1) % N] + u[i][(j - 1) % N] - 4 * u[i][j];
         } }",
        1.0,
    );
    check(&plate, &[("u[0][6]", 2.0 - (2.0 * 3_f64.sqrt() - 4.0).exp())]);
}

/// Round a ring, the shares are those of Poisson.
#[test]
fn data_serves_a_declared_system_on_every_back_end() {
    let system = Migration { rate: 2.0, flow: ring(40) };
    for ending in Ways::all().solve(Problem::with_init(system.clone(), (0.0, 1.5))) {
        ending.assert_near(ending.last.p[2], 4.5 * (-3_f64).exp(), 10.0);
    }
    let mut state = MigrationState::default();
    state.p[39] = 1.0;
    assert_eq!(system.slope(0.0, state).p[0], 2.0);
}

#[test]
fn a_sum_over_data_is_the_sum_over_the_same_parameters() {
    let terms = [
        "sum(j in 0..N, A[i][j] * sin(x[j] - x[i]))",
        "sum(j in 0..i, -x[j] * A[j][i] / 2)",
        "sum(j in 2..N, A[i][j] > 0 && j != i, tanh(x[j])) / 4",
        "sum(j in 0..N, A[i][j] * max(x[j], 0))",
        "sum(j in 0..N, A[i][j] * s[j]) + A[i][i]",
        "sum(j in 0..N, (A[i][j] + 0.01) * x[j]) / 3",
    ];
    for (size, term) in [4, 36].into_iter().flat_map(|size| terms.map(|term| (size, term))) {
        let text = |kind| {
            format!(
                "const N = {size}; param k = 0.5; {kind} A[N][N]; state x[N]; output total = sum(i in 0..N, sum(j in 0..N, A[i][j] * x[j]));
                 for i in 0..N {{ init x[i] = cos(i); let s[i] = sin(x[i]); dx[i]/dt = k * ({term}) - x[i]; }}"
            )
        };
        let model = Model::parse(&text("data"))
            .unwrap()
            .with_data("A", Data::from_rows(irregular(size)).unwrap())
            .unwrap();
        let twin = problem(&text("param"), 1.0).with_array("A", irregular(size).concat());
        check_against(&model.problem((0.0, 1.0)), &twin, &["x[3]", "total", "d(x[3])/d(k)"]);
    }
}

#[test]
fn data_can_be_subscripts() {
    let text = "const N = 50; data next[N], speed[N]; state x[N]; for i in 0..N { init x[i] = 1; dx[i]/dt = speed[next[i]] * x[i]; }";
    let model = Model::parse(text)
        .unwrap()
        .with_data("speed", Data::new((0..50).map(|i| f64::from(i) / 50.0)).unwrap())
        .unwrap();
    let reversed =
        model.with_data("next", Data::new((0..50).rev().map(f64::from)).unwrap()).unwrap();
    check_in(Ways::all(), &reversed.problem((0.0, 1.0)), &[("x[9]", 0.8_f64.exp())]);
    assert_mentions(
        model.with_data("next", Data::new([50.0; 50]).unwrap()).unwrap_err(),
        &["`speed[50]` is out of range"],
    );
}

/// In a twisted state, each oscillator of a ring is pulled on by the same angle.
#[test]
fn a_thousand_oscillators_turn_together() {
    let text = "const N = 1000; data A[N][N]; state phase[N];
                for i in 0..N { init phase[i] = 2 * pi * 50 * i / N; dphase[i]/dt = 1 + sum(j in 0..N, A[i][j] * sin(phase[j] - phase[i])); }";
    let network =
        Model::parse(text).unwrap().with_data("A", ring(1000)).unwrap().problem((0.0, 2.0));
    let runs = Solver::auto().sweep([network], &Cpu::new()).unwrap();
    let angle = 2.0 * (1.0 + (std::f64::consts::PI / 10.0).sin());
    assert_values(|name| runs.values(name).unwrap()[0], &[("phase[0]", angle)], 1e-8);
}

#[test]
fn data_that_is_missing_or_does_not_fit_is_an_error() {
    let solve = |flows: &[Data]| {
        let problems = flows.iter().map(|flow| {
            Problem::with_init(Migration { rate: 1.0, flow: flow.clone() }, (0.0, 1.0))
        });
        Solver::auto().sweep(problems, &Cpu::new()).map(drop)
    };
    assert_mentions(solve(&[ring(3)]).unwrap_err(), &["40 by 40", "3 by 3"]);
    assert_mentions(
        solve(&[ring(40), Data::from_rows(irregular(40)).unwrap()]).unwrap_err(),
        &["differ in their `data`"],
    );
    solve(&[ring(40), ring(40)]).unwrap();
    let bare = problem("data w[2]; dx/dt = w[1];", 1.0);
    assert_mentions(Solver::auto().solve(&bare).unwrap_err(), &["`w`", "with_data"]);
    assert_mentions(
        Solver::auto().solve(&bare.with("w[1]", 1.0)).unwrap_err(),
        &["is data", "with_data"],
    );
    assert_mentions(Data::from_rows([&[1.0][..], &[1.0, 2.0]]).unwrap_err(), &["row 1 has 2"]);
    assert_mentions(Data::new([1.0, f64::NAN]).unwrap_err(), &["[1]", "NaN"]);
    assert_mentions(Data::sparse((2, 2), [(2, 0, 1.0)]).unwrap_err(), &["[2][0]"]);
}

#[cfg(feature = "export")]
#[test]
fn a_matrix_is_read_as_programs_save_it() {
    let (folder, right) =
        (tempfile::tempdir().unwrap(), Data::from_rows([[0.0, 1.5], [-2.0, 0.0]]).unwrap());
    let read = |text: &str| {
        std::fs::write(folder.path().join("links.csv"), text).unwrap();
        Data::read_csv(folder.path().join("links.csv"))
    };
    for text in [
        "0,1.5\n-2,0\n",
        "\u{feff}0;1,5\r\n-2;0\r\n",
        "# links\n0.000e+00 1.500e+00\n-2.000e+00  0.000e+00",
        ",0,1\n0,0,1.500\n1,-2,0\n",
        "\"V1\" \"V2\"\n\"1\" 0 1.5\n\"2\" -2 0\n",
        "from\ta\tb\na\t0\t1.5\nb\t-2\t0\n",
    ] {
        assert_eq!(read(text).unwrap(), right, "{text}");
    }
    for (text, words) in [
        ("0,1\n2\n3,4", "line 2 has 1 cells"),
        ("0,1\n2,x", "line 2, number 2"),
        ("0\t1,500\n2\t0", "thousands"),
        ("", "no numbers"),
    ] {
        assert_mentions(read(text).unwrap_err(), &["links.csv", words]);
    }
}

#[cfg(feature = "serde")]
#[test]
fn both_are_stored_and_read_again() {
    let text = serde_json::to_string(&Rotation::default()).unwrap();
    assert_eq!(text, r#"{"A":[[0.0,1.0],[-1.0,0.0]]}"#);
    assert_eq!(serde_json::from_str::<Rotation>(&text).unwrap(), Rotation::default());
    let system = Migration { rate: 2.0, flow: ring(40) };
    assert_eq!(
        serde_json::from_str::<Migration>(&serde_json::to_string(&system).unwrap()).unwrap(),
        system
    );
}

#[test]
fn each_mistake_has_one_error_at_its_token() {
    assert_refused(&[
        ("param A[2][2]; dx/dt = @A[1];", "two dimensions"),
        ("param A[2][2]; dx/dt = A[1@, 1];", "[i][j]"),
        ("param A[2][3]; dx/dt = @A[0][3];", "0 to 1, and 0 to 2"),
        ("param A[2][2]@[2]; dx/dt = 1;", "one or two dimensions"),
        ("param A[2][2] = [[1, 2], @[3]]; dx/dt = 1;", "holds 2, but 1"),
        ("param @A[100][100]; dx/dt = 1;", "at most 4096"),
        ("data @w; dx/dt = 1;", "give its length"),
        ("data w[2] @= [1, 2]; dx/dt = 1;", "no default"),
        (
            "const N = 50; data A[N][N]; state x[N]; for i in 0..N { dx[i]/dt = sum(j in 0..N, A[i][j] * @x[j + 1]); }",
            "out of range",
        ),
        ("dx/dt = s[0]; let @s[1] = x;", "let s[0]"),
    ]);
}
