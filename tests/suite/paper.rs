//! Every result of the paper.

#[path = "../../examples/paper_tables/experiments.rs"]
mod experiments;

use picard::{Error, Status};

#[test]
fn every_row_is_reproduced() {
    assert_eq!(experiments::experiments().count(), 33);
    for experiment in experiments::experiments() {
        let (label, (error, calls)) = (&experiment.label, experiment.expected);
        match experiment.run() {
            // The author's program went on from an interval that had not converged.
            outcome if experiment.printed.0 == 14.4197 => {
                assert!(matches!(
                    outcome,
                    Err(Error::Failed { status: Status::NotConverged { interval: 1 }, .. })
                ));
            }
            Ok(ours) => {
                assert!(ours.1 == calls && (ours.0 / error - 1.0).abs() < 1e-3, "{label}: {ours:?}")
            }
            Err(failure) => panic!("{label}: {failure}"),
        }
    }
}
