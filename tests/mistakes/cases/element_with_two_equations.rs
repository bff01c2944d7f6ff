picard::ode! {
    Model {
        state x[3];
        for i in 0..3 {
            dx[i]/dt = 1;
        }
        dx[1]/dt = 2;
    }
}

fn main() {}
