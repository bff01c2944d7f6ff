//! Each mistake in `ode!` gives one compile error, at the offending token.

#[test]
fn mistakes_give_one_clear_error() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
