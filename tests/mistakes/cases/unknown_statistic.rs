picard::ode! {
    Model {
        dx/dt = 1;
        track middle = median(x);
    }
}

fn main() {}
