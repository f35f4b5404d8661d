//! The binary, as scripts use it.

mod commands;
mod corpus;
mod explain;
mod inputs;
#[cfg(target_os = "linux")]
mod limits;
mod nemo;
mod shared;

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

#[derive(Debug, PartialEq)]
struct Run {
    code: i32,
    out: String,
    err: String,
}

impl Run {
    fn of(output: Output) -> Self {
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {}", self.err))
    }
}

fn command() -> Command {
    Command::new(env!("CARGO_BIN_EXE_chasekit"))
}

fn run(arguments: &[&dyn AsRef<OsStr>]) -> Run {
    Run::of(command().args(arguments).output().unwrap())
}

fn case(name: &str) -> String {
    format!("{}/../chasekit/examples/rules/{name}.rls", env!("CARGO_MANIFEST_DIR"))
}

fn file(name: &str, text: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    (folder, path)
}
