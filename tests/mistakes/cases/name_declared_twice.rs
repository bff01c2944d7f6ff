picard::ode! {
    Model {
        param x = 1;
        dx/dt = -x;
    }
}

fn main() {}
