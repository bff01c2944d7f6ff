picard::ode! {
    Model {
        dx/dt = y;
        dy/dt = -x;
        init x = 2 * y;
    }
}

fn main() {}
