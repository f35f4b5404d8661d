//! `chasekit chase`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use chasekit::{Atom, Chase, Error, Fact, Facts, InputError, Options, Program, Query, Term, TreeChase};
use serde::Serialize;

use crate::arguments::{self, Common, Limits};
use crate::console::{Console, Output, count, legible};
use crate::failure::Failure;
use crate::rows::write_aligned;

/// The summary that `chasekit chase` prints, as text or as JSON.
#[derive(Serialize)]
struct Summary<'a> {
    status: &'static str,
    facts: usize,
    nulls: usize,
    predicates: BTreeMap<&'a str, usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tree: Option<TreeSummary>,
}

/// The statistics of a tree chase, for the [`Summary`] that `chasekit chase --tree` prints.
#[derive(Default, Serialize)]
struct TreeSummary {
    nodes: u64,
    depth: usize,
    most_facts: u64,
    nulls_made: u64,
}

/// Returns the options for a chase, from the command-line flags in `limits` and `console`. The time that has passed and
/// the memory of the parsed program are subtracted from the limits.
pub fn options(limits: &Limits, console: &Console) -> Options {
    let mut options = console.options().budget(limits.budget.unwrap_or(Options::DEFAULT_BUDGET));
    if let Some(nulls) = limits.max_nulls {
        options = options.max_nulls(nulls);
    }
    if let Some(facts) = limits.max_facts {
        options = options.max_facts(facts);
    }
    if let Some(threads) = limits.threads {
        options = options.threads(threads as usize);
    }
    options
}

/// Reads the program for a command that chases it. Warns of predicates that are read, but get no facts from any rule,
/// table or stated fact.
pub fn read_program(common: &Common, console: &Console) -> Result<Program, Failure> {
    let program = console.read_program(common)?;
    console.warn(&program.missing_predicates());
    Ok(program)
}

/// Tells `program` that the facts of `predicate` are going to be read, by adding a query for it if it is unary. That
/// matters for DLGP's `@top`, the predicate that holds of every term, which is only derived if a query or a rule reads
/// it.
pub fn request_predicate(predicate: &str, program: &mut Program) -> Result<(), InputError> {
    if program.arity(predicate) != Some(1) {
        return Ok(());
    }
    program.add_query(Query::new(Atom::new("q", []), [Atom::new(predicate, [Term::variable("x")])])?)
}

pub fn chase(arguments: &arguments::Chase, console: &Console) -> Result<(), Failure> {
    let read = read_program(&arguments.common, console);
    if arguments.json && matches!(read, Err(Failure::Unread(_))) {
        let tree = arguments.running.tree.then(TreeSummary::default);
        console.print_json(&Summary { status: "stopped", facts: 0, nulls: 0, predicates: BTreeMap::new(), tree })?;
    }
    let mut program = read?;
    let predicate = arguments.print.as_deref().map(|written| program.expand_name(written));
    if let Some(name) = &predicate {
        program.check_predicate(name)?;
        request_predicate(name, &mut program)?;
    }
    if arguments.out.is_none() && predicate.is_none() && !arguments.json && program.exports().next().is_some() {
        console.say("note: the program has exports, which are written only with --out DIR");
    }
    let (outcome, facts, tree) = run(&program, arguments, console)?;
    let status = match &outcome {
        Ok(()) => "complete",
        Err(Error::Stopped(_)) => "stopped",
        Err(Error::Inconsistent(_) | Error::Clash(_)) => "inconsistent",
        Err(_) => return Ok(outcome?),
    };
    let gives_facts = outcome.is_ok() || arguments.running.partial;
    if !gives_facts && (arguments.out.is_some() || predicate.is_some()) {
        console.say("note: the result is not complete, so no facts are written; --partial gives those that are known");
    }
    if gives_facts && let Some(folder) = &arguments.out {
        if outcome.is_err() {
            console.begin_partial_results();
        }
        let options = console.options_for_results();
        let written = console.watchdog.write_files(|| facts.export(folder, arguments.writing.existing(), &options));
        written.map_err(|error| error.limit().map_or(Failure::Run(error), Failure::Unwritten))?;
    }
    let predicates = facts.predicates().collect();
    let summary = Summary { status, facts: facts.len(), nulls: facts.null_count(), predicates, tree };
    match &predicate {
        Some(predicate) if gives_facts => console.print(|out| print_facts(facts, predicate, out))?,
        Some(_) => {}
        None if arguments.json => console.print_json(&summary)?,
        None => console.print(|out| summary.write(out))?,
    }
    Ok(outcome?)
}

/// Writes the `facts` of `predicate` to `out`, the standard output, in the form that suits what that is.
fn print_facts(facts: Facts<'_>, predicate: &str, out: &mut dyn Write) -> io::Result<()> {
    let cells = |fact: Fact| fact.values().iter().map(|it| (!facts.is_missing(it)).then(|| it.clone())).collect();
    match Output::detect() {
        Output::Terminal => write_aligned(&[], facts.of(predicate).map(cells), out),
        Output::File => facts.write_csv(predicate, out),
        Output::Pipe => facts.print_csv(predicate, out),
    }
}

/// How a chase has ended, the facts that it has, and its statistics if it is a tree chase.
type Finished = (Result<(), Error>, Facts<'static>, Option<TreeSummary>);

/// Chases `program`, and prints the warnings. The chase is leaked: the process is about to end, which frees it much
/// faster.
fn run(program: &Program, arguments: &arguments::Chase, console: &Console) -> Result<Finished, Failure> {
    let options = || options(&arguments.running.limits, console);
    if !arguments.running.tree {
        let chase = Box::leak(Box::new(Chase::with_options(program, options())));
        // Compiling the rules has taken some of the time.
        chase.set_options(options());
        let outcome = chase.run().map(drop);
        console.warn(chase.warnings());
        return Ok((outcome, chase.facts_so_far(), None));
    }
    let chase = Box::leak(Box::new(TreeChase::with_options(program, options())?));
    // The analysis for the tree chase has taken some of the time.
    chase.set_options(options());
    let outcome = chase.run().map(drop);
    console.warn(chase.warnings());
    let statistics = chase.statistics();
    let (nodes, depth) = (statistics.nodes(), statistics.depth());
    let tree = TreeSummary { nodes, depth, most_facts: statistics.most_facts(), nulls_made: statistics.nulls() };
    Ok((outcome, chase.facts_so_far(), Some(tree)))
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
        for (name, count) in self.predicates.iter().filter(|&(_, &count)| count > 0) {
            writeln!(out, "{count:>width$}  {}", legible(name))?;
        }
        Ok(())
    }
}
