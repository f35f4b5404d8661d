//! Queries that need no finished chase.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, Cost, alternate, median};
use crate::{Bench, Outcome, scaling, workload};

pub fn compare(bench: &Bench, shared: &Path) -> Outcome<()> {
    endless(bench, shared)?;
    deep(bench, shared)?;
    paths(bench, shared)?;
    finite(bench, shared)
}

fn query(bench: &Bench, inputs: &[PathBuf], text: &str) -> Command {
    let mut command = Command::new(&bench.chasekit);
    command.arg("query").args(inputs).args(["--query", text]);
    command
}

/// Fails unless the answers are complete, and there are so many.
fn check_answers(query: &mut Command, expected: usize) -> Outcome<()> {
    let found = process::output(query)?.lines().count();
    if found == expected { Ok(()) } else { Err(format!("{query:?} gives {found} answers, and not {expected}").into()) }
}

fn endless(bench: &Bench, shared: &Path) -> Outcome<()> {
    let mut costs: Vec<Cost> = Vec::new();
    for row in csv::Reader::from_path(shared.join("data/endless/answers.csv"))?.into_records() {
        let row = row?;
        let text = fs::read_to_string(shared.join(format!("data/oxford/{}.dlgp", &row[0])))?;
        let rules: Vec<&str> = text.lines().filter(|line| !line.contains("! :-")).collect();
        let facts = shared.join(format!("data/endless/{}.rls", &row[0]));
        let mut command = query(bench, &[workload::write(bench, "endless.dlgp", &rules.join("\n"))?, facts], &row[1]);
        check_answers(&mut command, serde_json::from_str::<Vec<String>>(&row[2])?.len())?;
        costs.extend(alternate(&mut [command], bench.runs)?);
    }
    let seconds = || costs.iter().map(|cost| cost.seconds);
    let middle = median(seconds());
    let slowest = seconds().fold(0.0, f64::max);
    let megabytes = costs.iter().map(|cost| cost.megabytes).fold(0.0, f64::max);
    println!("\n| Queries on endless chases | Median | Slowest | Most memory |\n|---|---|---|---|");
    println!("| {} | {middle:.2} s | {slowest:.2} s | {megabytes:.0} MB |", costs.len());
    Ok(())
}

fn deep(bench: &Bench, shared: &Path) -> Outcome<()> {
    let base = shared.join("data/chasebench/deep-200");
    for (name, source) in [
        ("dependencies/deep.st-tgds.txt", base.join("dependencies/deep.st-tgds.txt")),
        ("dependencies/deep.t-tgds.txt", shared.join("data/deep-300/deep.t-tgds.txt")),
        ("schema/deep.s-schema.txt", base.join("schema/deep.s-schema.txt")),
    ] {
        workload::write(bench, &format!("deep-300/{name}"), &fs::read_to_string(source)?)?;
    }
    let mut commands = vec![bench.chase(std::slice::from_ref(&base))];
    let mut names = Vec::new();
    for row in csv::Reader::from_path(shared.join("data/deep-300/answers.csv"))?.into_deserialize() {
        let (name, answers): (String, usize) = row?;
        let mut command = Command::new(&bench.chasekit);
        command.arg("query").arg(bench.scratch.join("deep-300")).arg("--data").arg(base.join("data"));
        check_answers(command.arg("--query-file").arg(base.join(format!("queries/{name}.txt"))), answers)?;
        commands.push(command);
        names.push(name);
    }
    let costs = alternate(&mut commands, bench.runs)?;
    println!("\n| deep-300 | Cost | Beside the chase of deep-200, at {} |\n|---|---|---|", costs[0]);
    for (name, cost) in names.iter().zip(&costs[1..]) {
        println!("| {name} | {cost} | {:.2}× |", cost.seconds / costs[0].seconds);
    }
    Ok(())
}

fn paths(bench: &Bench, shared: &Path) -> Outcome<()> {
    let sizes = [50_000, 500_000];
    let inputs =
        [workload::shape(bench, shared, "paths", sizes[0])?, workload::shape(bench, shared, "paths", sizes[1])?];
    scaling::header();
    for (body, answers) in [("path(n0, ?x)", sizes), ("path(?x, n5)", [5, 5])] {
        let mut commands = inputs.clone().map(|input| query(bench, &[input], &format!("q(?x) :- {body}")));
        commands.iter_mut().zip(answers).try_for_each(|(command, answers)| check_answers(command, answers))?;
        scaling::row_of(bench, &format!("`{body}`, from {}", sizes[0]), commands)?;
    }
    Ok(())
}

/// What a query costs beside the whole chase, where that ends and few rules can be left out.
fn finite(bench: &Bench, shared: &Path) -> Outcome<()> {
    let data = |path: &str| shared.join("data").join(path);
    let datalog = |name: &str| workload::datalog(bench, shared, name, false).map(|workload| workload.inputs);
    let workloads = [
        ("Galen", vec![data("galen/el-calc.rls")], "q(?a) :- mainSubClassOf(?a, ?a)"),
        ("Set classification", vec![data("sets/classification.rls"), data("sets/00668.rls")], "q(?a) :- sc(?a, ?a)"),
        ("QBF, 16 variables", vec![workload::qbf(bench, 16)?], "q() :- sat(root)"),
        ("generation", datalog("generation")?, "q(?x) :- same(?x, 5)"),
        ("closure", datalog("closure")?, "q(?x) :- path(?x, 5)"),
        ("andersen", datalog("andersen")?, "q(?x) :- points(5, ?x)"),
    ];
    println!("\n| Workload | Query | The whole chase | The query |\n|---|---|---|---|");
    for (name, inputs, text) in workloads {
        let costs = alternate(&mut [bench.chase(&inputs), query(bench, &inputs, text)], bench.runs)?;
        println!("| {name} | `{text}` | {} | {} ({:.2}×) |", costs[0], costs[1], costs[1].seconds / costs[0].seconds);
    }
    Ok(())
}
