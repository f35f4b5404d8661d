//! The blocking test of RMFA: is a trigger satisfied by the facts that must have led to it?

use std::collections::VecDeque;

use chasekit_engine::{Engine, Id, Limit, Matcher, Meter};

use super::nulls::{Nulls, Origin};
use crate::rules::Rules;
use crate::rules::frozen::{Fresh, assume, hypothetically};

/// The most rule applications that the history of a trigger is traced through. Fewer facts only block less.
const LONGEST_HISTORY: usize = 256;

/// The blocking test of RMFA, which tells the triggers that every Datalog-first chase finds satisfied.
pub(super) struct RmfaBlocker<'a> {
    rules: &'a Rules,
    /// The abstract constant that stands for any constant.
    star: Id,
    datalog: Engine,
    heads: Vec<Matcher>,
}

/// Renames the occurrences of abstract terms apart, since the real terms that they stand for need not be equal.
struct Renaming<'a> {
    rules: &'a Rules,
    nulls: &'a Nulls,
    star: Id,
    fresh: Fresh,
    /// Applications whose facts are not assumed yet, each with the copy of its first null.
    untraced: VecDeque<(&'a Origin, u32)>,
}

impl Renaming<'_> {
    /// A fresh copy of `term`. A constant of the rules stays as it is, and the origin of a null is queued to be traced.
    fn copy(&mut self, term: Id) -> Id {
        match self.nulls.origin(term).zip(term.null_number()) {
            Some((origin, number)) => {
                let first = self.fresh.0;
                self.fresh.0 += self.rules.clauses[origin.rule].existentials().len() as u32;
                self.untraced.push_back((origin, first));
                Id::null(first + number - origin.first_null)
            }
            None if term == self.star => self.fresh.next(),
            None => term,
        }
    }

    /// Values for the registers of `rule`: copies of `known` for the first variables, and fresh nulls for the others.
    fn assign(&mut self, rule: usize, known: &[Id]) -> Vec<Id> {
        self.rules.clauses[rule].assign(|slot| match known.get(slot) {
            Some(&term) => self.copy(term),
            None => self.fresh.next(),
        })
    }
}

impl<'a> RmfaBlocker<'a> {
    pub fn new(rules: &'a Rules, star: Id, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        Ok(Self {
            rules,
            star,
            datalog: rules.datalog(meter)?,
            heads: rules.clauses.iter().map(|_| Matcher::default()).collect(),
        })
    }

    /// Whether the Datalog rules satisfy every real trigger of `rule` that maps to `matched`, the values of its body
    /// variables in the abstract chase.
    pub fn blocks(&mut self, rule: usize, matched: &[Id], nulls: &Nulls, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let rules = self.rules;
        let clause = &self.rules.clauses[rule];
        let mut renaming =
            Renaming { rules, nulls, star: self.star, fresh: Fresh::default(), untraced: VecDeque::new() };
        let trigger = renaming.assign(rule, matched);
        hypothetically(&mut self.datalog, |engine| {
            assume(engine, &clause.body, &trigger, meter)?;
            for _ in 0..LONGEST_HISTORY {
                let Some((origin, first_null)) = renaming.untraced.pop_front() else { break };
                let creator = &rules.clauses[origin.rule];
                let mut registers = renaming.assign(origin.rule, &origin.frontier);
                for (slot, null) in creator.existentials().zip(first_null..) {
                    registers[slot] = Id::null(null);
                }
                assume(engine, &creator.body, &registers, meter)?;
                assume(engine, &creator.head, &registers, meter)?;
            }
            engine.materialise(meter)?;
            engine.head_holds(&mut self.heads[rule], clause, &trigger[..clause.frontier], meter)
        })
    }
}
