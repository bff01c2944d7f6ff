picard::ode! {
    Model {
        dx/dt = 2x;
    }
}

fn main() {}
