//! The small programs in `tests/cases`, whose first comments say what is right.
//!
//! A case is a folder with a `main.rls` or `main.dlgp`, and any tables that it reads.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `ask: QUERY` | Run `chasekit query` with it |
//! | `get: ROW` | One of the rows, in any order; there are no others |
//! | `exit: N` | The exit code of the query, if not 0 |
//! | `or say: WORD` | The file is ambiguous, so a warning or error with this word is right too |
//! | `never: ROW` | The query may stay open, but must not give this |
//! | `say: WORD` | `chasekit chase` warns, with this word |
//! | `verdict: A or B` | What `chasekit analyze` may say |

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Run, run};

/// The exit code of a run that a limit has stopped.
const STOPPED: i32 = 3;

#[test]
fn language() {
    assert_all_hold("language", 16);
}

#[test]
fn files() {
    assert_all_hold("files", 22);
}

#[test]
fn equality() {
    assert_all_hold("equality", 5);
}

#[test]
fn endless() {
    assert_all_hold("endless", 5);
}

#[test]
fn verdicts() {
    assert_all_hold("verdicts", 7);
}

/// Checks each of the `count` cases in a folder of `tests/cases`, and reports all that fail.
fn assert_all_hold(folder: &str, count: usize) {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(folder)).unwrap();
    let cases: Vec<Case> = entries.map(|entry| Case::read(&entry.unwrap().path())).collect();
    let failure = |case: &Case| case.check().err().map(|reason| format!("{}: {reason}", case.file.display()));
    let mut failures: Vec<String> = cases.iter().filter_map(failure).collect();
    failures.sort();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert_eq!(cases.len(), count);
}

struct Case {
    file: PathBuf,
    comments: Vec<String>,
}

impl Case {
    fn read(folder: &Path) -> Self {
        let file = ["main.rls", "main.dlgp"].map(|name| folder.join(name)).into_iter().find(|file| file.exists());
        let file = file.unwrap_or_else(|| panic!("{} has no main file", folder.display()));
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        let comments = text.trim_start_matches('\u{feff}').lines().map_while(|line| line.strip_prefix('%'));
        Self { file, comments: comments.map(|comment| comment.trim().to_owned()).collect() }
    }

    /// What follows `key` in each comment that starts with it.
    fn all(&self, key: &str) -> Vec<&str> {
        self.comments.iter().filter_map(|comment| Some(comment.strip_prefix(key)?.strip_prefix(':')?.trim())).collect()
    }

    fn check(&self) -> Result<(), String> {
        if ["ask", "say", "verdict"].iter().all(|key| self.all(key).is_empty()) {
            return Err("it expects nothing".to_owned());
        }
        self.all("ask").into_iter().try_for_each(|query| self.check_query(query))?;
        self.all("say").into_iter().try_for_each(|word| self.check_warning(word))?;
        self.all("verdict").into_iter().try_for_each(|verdicts| self.check_verdict(verdicts))
    }

    fn check_query(&self, query: &str) -> Result<(), String> {
        let run = run(&[&"query", &self.file, &"--query", &query]);
        let mut rows: Vec<&str> = run.out.lines().collect();
        let (mut wanted, forbidden) = (self.all("get"), self.all("never"));
        rows.sort_unstable();
        wanted.sort_unstable();
        let code = self.all("exit").first().map_or(0, |code| code.parse().unwrap());
        let is_right = if forbidden.is_empty() {
            run.code == code && rows == wanted
        } else {
            [code, STOPPED].contains(&run.code) && !forbidden.iter().any(|row| rows.contains(row))
        };
        let is_excused = self.all("or say").iter().any(|word| self.says(&run, word));
        expect(is_right || is_excused, &format!("exit code {code} and {wanted:?}, without {forbidden:?}"), &run)
    }

    fn check_warning(&self, word: &str) -> Result<(), String> {
        let run = run(&[&"chase", &self.file]);
        let warns = run.code == 0 && run.err.contains("warning") && self.says(&run, word);
        expect(warns, &format!("a warning with `{word}`"), &run)
    }

    fn check_verdict(&self, verdicts: &str) -> Result<(), String> {
        let run = run(&[&"analyze", &self.file, &"--json"]);
        let is_right = run.code == 0 && verdicts.split(" or ").any(|verdict| run.json()["verdict"] == verdict);
        expect(is_right, &format!("the verdict {verdicts}"), &run)
    }

    /// Whether a message has `word`. The name of the case, which is in each path, does not count.
    fn says(&self, run: &Run, word: &str) -> bool {
        run.err.replace(self.file.parent().unwrap().to_str().unwrap(), "").contains(word)
    }
}

fn expect(is_right: bool, wanted: &str, run: &Run) -> Result<(), String> {
    let Run { code, out, err } = run;
    if is_right { Ok(()) } else { Err(format!("expected {wanted}, but it exits with {code} after\n{out}{err}")) }
}
