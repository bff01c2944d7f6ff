picard::ode! {
    Model {
        state x, y, u, v, tension;
        dx/dt = u;
        dy/dt = v;
        du/dt = -tension * x;
        dv/dt = -tension * y - 9.8;
        0 = x^2 + y^2 - 1;
    }
}

fn main() {}
