picard::ode! {
    Model {
        x * dx/dt = 1;
    }
}

fn main() {}
