picard::ode! {
    Model {
        param a[2][2];
        dx/dt = a[1];
    }
}

fn main() {}
