picard::ode! {
    Model {
        let a = b + 1;
        let b = a * x;
        dx/dt = a;
    }
}

fn main() {}
