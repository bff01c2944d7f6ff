picard::ode! {
    Model {
        dx/dt = sinn(x);
    }
}

fn main() {}
