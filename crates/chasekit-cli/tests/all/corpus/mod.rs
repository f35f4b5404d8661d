//! The corpus: small programs, each with a snapshot of what users read when they run it.
//!
//! A *case* is a rule file in a group of `tests/cases`, or a folder there with a `main.rls` or `main.dlgp` and the
//! tables that it reads. Its first comments say what to run, and what is right.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `run: COMMAND FLAG...` | Run that on the file |
//! | `ask: QUERY` | Run `chasekit query` with it |
//! | `get: ROW` | One of the rows, in any order and without regard to quotation marks; there are no others |
//! | `exit: N` | The exit code of the query, if not 0 |
//! | `refuse: WORD` | The query exits with 1, and the error has this word |
//! | `or refuse: WORD` | The file is ambiguous, so that is right too |
//! | `never: ROW` | The query may stay open, but must not give this |
//! | `say: WORD` | Run `chasekit chase`, which warns with this word |
//! | `verdict: A or B` | Run `chasekit analyze`, which says one of these |
//!
//! The snapshot `NAME.snap` beside a case has each command with its output, which has to be the same on one thread and
//! on several. A changed snapshot may be accepted once it has been read. What the comments expect holds in any case.

mod case;
mod expectations;

use std::fs;
use std::path::{Path, PathBuf};

use case::Case;

#[test]
fn errors() {
    check_group("errors");
}

#[test]
fn warnings() {
    check_group("warnings");
}

#[test]
fn stops() {
    check_group("stops");
}

#[test]
fn proofs() {
    check_group("proofs");
}

#[test]
fn verdicts() {
    check_group("verdicts");
}

#[test]
fn language() {
    check_group("language");
}

#[test]
fn values() {
    check_group("values");
}

#[test]
fn files() {
    check_group("files");
}

#[test]
fn tables() {
    check_group("tables");
}

#[test]
fn equality() {
    check_group("equality");
}

#[test]
fn endless() {
    check_group("endless");
}

/// The example programs of the library are analysed too, and their snapshots make a group.
#[test]
fn examples() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../chasekit/examples/rules");
    let files = entries(&folder).into_iter().filter(|path| path.extension().is_some_and(|it| it == "rls"));
    check("examples", files.map(|file| Case::with_comments(&file, ["run: analyze"])).collect());
}

fn check_group(group: &str) {
    let paths = entries(&folder_of(group)).into_iter().filter(|path| !is_snapshot(path));
    check(group, paths.map(|path| Case::read(&path)).collect());
}

fn check(group: &str, cases: Vec<Case>) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(folder_of(group));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for case in &cases {
        let mut transcripts = Vec::new();
        for command in case.commands() {
            let run = case.run(&command);
            if let Err(wanted) = expectations::check(case, &command, &run) {
                panic!("{group}/{}: expected {wanted}, but got\n{}", case.name, case.transcript(&command, &run));
            }
            transcripts.push(case.transcript(&command, &run));
        }
        assert!(!transcripts.is_empty(), "{group}/{} runs nothing", case.name);
        settings.bind(|| insta::assert_snapshot!(case.name.as_str(), transcripts.join("\n")));
    }
    for snapshot in entries(&folder_of(group)).iter().filter(|path| path.extension().is_some_and(|it| it == "snap")) {
        let has_case = cases.iter().any(|case| snapshot.file_stem().unwrap() == case.name.as_str());
        assert!(has_case, "{} has no case", snapshot.display());
    }
}

fn folder_of(group: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(group)
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// Also one that waits to be accepted.
fn is_snapshot(path: &Path) -> bool {
    path.file_name().unwrap().to_string_lossy().contains(".snap")
}
