picard::ode! {
    Model {
        state x, y, z;
        dx/dt = y;
        0 = x + y + z;
    }
}

fn main() {}
