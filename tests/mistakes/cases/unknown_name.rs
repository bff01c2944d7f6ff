picard::ode! {
    Model {
        param sigma = 10;
        dx/dt = sigam * x;
    }
}

// Uses of the system add no further errors.
fn main() {
    let system = Model { sigma: 1.0, ..Model::default() };
    let problem = picard::Problem::new(system, ModelState { x: 1.0 }, (0.0, 1.0));
    println!("{}", picard::Solver::new().solve(&problem).unwrap().last().x);
}
