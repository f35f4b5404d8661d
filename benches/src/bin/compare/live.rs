//! The cost of edits, trials and proofs, as shares of the first run of the same chase.

use std::path::Path;
use std::time::Instant;

use chasekit::{Chase, Fact, Program, Value, files};

use crate::process::median;
use crate::{Bench, Outcome, workload};

/// The facts that are edited for each source predicate.
const EDITS: usize = 5;
const PROOFS: usize = 100;

pub fn measure(bench: &Bench, shared: &Path) -> Outcome<()> {
    edits(&files::read_program([workload::lubm(bench, shared, 20)?])?)?;
    proofs(&files::read_program([shared.join("data/galen/el-calc.rls")])?)
}

/// The result of some work, and its seconds.
fn timed<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

fn first_run(program: &Program) -> Outcome<(Chase, f64)> {
    timed(|| Ok(Chase::new(program).finish()?.into()))
}

fn random_facts(chase: &Chase, predicate: &str, rng: &mut fastrand::Rng) -> Vec<Fact> {
    rng.choose_multiple(chase.facts_so_far().of(predicate), EDITS)
}

/// An edit and the run after it. It fails unless the edit has changed the fact.
type Edit = fn(&mut Chase, &Fact) -> Outcome<()>;

fn remove(chase: &mut Chase, fact: &Fact) -> Outcome<()> {
    chase.remove_fact(fact)?;
    if chase.run()?.facts().contains(fact) { Err("the fact was not removed".into()) } else { Ok(()) }
}

/// Adds a fact of the same predicate, about things that are new.
fn add(chase: &mut Chase, like: &Fact) -> Outcome<()> {
    let new = |value: &Value| Value::iri(format!("new-{}-{}", like.predicate(), value.text()));
    let fact = Fact::new(like.predicate(), like.values().iter().map(new));
    chase.add_fact(fact.clone())?;
    if chase.run()?.facts().contains(&fact) { Ok(()) } else { Err("the fact was not added".into()) }
}

fn try_to_remove(chase: &mut Chase, fact: &Fact) -> Outcome<()> {
    chase.trial(|chase| remove(chase, fact))?;
    if chase.facts_so_far().contains(fact) { Ok(()) } else { Err("the fact has not come back".into()) }
}

fn edits(program: &Program) -> Outcome<()> {
    let sources: Vec<&str> = program.predicates().map(|it| it.0).filter(|name| name.starts_with("src_")).collect();
    println!(
        "\nLUBM, 20 copies: {EDITS} random facts of each of {} source predicates, one at a time.\n",
        sources.len()
    );
    println!(
        "| Edit and run | First run | Median | Median of each predicate's first | Slowest |\n|---|---|---|---|---|"
    );
    let kinds: [(&str, Edit); 3] =
        [("Remove", remove), ("Add", add), ("Remove in a trial, and go back", try_to_remove)];
    for (kind, edit) in kinds {
        let (mut chase, first) = first_run(program)?;
        let mut rng = fastrand::Rng::with_seed(1);
        let facts: Vec<Vec<Fact>> = sources.iter().map(|name| random_facts(&chase, name, &mut rng)).collect();
        let mut shares = Vec::new();
        for fact in (0..EDITS).flat_map(|turn| facts.iter().map(move |facts| &facts[turn])) {
            shares.push((timed(|| edit(&mut chase, fact))?.1 / first, fact.predicate()));
        }
        let typical = |count: usize| 1.0 / median(shares[..count].iter().map(|it| it.0));
        let (worst, name) =
            shares.iter().max_by(|left, right| left.0.total_cmp(&right.0)).ok_or("there is no source")?;
        let all = typical(shares.len());
        let firsts = typical(sources.len());
        println!("| {kind} | {first:.2} s | 1/{all:.0} | 1/{firsts:.0} | 1/{:.0}, `{name}` |", 1.0 / worst);
    }
    let (chase, first) = first_run(program)?;
    println!("\nA clone takes 1/{:.0} of the first run.", first / timed(|| Ok(chase.clone()))?.1);
    Ok(())
}

fn proofs(program: &Program) -> Outcome<()> {
    let (chase, first) = first_run(program)?;
    let facts = fastrand::Rng::with_seed(1).choose_multiple(chase.facts_so_far().iter(), PROOFS);
    let prove = |chase: &Chase, fact: &Fact| timed(|| Ok(chase.why(fact)?.ok_or("a fact has no proof")?.steps().len()));
    // A clone has none of the indexes that a proof leaves for later ones, as long as the original has not been asked.
    let alone: Vec<(usize, f64)> = facts.iter().map(|fact| prove(&chase.clone(), fact)).collect::<Outcome<_>>()?;
    let in_turn: Vec<(usize, f64)> = facts.iter().map(|fact| prove(&chase, fact)).collect::<Outcome<_>>()?;
    let most_steps = alone.iter().map(|it| it.0).max().unwrap_or_default();
    println!("\nGalen, chased in {first:.2} s: proofs of {PROOFS} random facts, with up to {most_steps} steps.\n");
    println!("| Asked | Median | Slowest |\n|---|---|---|");
    for (how, proofs) in [("Each as the first", alone), ("One after another", in_turn)] {
        let seconds = || proofs.iter().map(|it| it.1);
        println!("| {how} | 1/{:.0} | 1/{:.0} |", first / median(seconds()), first / seconds().fold(0.0, f64::max));
    }
    Ok(())
}
