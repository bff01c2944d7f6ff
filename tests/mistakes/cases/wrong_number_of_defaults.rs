picard::ode! {
    Model {
        param k[3] = [1, 2];
        dx/dt = k[0];
    }
}

fn main() {}
