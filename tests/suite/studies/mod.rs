//! Studies, their statistics and their Sobol indices.

mod draws;
mod indices;
mod mistakes;
mod statistics;

use picard::{Model, Study};

/// With so many draws a GPU makes and reduces the runs itself. It is no multiple of a segment's length.
const MANY: usize = 9001;

fn study(text: &str, span: (f64, f64)) -> Study<Model> {
    Study::new(Model::parse(text).unwrap().problem(span))
}
