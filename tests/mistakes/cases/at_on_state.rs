picard::ode! {
    Model {
        dx/dt = 1;
        at 2 * x { x = 0; }
    }
}

fn main() {}
