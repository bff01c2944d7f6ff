//! What the command line leaves in: parts of a benchmark, and workloads.

/// Whether a part is wanted, and the chosen workloads, which are the arguments that are none of the `parts`.
pub fn read(parts: &[&str]) -> (impl Fn(&str) -> bool + use<>, Vec<String>) {
    let (named, chosen): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| parts.contains(&word.as_str()));
    (move |part: &str| named.is_empty() || named.iter().any(|name| name == part), chosen)
}

/// Runs `$race` on each of the workloads that the arguments leave in.
#[macro_export]
macro_rules! over {
    ($chosen:expr, [$($workload:ident),*], |$name:ident| $race:expr) => {{
        let mut results = Vec::new();
        $(
            let $name = $crate::workloads::$workload();
            if $chosen.is_empty() || $chosen.iter().any(|name| name == $name.name) {
                results.push(($name.name, $race?));
            }
        )*
        results
    }};
}
