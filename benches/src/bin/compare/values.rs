//! What prices, time stamps and long keys cost beside small integers.

use std::fs::File;
use std::io::{BufWriter, Write};

use chasekit_benches::values::Spelling;

use crate::process::{alternate, output};
use crate::{Bench, Outcome, workload};

pub fn compare(bench: &Bench) -> Outcome<()> {
    let mut commands = Vec::new();
    for (number, spelling) in Spelling::ALL.into_iter().enumerate() {
        let rules = workload::write(bench, &format!("shop{number}/rules.rls"), &spelling.rules())?;
        let create = |name: &str| File::create(rules.with_file_name(name)).map(BufWriter::new);
        let (mut invoices, mut lines) = (create("invoice.csv")?, create("line.csv")?);
        spelling.write(&mut invoices, &mut lines)?;
        invoices.flush().and(lines.flush())?;
        commands.push(bench.chase(&[rules]));
    }
    // The summary has the number of facts of each predicate.
    let summaries = commands.iter_mut().map(output).collect::<Outcome<Vec<String>>>()?;
    if summaries.iter().any(|summary| *summary != summaries[0]) {
        return Err(format!("the spellings of the shop disagree: {summaries:?}").into());
    }
    let costs = alternate(&mut commands, 3 * bench.runs)?;
    let [small, typed, keyed] =
        [0, 1, 2].map(|at| format!("{} ({:.1}×)", costs[at], costs[at].seconds / costs[0].seconds));
    println!("\n| Small integers | Decimals and time stamps | Those, and 64-bit keys |\n|---|---|---|");
    println!("| {small} | {typed} | {keyed} |");
    Ok(())
}
