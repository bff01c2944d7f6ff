picard::ode! {
    Model {
        param k = 1;
        dx/dt = k;
        when x > 1 { k = 0; }
    }
}

fn main() {}
