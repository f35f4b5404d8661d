//! `chasekit chase`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::mem::ManuallyDrop;

use chasekit::{
    Atom, Chase, Diagnostic, Error, Facts, InputError, Options, Program, Query, Term, TreeChase, TreeStatistics,
};
use serde::Serialize;

use crate::arguments::{self, Bounds, Common};
use crate::console::{Console, count, legible};
use crate::failure::Failure;

#[derive(Serialize)]
struct Summary<'a> {
    status: &'static str,
    facts: usize,
    nulls: usize,
    predicates: BTreeMap<&'a str, usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<TreeSummary>,
}

#[derive(Default, Serialize)]
struct TreeSummary {
    nodes: u64,
    depth: usize,
    most_facts: u64,
    nulls_made: u64,
}

pub fn options(common: &Common, bounds: &Bounds, console: &Console) -> Options {
    let mut options = console.options(common).budget(bounds.budget.unwrap_or(Options::DEFAULT_BUDGET));
    if let Some(nulls) = bounds.max_nulls {
        options = options.max_nulls(nulls);
    }
    if let Some(facts) = bounds.max_facts {
        options = options.max_facts(facts);
    }
    match bounds.threads {
        Some(threads) => options.threads(threads as usize),
        None => options,
    }
}

pub fn read_program(common: &Common, console: &Console) -> Result<Program, Failure> {
    let program = console.read_program(common)?;
    warn(&program.missing_predicates(), console);
    Ok(program)
}

pub fn warn(warnings: &[Diagnostic], console: &Console) {
    warnings.iter().for_each(|warning| console.say(warning));
}

/// Says that a predicate is going to be read. It may be the `@top` of DLGP, which is only derived then.
pub fn announce(predicate: &str, program: &mut Program) -> Result<(), InputError> {
    if program.arity(predicate) != Some(1) {
        return Ok(());
    }
    program.add_query(Query::new(Atom::new("q", []), [Atom::new(predicate, [Term::variable("x")])])?)
}

// The chases below are never dropped: the process is about to end, which frees them much faster.

pub fn chase(arguments: &arguments::Chase, console: &Console) -> Result<(), Failure> {
    let read = read_program(&arguments.common, console);
    if arguments.json && matches!(read, Err(Failure::Unread(_))) {
        let tree = arguments.running.tree.then(TreeSummary::default);
        console.print_json(&Summary { status: "stopped", facts: 0, nulls: 0, predicates: BTreeMap::new(), tree })?;
    }
    let mut program = read?;
    let predicate = arguments.print.as_deref().map(|written| program.expand_name(written));
    predicate.iter().try_for_each(|name| program.check_predicate(name))?;
    predicate.iter().try_for_each(|name| announce(name, &mut program))?;
    if arguments.out.is_none() && predicate.is_none() && !arguments.json && program.exports().next().is_some() {
        console.say("note: the program has exports, which are written only with --out DIR");
    }
    let options = || options(&arguments.common, &arguments.running.bounds, console);
    let report = Report { arguments, predicate, console };
    if arguments.running.tree {
        let mut chase = ManuallyDrop::new(TreeChase::with_options(&program, options())?);
        chase.set_options(options());
        let outcome = chase.run().map(drop);
        warn(chase.warnings(), console);
        report.give(outcome, chase.facts_so_far(), Some(chase.statistics()))
    } else {
        let mut chase = ManuallyDrop::new(Chase::with_options(&program, options()));
        let outcome = chase.run().map(drop);
        warn(chase.warnings(), console);
        report.give(outcome, chase.facts_so_far(), None)
    }
}

struct Report<'a> {
    arguments: &'a arguments::Chase,
    predicate: Option<String>,
    console: &'a Console,
}

impl Report<'_> {
    fn give(&self, outcome: Result<(), Error>, facts: Facts<'_>, tree: Option<TreeStatistics>) -> Result<(), Failure> {
        let Self { arguments, console, .. } = self;
        let status = match &outcome {
            Ok(()) => "complete",
            Err(Error::Stopped(_)) => "stopped",
            Err(Error::Inconsistent(_) | Error::Clash(_)) => "inconsistent",
            Err(_) => return Ok(outcome?),
        };
        let gives_facts = outcome.is_ok() || arguments.running.partial;
        if !gives_facts && (arguments.out.is_some() || self.predicate.is_some()) {
            console
                .say("note: the result is not complete, so no facts are written; --partial gives those that are known");
        }
        if let Some(folder) = arguments.out.as_ref().filter(|_| gives_facts) {
            let options = if outcome.is_ok() { console.interruptible() } else { Options::new() };
            facts.export(folder, arguments.writing.existing(), &options)?;
        }
        let tree = tree.map(|it| TreeSummary {
            nodes: it.nodes(),
            depth: it.depth(),
            most_facts: it.most_facts(),
            nulls_made: it.nulls(),
        });
        let summary = Summary {
            status,
            facts: facts.len(),
            nulls: facts.null_count(),
            predicates: facts.predicates().collect(),
            tree,
        };
        match &self.predicate {
            Some(predicate) if gives_facts => console.print(|out| facts.write_csv(predicate, out))?,
            Some(_) => {}
            None if arguments.json => console.print_json(&summary)?,
            None => console.print(|out| summary.write(out))?,
        }
        Ok(outcome?)
    }
}

impl Summary<'_> {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{}: {}", self.status, count(self.facts, "fact"))?;
        match &self.tree {
            None => writeln!(out, ", {}", count(self.nulls, "null"))?,
            Some(TreeSummary { nodes, depth, most_facts, .. }) => {
                let nodes = count(nodes, "node");
                let held = count(most_facts, "fact");
                writeln!(out, " without nulls; {nodes} visited, depth {depth}, at most {held} held")?;
            }
        }
        let width = self.facts.to_string().len() + 2;
        let mut filled = self.predicates.iter().filter(|&(_, &count)| count > 0);
        filled.try_for_each(|(name, count)| writeln!(out, "{count:>width$}  {}", legible(name)))
    }
}
