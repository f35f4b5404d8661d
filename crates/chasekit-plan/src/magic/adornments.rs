//! Decides with which adornments each predicate is demanded.
//!
//! An adornment *serves* each call that binds at least its columns, so no adornment of a predicate includes another. The
//! empty one serves all calls, and means that the predicate is wanted in full.

use chasekit_syntax::Term;
use foldhash::HashSet;
use indexmap::IndexMap;

use super::sideways::{Adornment, Call, calls};
use crate::rules::{FlatAtom, FlatRule, Predicate, RuleSet};
use crate::upstream::{Upstream, is_computed};

/// Each adornment costs a copy of the predicate's rules. Beyond this many, the columns that all share take their place.
const MOST_ADORNMENTS: usize = 2;
/// More columns would hardly narrow a magic predicate, and its rules would be slow to plan.
const MOST_COLUMNS: usize = 16;

/// The terms that `atom` has in `columns`.
pub(super) fn terms_at(atom: &FlatAtom, columns: &[usize]) -> Vec<Term> {
    columns.iter().map(|&column| atom.terms[column].clone()).collect()
}

/// Whether `adornment` serves a call that has the columns `bound`.
pub(super) fn serves(adornment: &Adornment, bound: &Adornment) -> bool {
    adornment.iter().all(|column| bound.contains(column))
}

/// The adornments of all predicates that the goals of a rule set call.
pub(super) struct Adornments<'a> {
    set: &'a RuleSet,
    /// The rules and predicates that must stay as they are.
    fixed: &'a Upstream<'a>,
    /// The predicates that the caller wants in full.
    in_full: &'a [Predicate],
    of_predicates: IndexMap<Predicate, Vec<Adornment>>,
    /// The predicates that another predicate, or a goal, calls with the values of variables.
    called_with_variables: HashSet<Predicate>,
    /// The adorned predicates whose rules have yet to be looked at.
    waiting: Vec<(Predicate, Adornment)>,
}

impl<'a> Adornments<'a> {
    /// Adornments that serve each call of the goals of `set`, and each call of a rule under one of those adornments.
    pub fn of(set: &'a RuleSet, fixed: &'a Upstream<'a>, in_full: &'a [Predicate]) -> Self {
        let (of_predicates, called_with_variables, waiting) = Default::default();
        let mut adornments = Self { set, fixed, in_full, of_predicates, called_with_variables, waiting };
        for goal in set.goals() {
            adornments.serve_body(&goal.body, &[], None);
        }
        while let Some((predicate, adornment)) = adornments.waiting.pop() {
            // A weaker adornment may have replaced this one while it waited.
            if adornments.on(predicate).contains(&adornment) {
                for (rule, atom) in adornments.heads(predicate) {
                    adornments.serve_body(&rule.body, &terms_at(atom, &adornment), Some(predicate));
                }
            }
        }
        adornments
    }

    fn on(&self, predicate: Predicate) -> &[Adornment] {
        self.of_predicates.get(&predicate).map_or(&[], Vec::as_slice)
    }

    /// Whether some rule that derives `predicate` is not fixed, and so can get a magic atom.
    pub fn can_restrict(&self, predicate: Predicate) -> bool {
        !self.fixed.has_predicate(predicate) && self.heads(predicate).next().is_some()
    }

    /// Whether some call of `predicate` binds no column.
    pub fn is_wanted_in_full(&self, predicate: Predicate) -> bool {
        self.on(predicate).iter().any(Vec::is_empty)
    }

    /// Each adornment that is not empty, with its predicate.
    pub fn restricting(&self) -> impl Iterator<Item = (Predicate, &Adornment)> {
        let all = self.of_predicates.iter().flat_map(|(&predicate, all)| all.iter().map(move |it| (predicate, it)));
        all.filter(|(_, adornment)| !adornment.is_empty())
    }

    /// Whether `predicate` gets nothing but constants from outside its own rules.
    pub fn has_only_constant_calls(&self, predicate: Predicate) -> bool {
        !self.called_with_variables.contains(&predicate)
    }

    /// The adornment for a call of `atom` with the columns `bound`, unless the call needs no magic fact. The one with the
    /// fewest variables is taken, as constants make for the smallest magic predicate.
    pub fn serving(&self, atom: &FlatAtom, bound: &Adornment) -> Option<&Adornment> {
        let variables = |columns: &&Adornment| columns.iter().filter(|&&at| atom.terms[at].name().is_some()).count();
        self.on(atom.predicate).iter().filter(|it| !it.is_empty() && serves(it, bound)).min_by_key(variables)
    }

    /// Each head atom of `predicate` in a rule that is not fixed, with that rule.
    pub fn heads(&self, predicate: Predicate) -> impl Iterator<Item = (&'a FlatRule, &'a FlatAtom)> + use<'a> {
        let Self { set, fixed, .. } = *self;
        let free = set.index().derivers(predicate.index()).iter().filter(|deriver| !fixed.has_rule(deriver.rule));
        free.map(|deriver| (&set.rules()[deriver.rule], &set.rules()[deriver.rule].head.atoms()[deriver.atom]))
    }

    /// Adds adornments for the calls of `body`, in a rule for `caller` whose terms `given` are bound.
    fn serve_body(&mut self, body: &'a [FlatAtom], given: &[Term], caller: Option<Predicate>) {
        for Call { atom, bound, .. } in calls(body, given, |predicate| self.can_restrict(predicate)) {
            if caller != Some(atom.predicate) && bound.iter().any(|&column| atom.terms[column].name().is_some()) {
                self.called_with_variables.insert(atom.predicate);
            }
            if self.can_restrict(atom.predicate) {
                self.serve(atom.predicate, bound);
            }
        }
    }

    /// Whether it can be of use to bind `column` of `predicate`.
    fn can_bind(&self, predicate: Predicate, column: usize) -> bool {
        self.heads(predicate).all(|(rule, atom)| {
            // The magic predicate for a set that grows from itself would cost as much as the set, and come on top of it.
            let is_growing_set = atom.terms.len() == 1 && rule.body.iter().any(|it| it.predicate == predicate);
            // The value of an expression says nothing of its arguments.
            !is_computed(&atom.terms[column]) && !is_growing_set
        })
    }

    /// Sees to it that some adornment of `predicate` serves a call with the columns `bound`.
    fn serve(&mut self, predicate: Predicate, mut bound: Adornment) {
        if self.on(predicate).iter().any(|adornment| serves(adornment, &bound)) {
            return;
        }
        bound.retain(|&column| !self.in_full.contains(&predicate) && self.can_bind(predicate, column));
        bound.truncate(MOST_COLUMNS);
        let adornments = self.of_predicates.entry(predicate).or_default();
        adornments.retain(|adornment| !serves(&bound, adornment));
        if adornments.len() == MOST_ADORNMENTS {
            bound.retain(|column| adornments.iter().all(|adornment| adornment.contains(column)));
            adornments.clear();
        }
        adornments.push(bound.clone());
        self.waiting.push((predicate, bound));
    }
}
