picard::ode! {
    Model {
        dx/dt = 1;
        when x == 1 { stop; }
    }
}

fn main() {}
