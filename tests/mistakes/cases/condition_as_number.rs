picard::ode! {
    Model {
        dx/dt = x > 0;
    }
}

fn main() {}
