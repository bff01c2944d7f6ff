//! Small models in SBML, against closed forms.

mod events;
mod mathematics;
mod petab;
mod refusals;
mod species;

use picard::{Model, Solution, Solver};

use crate::backends::assert_close;

/// The MathML of a `formula` in prefix form, such as `(times k (power S 2))`. A head that begins with `@` is a function of the model.
fn math(formula: &str) -> String {
    let symbol =
        |name| format!(r#"<csymbol definitionURL="http://www.sbml.org/sbml/symbols/{name}"/>"#);
    let (spaced, mut open, mut xml) =
        (formula.replace('(', " (").replace(')', " ) "), Vec::new(), String::new());
    for word in spaced.split_whitespace() {
        xml += &match word.strip_prefix('(') {
            Some(
                tag @ ("piecewise" | "piece" | "otherwise" | "degree" | "logbase" | "lambda"
                | "bvar"),
            ) => {
                open.push(tag);
                format!("<{tag}>")
            }
            Some(head) => {
                open.push("apply");
                match head.strip_prefix('@') {
                    Some(function) => format!("<apply><ci>{function}</ci>"),
                    None if matches!(head, "rateOf" | "delay") => {
                        format!("<apply>{}", symbol(head))
                    }
                    None => format!("<apply><{head}/>"),
                }
            }
            None if word == ")" => format!("</{}>", open.pop().unwrap()),
            None if word == "TIME" => symbol("time"),
            None if word.starts_with('<') => word.replace('~', " "),
            None if word.parse::<f64>().is_ok() => format!("<cn> {word} </cn>"),
            None => format!("<ci> {word} </ci>"),
        };
    }
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{xml}</math>"#)
}

/// A file of Level 3 with each of `items` on a line, in the list that it belongs to. Formulas stand in braces.
fn file(items: &[&str]) -> String {
    let item = |item: &&str| {
        let list = match item[1..].split([' ', '>']).next().unwrap() {
            "species" => "Species".to_owned(),
            name if name.ends_with("Rule") => "Rules".to_owned(),
            name => format!("{}{}s", name[..1].to_uppercase(), &name[1..]),
        };
        let parts = item.split(['{', '}']).enumerate();
        let xml = String::from_iter(
            parts.map(|(k, part)| if k % 2 == 1 { math(part) } else { part.to_owned() }),
        );
        format!("<listOf{list}>{xml}</listOf{list}>\n")
    };
    let root =
        r#"<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">"#;
    format!("{root}<model>\n{}</model></sbml>", String::from_iter(items.iter().map(item)))
}

/// The model of `items`, whose text is the same model.
fn model(items: &[&str]) -> Model {
    let model = Model::parse(&file(items)).unwrap();
    assert_eq!(Model::parse(&model.to_string()).unwrap(), model);
    model
}

fn solve(items: &[&str], end: f64) -> Solution<Model> {
    Solver::auto().solve(&model(items).problem((0.0, end))).unwrap()
}

#[track_caller]
fn assert_ends(solution: &Solution<Model>, expected: &[(&str, f64)]) {
    for &(name, value) in expected {
        println!("{name}");
        assert_close(solution.value(name).unwrap(), value, 1e-6);
    }
}
