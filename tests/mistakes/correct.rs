//! A system without a mistake, which shows that the compiler can use a build of the library.

picard::ode! { Decay { dy/dt = -y; } }

fn main() {}
