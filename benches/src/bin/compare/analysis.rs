//! The analysis of the Oxford rule sets.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, Cost, alternate, median};
use crate::{Bench, Outcome};

pub fn compare(bench: &Bench, shared: &Path) -> Outcome<()> {
    let binaries: Vec<_> = std::iter::once(&bench.chasekit).chain(&bench.baseline).collect();
    of_folder(&binaries, &shared.join("data/oxford"), bench.runs)
}

/// Analyses each DLGP file in a folder with our binary, and with the baseline if that is given too.
pub fn of_folder(binaries: &[&PathBuf], folder: &Path, runs: usize) -> Outcome<()> {
    let mut costs: Vec<Vec<Cost>> = vec![Vec::new(); binaries.len()];
    let mut counts = BTreeMap::<String, usize>::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if !path.to_string_lossy().trim_end_matches(".gz").ends_with(".dlgp") {
            continue;
        }
        let mut commands: Vec<Command> = binaries.iter().map(Command::new).collect();
        let analyze = |command: &mut Command| verdict(command.args(["analyze", "--json"]).arg(&path));
        let verdicts = commands.iter_mut().map(analyze).collect::<Outcome<Vec<String>>>()?;
        if verdicts.iter().any(|verdict| *verdict != verdicts[0]) {
            return Err(format!("{}: the verdicts {verdicts:?} differ", path.display()).into());
        }
        *counts.entry(verdicts[0].clone()).or_default() += 1;
        costs.iter_mut().zip(alternate(&mut commands, runs)?).for_each(|(costs, cost)| costs.push(cost));
    }
    println!("\nVerdicts: {counts:?}\n\n| | Median | Slowest | All together | Most memory |\n|---|---|---|---|---|");
    for (name, costs) in ["chasekit", "Baseline"].into_iter().zip(costs) {
        let seconds = || costs.iter().map(|cost| cost.seconds);
        println!(
            "| {name} | {:.1} ms | {:.2} s | {:.2} s | {:.0} MB |",
            1000.0 * median(seconds()),
            seconds().fold(0.0, f64::max),
            seconds().sum::<f64>(),
            costs.iter().map(|cost| cost.megabytes).fold(0.0, f64::max)
        );
    }
    Ok(())
}

/// The criterion that proves termination, or else the verdict.
fn verdict(analyze: &mut Command) -> Outcome<String> {
    let report: serde_json::Value = serde_json::from_str(&process::output(analyze)?)?;
    Ok(report["criterion"].as_str().or(report["verdict"].as_str()).ok_or("no verdict")?.to_owned())
}
