picard::ode! {
    Model {
        dx/dt = -x;
        dx/dt = x;
    }
}

fn main() {}
