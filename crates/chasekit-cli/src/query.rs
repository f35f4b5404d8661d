//! `chasekit query`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::Path;

use chasekit::{Answers, Completeness, Error, Inquiry, Literal, Program, Query, Reply, TreeChase, files};

use crate::arguments::Query as Arguments;
use crate::chase::{options, read_program};
use crate::console::{Console, Output, count};
use crate::failure::Failure;
use crate::rows::{write_aligned, write_json};

pub fn query(arguments: &Arguments, console: &Console) -> Result<(), Failure> {
    let mut program = read_program(&arguments.common, console)?;
    let query = match &arguments.query_file {
        Some(path) => from_file(path, arguments, &program, console)?,
        None => program.parse_query(arguments.query.as_deref().unwrap_or_default())?,
    };
    warn_of_unknown_predicates(&query, &program, console);
    let (answers, outcome) = if arguments.running.tree {
        program.add_query(query.clone())?;
        by_tree_chase(&program, &query, arguments, console)?
    } else {
        by_inquiry(&program, &query, arguments, console)?
    };
    console.warn(answers.warnings());
    console.print(|out| match (query.is_boolean(), answers.is_empty()) {
        _ if arguments.json => write_answers_as_json(&query, answers, outcome.is_ok(), out),
        (false, _) if Output::detect() == Output::Terminal => {
            write_aligned(&columns(&query), answers.map(|answer| answer.into_iter().map(Some).collect()), out)
        }
        (false, _) => answers.write_csv(out),
        (true, false) => writeln!(out, "true"),
        (true, true) if outcome.is_ok() => writeln!(out, "false"),
        (true, true) => Ok(()),
    })?;
    outcome
}

/// The name of each column of the answers: a variable without its `?`, or any other term as it is written.
fn columns(query: &Query) -> Vec<String> {
    query.head().terms().iter().map(|term| term.name().map_or_else(|| term.to_string(), str::to_owned)).collect()
}

/// Writes the object of `--json`, with one of the `answers` in each line.
fn write_answers_as_json(query: &Query, answers: Answers, is_complete: bool, out: &mut dyn Write) -> io::Result<()> {
    let holds = serde_json::json!((is_complete || !answers.is_empty()).then_some(!answers.is_empty()));
    let columns = serde_json::json!(columns(query));
    write!(
        out,
        "{{\n  \"complete\": {is_complete},\n  \"holds\": {holds},\n  \"columns\": {columns},\n  \"answers\": ["
    )?;
    for (index, answer) in answers.enumerate() {
        write!(out, "{}\n    ", if index > 0 { "," } else { "" })?;
        write_json(answer.values(), out)?;
    }
    writeln!(out, "\n  ]\n}}")
}

/// The result of answering a query. `Ok` has the answers to print, and the outcome that the command reports afterwards,
/// which is a failure if `--partial` prints incomplete answers. `Err` is a failure with nothing to print.
type Found = Result<(Answers, Result<(), Failure>), Failure>;

/// Answers `query` with an [`Inquiry`], in which the chase finds certain answers and finite models rule out the others.
/// Prints the warnings and notes of the run.
fn by_inquiry(program: &Program, query: &Query, arguments: &Arguments, console: &Console) -> Found {
    let options = || options(&arguments.running.limits, console);
    // The inquiry is never dropped: the process is about to end, which frees it much faster.
    let mut inquiry = ManuallyDrop::new(Inquiry::with_options(program, [query], options())?);
    // Compiling the rules has taken some of the time.
    inquiry.set_options(options());
    let outcome = inquiry.run().map(|mut replies| replies.remove(0));
    console.warn(inquiry.warnings());
    let failure = match outcome {
        Ok(Reply::Complete { answers, proof, .. }) => {
            if let Completeness::FiniteModel { depth, .. } = proof {
                console.say(format!("note: the result is complete, as a finite model of depth {depth} shows"));
            }
            return Ok((answers, Ok(())));
        }
        Ok(Reply::Open(open)) => {
            if let Some(obstacle) = open.obstacle() {
                console.say(obstacle);
            }
            Failure::Open(open)
        }
        Err(error @ (Error::Inconsistent(_) | Error::Clash(_))) => error.into(),
        Err(error) => return Err(error.into()),
    };
    if !arguments.running.partial {
        return Err(failure);
    }
    console.begin_partial_results();
    let answers = inquiry.answers_so_far()?.remove(0);
    if matches!(&failure, Failure::Open(open) if open.certain().len() < answers.len()) {
        let found = count(answers.len(), "certain answer");
        console.say(format!("note: --partial has taken the time to find {found} in all"));
    }
    Ok((answers, Err(failure)))
}

