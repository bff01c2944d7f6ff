picard::ode! {
    Model {
        param i;
        dv/dt = (i - v) / tau;
    }
}

fn main() {}
