//! The cost of adding one fact to a finished chase of LUBM.

use std::path::Path;
use std::time::Instant;

use chasekit::{Chase, Fact, Value, files};

use crate::Outcome;
use crate::process::median;

pub fn measure(scenario: &Path) -> Outcome<()> {
    let program = files::read_program([scenario])?;
    let (mut chase, start) = (Chase::new(&program), Instant::now());
    let mut facts = chase.run()?.facts().len();
    let first = start.elapsed().as_secs_f64();
    let mut shares = Vec::new();
    for (name, arity) in program.predicates().filter(|(name, _)| name.starts_with("src_")) {
        let fact = Fact::new(name, (0..arity).map(|at| Value::iri(format!("new-{name}-{at}"))));
        let start = Instant::now();
        chase.add_fact(fact)?;
        let model = chase.run()?;
        shares.push(start.elapsed().as_secs_f64() / first);
        if std::mem::replace(&mut facts, model.facts().len()) == model.facts().len() {
            return Err("the fact was not added".into());
        }
    }
    let (typical, worst) = (median(shares.iter().copied()), shares.iter().copied().fold(0.0, f64::max));
    println!(
        "\nResuming with one more fact, for each of {} source predicates ({} cost over 1/1000 of the first run): \
         median 1/{:.0}, at worst 1/{:.0}.",
        shares.len(),
        shares.iter().filter(|&&share| share > 0.001).count(),
        1.0 / typical,
        1.0 / worst
    );
    Ok(())
}
