picard::ode! {
    Model {
        dx/dt * dy/dt = 1;
        dy/dt = 1;
    }
}

fn main() {}
