//! The commands and their flags. The doc comments on variants and fields are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use chasekit::Dialect;
use chasekit::files::Existing;
use clap::builder::BoolishValueParser;
use clap::{ArgGroup, Args, Parser, ValueEnum};

const EXIT_CODES: &str = "Exit codes: 0 done; 1 bad input, or a failed read or write; 2 bad usage; 3 stopped by a limit or \
a signal, or a query is open; 4 --check, and termination is not proved; 5 a constraint is violated, or two constants clash; \
6 what `explain` was asked about does not hold.";

/// Termination analysis and the chase for existential rules
#[derive(Debug, Parser)]
#[command(name = "chasekit", version, after_help = EXIT_CODES)]
pub enum Command {
    /// Tell whether the chase ends on every database, how large it can get, and why
    Analyze(Analyze),
    /// Run the chase, and print a summary or the facts of one predicate
    Chase(Chase),
    /// Print the certain answers to a query, whether or not the chase ends
    Query(Query),
    /// Show why a fact holds, or why it does not
    Explain(Explain),
    /// Check a certificate of saturation against the rules
    Verify(Verify),
}

impl Command {
    pub fn common(&self) -> &Common {
        match self {
            Self::Analyze(Analyze { common, .. })
            | Self::Chase(Chase { common, .. })
            | Self::Query(Query { common, .. })
            | Self::Explain(Explain { common, .. })
            | Self::Verify(Verify { common, .. }) => common,
        }
    }
}

#[derive(Debug, Args)]
pub struct Common {
    /// Rule files (.rls, .dlgp, .dlp, ChaseBench .txt) or ChaseBench scenario folders, read as one program. `-` is
    /// standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The tables of a ChaseBench scenario, as in data/100k
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// The syntax of the rule files, whatever their extensions [default: by the extension, or else rls]
    #[arg(long, value_enum, ignore_case = true)]
    pub syntax: Option<Syntax>,
    /// Set `$NAME` to a value or expression, as in n=10 or 'file="a.csv"'
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter)]
    pub parameters: Vec<(String, String)>,
    /// Whether it is a clash if a rule equates two IRIs. If not, they merge [default: yes, but no for DLGP without
    /// @una]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub unique_names: Option<bool>,
    /// Stop before holding more than this, such as 500MB or 2GiB [default: a share of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    pub max_memory: Option<u64>,
    /// Stop after this time. Results get the same time again to be written
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub timeout: Option<Duration>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Syntax {
    Rls,
    Dlgp,
    Chasebench,
}

impl From<Syntax> for Dialect {
    fn from(syntax: Syntax) -> Self {
        match syntax {
            Syntax::Rls => Self::Rls,
            Syntax::Dlgp => Self::Dlgp,
            Syntax::Chasebench => Self::ChaseBench,
        }
    }
}

#[derive(Debug, Args)]
pub struct Running {
    /// Use the tree chase, which needs exponentially less memory and keeps no nulls
    #[arg(long)]
    pub tree: bool,
    /// Print and write what is known even if a limit, a violated constraint or a clash ends the run
    #[arg(long)]
    pub partial: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Debug, Args)]
pub struct Limits {
    /// Stop before making more nulls than this, or `unlimited`. Without a limit on nulls, facts or memory, a chase
    /// stops at 1000000 nulls or computed values, or 10000000 facts more, unless it is proved to end
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Limits")]
    pub max_nulls: Option<u64>,
    /// Stop before holding more facts than this, the database included
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Limits")]
    pub max_facts: Option<u64>,
    /// The steps that the analysis may take, for --tree and at the default cap
    #[arg(long, value_name = "STEPS", value_parser = count, help_heading = "Limits")]
    pub budget: Option<u64>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub threads: Option<u32>,
}

#[derive(Debug, Args)]
pub struct Writing {
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
}

impl Writing {
    pub fn existing(&self) -> Existing {
        if self.overwrite { Existing::Overwrite } else { Existing::Keep }
    }
}

