picard::ode! {
    Model {
        dx/dt = if x > 0 { 1 };
    }
}

fn main() {}
