//! Which rules the walk applies obliviously, that is, even to triggers that are satisfied.
//!
//! To skip a repeated context is right only if the facts behind its chain of nulls are all there in the end. So each
//! rule that can lead to those facts has to make, at every visit to a node, all the nulls that it made at earlier ones.

use std::collections::HashSet;

use chasekit_plan::{RuleIndex, RuleSet};

/// The rules that the tree chase applies obliviously: even to triggers whose head already has a match. The set starts
/// empty. If a rule is in it, so is every rule that its body depends on.
#[derive(Debug)]
pub(crate) struct ObliviousRules {
    index: RuleIndex,
    /// For each rule of the rule set, whether it is applied obliviously.
    is_oblivious: Vec<bool>,
}

impl ObliviousRules {
    /// The empty subset of the rules of `set`.
    pub fn new(set: &RuleSet) -> Self {
        Self { index: set.index().clone(), is_oblivious: vec![false; set.rules().len()] }
    }

    /// Whether the rule with the number `rule` in the rule set is applied obliviously.
    pub fn contains(&self, rule: usize) -> bool {
        self.is_oblivious[rule]
    }

    /// Adds `rule` to the rules that are applied even to satisfied triggers, along with every rule that its body
    /// depends on, directly or not.
    pub fn insert_with_dependencies(&mut self, rule: usize) {
        let mut predicates = HashSet::new();
        let mut open = vec![rule];
        while let Some(rule) = open.pop() {
            if !std::mem::replace(&mut self.is_oblivious[rule], true) {
                for &predicate in self.index.body(rule) {
                    if predicates.insert(predicate) {
                        open.extend(self.index.derivers(predicate).iter().map(|occurrence| occurrence.rule));
                    }
                }
            }
        }
    }
}