#[derive(Debug, Args)]
pub struct Analyze {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Exit with code 4 unless termination is proved
    #[arg(long)]
    pub check: bool,
    /// Also tell whether the chase ends on the program's own facts. --check then asks for no more than that
    #[arg(long)]
    pub database: bool,
    /// Write the dependency graph in the DOT language
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    /// Write the dependency graph as an SVG image
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Write a certificate of saturation, for `chasekit verify`
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    #[command(flatten)]
    pub writing: Writing,
    /// The steps that the analysis may take. The result is the same on every machine [default: 200000000]
    #[arg(long, value_name = "STEPS", value_parser = count, help_heading = "Limits")]
    pub budget: Option<u64>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Chase {
    /// Print the summary as JSON
    #[arg(long, conflicts_with = "print")]
    pub json: bool,
    /// Print the facts of this predicate in place of the summary: as CSV, or aligned on a terminal
    #[arg(long, value_name = "PREDICATE")]
    pub print: Option<String>,
    /// Write a file here for each exported predicate, or for each derived one if the program exports none
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub writing: Writing,
    #[command(flatten)]
    pub running: Running,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("question").required(true)))]
pub struct Query {
    /// The query, such as 'q(?x) :- p(?x, ?y) .', or 'q() :- …' for true or false
    #[arg(long, value_name = "TEXT", group = "question")]
    pub query: Option<String>,
    /// A file with the query, in the syntax of its extension
    #[arg(long, value_name = "FILE", group = "question")]
    pub query_file: Option<PathBuf>,
    /// One of several queries in the file, by its label or by its number from 1
    #[arg(long, value_name = "NAME", conflicts_with = "query")]
    pub name: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub running: Running,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("question").required(true)))]
pub struct Explain {
    /// The fact, such as 'path(a, c)'. It may use the prefixes of the program
    #[arg(long, value_name = "FACT", group = "question")]
    pub fact: Option<String>,
    /// In place of a fact, the first answer to this query
    #[arg(long, value_name = "TEXT", group = "question")]
    pub query: Option<String>,
    /// In place of a fact, the clash or else the first violated constraint. Exits with 6 if there is none
    #[arg(long, group = "question")]
    pub inconsistency: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Write the proof in the DOT language
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    /// Write the proof as an SVG image
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// `explain` accepts --tree only to refuse it with a reason.
    #[arg(long, hide = true)]
    pub tree: bool,
    #[command(flatten)]
    pub writing: Writing,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct Verify {
    /// A file that `chasekit analyze --certificate` wrote
    #[arg(long, value_name = "FILE")]
    pub certificate: PathBuf,
    #[command(flatten)]
    pub common: Common,
}

/// Parses the `NAME=VALUE` of `--param`.
fn parameter(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

/// Parses a whole number, which may have underscores, or `unlimited`.
fn count(text: &str) -> Result<u64, String> {
    let number = if text == "unlimited" { Ok(u64::MAX) } else { text.replace('_', "").parse() };
    number.map_err(|_| "expected a whole number, or `unlimited`".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let number = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|&number| number >= 0.0);
    let duration = number.map(|number| Duration::try_from_secs_f64(number).unwrap_or(Duration::MAX));
    duration.ok_or_else(|| "expected a number of seconds, such as 30 or 0.5".to_owned())
}

/// Parses a number of bytes with an optional decimal or binary unit, such as `500MB` or `2GiB`.
fn size(text: &str) -> Result<u64, String> {
    let lower = text.to_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let prefix = unit.strip_suffix('b').unwrap_or(unit);
    let (letter, base) =
        prefix.strip_suffix('i').filter(|it| !it.is_empty()).map_or((prefix, 1000.0), |it| (it, 1024.0));
    let power = (0..).zip(["", "k", "m", "g", "t"]).find(|&(_, known)| known == letter).map(|(power, _)| power);
    let number = number.trim().parse::<f64>().ok().filter(|&number| number >= 0.0);
    let bytes = number.zip(power).map(|(number, power)| (number * f64::powi(base, power)) as u64);
    bytes.ok_or_else(|| "expected a size, such as 500MB or 2GiB".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        let good = [("200MB", 200_000_000), ("1.5 GiB", 3 << 29), ("64k", 64_000), ("12", 12), ("12b", 12)];
        for (text, bytes) in good {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for text in ["", "MB", "-1MB", "1XB", "1ib", "nan"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations() {
        assert_eq!(seconds("0.25"), Ok(Duration::from_millis(250)));
        assert_eq!(seconds("1e300"), Ok(Duration::MAX));
        assert!(seconds("-1").is_err() && seconds("NaN").is_err());
    }
}
