//! How time and memory grow with the size of the input.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, alternate};
use crate::{Bench, Outcome, workload};

pub fn compare(bench: &Bench, shared: &Path) -> Outcome<()> {
    header();
    row(bench, "LUBM, from 10 copies", 10, |copies| workload::lubm(bench, shared, copies))?;
    for (name, size, facts) in SHAPES {
        row(bench, &format!("`{name}`, from {size}"), size, |size| {
            let path = workload::shape(bench, shared, name, size)?;
            check_facts(&mut bench.chase(std::slice::from_ref(&path)), facts(size))?;
            Ok(path)
        })?;
    }
    Ok(())
}

/// The name of a shape, its small size, and the number of facts in its result at any size.
type Shape = (&'static str, usize, fn(usize) -> usize);

const SHAPES: [Shape; 2] = [("classes", 3000, |size| 10 * (size + 1)), ("side", 5000, |size| 4 * size + 1)];

pub fn check_facts(chase: &mut Command, expected: usize) -> Outcome<()> {
    let summary: serde_json::Value = serde_json::from_str(&process::output(chase.arg("--json"))?)?;
    if summary["facts"] != expected {
        return Err(format!("{chase:?} gives {} facts, and not {expected}", summary["facts"]).into());
    }
    Ok(())
}

pub fn header() {
    println!("\n| Workload | Small | Ten times the size | Growth of time | Of memory |\n|---|---|---|---|---|");
}

pub fn row(bench: &Bench, name: &str, size: usize, input: impl Fn(usize) -> Outcome<PathBuf>) -> Outcome<()> {
    row_of(bench, name, [bench.chase(&[input(size)?]), bench.chase(&[input(10 * size)?])])
}

/// The same for one command on a small input, and one on ten times as much.
pub fn row_of(bench: &Bench, name: &str, mut commands: [Command; 2]) -> Outcome<()> {
    let costs = alternate(&mut commands, bench.runs)?;
    let [small, large] = [costs[0], costs[1]];
    let time = large.seconds / small.seconds;
    let memory = large.megabytes / small.megabytes;
    println!("| {name} | {small} | {large} | {time:.1}× | {memory:.1}× |");
    Ok(())
}
