picard::ode! {
    Model {
        state x[100];
        for i in 0..100 {
            dx[i]/dt = x[i + 1];
        }
    }
}

fn main() {}
