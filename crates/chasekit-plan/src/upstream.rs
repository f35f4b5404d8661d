//! Follows rules backwards, from some predicates to all that their facts depend on.

use chasekit_syntax::Term;
use chasekit_syntax::expression::is_simple;

use crate::rules::{FlatAtom, FlatRule, Predicate, RuleSet, is_generated};

/// Says whether `p` counts as depending on `q` in an existential rule like `p(?x, !y), q(!y) :- r(?x)`, when the rules
/// that `p` needs are collected. The facts of `q` help to decide whether the restricted chase applies that rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heads {
    /// A head atom of an existential rule does not depend on the rule's other head atoms, as the caller is going to
    /// drop those. It does depend on those that have an expression, as they cannot be dropped.
    Trimmed,
    /// A head atom of an existential rule depends on all the rule's other head atoms, as their facts decide whether a
    /// trigger is satisfied.
    Whole,
}

/// A backward search through a rule set. It collects the predicates and rules on which some given atoms or rules
/// depend, and calls those *reached*.
#[derive(Debug)]
pub struct Upstream<'a> {
    set: &'a RuleSet,
    heads: Heads,
    has_predicate: Vec<bool>,
    has_rule: Vec<bool>,
}

/// Whether `term` was written as an expression or an aggregate.
pub(crate) fn is_computed(term: &Term) -> bool {
    !is_simple(term) || term.name().is_some_and(is_generated)
}

/// Whether `atom` was written with an expression. Such a head atom cannot be dropped from its rule: if the expression
/// has no value for a match, no atom of the head is derived.
pub(crate) fn computes(atom: &FlatAtom) -> bool {
    atom.terms.iter().any(is_computed)
}

impl<'a> Upstream<'a> {
    /// Starts with no rules and no predicates. The `add_` methods then collect those of `set` that given atoms or rules
    /// depend on. `heads` says whether the head atoms of an existential rule depend on one another.
    pub fn new(set: &'a RuleSet, heads: Heads) -> Self {
        let has_predicate = vec![false; set.predicates().count()];
        Self { set, heads, has_predicate, has_rule: vec![false; set.rules().len()] }
    }

    /// Adds the predicates of `atoms` to the search's result, with all rules and predicates that they depend on.
    pub fn add_atoms(&mut self, atoms: impl IntoIterator<Item = &'a FlatAtom>) {
        let mut waiting: Vec<&FlatAtom> = atoms.into_iter().collect();
        while let Some(atom) = waiting.pop() {
            if std::mem::replace(&mut self.has_predicate[atom.predicate.index()], true) {
                continue;
            }
            for deriver in self.set.index().derivers(atom.predicate.index()) {
                if !std::mem::replace(&mut self.has_rule[deriver.rule], true) {
                    waiting.extend(needs(&self.set.rules()[deriver.rule], self.heads));
                }
            }
        }
    }

    /// Adds each rule that `is_wanted` accepts to the search's result, with all rules and predicates that it depends
    /// on.
    pub(crate) fn add_rules(&mut self, is_wanted: impl Fn(&FlatRule) -> bool) {
        for (index, rule) in self.set.rules().iter().enumerate().filter(|(_, rule)| is_wanted(rule)) {
            self.has_rule[index] = true;
            self.add_atoms(needs(rule, self.heads));
        }
    }

    /// Whether `predicate` has been collected: an atom or rule that was added has it, or depends on it.
    pub(crate) fn has_predicate(&self, predicate: Predicate) -> bool {
        self.has_predicate[predicate.index()]
    }

    /// Whether the rule with the index `rule` has been collected: it was added, or an added atom or rule depends on it.
    pub(crate) fn has_rule(&self, rule: usize) -> bool {
        self.has_rule[rule]
    }

    /// The indices of the collected rules, in ascending order: those that were added, and those that an added atom or
    /// rule depends on.
    pub fn rules(&self) -> impl Iterator<Item = usize> {
        (0..self.has_rule.len()).filter(|&index| self.has_rule[index])
    }

    /// The indices of the existential rules that were added, or that an added atom or rule depends on, in ascending
    /// order.
    pub fn existential_rules(&self) -> impl Iterator<Item = usize> {
        self.rules().filter(|&index| self.set.rules()[index].is_existential())
    }
}

/// The atoms whose facts decide what `rule` derives: those of its body and, for an existential rule, those of its head,
/// which the restricted chase tests. With [`Heads::Trimmed`], only head atoms with an expression are included.
fn needs(rule: &FlatRule, heads: Heads) -> impl Iterator<Item = &FlatAtom> {
    let tested = if rule.is_existential() { rule.head.atoms() } else { &[] };
    rule.read().chain(tested.iter().filter(move |atom| heads == Heads::Whole || computes(atom)))
}
