picard::ode! {
    Model {
        dx/dt = 1;
        every 1 - 1 { x = 0; }
    }
}

fn main() {}
