picard::ode! {
    Model {
        fn even(n) = odd(n - 1);
        fn odd(n) = even(n - 1);
        dx/dt = even(x);
    }
}

fn main() {}
