picard::ode! {
    Model {
        dx/dt = atan2(x);
    }
}

fn main() {}
