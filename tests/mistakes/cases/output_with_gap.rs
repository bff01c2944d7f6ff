picard::ode! {
    Model {
        dx/dt = 1;
        output y[1] = x;
    }
}

fn main() {}
