//! What equality rules cost.

use chasekit_benches::equality;

use crate::process::alternate;
use crate::{Bench, Outcome, analysis, scaling, workload};

pub fn compare(bench: &Bench) -> Outcome<()> {
    scaling::header();
    for merging in equality::ALL {
        scaling::row(bench, merging.name, 100_000, |size| {
            workload::write(bench, &format!("merging{size}/input.csv"), &merging.table(size))?;
            let path = workload::write(bench, &format!("merging{size}/main.rls"), &merging.program())?;
            scaling::check_facts(&mut bench.chase(std::slice::from_ref(&path)), (merging.facts)(size))?;
            Ok(path)
        })?;
    }
    let Some(shared) = &bench.shared else { return Ok(()) };
    let inputs = ["data/chasebench/doctors-100k", "data/equality/doctors-10k/dependencies/doctors.t-egds.txt"];
    let inputs = inputs.map(|path| shared.join(path));
    let costs = alternate(&mut [bench.chase(&inputs[..1]), bench.chase(&inputs)], 5 * bench.runs)?;
    let ratio = costs[1].seconds / costs[0].seconds;
    println!("\n| Workload | Without its equality rules | With them |\n|---|---|---|");
    println!("| doctors-100k | {} | {} ({ratio:.1}×) |", costs[0], costs[1]);
    analysis::of_folder(&[&bench.chasekit], &shared.join("data/equality/oxford"), bench.runs)
}
