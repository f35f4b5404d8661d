//! What each fuzz target checks.

mod files;
#[allow(dead_code, reason = "the property tests use more of it")]
#[path = "../../crates/chasekit/tests/all/support/generator.rs"]
mod generator;
#[allow(dead_code, reason = "the property tests use more of it")]
#[path = "../../crates/chasekit/tests/all/support/stratified/mod.rs"]
mod stratified;
#[path = "../../crates/chasekit/tests/all/support/verdicts/mod.rs"]
mod verdicts;

pub use files::{columns, document, table};

use std::collections::BTreeSet;
use std::sync::LazyLock;
use std::time::Duration;

use chasekit::analysis::Certificate;
use chasekit::{Analyzer, Chase, Dialect, Fact, Facts, Inquiry, Options, Program, Query, TreeChase, Value, Verdict};
use generator::Dice;
use stratified::checks::Schedule;
use verdicts::checks::Family;

fn assert_reads_back(program: &Program) {
    let again: Program = program.to_string().parse().unwrap_or_else(|error| panic!("{program}\n{error}"));
    assert_eq!(
        (again.rules(), again.constraints(), again.facts()),
        (program.rules(), program.constraints(), program.facts())
    );
}

/// Any text gives errors that can be shown, or a program that prints, parses again, and can be analysed and chased.
pub fn parse(text: &str, dialect: Dialect) {
    match Program::parse_as(text, dialect) {
        Err(error) => assert!(error.to_string().starts_with("error")),
        Ok(program) => {
            assert_reads_back(&program);
            assert!(
                program
                    .missing_predicates()
                    .iter()
                    .chain(program.warnings())
                    .all(|it| it.to_string().starts_with("warning"))
            );
            let options = Options::new().budget(100_000).max_facts(200).max_memory(10_000_000);
            // A few calls of a function can take long.
            let options = options.timeout(Duration::from_secs(1));
            let analysis = Analyzer::with_options(&program, options.clone()).analyze();
            assert!(
                analysis.to_string().starts_with(&analysis.verdict().to_string())
                    && analysis.to_svg().ends_with("</svg>\n")
            );
            if let Some(witness) = analysis.witness() {
                assert_eq!(Program::parse_as(&witness.database_text(), dialect).unwrap().facts(), witness.database());
            }
            let mut chase = Chase::with_options(&program, options);
            let message = chase.run().err().map(|error| error.to_string());
            // The limit counts a fact once, however many names it has.
            assert!(chase.facts_so_far().len() <= 200 || !program.has_unique_names(), "{message:?}");
            assert!(chase.warnings().iter().all(|it| it.to_string().starts_with("warning")));
        }
    }
}

/// The pieces of `text` become a predicate and values of every kind.
pub fn round_trip(text: &str) {
    let pieces: Vec<&str> = text.split('|').take(6).collect();
    let typed = |piece: &str, kind: &str| Value::typed(piece, format!("http://www.w3.org/2001/XMLSchema#{kind}"));
    let kinds = |piece: &&str| {
        let checked = [Value::tagged(piece, pieces[0]), Value::typed(piece, pieces[0]), Value::null(piece)];
        let numbers = ["decimal", "double", "float", "integer", "boolean"].map(|kind| typed(piece, kind));
        checked.into_iter().chain(numbers).flatten().chain([Value::iri(piece), Value::string(piece)])
    };
    // DLGP has no tests, so its predicates can have any name, even `OR`.
    let mut program = Program::parse_as("", Dialect::Dlgp).unwrap();
    program.add_fact(Fact::new(pieces[0], pieces.iter().flat_map(kinds))).unwrap();
    assert_reads_back(&program);
    // Most of these are ill-typed, which a single fact can be, and a rule file cannot.
    let times = |piece: &&str| ["date", "time", "dateTime", "duration"].map(|kind| typed(piece, kind));
    let fact = Fact::new(pieces[0], pieces.iter().flat_map(times).flatten());
    assert_eq!(fact.to_string().parse::<Fact>().unwrap(), fact);
}

