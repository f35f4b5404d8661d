//! Why a command did not succeed, in words and as an exit code.

use std::process::ExitCode;

use chasekit::{Error, InputError, Limit, Open, Stopped};

/// The exit code of a command that a limit or a signal has stopped.
pub const EXIT_STOPPED: u8 = 3;

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Failure {
    /// The library has returned an error.
    Run(Error),
    /// The answers to a query are not proved complete.
    Open(Box<Open>),
    /// A limit has stopped the analysis, the check of a certificate, or the search for a proof.
    Stopped(Limit),
    /// A limit was reached before the rule files were read.
    Unread(Limit),
    /// A limit was reached before the files of `--out` were written.
    Unwritten(Limit),
    /// Standard output could not be written.
    Output(std::io::Error),
    /// The command cannot do what was asked, for the given reason.
    Rejected(String),
    /// `--check` was given, and termination is not proved.
    NotProved,
    /// What `explain` was asked about does not hold. The command has printed that already.
    DoesNotHold,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Run(error)
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Run(error.into())
    }
}

/// The line of help, if any, that follows the message for a stop by `limit`.
fn limit_hint(limit: Limit) -> &'static str {
    match limit {
        Limit::Nulls => "\nhelp: raise --max-nulls",
        Limit::Facts => "\nhelp: raise --max-facts",
        Limit::Memory => "\nhelp: raise --max-memory",
        Limit::Time => "\nhelp: raise --timeout",
        Limit::Runaway => {
            "\nhelp: `chasekit analyze` says why; to go on, lift the cap with `--max-nulls unlimited`, or set a limit such as --max-facts"
        }
        Limit::TextSize => {
            "\nhelp: a computed text has at most 1 MiB; look for a rule that makes one longer and longer"
        }
        _ => "",
    }
}

/// The message for a stop by `limit` in the middle of `activity`.
pub fn cut_off(limit: Limit, activity: &str) -> String {
    let how = if limit == Limit::Cancelled { "interrupted: " } else { "" };
    format!("{how}stopped by {limit}, while {activity}{}", limit_hint(limit))
}

fn stop_message(stopped: Stopped) -> String {
    let how = if stopped.limit() == Limit::Cancelled { "interrupted: " } else { "" };
    let tree = "\nhelp: the tree chase takes these rules, and needs far less memory: try --tree";
    format!("{how}{stopped}{}{}", limit_hint(stopped.limit()), if stopped.suits_tree_chase() { tree } else { "" })
}

impl Failure {
    /// The limit that has stopped the command, if one has.
    pub fn limit(&self) -> Option<Limit> {
        match self {
            Self::Run(error) => error.limit(),
            Self::Open(open) => Some(open.stopped().limit()),
            Self::Stopped(limit) | Self::Unread(limit) | Self::Unwritten(limit) => Some(*limit),
            _ => None,
        }
    }

    /// The exit code for this failure, and its message unless the command has printed one already.
    pub fn into_report(self) -> (ExitCode, Option<String>) {
        let (code, message) = match self {
            Self::Run(Error::Stopped(stopped)) if stopped.limit() == Limit::Runaway => (
                EXIT_STOPPED,
                stop_message(stopped) + "\nhelp: `chasekit query` needs no finished chase for its answers",
            ),
            Self::Run(Error::Stopped(stopped)) => (EXIT_STOPPED, stop_message(stopped)),
            Self::Open(open) => (EXIT_STOPPED, format!("{open}\n{}", stop_message(open.stopped()))),
            Self::Run(error @ (Error::Inconsistent(_) | Error::Clash(_))) => (5, error.to_string()),
            Self::Run(error) => (1, error.to_string()),
            Self::Stopped(limit) => (EXIT_STOPPED, format!("stopped by {limit}{}", limit_hint(limit))),
            Self::Unread(limit) => {
                let tables = "\nhelp: facts take far less time and memory in a table, which `@import` reads";
                let tables = if limit == Limit::Cancelled { "" } else { tables };
                (EXIT_STOPPED, cut_off(limit, "the rule files were read") + tables)
            }
            Self::Unwritten(limit) => (EXIT_STOPPED, cut_off(limit, "the tables were written, so no file has changed")),
            Self::Output(error) => (1, format!("error: cannot write to standard output: {error}")),
            Self::Rejected(reason) => (1, format!("error: {reason}")),
            Self::NotProved => (4, "--check fails, as termination is not proved".to_owned()),
            Self::DoesNotHold => return (ExitCode::from(6), None),
        };
        (ExitCode::from(code), Some(message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advice_to_raise_a_limit_names_its_flag() {
        for (limit, flag) in [
            (Limit::Nulls, "--max-nulls"),
            (Limit::Facts, "--max-facts"),
            (Limit::Memory, "--max-memory"),
            (Limit::Time, "--timeout"),
            (Limit::Runaway, "--max-nulls unlimited"),
        ] {
            let (_, message) = Failure::Stopped(limit).into_report();
            let message = message.unwrap();
            assert!(message.contains(flag), "{message}");
        }
    }
}
