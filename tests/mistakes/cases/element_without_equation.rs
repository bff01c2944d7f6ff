picard::ode! {
    Model {
        state x[3];
        for i in 0..2 {
            dx[i]/dt = 1;
        }
    }
}

fn main() {}
