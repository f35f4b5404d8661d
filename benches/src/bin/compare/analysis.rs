//! The analysis of the Oxford rule sets, of random programs, and of very large rule sets.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::process::{self, Cost, alternate, alternate_some, median};
use crate::{Bench, Outcome, workload};

pub fn compare(bench: &Bench, shared: &Path) -> Outcome<()> {
    let binaries: Vec<_> = std::iter::once(&bench.chasekit).chain(&bench.baseline).collect();
    of_folder(&binaries, &shared.join("data/oxford"), bench.runs)?;
    of_large_sets(bench, &binaries, shared)?;
    of_random_programs(bench, &binaries, shared)
}

fn analyze(binary: &Path, rules: &Path) -> Command {
    let mut command = Command::new(binary);
    command.args(["analyze", "--json"]).arg(rules);
    command
}

/// A baseline that is stopped by its capacity gives no report, and is not timed.
fn of_large_sets(bench: &Bench, binaries: &[&PathBuf], shared: &Path) -> Outcome<()> {
    let entries = fs::read_dir(shared.join("data/linear"))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<PathBuf>>>()?;
    paths.sort();
    paths.push(workload::shape(bench, shared, "levels", 11_000)?);
    paths.push(workload::shape(bench, shared, "ring", 1000)?);
    println!("\n| Rules | Edges | Verdict | chasekit | Baseline |\n|---|---|---|---|---|");
    for path in paths {
        let report: serde_json::Value = serde_json::from_str(&process::output(&mut analyze(binaries[0], &path))?)?;
        let reporting = |binary: &&PathBuf| verdict(&mut analyze(binary, &path)).ok().map(|_| analyze(binary, &path));
        let costs = alternate_some(binaries.iter().map(reporting).collect(), bench.runs)?;
        let costs: Vec<String> =
            costs.iter().map(|cost| cost.map_or("no report".to_owned(), |it| it.to_string())).collect();
        let name = path.file_name().unwrap_or_default().display();
        let verdict = report["verdict"].as_str().ok_or("no verdict")?;
        println!("| {name} | {} | {verdict} | {} |", report["graph"]["edges"], costs.join(" | "));
    }
    Ok(())
}

/// Each program is analysed once by each binary.
fn of_random_programs(bench: &Bench, binaries: &[&PathBuf], shared: &Path) -> Outcome<()> {
    let programs: Vec<String> = serde_json::from_slice(&fs::read(shared.join("data/random/cyclic.json"))?)?;
    let path = bench.scratch.join("random.rls");
    println!("\n| | Verdicts | Median | Slowest | All together |\n|---|---|---|---|---|");
    for (name, binary) in ["chasekit", "Baseline"].into_iter().zip(binaries) {
        let (mut counts, mut seconds) = (BTreeMap::<String, usize>::new(), Vec::new());
        for rules in &programs {
            fs::write(&path, rules)?;
            let start = Instant::now();
            *counts.entry(verdict(&mut analyze(binary, &path))?).or_default() += 1;
            seconds.push(start.elapsed().as_secs_f64());
        }
        println!("| {name} | {counts:?} | {} |", times(&seconds));
    }
    Ok(())
}

/// The cells for the median, the slowest and the sum.
fn times(seconds: &[f64]) -> String {
    let all = || seconds.iter().copied();
    format!("{:.1} ms | {:.2} s | {:.2} s", 1000.0 * median(all()), all().fold(0.0, f64::max), all().sum::<f64>())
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
        let mut commands: Vec<Command> = binaries.iter().map(|binary| analyze(binary, &path)).collect();
        let verdicts = commands.iter_mut().map(verdict).collect::<Outcome<Vec<String>>>()?;
        if verdicts.iter().any(|verdict| *verdict != verdicts[0]) {
            return Err(format!("{}: the verdicts {verdicts:?} differ", path.display()).into());
        }
        *counts.entry(verdicts[0].clone()).or_default() += 1;
        costs.iter_mut().zip(alternate(&mut commands, runs)?).for_each(|(costs, cost)| costs.push(cost));
    }
    println!("\nVerdicts: {counts:?}\n\n| | Median | Slowest | All together | Most memory |\n|---|---|---|---|---|");
    for (name, costs) in ["chasekit", "Baseline"].into_iter().zip(costs) {
        let seconds: Vec<f64> = costs.iter().map(|cost| cost.seconds).collect();
        let megabytes = costs.iter().map(|cost| cost.megabytes).fold(0.0, f64::max);
        println!("| {name} | {} | {megabytes:.0} MB |", times(&seconds));
    }
    Ok(())
}

/// The criterion that proves termination, or else the verdict.
fn verdict(analyze: &mut Command) -> Outcome<String> {
    let report: serde_json::Value = serde_json::from_str(&process::output(analyze)?)?;
    Ok(report["criterion"].as_str().or(report["verdict"].as_str()).ok_or("no verdict")?.to_owned())
}