/// No text is a certificate for rules that are not saturating.
pub fn certificate(text: &str) {
    static RULES: LazyLock<Program> = LazyLock::new(|| {
        include_str!("../../crates/chasekit/examples/rules/sequences-no-propagation.rls").parse().unwrap()
    });
    match text.parse::<Certificate>() {
        Err(error) => assert!(error.to_string().starts_with("error")),
        Ok(certificate) => {
            assert_eq!(certificate.to_string().parse::<Certificate>().unwrap(), certificate);
            assert!(!certificate.verify(&RULES).is_valid());
        }
    }
}

fn null_free(facts: Facts<'_>) -> BTreeSet<Fact> {
    facts.iter().filter(|fact| !fact.values().iter().any(Value::is_null)).collect()
}

/// Verdicts, certificates, witnesses, inquiries and the two chases agree on a generated program.
pub fn differential(bytes: &[u8]) {
    let mut dice = Dice::new(bytes);
    let (rules, facts) = dice.program();
    let query: Query = if rules.contains("su(") { dice.tree_query() } else { dice.plain_query() }.parse().unwrap();
    let program: Program = (rules.clone() + &facts).parse().unwrap();
    let options = |nulls: u64| Options::new().budget(1_000_000).max_nulls(nulls).max_facts(3000);
    let analyzer = Analyzer::with_options(&program, options(0));
    let analysis = analyzer.analyze();
    assert!(analysis.ranking().is_none_or(|ranking| ranking.certificate().verify(&program).is_valid()), "{program}");
    if analysis.verdict() == Verdict::Terminates {
        assert_eq!(analyzer.witness(), Ok(None), "{program}");
    } else if let Some(witness) = analysis.witness() {
        let endless: Program = (rules + &witness.database_text()).parse().unwrap();
        assert!(Chase::with_options(&endless, options(200)).run().is_err(), "{endless}");
    }
    if let Ok(model) = Chase::with_options(&program, options(100)).finish() {
        let reply = Inquiry::with_options(&program, [&query], options(3000)).unwrap().run().unwrap().remove(0);
        let whole = BTreeSet::from_iter(model.answers(&query).unwrap());
        assert!(reply.complete().ok().is_none_or(|answers| BTreeSet::from_iter(answers) == whole), "{program}{query}");
    }
    let tree = TreeChase::for_query(&program, &query, options(3000));
    assert_eq!(tree.is_ok(), analysis.tree_shape().refusal().is_none(), "{program}");
    if let Ok(mut tree) = tree
        && let Ok(model) = Chase::with_options(&program, options(100)).finish()
        && let Ok(result) = tree.run()
    {
        assert_eq!(null_free(result.facts()), null_free(model.facts()), "{program}");
        let (ours, theirs) = (tree.answers().unwrap(), model.answers(&query).unwrap());
        assert_eq!(BTreeSet::from_iter(ours), BTreeSet::from_iter(theirs), "{program}{query}");
    }
}

/// On generated programs in the whole language, the engine agrees with a naive evaluation, and verdicts with chases.
pub fn language(bytes: &[u8]) {
    let dice = &mut Dice::new(bytes);
    let family = dice.pick(&[Family::Decorated, Family::Counters]);
    let schedule = dice.pick(&[Schedule::Finish, Schedule::StopSome, Schedule::LookFirst]);
    match dice.below(6) {
        0 => stratified::checks::one_run(dice),
        1 => stratified::checks::stops(dice),
        2 => stratified::checks::added_facts(dice, schedule),
        3 => verdicts::checks::terminating_rules_finish(dice, family),
        4 => verdicts::checks::witnesses_do_not_finish(dice, family),
        _ => verdicts::checks::no_rules_have_both_verdicts(dice, family),
    };
}
