//! The blocking test of RMFA: is a trigger satisfied by the facts that must have led to it?

use std::collections::VecDeque;

use chasekit_engine::{Engine, Id, Limit, Matcher, Meter};

use super::nulls::{Made, Nulls};
use crate::rules::Rules;
use crate::rules::frozen::{Fresh, assume, hypothetically};

/// The most rule applications that the history of a trigger is traced through. Fewer facts only block less.
const LONGEST_HISTORY: usize = 256;

pub(super) struct Blocker<'a> {
    rules: &'a Rules,
    /// The abstract constant that stands for any constant.
    star: Id,
    datalog: Engine,
    heads: Vec<Matcher>,
}

/// Copies of abstract terms in which no two occurrences are the same, since the real terms need not be.
struct Renaming<'a> {
    rules: &'a Rules,
    nulls: &'a Nulls,
    star: Id,
    fresh: Fresh,
    /// Applications whose facts are not assumed yet, each with the copy of its first null.
    untraced: VecDeque<(&'a Made, u32)>,
}

impl Renaming<'_> {
    fn copy(&mut self, term: Id) -> Id {
        match self.nulls.made(term).zip(term.null_number()) {
            Some((made, number)) => {
                let first = self.fresh.0;
                self.fresh.0 += self.rules.clauses[made.rule].existentials().len() as u32;
                self.untraced.push_back((made, first));
                Id::null(first + number - made.first_null)
            }
            None if term == self.star => self.fresh.next(),
            None => term,
        }
    }

    /// Registers for `rule`, with copies of the known values and fresh nulls for the others.
    fn assign(&mut self, rule: usize, known: &[Id]) -> Vec<Id> {
        self.rules.clauses[rule].assign(|slot| match known.get(slot) {
            Some(&term) => self.copy(term),
            None => self.fresh.next(),
        })
    }
}

impl<'a> Blocker<'a> {
    pub fn new(rules: &'a Rules, star: Id, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        Ok(Self {
            rules,
            star,
            datalog: rules.datalog(meter)?,
            heads: rules.clauses.iter().map(|_| Matcher::default()).collect(),
        })
    }

    /// Whether every real trigger that maps to this match of the body is satisfied once the Datalog rules are.
    pub fn blocks(&mut self, rule: usize, matched: &[Id], nulls: &Nulls, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let rules = self.rules;
        let clause = &self.rules.clauses[rule];
        let mut renaming =
            Renaming { rules, nulls, star: self.star, fresh: Fresh::default(), untraced: VecDeque::new() };
        let trigger = renaming.assign(rule, matched);
        hypothetically(&mut self.datalog, |engine| {
            assume(engine, &clause.body, &trigger, meter)?;
            for _ in 0..LONGEST_HISTORY {
                let Some((made, first_null)) = renaming.untraced.pop_front() else { break };
                let maker = &rules.clauses[made.rule];
                let mut registers = renaming.assign(made.rule, &made.frontier);
                registers[maker.existentials()]
                    .iter_mut()
                    .zip(first_null..)
                    .for_each(|(id, null)| *id = Id::null(null));
                assume(engine, &maker.body, &registers, meter)?;
                assume(engine, &maker.head, &registers, meter)?;
            }
            engine.materialise(meter)?;
            engine.head_holds(&mut self.heads[rule], clause, &trigger[..clause.frontier], meter)
        })
    }
}
