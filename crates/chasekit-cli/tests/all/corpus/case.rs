//! One program of the corpus, and running it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{Run, command};

/// More than a small machine has cores, so that threads also have to share them.
const SEVERAL_THREADS: &str = "4";

pub struct Case {
    pub name: String,
    file: PathBuf,
    comments: Vec<String>,
}

/// A comment that runs the binary, with what follows its colon.
pub enum Command<'a> {
    Run(&'a str),
    Ask(&'a str),
    Say(&'a str),
    Verdict(&'a str),
}

impl Case {
    pub fn read(path: &Path) -> Self {
        let choices = [path.join("main.rls"), path.join("main.dlgp"), path.to_owned()];
        let file = choices.into_iter().find(|file| file.is_file());
        let file = file.unwrap_or_else(|| panic!("{} has no main file", path.display()));
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        let comments = text.trim_start_matches('\u{feff}').lines().map_while(|line| line.strip_prefix('%'));
        Self { file, ..Self::with_comments(path, comments) }
    }

    pub fn with_comments<'a>(file: &Path, comments: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            name: file.file_stem().unwrap().to_str().unwrap().to_owned(),
            file: file.to_owned(),
            comments: comments.into_iter().map(|comment| comment.trim().to_owned()).collect(),
        }
    }

    fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.comments.iter().filter_map(|comment| comment.split_once(':')).map(|(key, value)| (key, value.trim()))
    }

    /// What follows `key` in each comment that starts with it.
    pub fn all(&self, key: &str) -> Vec<&str> {
        self.pairs().filter(|pair| pair.0 == key).map(|pair| pair.1).collect()
    }

    pub fn commands(&self) -> impl Iterator<Item = Command<'_>> {
        self.pairs().filter_map(|(key, value)| match key {
            "run" => Some(Command::Run(value)),
            "ask" => Some(Command::Ask(value)),
            "say" => Some(Command::Say(value)),
            "verdict" => Some(Command::Verdict(value)),
            _ => None,
        })
    }

    /// Runs a command on one thread and on several, if it takes any.
    pub fn run(&self, command: &Command<'_>) -> Run {
        let arguments = self.arguments(command);
        if ["analyze", "verify"].contains(&arguments[0].as_str()) {
            return self.run_with(&arguments, &[]);
        }
        let run = self.run_with(&arguments, &["--threads", "1"]);
        assert_eq!(run, self.run_with(&arguments, &["--threads", SEVERAL_THREADS]), "{}: {arguments:?}", self.name);
        run
    }

    /// It runs in the folder of the case, so that messages have no path of the machine.
    fn run_with(&self, arguments: &[String], flags: &[&str]) -> Run {
        Run::of(command().current_dir(self.file.parent().unwrap()).args(arguments).args(flags).output().unwrap())
    }

    fn arguments(&self, command: &Command<'_>) -> Vec<String> {
        let mut arguments = match *command {
            Command::Run(line) => shlex::split(line).unwrap(),
            Command::Ask(query) => ["query", "--query", query].map(String::from).to_vec(),
            Command::Say(_) => vec!["chase".to_owned()],
            Command::Verdict(_) => vec!["analyze".to_owned()],
        };
        arguments.insert(1, self.file.file_name().unwrap().to_str().unwrap().to_owned());
        arguments
    }

    /// The command line, and what it has written and returned.
    pub fn transcript(&self, command: &Command<'_>, run: &Run) -> String {
        let arguments = self.arguments(command);
        let mut text = format!("$ chasekit {}\n", shlex::try_join(arguments.iter().map(String::as_str)).unwrap());
        for (stream, written) in [("stdout", &run.out), ("stderr", &run.err)] {
            if !written.is_empty() {
                text += &format!("--- {stream}\n{}\n", written.trim_end());
            }
        }
        // Each system has its own words for a missing file.
        let text = text.replace(&io::Error::from_raw_os_error(2).to_string(), "[no such file]");
        text + &format!("--- exit code {}\n", run.code)
    }
}
