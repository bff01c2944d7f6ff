//! The YAML file, which names the files of a problem.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::io::text::{self, TextFile};

const INDEX: TextFile = TextFile {
    name: "the YAML file of a PEtab problem",
    max_bytes: 1 << 20,
    if_too_large: "give the YAML file that names the model and the tables",
    if_not_text: "unpack it if it is an archive, and give its YAML file",
    decode: text::guessed,
};

#[derive(Deserialize)]
#[serde(untagged, expecting = "a name of a file, or a list of them")]
enum Names {
    One(String),
    Several(Vec<String>),
}

#[derive(Deserialize)]
struct Version {
    format_version: String,
    #[serde(default)]
    extensions: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
struct Index {
    parameter_file: Names,
    problems: Vec<Part>,
}

#[derive(Deserialize)]
struct Part {
    sbml_files: Names,
    condition_files: Names,
    observable_files: Names,
    measurement_files: Names,
}

pub(super) struct Files {
    pub model: PathBuf,
    pub parameters: Vec<PathBuf>,
    pub conditions: Vec<PathBuf>,
    pub observables: Vec<PathBuf>,
    pub measurements: Vec<PathBuf>,
}

impl Files {
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = text::read(path, &INDEX)?;
        let unreadable = |error: serde_saphyr::Error| {
            format!("{}; give the YAML file of a PEtab problem", error.without_snippet())
        };
        let Version { format_version, extensions } =
            serde_saphyr::from_str(&text).map_err(unreadable)?;
        if format_version.split('.').next() != Some("1") {
            return Err(format!(
                "version {format_version:?} of PEtab is not supported; write the problem in version 1"
            ));
        } else if let Some(name) = extensions.keys().next() {
            return Err(format!(
                "the extension {name:?} is not supported; write the problem without it"
            ));
        }
        let Index { parameter_file, problems } =
            serde_saphyr::from_str(&text).map_err(unreadable)?;
        let paths = |names| {
            let names = match names {
                Names::One(name) => vec![name],
                Names::Several(names) => names,
            };
            Vec::from_iter(names.into_iter().map(|name| path.parent().unwrap_or(path).join(name)))
        };
        let [part]: [Part; 1] = only(problems, "problems")?;
        let [model] = only(paths(part.sbml_files), "sbml_files")?;
        let [parameters, conditions, observables, measurements] =
            [parameter_file, part.condition_files, part.observable_files, part.measurement_files]
                .map(paths);
        Ok(Self { model, parameters, conditions, observables, measurements })
    }
}

fn only<T>(list: Vec<T>, name: &str) -> Result<[T; 1], String> {
    list.try_into().map_err(|list: Vec<T>| {
        format!(
            "it has {} `{name}`, but only one is supported; make a problem of each model",
            list.len()
        )
    })
}
