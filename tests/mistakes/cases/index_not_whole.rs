picard::ode! {
    Model {
        state x[2];
        dx[0]/dt = x[t];
        dx[1]/dt = 0;
    }
}

fn main() {}
