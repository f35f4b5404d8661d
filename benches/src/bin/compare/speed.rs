//! The chase beside its peers.

use std::path::Path;
use std::process::Command;

use crate::agreement::Ours;
use crate::process::{Cost, alternate_some};
use crate::workload::{self, Workload};
use crate::{Bench, Outcome};

/// Workloads with existential rules, and others that Nemo or Ascent run.
pub fn beside_nemo(bench: &Bench) -> Outcome<()> {
    println!("\n| Workload | Facts | chasekit | On one thread | Baseline | Nemo | Ascent |");
    println!("|---|---|---|---|---|---|---|");
    for workload in workload::all(bench)?.iter().filter(|workload| workload.name.contains(&bench.only)) {
        let ours = Ours::new(bench, workload)?;
        row(bench, workload, ours.facts()?, vec![ours.baseline()?, ours.nemo()?, ours.ascent()?])?;
    }
    Ok(())
}

/// The usual Datalog benchmarks.
pub fn beside_souffle(bench: &Bench, shared: &Path) -> Outcome<()> {
    println!("\n| Workload | Facts | chasekit | On one thread | Soufflé |\n|---|---|---|---|---|");
    for has_names in [false, true] {
        let mut logarithms = Vec::new();
        for name in workload::DATALOG.into_iter().filter(|name| name.contains(&bench.only)) {
            let workload = workload::datalog(bench, shared, name, has_names)?;
            let ours = Ours::new(bench, &workload)?;
            let ratios = row(bench, &workload, ours.facts()?, vec![ours.souffle()?])?;
            logarithms.extend(ratios[0].map(f64::ln));
        }
        if !logarithms.is_empty() {
            let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
            println!("| Geometric mean | | | | {mean:.1}× |");
        }
    }
    Ok(())
}

/// Prints the costs on one workload, and returns how many times as long each peer takes as we do.
fn row(bench: &Bench, workload: &Workload, facts: u64, peers: Vec<Option<Command>>) -> Outcome<Vec<Option<f64>>> {
    let mut on_one_thread = bench.chase(&workload.inputs);
    on_one_thread.args(["--threads", "1"]);
    let commands = [Some(bench.chase(&workload.inputs)), Some(on_one_thread)].into_iter().chain(peers);
    let costs = alternate_some(commands.collect(), bench.runs)?;
    let ours = costs[0].ok_or("chasekit did not run")?;
    let ratio = |cost: Cost| cost.seconds / ours.seconds;
    let cell = |cost: &Option<Cost>| cost.map(|cost| format!("{cost} ({:.1}×)", ratio(cost))).unwrap_or_default();
    let others = Vec::from_iter(costs[1..].iter().map(cell)).join(" | ");
    println!("| {} | {:.2} million | {ours} | {others} |", workload.name, facts as f64 / 1e6);
    Ok(costs[2..].iter().map(|cost| cost.map(ratio)).collect())
}