fn by_tree_chase(program: &Program, query: &Query, arguments: &Arguments, console: &Console) -> Found {
    let options = || options(&arguments.running.limits, console);
    // The chase is never dropped: the process is about to end, which frees it much faster.
    let mut chase = ManuallyDrop::new(TreeChase::for_query(program, query, options())?);
    chase.set_options(options());
    let outcome = chase.answers();
    console.warn(chase.warnings());
    match outcome {
        Err(error @ (Error::Stopped(_) | Error::Inconsistent(_))) if arguments.running.partial => {
            console.begin_partial_results();
            // If the answers cannot be read off in time either, it is the first stop that has to be mended.
            let answers = chase.answers_so_far().map_err(|_| error.clone())?;
            Ok((answers, Err(error.into())))
        }
        outcome => Ok((outcome?, Ok(()))),
    }
}

/// Reads the queries of the file at `path`, and returns the one that `--name` chooses.
fn from_file(path: &Path, arguments: &Arguments, program: &Program, console: &Console) -> Result<Query, Failure> {
    let is_input = arguments.common.inputs.iter().any(|input| input == path);
    // Standard input cannot be read again.
    let queries = if is_input && path == Path::new("-") {
        program.queries().to_vec()
    } else {
        let (queries, warnings) = console.read("the query was read", || files::read_queries(program, path))?;
        console.warn(if is_input { &[] } else { &warnings });
        queries
    };
    let chosen = choose(&queries, arguments.name.as_deref(), program);
    chosen.cloned().map_err(|problem| Failure::Rejected(format!("{}: {problem}{}", path.display(), choices(&queries))))
}

/// Returns the query whose label is `name`. If none has that label, `name` is read as a position in `queries`, from 1.
/// Without a name, there must be exactly one query.
fn choose<'a>(queries: &'a [Query], name: Option<&str>, program: &Program) -> Result<&'a Query, String> {
    let name = match (name, queries) {
        (Some(name), _) => name,
        (None, [only]) => return Ok(only),
        (None, _) => return Err(format!("expected one query, found {}", queries.len())),
    };
    let whole_name = program.expand_name(name);
    let labelled: Vec<&Query> =
        queries.iter().filter(|it| [name, &whole_name].contains(&it.head().predicate())).collect();
    match labelled[..] {
        [only] => Ok(only),
        [] => {
            let numbered = name.parse::<usize>().ok().and_then(|number| queries.get(number.checked_sub(1)?));
            numbered.ok_or_else(|| format!("there is no query `{name}`"))
        }
        _ => Err(format!("{} queries have the label `{name}`", labelled.len())),
    }
}

/// A line of help that lists the numbers and labels of `queries`, or nothing if there are none.
fn choices(queries: &[Query]) -> String {
    const MOST_LISTED: usize = 30;
    let choice = |(number, query): (usize, &Query)| format!("{number} `{}`", query.head().predicate());
    let listed: Vec<String> = (1..).zip(queries).take(MOST_LISTED).map(choice).collect();
    let more = if queries.len() > MOST_LISTED { ", …" } else { "" };
    let help = format!("\nhelp: give --name a number or a label: {}{more}", listed.join(", "));
    if listed.is_empty() { String::new() } else { help }
}

pub fn warn_of_unknown_predicates(query: &Query, program: &Program, console: &Console) {
    for literal in query.literals() {
        let Some(Err(unknown)) = literal.atom().map(|atom| program.check_predicate(atom.predicate())) else { continue };
        let effect =
            if let Literal::Negative(_) = literal { "its negation always holds" } else { "the query has no answer" };
        let fault = &unknown.diagnostics()[0];
        console.say(format!("warning: {}, so {effect}\nhelp: {}", fault.message(), fault.hint().unwrap_or_default()));
    }
}
