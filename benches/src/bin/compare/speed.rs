//! The chase beside its peers, its growth, and the analysis.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, Cost, alternate, median};
use crate::workload::{self, Workload};
use crate::{Bench, Outcome};

pub fn chase(bench: &Bench, inputs: &[PathBuf], flags: &[&str]) -> Command {
    let mut command = Command::new(&bench.chasekit);
    command.arg("chase").args(inputs).args(flags);
    command
}

/// For each table in `folder` that has any, the number of rows without a null and a checksum of their text.
///
/// Engines make different nulls, but must agree on these. Only letters and digits count, as they quote differently.
fn fingerprints(folder: &Path) -> Outcome<Vec<(usize, u64)>> {
    use std::hash::BuildHasher;

    let mut fingerprints = Vec::new();
    for entry in fs::read_dir(folder)? {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_path(entry?.path())?;
        let (mut rows, mut sum, mut record) = (0, 0_u64, csv::ByteRecord::new());
        while reader.read_byte_record(&mut record)? {
            if !record.iter().any(|cell| cell.starts_with(b"_:")) {
                let text: Vec<u8> = record.as_slice().iter().copied().filter(u8::is_ascii_alphanumeric).collect();
                (rows, sum) = (rows + 1, sum.wrapping_add(foldhash::quality::FixedState::default().hash_one(text)));
            }
        }
        fingerprints.extend((rows > 0).then_some((rows, sum)));
    }
    fs::remove_dir_all(folder)?;
    fingerprints.sort_unstable();
    Ok(fingerprints)
}

/// The commands for Nemo and Ascent, each after one run that shows its result to be ours.
fn peers(bench: &Bench, workload: &Workload) -> Outcome<[Option<Command>; 2]> {
    let (mut peers, out) = ([None, None], bench.scratch.join("out"));
    let summary = process::output(chase(bench, &workload.inputs, &["--json", "--out"]).arg(&out))?;
    let ours = fingerprints(&out)?;
    if let Some(nemo) = bench.nemo.as_ref().filter(|_| workload.suits_nemo) {
        let rules = workload.for_nemo(bench)?;
        let command = |export: &str| {
            let mut command = Command::new(nemo);
            command.arg(&rules).arg("-I").arg(&workload.folder).args(["-e", export, "-D"]).arg(&out);
            command
        };
        process::output(&mut command("idb"))?;
        // Nemo also exports the predicates that only have facts in the rule file.
        let program = chasekit::files::read_program(&workload.inputs)?;
        let is_derived =
            |name: &str| program.rules().iter().flat_map(|rule| rule.head()).any(|atom| atom.predicate() == name);
        for (name, _) in program.predicates().filter(|&(name, _)| !is_derived(name)) {
            _ = fs::remove_file(out.join(format!("{name}.csv")));
        }
        if fingerprints(&out)? != ours {
            return Err(format!("{}: Nemo's facts without nulls differ from ours", workload.name).into());
        }
        peers[0] = Some(command("none"));
    }
    if let Some(name) = workload.ascent {
        let mut command = Command::new(&bench.ascent);
        let theirs = process::output(command.arg(name).arg(&workload.folder))?;
        let summary: serde_json::Value = serde_json::from_str(&summary)?;
        let counts: BTreeMap<String, usize> = serde_json::from_str(&theirs)?;
        if counts.iter().any(|(predicate, &count)| summary["predicates"][predicate] != count) {
            return Err(format!("{}: Ascent's counts {theirs} differ from ours", workload.name).into());
        }
        peers[1] = Some(command);
    }
    Ok(peers)
}

pub fn compare(bench: &Bench, only: &str) -> Outcome<()> {
    println!("| Workload | chasekit | On one thread | Nemo | Ascent |\n|---|---|---|---|---|");
    for workload in workload::all(bench)?.iter().filter(|workload| workload.name.contains(only)) {
        let peers = peers(bench, workload)?;
        let is_present = peers.each_ref().map(Option::is_some);
        let mut commands =
            vec![chase(bench, &workload.inputs, &[]), chase(bench, &workload.inputs, &["--threads", "1"])];
        commands.extend(peers.into_iter().flatten());
        let costs = alternate(&mut commands, bench.runs)?;
        let (ours, mut others) = (costs[0], costs[1..].iter());
        let beside = |cost: &Cost| format!("{cost} ({:.1}×)", cost.seconds / ours.seconds);
        let cells =
            [true, is_present[0], is_present[1]].map(|is_there| is_there.then(|| others.next().map(beside)).flatten());
        println!("| {} | {ours} | {} |", workload.name, cells.map(Option::unwrap_or_default).join(" | "));
    }
    Ok(())
}

pub fn scaling(bench: &Bench, shared: &Path) -> Outcome<()> {
    let command = |copies: usize| {
        Ok::<_, Box<dyn std::error::Error>>(chase(bench, &[workload::lubm(bench, shared, copies)?], &[]))
    };
    let costs = alternate(&mut [command(10)?, command(100)?], bench.runs)?;
    let (small, large) = (costs[0], costs[1]);
    let (time, memory) = (large.seconds / small.seconds, large.megabytes / small.megabytes);
    println!("\nLUBM, 10 copies: {small}; 100 copies: {large}. Time grows {time:.1}-fold and memory {memory:.1}-fold.");
    Ok(())
}

pub fn analysis(bench: &Bench, shared: &Path) -> Outcome<()> {
    let (mut costs, mut verdicts) = (Vec::new(), BTreeMap::<String, usize>::new());
    for entry in fs::read_dir(shared.join("data/oxford"))? {
        let (path, mut command) = (entry?.path(), Command::new(&bench.chasekit));
        if path.extension().is_some_and(|extension| extension == "dlgp") {
            let report: serde_json::Value =
                serde_json::from_str(&process::output(command.args(["analyze", "--json"]).arg(path))?)?;
            let verdict = report["criterion"].as_str().or(report["verdict"].as_str()).ok_or("no verdict")?;
            *verdicts.entry(verdict.to_owned()).or_default() += 1;
            costs.extend(alternate(&mut [command], bench.runs)?);
        }
    }
    let most = |of: fn(&Cost) -> f64| costs.iter().map(of).fold(0.0, f64::max);
    println!(
        "\nAnalysis of {} rule sets: median {:.0} ms, at most {:.2} s and {:.0} MB. {verdicts:?}",
        costs.len(),
        1000.0 * median(costs.iter().map(|cost| cost.seconds)),
        most(|cost| cost.seconds),
        most(|cost| cost.megabytes)
    );
    Ok(())
}
