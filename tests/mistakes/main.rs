//! Each mistake in `ode!` gives one compile error, at the offending token.
//!
//! The cases are compiled against the library that this test was built with. trybuild would first check
//! the core and all its dependencies anew, which takes twenty times as long as the cases.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/mistakes");

fn files(folder: &Path, prefix: &str, suffix: &str) -> Vec<PathBuf> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let names = names.filter_map(|name| name.into_string().ok());
    let wanted = names.filter(|name| name.starts_with(prefix) && name.ends_with(suffix));
    wanted.map(|name| folder.join(name)).collect()
}

/// Checks `source` against `library`.
fn compile(source: &Path, library: &Path) -> Output {
    Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--emit=metadata", "--out-dir", env!("CARGO_TARGET_TMPDIR")])
        .arg(format!("-Ldependency={}", library.parent().unwrap().display()))
        .arg(format!("--extern=picard={}", library.display()))
        .arg(source.strip_prefix(FOLDER).unwrap())
        .current_dir(FOLDER)
        .output()
        .unwrap()
}

/// There is a build for each set of features and each toolchain. Cargo has just brought ours up to date, so
/// the newest that this compiler accepts is too.
fn library() -> PathBuf {
    let mut builds = files(env::current_exe().unwrap().parent().unwrap(), "libpicard-", ".rlib");
    builds.sort_by_key(|path| path.metadata().unwrap().modified().unwrap());
    let correct = Path::new(FOLDER).join("correct.rs");
    let accepted = builds.into_iter().rfind(|build| compile(&correct, build).status.success());
    accepted.expect("a correct system compiles against some build of the library")
}

/// What is wrong with the compiler's complaints about `case`, if anything.
fn difference(case: &Path, library: &Path) -> Option<String> {
    let text = String::from_utf8(compile(case, library).stderr).unwrap();
    let text = text.replace("cases\\", "cases/");
    let Some(found) = text.strip_suffix("\nerror: aborting due to 1 previous error\n\n") else {
        return Some(format!("{} must give one error, and no warning:\n{text}", case.display()));
    };
    let expected = case.with_extension("stderr");
    if env::var_os("PICARD_OVERWRITE").is_some() {
        fs::write(&expected, found).unwrap();
    }
    let expected = fs::read_to_string(expected).unwrap_or_default().replace("\r\n", "\n");
    (found != expected).then(|| format!("expected:\n{expected}\nfound:\n{found}"))
}

#[test]
fn mistakes_give_one_clear_error() {
    let (cases, library) = (files(&Path::new(FOLDER).join("cases"), "", ".rs"), library());
    assert!(!cases.is_empty());
    let differences = Vec::from_iter(cases.iter().filter_map(|case| difference(case, &library)));
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
