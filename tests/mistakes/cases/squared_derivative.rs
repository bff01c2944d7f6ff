picard::ode! {
    Model {
        d2x/dt2 = -dx/dt^2;
    }
}

fn main() {}
