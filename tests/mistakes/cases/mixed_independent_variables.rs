picard::ode! {
    Model {
        dx/dt = y;
        dy/ds = -x;
    }
}

fn main() {}
