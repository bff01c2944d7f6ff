picard::ode! {
    Model {
        dx/dt + x = 1;
    }
}

fn main() {}
