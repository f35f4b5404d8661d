//! Verdicts against real chases. Each check tells whether it had something to check.

use std::collections::BTreeSet;

use chasekit::{Analyzer, Chase, Error, Limit, Options, Program, Value, ValueKind, Verdict};

use super::{Dice, counters, decorated};

/// What random databases hold.
const VALUES: [&str; 14] = ["0", "1", "2", "3", "4", "-1", "-2", "-3", "0", "1", "0.5", "a", "b", "\"a\""];

/// No chase that ends has a chain of nulls, a number of integers or a text this large, on such a database.
const DEPTH: usize = 20;
const INTEGERS: usize = 100;
const TEXT_LENGTH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Decorated,
    Counters,
}

impl Family {
    /// Rules without facts, and facts that suit them. `None` if the rules are not stratified.
    fn roll(self, dice: &mut Dice<'_>) -> Option<(Program, String)> {
        let (text, facts) = match self {
            Self::Decorated => decorated::program(dice),
            Self::Counters => counters::program(dice),
        };
        let program = match text.parse::<Program>() {
            Ok(program) => program,
            Err(error) => {
                let may_have_cycle = text.contains(['~', '#']);
                assert!(may_have_cycle && error.to_string().contains("cycle"), "{text}{error}");
                return None;
            }
        };
        // A fact among the rules could block a negation that a witness relies on.
        let rules: String = program.rules().iter().map(|rule| format!("#[allow(order)] {rule}\n")).collect();
        let own_facts: String = text.lines().filter(|line| !line.contains(":-")).collect();
        Some((parse(&rules), own_facts + &facts))
    }
}

fn parse(text: &str) -> Program {
    text.parse().unwrap_or_else(|error| panic!("{text}{error}"))
}

fn analyzer(rules: &Program) -> Analyzer<'_> {
    Analyzer::with_options(rules, Options::new().budget(3_000_000))
}

/// Up to three facts for each predicate.
fn database(dice: &mut Dice<'_>, rules: &Program) -> String {
    let mut text = String::new();
    for (name, arity) in rules.predicates() {
        for _ in 0..dice.below(4) {
            let values: Vec<&str> = (0..arity).map(|_| dice.pick(&VALUES)).collect();
            text += &format!("{name}({}) .\n", values.join(", "));
        }
    }
    text
}

/// Rules that are said to terminate finish on random databases.
pub fn terminating_rules_finish(dice: &mut Dice<'_>, family: Family) -> bool {
    let Some((rules, facts)) = family.roll(dice) else { return false };
    let analysis = analyzer(&rules).analyze();
    // From rank 2 on, a finite chase can be too large to run.
    if !analysis.terminates() || analysis.rank() > Some(1) {
        return false;
    }
    let most_facts = if family == Family::Counters { 20_000 } else { 4000 };
    for facts in [facts.clone(), facts + &database(dice, &rules), database(dice, &rules)] {
        let program = parse(&format!("{rules}{facts}"));
        let mut chase = Chase::with_options(&program, Options::new().max_facts(most_facts));
        if let Some(error) = chase.run().err().filter(|error| !is_mistyped(error)) {
            assert_eq!(error.limit(), Some(Limit::Facts), "{program}{error}");
            assert!(family == Family::Decorated && is_only_broad(&chase), "{program}{analysis}");
        }
    }
    true
}

/// Whether a chase has ended early, on an expression that only gets the wrong type from its random database.
fn is_mistyped(error: &Error) -> bool {
    error.to_string().contains("wrong type")
}

/// A chase may be large for its breadth, but one that never ends gets ever deeper nulls or ever more values.
fn is_only_broad(chase: &Chase) -> bool {
    let values: BTreeSet<Value> = chase.facts_so_far().iter().flat_map(|fact| fact.values().to_vec()).collect();
    let before = |null: &Value| newest_null(chase.origin(null)?.frontier().map(|(_, value)| value));
    std::iter::successors(newest_null(values.iter()), before).count() < DEPTH
        && values.iter().filter(|value| value.kind() == ValueKind::Integer).count() < INTEGERS
        && values.iter().all(|value| value.text().len() < TEXT_LENGTH)
}

fn newest_null<'a>(values: impl Iterator<Item = &'a Value>) -> Option<Value> {
    values.filter(|value| value.is_null()).max_by_key(|null| null.text().parse::<u32>().unwrap()).cloned()
}

/// The chase of a witness outgrows a cap.
pub fn witnesses_do_not_finish(dice: &mut Dice<'_>, family: Family) -> bool {
    let Some((rules, _)) = family.roll(dice) else { return false };
    let analysis = analyzer(&rules).analyze();
    assert_eq!(analysis.verdict() == Verdict::Diverges, analysis.witness().is_some(), "{rules}");
    let Some(witness) = analysis.witness() else { return false };
    let program = parse(&format!("{rules}{}", witness.database_text()));
    let limit = Chase::with_options(&program, Options::new().max_nulls(400).max_facts(3000)).run().err();
    if limit.as_ref().is_some_and(is_mistyped) {
        return false;
    }
    assert!(matches!(limit.and_then(|error| error.limit()), Some(Limit::Nulls | Limit::Facts)), "{program}{analysis}");
    true
}

/// No criterion accepts rules that have a witness. Useful if there is a proof or a witness.
pub fn no_rules_have_both_verdicts(dice: &mut Dice<'_>, family: Family) -> bool {
    let Some((rules, _)) = family.roll(dice) else { return false };
    let analyzer = analyzer(&rules);
    let has_witness = matches!(analyzer.witness(), Ok(Some(_)));
    let has_proof = analyzer.analyze().terminates() || [analyzer.is_mfa(), analyzer.is_rmfa()].contains(&Ok(true));
    assert!(!(has_witness && has_proof), "{rules}");
    has_witness || has_proof
}
