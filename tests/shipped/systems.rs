//! Systems that are compiled twice: by `ode!`, and from their text at run time.

use picard::{Declared, Model, Problem, Table, Values};

/// A system whose text is at hand.
pub trait Twice: Declared {
    const TEXT: &str;
}

macro_rules! twice {
    ($($name:ident $body:tt)*) => {$(
        picard::ode! { pub $name $body }

        impl Twice for $name {
            const TEXT: &str = stringify!($name $body);
        }
    )*};
}

twice! {
    Lorenz {
        param sigma = 10, rho = 28, beta = 8 / 3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
    }
    Kepler {
        let pull = (x^2 + y^2)^-1.5;
        dx/dt = u;
        dy/dt = v;
        du/dt = -pull * x;
        dv/dt = -pull * y;
    }
    Pendulum {
        param damping = 0.2, drive = 0.9, frequency = 0.7;
        dangle/dt = speed;
        dspeed/dt = -sin(angle) - damping * speed + drive * cos(frequency * t) * exp(-damping);
        output energy = speed^2 / 2 - cos(angle);
    }
    Ball {
        param drag = 0.1;
        dheight/dt = speed;
        dspeed/dt = -9.81 - drag * speed * abs(speed);
        when height < 0 { speed = -0.8 * speed; }
        track top = max(height);
    }
    Trolley {
        param friction = 0.3;
        d2x/dt2 = 2 * sin(2 * t) - friction * (1 + x^2) * sign(dx/dt);
        (2 + cos(a)) * d2a/dt2 + sin(a) * d2b/dt2 = x - a;
        sin(a) * d2a/dt2 + 2 * d2b/dt2 = -b;
        when x > 100 { dx/dt += 1; }
    }
    Refilled {
        dy/dt = -y * (2 + sin(t));
        every 1 { y = y + 1; }
    }
    Ring {
        const N = 40;
        state x[N];
        for i in 0..N {
            dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + 8;
        }
    }
    Heated {
        param loss = 0.5;
        table outside;
        dwarmth/dt = loss * (outside(t) - warmth) + if t % 1 < 0.5 { 2 } else { 0 };
    }
}

/// `problem` of a system that has no tables, as one of its text.
pub fn as_text<S: Twice + Values>(problem: &Problem<S>) -> Problem<Model> {
    with_numbers::<S>(problem.system().to_vec(), problem.start().to_vec(), problem.span())
}

fn with_numbers<S: Twice>(
    parameters: Vec<f64>,
    start: Vec<f64>,
    span: (f64, f64),
) -> Problem<Model> {
    let model = Model::parse(S::TEXT).unwrap();
    let starts = model.states().into_iter().map(|name| format!("start.{name}"));
    let given = model.parameters().into_iter().zip(parameters).chain(starts.zip(start));
    given.fold(model.problem(span), |problem, (name, value)| problem.with(&name, value))
}

/// A problem of the system with a table over `(0, end)`, in both forms.
pub fn heated(end: f64) -> (Problem<Heated>, Problem<Model>) {
    let outside = Table::cubic([0.0, 0.7, 1.9, 3.0], [1.0, -2.0, 4.0, 0.5]).unwrap();
    let text = with_numbers::<Heated>(vec![0.5], vec![1.0], (0.0, end));
    let typed = Problem::new(Heated { loss: 0.5, outside: outside.clone() }, [1.0], (0.0, end));
    (typed, text.with_table("outside", outside))
}

/// The problem over `(0, end)` that starts from 1, 1.1, 1.2 and so on.
pub fn plain<S: Twice + Default>(end: f64) -> Problem<S> {
    let start = Vec::from_iter((0..S::State::COUNT).map(|i| 1.0 + 0.1 * i as f64));
    Problem::new(S::default(), S::State::read(&start), (0.0, end))
}
