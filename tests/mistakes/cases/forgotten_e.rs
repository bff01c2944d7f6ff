picard::ode! {
    Model {
        param a;
        dr/dt = a * e * sin(t) + e^(-t);
    }
}

fn main() {}
