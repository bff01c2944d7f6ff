picard::ode! {
    Model {
        state x[5000];
        for i in 0..5000 {
            dx[i]/dt = 1;
        }
    }
}

fn main() {}
