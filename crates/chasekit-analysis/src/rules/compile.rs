//! From a rule set to the [`Rules`] that the criteria read.

use chasekit_engine::{Clause, Dictionary, Limit};
use chasekit_plan::{FlatRule, Predicate, RuleSet, Strata};
use chasekit_syntax::Literal;
use foldhash::HashSet;

use super::compiled::{Relaxation, Rules};
use super::equality;
use super::growth::Growth;
use super::relax::{Relaxed, Relaxer};

impl Rules {
    /// Compiles `set` for proofs that its chase ends. Rules that are not plain become plain ones that derive at least
    /// as much, and what EGDs and computed values can do is recorded. Fails only if the constants exceed the capacity
    /// of a dictionary.
    pub fn new(set: &RuleSet) -> Result<Self, Limit> {
        Self::part_of(set, set)
    }

    /// Compiles `part`, a subset of the rules of `whole`, for proofs that those rules are applied only finitely often
    /// in a chase of `whole`. The proofs may assume that no trigger waits for ever only if `whole` has a single
    /// stratum, as a later stratum may never start.
    pub fn part_of(part: &RuleSet, whole: &RuleSet) -> Result<Self, Limit> {
        let mut compiled = Self::compile(part, Growth::of(part), &HashSet::default())?;
        compiled.is_fair = Strata::of(whole).count == 1;
        equality::judge(&mut compiled, part);
        Ok(compiled)
    }

    /// Compiles `set` to plain clauses, for proofs that its chase does not end on some database.
    ///
    /// A predicate that is negated, is never derived, and whose name `lacks` accepts is taken to be empty, so that its
    /// negation always holds. The database must have no facts of such a predicate.
    pub fn for_divergence(set: &RuleSet, lacks: impl Fn(&str) -> bool) -> Result<Self, Limit> {
        let conditions = set.rules().iter().filter_map(|rule| set.written(rule)).flat_map(|rule| rule.conditions());
        let negated = conditions.filter_map(Literal::atom);
        let lacking =
            negated.filter(|atom| lacks(atom.predicate())).filter_map(|it| set.predicates().find(it.predicate()));
        let empty = lacking.filter(|predicate| set.index().derivers(predicate.index()).is_empty()).collect();
        Self::compile(set, Growth::default(), &empty)
    }

    /// Compiles the rules of `set` to clauses. A rule that is not plain first becomes a plain one that derives at least
    /// as much. The predicates in `empty` are taken to have no facts.
    fn compile(set: &RuleSet, growth: Growth, empty: &HashSet<Predicate>) -> Result<Self, Limit> {
        let mut predicates = set.predicates().clone();
        let mut constants = Dictionary::default();
        let mut compile = |rule: &FlatRule| Clause::of_plain_rule(rule, &mut constants);
        if set.rules().iter().all(FlatRule::is_plain) {
            let clauses = set.rules().iter().map(compile).collect::<Result<_, _>>()?;
            return Ok(Self { growth, ..Self::of_clauses(predicates, constants, clauses) });
        }
        let relaxer = Relaxer::new(&mut predicates, empty);
        let mut clauses = Vec::with_capacity(set.rules().len());
        let mut further = Vec::new();
        for (index, rule) in set.rules().iter().enumerate() {
            let Relaxed { head, equalities, body, of_nothing, is_lossless } =
                relaxer.relax(rule, growth.with_few_nulls.binary_search(&index).is_ok());
            clauses.push((compile(&FlatRule::tgd(head, body.clone()))?, is_lossless));
            if let Some(rule) = of_nothing {
                further.push((compile(&rule)?, false));
            }
            if !equalities.is_empty() {
                further.push((compile(&FlatRule::tgd(equalities, body))?, is_lossless));
            }
        }
        let (clauses, is_lossless) = clauses.into_iter().chain(further).unzip();
        let [conditions_hold, is_constant, is_equal] =
            [relaxer.conditions_hold, relaxer.is_constant, relaxer.is_equal].map(Into::into);
        let empty = empty.iter().map(|&predicate| predicate.into()).collect();
        let relaxation = Relaxation { conditions_hold, is_constant, is_equal, empty, is_lossless };
        Ok(Self { relaxation: Some(relaxation), growth, ..Self::of_clauses(predicates, constants, clauses) })
    }
}
