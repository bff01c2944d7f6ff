picard::ode! {
    Model {
        dx/dt = -x(t - 17);
    }
}

fn main() {}
