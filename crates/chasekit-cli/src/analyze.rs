//! `chasekit analyze` and `chasekit verify`.

use chasekit::analysis::{DatabaseVerdict, Verification};
use chasekit::{Analysis, Analyzer, Options, Rule, files};
use serde::Serialize;

use crate::arguments::{Analyze, Verify};
use crate::console::Console;
use crate::failure::Failure;

/// What `analyze --json` prints: the fields of the analysis, and the verdict of `--database`.
#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    analysis: &'a Analysis,
    #[serde(skip_serializing_if = "Option::is_none")]
    own_database: Option<&'a DatabaseVerdict>,
}

/// What `analyze --json` prints if a limit stops it before it has read the rules.
fn empty_report() -> serde_json::Value {
    serde_json::json!({
        "verdict": "unknown", "criterion": null, "weakly_acyclic": false, "jointly_acyclic": false, "saturating": null,
        "rank": null, "rank_is_least": null, "arboreous": false, "path_guarded": false, "tree_chase": false,
        "graph": null, "components": null, "obstacle": null, "unguarded": null, "suggestion": null, "witness": null,
        "unbounded_cycles": [], "may_depend_on_order": false,
    })
}

pub fn analyze(arguments: &Analyze, console: &Console) -> Result<(), Failure> {
    let read = console.read_program(&arguments.common);
    if arguments.json && matches!(read, Err(Failure::Unread(_))) {
        console.print_json(&empty_report())?;
    }
    let program = read?;
    let options = || console.options().budget(arguments.budget.unwrap_or(Options::DEFAULT_BUDGET));
    let analysis = Analyzer::with_options(&program, options()).analyze();
    let wants_database = arguments.database && analysis.stopped_by().is_none();
    let own_database = wants_database.then(|| chasekit::analyze_database(&program, &options())).transpose()?;
    if arguments.json {
        console.print_json(&Report { analysis: &analysis, own_database: own_database.as_ref() })?;
    } else {
        let own = own_database.as_ref().map_or(String::new(), |verdict| format!("\n\n{verdict}"));
        console.print(|out| writeln!(out, "{analysis}{own}"))?;
    }
    if let Some(limit) = analysis.stopped_by() {
        return Err(Failure::Stopped(limit));
    }

    console.write_file(&arguments.dot, &arguments.writing, || analysis.to_dot())?;
    console.write_file(&arguments.svg, &arguments.writing, || analysis.to_svg())?;
    if let Some(ranking) = analysis.ranking() {
        console.write_file(&arguments.certificate, &arguments.writing, || ranking.certificate().to_string())?;
    }
    if arguments.check && !analysis.terminates() && !own_database.is_some_and(|verdict| verdict.terminates()) {
        return Err(Failure::NotProved);
    }
    if arguments.certificate.is_none() || analysis.ranking().is_some() {
        return Ok(());
    }
    let cause = match program.rules().iter().all(Rule::is_plain) {
        true => "are not shown to be saturating",
        false => "have negation, comparisons, functions, aggregates or equalities",
    };
    Err(Failure::Rejected(format!("there is no certificate, as the rules {cause}")))
}

pub fn verify(arguments: &Verify, console: &Console) -> Result<(), Failure> {
    let program = console.read_program(&arguments.common)?;
    let certificate = console.read("the certificate was read", || files::read_certificate(&arguments.certificate))?;
    let reject = |reason: &str| {
        Failure::Rejected(format!("{} is not valid for these rules: {reason}", arguments.certificate.display()))
    };
    match certificate.verify_with(&program, &console.options()) {
        Verification::Valid => {
            console.print(|out| writeln!(out, "valid: the rules are saturating, with rank {}", certificate.rank()))
        }
        Verification::Stopped(limit) => Err(Failure::Stopped(limit)),
        Verification::Invalid(reason) => Err(reject(&reason)),
        _ => Err(reject("the checker did not accept it")),
    }
}
