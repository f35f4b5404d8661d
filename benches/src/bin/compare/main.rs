//! Runs whole processes side by side, checks that their results agree, and prints times, peak memory and ratios.

mod agreement;
mod analysis;
mod equality;
mod live;
mod process;
mod queries;
mod scaling;
mod speed;
mod tables;
mod tree;
mod values;
mod workload;

use std::path::{Path, PathBuf};
use std::process::Command;

use clap::{Parser, ValueEnum};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// The chase beside Nemo and Ascent
    Speed,
    /// Plain Datalog beside Soufflé
    Datalog,
    /// Decimals, time stamps and long keys beside small integers
    Values,
    /// Loading a CSV file by name, beside DuckDB
    Tables,
    /// How time and memory grow
    Scaling,
    /// The tree chase beside the ordinary one
    Tree,
    /// The analysis of the Oxford rule sets, random programs and very large rule sets
    Analysis,
    /// Keys, cascades of merges, and the analysis of rule sets with equality
    Equality,
    /// Queries on chases that are endless, too large, or mostly beside the point
    Queries,
    /// Edits, trials and proofs
    Live,
}

#[derive(Parser)]
struct Arguments {
    /// The folder with `data/` and `tools/`. Without it, only the generated workloads run
    #[arg(long)]
    shared: Option<PathBuf>,
    /// The `nmo` binary of Nemo
    #[arg(long)]
    nemo: Option<PathBuf>,
    /// The `souffle` binary, which is asked to compile each program
    #[arg(long)]
    souffle: Option<PathBuf>,
    /// The `duckdb` binary
    #[arg(long)]
    duckdb: Option<PathBuf>,
    /// The `chasekit` binary of another commit
    #[arg(long)]
    baseline: Option<PathBuf>,
    /// How often to run each process. The median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Run only the `speed` and `datalog` workloads whose name contains this
    #[arg(long, default_value = "")]
    only: String,
    /// Write the plot of the tree chase's memory to this SVG file
    #[arg(long)]
    plot: Option<PathBuf>,
    /// The parts to run [default: all]
    parts: Vec<Part>,
}

pub struct Bench {
    chasekit: PathBuf,
    ascent: PathBuf,
    nemo: Option<PathBuf>,
    souffle: Option<PathBuf>,
    duckdb: Option<PathBuf>,
    baseline: Option<PathBuf>,
    shared: Option<PathBuf>,
    scratch: PathBuf,
    runs: usize,
    only: String,
}

impl Bench {
    fn chase(&self, inputs: &[PathBuf]) -> Command {
        chase_with(&self.chasekit, inputs)
    }

    fn baseline_chase(&self, inputs: &[PathBuf]) -> Option<Command> {
        self.baseline.as_ref().map(|baseline| chase_with(baseline, inputs))
    }
}

fn chase_with(binary: &Path, inputs: &[PathBuf]) -> Command {
    let mut command = Command::new(binary);
    command.arg("chase").args(inputs);
    command
}

/// Builds a binary in release mode, and returns its path.
fn build(manifest: &Path, binary: &str) -> Outcome<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--message-format=json", "--bin", binary, "--manifest-path"]).arg(manifest);
    let messages = process::output(&mut cargo)?;
    let mut paths = messages.lines().filter_map(|line| {
        Some(PathBuf::from(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?))
    });
    Ok(paths.next_back().ok_or("cargo built no binary")?)
}

fn main() -> Outcome<()> {
    let arguments = Arguments::parse();
    let scratch = tempfile::tempdir()?;
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let absolute = |path: Option<PathBuf>| {
        path.map(|path| path.canonicalize().map_err(|error| format!("{}: {error}", path.display()))).transpose()
    };
    let bench = Bench {
        nemo: absolute(arguments.nemo)?,
        souffle: absolute(arguments.souffle)?,
        duckdb: absolute(arguments.duckdb)?,
        baseline: absolute(arguments.baseline)?,
        shared: absolute(arguments.shared)?,
        chasekit: build(&here.join("../Cargo.toml"), "chasekit")?,
        ascent: build(&here.join("Cargo.toml"), "ascent")?,
        scratch: scratch.path().to_owned(),
        runs: arguments.runs.into(),
        only: arguments.only,
    };
    let wants = |part: Part| arguments.parts.is_empty() || arguments.parts.contains(&part);
    // A child starts with the memory of its parent. So the smallest children come first, and our own chase last.
    if wants(Part::Tree) {
        tree::compare(&bench, arguments.plot.as_deref())?;
    }
    if wants(Part::Speed) {
        speed::beside_nemo(&bench)?;
    }
    if wants(Part::Values) {
        values::compare(&bench)?;
    }
    if wants(Part::Tables) {
        tables::compare(&bench)?;
    }
    if wants(Part::Equality) {
        equality::compare(&bench)?;
    }
    let Some(shared) = &bench.shared else { return Ok(()) };
    if wants(Part::Datalog) {
        speed::beside_souffle(&bench, shared)?;
    }
    if wants(Part::Analysis) {
        analysis::compare(&bench, shared)?;
    }
    if wants(Part::Queries) {
        queries::compare(&bench, shared)?;
    }
    if wants(Part::Scaling) {
        scaling::compare(&bench, shared)?;
    }
    if wants(Part::Live) {
        live::measure(&bench, shared)?;
    }
    Ok(())
}
