//! `chasekit explain`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;

use chasekit::proof::Miss;
use chasekit::{Chase, Error, Fact, Limit, Program, Proof, Query};
use serde::Serialize;

use crate::arguments::Explain;
use crate::chase::{options, read_program, request_predicate};
use crate::console::Console;
use crate::failure::Failure;
use crate::query::warn_of_unknown_predicates;

/// What `explain` is asked to prove.
enum Question {
    Fact(Fact),
    Answer(Query),
    Inconsistency,
}

/// The result of looking for a proof of what `explain` was asked about.
enum Finding {
    Holds(Proof),
    DoesNotHold(Vec<Miss>),
    /// The chase has not terminated, so what was asked about may yet be derived.
    Unknown,
}

/// What `explain --json` prints. `steps` is a proof, or an empty list.
#[derive(Serialize)]
struct Report<'a, Steps> {
    holds: Option<bool>,
    steps: Steps,
    misses: &'a [Miss],
}

pub fn explain(arguments: &Explain, console: &Console) -> Result<(), Failure> {
    if arguments.tree {
        let reason = "`explain` refuses --tree, as the tree chase does not keep the facts of a proof";
        return Err(Failure::Rejected(reason.into()));
    }
    let mut program = read_program(&arguments.common, console)?;
    let question = Question::of(arguments, &mut program, console)?;
    let options = || options(&arguments.limits, console);
    // The chase is never dropped: the process is about to end, which frees it much faster.
    let mut chase = ManuallyDrop::new(Chase::with_options(&program, options()));
    // Compiling the rules has taken some of the time.
    chase.set_options(options());
    let error = chase.run().err();
    console.warn(chase.warnings());
    match &error {
        Some(error @ Error::Input(_)) => return Err(error.clone().into()),
        Some(error) if error.limit() == Some(Limit::Cancelled) => return Err(error.clone().into()),
        // What is known then is still worth a proof.
        Some(Error::Stopped(_)) => chase.set_options(console.options_for_results()),
        _ => chase.set_options(options()),
    }

    let finding = match question.ask(&chase, error.as_ref()) {
        Err(Error::Stopped(stopped)) => {
            report(&question, &Finding::Unknown, arguments, console)?;
            console.say("note: the limit was reached in the search for a proof");
            return Err(Failure::Stopped(stopped.limit()));
        }
        finding => finding?,
    };
    report(&question, &finding, arguments, console)?;
    match (finding, error) {
        (Finding::Holds(_), Some(Error::Stopped(stopped))) => {
            console.say(format!("note: the proof holds, although the chase was {stopped}"));
            Ok(())
        }
        (Finding::Holds(_), error) if error.is_none() || arguments.inconsistency => Ok(()),
        (_, Some(error @ Error::Stopped(_))) => {
            console.say("note: the chase has not found it so far, so it is not known whether it holds");
            Err(error.into())
        }
        (_, Some(error)) => {
            console.say("note: the program has no model; --inconsistency shows why");
            Err(error.into())
        }
        (_, None) => Err(Failure::DoesNotHold),
    }
}

fn report(question: &Question, finding: &Finding, arguments: &Explain, console: &Console) -> Result<(), Failure> {
    match finding {
        _ if !arguments.json => console.print(|out| question.write(finding, out))?,
        Finding::Holds(proof) => console.print_json(&Report { holds: Some(true), steps: proof, misses: &[] })?,
        Finding::DoesNotHold(misses) => console.print_json(&Report { holds: Some(false), steps: [(); 0], misses })?,
        Finding::Unknown => console.print_json(&Report { holds: None, steps: [(); 0], misses: &[] })?,
    }
    if let Finding::Holds(proof) = finding {
        console.write_file(&arguments.dot, &arguments.writing, || proof.to_dot())?;
        console.write_file(&arguments.svg, &arguments.writing, || proof.to_svg())?;
    } else if arguments.dot.is_some() || arguments.svg.is_some() {
        console.say("note: there is no proof, so no picture is written");
    }
    Ok(())
}

impl Question {
    fn of(arguments: &Explain, program: &mut Program, console: &Console) -> Result<Self, Failure> {
        if let Some(text) = &arguments.fact {
            let fact = program.parse_fact(text)?;
            if let Err(unknown) = program.check_predicate(fact.predicate()) {
                let fault = &unknown.diagnostics()[0];
                console.say(format!("warning: {}\nhelp: {}", fault.message(), fault.hint().unwrap_or_default()));
            }
            request_predicate(fact.predicate(), program)?;
            return Ok(Self::Fact(fact));
        }
        let Some(text) = &arguments.query else { return Ok(Self::Inconsistency) };
        let query = program.parse_query(text)?;
        warn_of_unknown_predicates(&query, program, console);
        program.add_query(query.clone())?;
        Ok(Self::Answer(query))
    }

    /// Looks in `chase` for a proof of what is asked. `error` is the error that the run of the chase has ended with, if
    /// any.
    fn ask(&self, chase: &Chase, error: Option<&Error>) -> Result<Finding, Error> {
        let proof = match (self, error) {
            (Self::Fact(fact), _) => chase.why(fact)?,
            (Self::Answer(query), _) => match chase.answers_so_far(query)?.next() {
                Some(answer) => chase.why_answer(query, answer.values())?,
                None => None,
            },
            (Self::Inconsistency, Some(Error::Inconsistent(violations))) => chase.why_violation(&violations[0])?,
            (Self::Inconsistency, _) => chase.why_clash()?,
        };
        Ok(match (proof, self) {
            (Some(proof), _) => Finding::Holds(proof),
            (None, Self::Fact(fact)) => chase.why_not(fact)?.map_or(Finding::Unknown, Finding::DoesNotHold),
            (None, _) => chase.model().map_or(Finding::Unknown, |_| Finding::DoesNotHold(Vec::new())),
        })
    }

    fn write(&self, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
        match (finding, self) {
            (Finding::Holds(proof), _) => writeln!(out, "{proof}"),
            (Finding::Unknown, _) => Ok(()),
            (Finding::DoesNotHold(misses), Self::Fact(fact)) => {
                let rules = if misses.is_empty() { "no rule has a head that fits it" } else { "no rule derives it" };
                writeln!(out, "{fact} does not hold: it is no input fact, and {rules}")?;
                for miss in misses {
                    writeln!(out, "\n{miss}")?;
                }
                Ok(())
            }
            (Finding::DoesNotHold(_), Self::Answer(_)) => writeln!(out, "the query has no certain answer"),
            (Finding::DoesNotHold(_), Self::Inconsistency) => writeln!(out, "the program is consistent"),
        }
    }
}
