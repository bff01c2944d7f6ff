picard::ode! {
    Model {
        table weight;
        dx/dt = weight;
    }
}

fn main() {}
