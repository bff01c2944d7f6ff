//! Each mistake in `ode!` gives one compile error, at the offending token.
//!
//! The cases are compiled against the library that this test was built with. trybuild would first check
//! the core and all its dependencies anew, which takes twenty times as long as the cases.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/mistakes");

fn files(folder: &Path, prefix: &str, suffix: &str) -> Vec<PathBuf> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let names = names.filter_map(|name| name.into_string().ok());
    let wanted = names.filter(|name| name.starts_with(prefix) && name.ends_with(suffix));
    wanted.map(|name| folder.join(name)).collect()
}

/// The compiler's complaints about `case`, without its closing count of them.
fn complaints(case: &Path) -> String {
    let program = env::current_exe().unwrap();
    let dependencies = program.parent().unwrap();
    // There is one for each set of features. Cargo has just brought ours up to date, so the newest is too.
    let builds = files(dependencies, "libpicard-", ".rlib").into_iter();
    let library = builds.max_by_key(|path| path.metadata().unwrap().modified().unwrap()).unwrap();
    let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--emit=metadata", "--out-dir", env!("CARGO_TARGET_TMPDIR")])
        .arg(format!("-Ldependency={}", dependencies.display()))
        .arg(format!("--extern=picard={}", library.display()))
        .arg(case.strip_prefix(FOLDER).unwrap())
        .current_dir(FOLDER)
        .output()
        .unwrap();
    let text = String::from_utf8(output.stderr).unwrap().replace("cases\\", "cases/");
    match text.strip_suffix("\nerror: aborting due to 1 previous error\n\n") {
        Some(complaints) => complaints.to_owned(),
        None => panic!("{} must give one error, and no warning:\n{text}", case.display()),
    }
}

#[test]
fn mistakes_give_one_clear_error() {
    let cases = files(&Path::new(FOLDER).join("cases"), "", ".rs");
    assert!(!cases.is_empty());
    for case in cases {
        let (found, expected) = (complaints(&case), case.with_extension("stderr"));
        if env::var_os("PICARD_OVERWRITE").is_some() {
            fs::write(&expected, &found).unwrap();
        }
        let expected = fs::read_to_string(expected).unwrap_or_default().replace("\r\n", "\n");
        assert!(found == expected, "expected:\n{expected}\nfound:\n{found}");
    }
}
