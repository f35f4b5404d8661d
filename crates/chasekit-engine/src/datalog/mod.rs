//! Semi-naive evaluation.
//!
//! A *round* joins the *delta* of each relation, the rows that are new to the rules, with the other facts. It is cut
//! into *tasks*, each a rule, a body atom and a part of that atom's delta. A small round runs one task after another.
//! A large one runs in [waves](wave) on all threads.
//!
//! Invariants:
//!
//! - When a round ends, the head holds for each match among the rows that there were when it began. A task may see
//!   later rows too, which only finds some matches early.
//! - Which tasks there are, and what each of them sees, depends neither on the threads nor on where a limit stopped the
//!   run. So the order of the rows does not either.

mod order;
mod output;
mod parts;
mod readers;
mod round;
mod rule;
mod task;
#[cfg(test)]
mod tests;
mod wave;

use crate::control::{Limit, Meter};
use crate::join::Clause;
use crate::store::{Feed, Store};
use readers::Readers;
use round::{Round, Stage};
use rule::{Rule, Standing};
use task::Worker;
use wave::Wave;

/// How far [`Datalog::close_within`] came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closure {
    /// Nothing new follows.
    Reached,
    /// The rules have derived as many rows as they had room for. The next call goes on.
    Paused,
}

/// Whether a rule may make way for its [parts].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    Never,
    /// Once it turns out to repeat its work. This does not work with rollbacks.
    IfWasteful,
}

/// Datalog rules over one store.
#[derive(Debug)]
pub(crate) struct Datalog {
    feed: Feed,
    rules: Vec<Rule>,
    readers: Readers,
    /// The rules that have wasted enough work to make way for their parts when the next round begins.
    wasteful: Vec<usize>,
    round: Round,
    wave: Wave,
    /// The working memory of each thread. The first is the caller's.
    workers: Vec<Worker>,
    /// About how many rows were derived since the rules were last closed or paused.
    derived: usize,
}

impl Datalog {
    pub fn new(store: &mut Store) -> Self {
        Self {
            feed: store.add_feed(),
            rules: Vec::new(),
            readers: Readers::default(),
            wasteful: Vec::new(),
            round: Round::default(),
            wave: Wave::default(),
            workers: vec![Worker::default()],
            derived: 0,
        }
    }

    /// Adds a rule, before the first round.
    pub fn add(&mut self, clause: Clause, splitting: Splitting, store: &mut Store) {
        self.enlist(Rule::new(clause, Standing::Own, splitting), store);
    }

    fn enlist(&mut self, rule: Rule, store: &mut Store) {
        rule.clause.body.iter().for_each(|atom| store.follow(self.feed, atom.relation));
        self.readers.add(self.rules.len(), &rule.clause);
        self.rules.push(rule);
    }

    /// Applies the rules until nothing new follows. After a stop, the next call goes on from there.
    #[inline]
    pub fn close(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.close_within(usize::MAX, store, meter).map(drop)
    }

    /// As [`close`](Self::close), but pauses soon after `room` rows are derived. The caller may add rows in a pause.
    pub fn close_within(&mut self, room: usize, store: &mut Store, meter: &mut Meter<'_>) -> Result<Closure, Limit> {
        let closure = loop {
            let stage = self.round.stage;
            match stage {
                Stage::Over if self.round.begin(self.feed, store) => self.split_wasteful_rules(store),
                Stage::Over => break Closure::Reached,
                Stage::Begun => self.round.schedule(&mut self.rules, &self.readers, store, meter)?,
                _ if self.round.tasks.is_empty() => self.round.end(),
                _ if self.derived >= room => break Closure::Paused,
                Stage::Small => self.run_task(store, meter)?,
                Stage::Large => self.run_wave(store, meter)?,
                Stage::Storing { then_large } => self.store_wave(then_large, store, meter)?,
            }
        };
        self.derived = 0;
        Ok(closure)
    }

    /// Forgets a round that was stopped, because its rows are rolled back.
    pub fn abandon_round(&mut self) {
        self.round.end();
        self.wave.clear();
    }

    #[inline]
    fn split_wasteful_rules(&mut self, store: &mut Store) {
        while let Some(wasteful) = self.wasteful.pop() {
            let parts = parts::split(&self.rules[wasteful].clause, store);
            let Some(last) = parts.len().checked_sub(1) else { continue };
            self.rules[wasteful].retire();
            for (at, part) in parts.into_iter().enumerate() {
                let standing = if at == last { Standing::Own } else { Standing::Helper };
                self.round.newcomers.push(self.rules.len());
                self.enlist(Rule::new(part, standing, Splitting::Never), store);
            }
        }
    }
}
