picard::ode! {
    Model {
        dx/dt = x.sin();
    }
}

fn main() {}
