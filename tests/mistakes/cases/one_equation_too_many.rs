picard::ode! {
    Model {
        dx/dt = -x;
        0 = x - 1;
    }
}

fn main() {}
