//! Termination on one database, for programs that need not end on all.

use std::fmt;

use chasekit_diagnostic::{count, some_of};
use chasekit_engine::{Chase, Engine, Limit, Limits};
use chasekit_plan::{FlatAtom, RuleSet};
use chasekit_syntax::Fact;

use crate::budget::{Budget, Share};
use crate::report::Criterion;
use crate::rules::Rules;
use crate::{divergence, verdict};

/// The largest database, in facts, for which the analysis tries to prove that the chase does not end.
pub const MOST_FACTS_FOR_DIVERGENCE: u64 = 100_000;

/// Whether the chase ends on the facts and tables of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DatabaseVerdict {
    /// The chase ends on this database: the rules that its facts can trigger end on every database, by this criterion.
    Proved(Criterion),
    /// The chase was run to its end on this database, in chasekit's order of triggers. If it made nulls, another order
    /// may not end.
    #[non_exhaustive]
    Finished {
        /// The number of facts in the result.
        facts: u64,
        /// The number of nulls that the rules made.
        nulls: u64,
    },
    /// The chase does not end on this database.
    #[non_exhaustive]
    Diverges {
        /// The indices of the existential rules that keep the chase going. At least one of them is applied for ever,
        /// unless the chase never gets to them, because the Datalog rules or an earlier stratum already run for ever.
        /// See [`Witness::rules`](crate::Witness::rules).
        rules: Vec<usize>,
    },
    /// Neither termination nor divergence was shown within the budget.
    Unknown,
}

impl DatabaseVerdict {
    /// Whether the chase is known to end on this database.
    pub fn terminates(&self) -> bool {
        matches!(self, Self::Proved(_) | Self::Finished { .. })
    }
}

impl fmt::Display for DatabaseVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Proved(criterion) => {
                write!(f, "terminates on this database, by {criterion} of the rules that it can set off")
            }
            &Self::Finished { facts, nulls } => {
                let facts = count(facts, "fact", "facts");
                write!(f, "terminates on this database, with {facts} and {}", count(nulls, "null", "nulls"))?;
                // Without a null there was no trigger to choose.
                f.write_str(if nulls > 0 { ", in chasekit's order of triggers; another order may not end" } else { "" })
            }
            Self::Diverges { rules } => {
                let noun = if rules.len() == 1 { "rule" } else { "rules" };
                let numbers = some_of(rules.iter().map(|rule| rule + 1), usize::MAX);
                write!(f, "diverges on this database, which has an endless loop of {noun} {numbers}")
            }
            Self::Unknown => f.write_str(
                "unknown on this database: the chase did not end within the budget, which `--budget` raises",
            ),
        }
    }
}

/// Serializes the verdict as the string `"terminates"`, `"diverges"` or `"unknown"`.
#[cfg(feature = "serde")]
impl serde::Serialize for DatabaseVerdict {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(match self {
            Self::Proved(_) | Self::Finished { .. } => "terminates",
            Self::Diverges { .. } => "diverges",
            Self::Unknown => "unknown",
        })
    }
}

/// Decides whether the rules of `set` end on the facts of `chase`, which must not have run yet. If it can prove neither
/// termination nor divergence, it runs `chase` for up to 40 percent of the budget, to see whether that ends.
pub fn check_database(set: &RuleSet, chase: &mut Chase, limits: &Limits) -> Result<DatabaseVerdict, Limit> {
    let budget = Budget::new(limits);
    let engine = chase.engine();
    let reachable = Rules::part_of(&reachable_rules(set, |name| has_facts(engine, name)), set)?;
    if let Some(criterion) = verdict::termination(&reachable, &budget)? {
        return Ok(DatabaseVerdict::Proved(criterion));
    }
    if let Some(rules) = endless_loop(set, engine, budget.share(budget.percent(30)))? {
        return Ok(DatabaseVerdict::Diverges { rules });
    }
    let finished = budget.share(budget.percent(40)).run(|meter| chase.run(u64::MAX, meter))?;
    let (facts, nulls) = (chase.engine().store().facts(), chase.nulls_made());
    Ok(finished.map_or(DatabaseVerdict::Unknown, |()| DatabaseVerdict::Finished { facts, nulls }))
}

/// Whether the chase of `set` is shown, within the budget, not to end on the facts of `engine`.
pub fn proves_divergence(set: &RuleSet, engine: &Engine, limits: &Limits) -> Result<bool, Limit> {
    Ok(endless_loop(set, engine, Budget::new(limits).whole())?.is_some())
}

/// Tries to prove, within `share`, that the chase of `set` does not end on the facts of `engine`. If it succeeds, it
/// returns the indices of the existential rules that keep the chase going.
fn endless_loop(set: &RuleSet, engine: &Engine, share: Share<'_>) -> Result<Option<Vec<usize>>, Limit> {
    // The facts have a number where a rule has the label of a null, and the proof would take them for two terms.
    if engine.store().facts() > MOST_FACTS_FOR_DIVERGENCE || set.labelled_nulls().next().is_some() {
        return Ok(None);
    }
    let rules = Rules::for_divergence(set, |name| !has_facts(engine, name))?;
    let facts: Vec<Fact> = engine.stored_facts().collect();
    let facts = divergence::encode(&rules, facts.iter())?;
    Ok(divergence::find_loop(&rules, &facts, share)?.map(|found| found.rules))
}

fn has_facts(engine: &Engine, predicate: &str) -> bool {
    engine.find(predicate).is_some_and(|relation| !engine.store().rows(relation).is_empty())
}

/// The rules of `set` that might ever fire: each predicate of their positive atoms has facts, or is derived by another
/// such rule. `has_facts` tells by name whether a predicate has facts at the start.
fn reachable_rules(set: &RuleSet, has_facts: impl Fn(&str) -> bool) -> RuleSet {
    let mut is_filled: Vec<bool> = set.predicates().iter().map(|(_, name, _)| has_facts(name)).collect();
    let is_empty = |atom: &&FlatAtom| !is_filled[atom.predicate.index()];
    // Unit propagation: each rule counts its atoms that have no facts yet, and fires when none is left.
    let mut missing: Vec<usize> = set.rules().iter().map(|rule| rule.body.iter().filter(is_empty).count()).collect();
    let mut ready: Vec<usize> = (0..missing.len()).filter(|&rule| missing[rule] == 0).collect();
    while let Some(rule) = ready.pop() {
        for &predicate in set.index().head(rule) {
            if std::mem::replace(&mut is_filled[predicate], true) {
                continue;
            }
            for reader in set.index().readers(predicate).iter().filter(|it| it.atom < set.rules()[it.rule].body.len()) {
                missing[reader.rule] -= 1;
                if missing[reader.rule] == 0 {
                    ready.push(reader.rule);
                }
            }
        }
    }
    set.only_rules((0..missing.len()).filter(|&rule| missing[rule] == 0))
}
