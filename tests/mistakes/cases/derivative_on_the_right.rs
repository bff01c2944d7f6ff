picard::ode! {
    Model {
        dx/dt = 1;
        dy/dt = dx/dt;
    }
}

fn main() {}
