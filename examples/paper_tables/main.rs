//! Prints our figures beside those of the paper. `docs/method.md` explains where they differ.

mod experiments;

fn main() {
    println!(
        "scheme     nodes       m example   end steps epsilon |  printed error, calls | recomputed error, calls | ours"
    );
    for experiment in experiments::experiments() {
        let show = |(error, calls): experiments::Figures| format!("{error:15.5e} {calls:6}");
        let ours = experiment.run().map_or_else(|error| format!(" {error}"), show);
        println!(
            "{} |{} |  {} |{ours}",
            experiment.label,
            show(experiment.printed),
            show(experiment.expected)
        );
    }
}
