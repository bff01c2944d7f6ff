picard::ode! {
    Model {
        fn hill(x, half) = x / (half + x);
        dx/dt = hill(x);
    }
}

fn main() {}
