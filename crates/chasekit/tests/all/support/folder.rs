//! Programs with files beside them.

use std::fs;
use std::io::Write;

use chasekit::files::Existing;
use chasekit::{Chase, Options, Program};

use super::listed;

pub struct Folder(pub tempfile::TempDir);

/// The facts of a chase, and all its warnings in one text.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub facts: Vec<String>,
    pub warnings: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    pub fn text_of(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn program(&self, rules: &str) -> Result<Program, String> {
        let mut program = rules.parse::<Program>().map_err(|error| error.to_string())?;
        program.allow_imports(self.0.path());
        Ok(program)
    }

    pub fn chase(&self, rules: &str) -> Result<Outcome, String> {
        self.chase_with(rules, Options::new())
    }

    pub fn chase_with(&self, rules: &str, options: Options) -> Result<Outcome, String> {
        let model = Chase::with_options(&self.program(rules)?, options).finish().map_err(|error| error.to_string())?;
        Ok(Outcome {
            facts: listed(model.facts()),
            warnings: model.warnings().iter().map(ToString::to_string).collect(),
        })
    }

    /// The facts of a chase that has nothing to warn of.
    #[track_caller]
    pub fn facts(&self, rules: &str) -> Vec<String> {
        let Outcome { facts, warnings } = self.chase(rules).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(warnings, "");
        facts
    }

    pub fn export(&self, program: &Program) -> Result<(), String> {
        let model = chasekit::chase(program).unwrap();
        let written = model.facts().export(self.0.path(), Existing::Overwrite, &Options::new());
        written.map(drop).map_err(|error| error.to_string())
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
pub fn assert_says(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "expected {words:?} in:\n{message}");
}
