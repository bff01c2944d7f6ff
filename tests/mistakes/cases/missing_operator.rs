picard::ode! {
    Model {
        dx/dt = 2 x;
    }
}

fn main() {}
