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

mod few;
mod keys;
mod order;
mod output;
mod outset;
mod parts;
mod readers;
mod round;
mod rule;
mod tally;
mod task;
#[cfg(test)]
mod tests;
mod wave;

use smallvec::{SmallVec, smallvec};

use crate::control::{Limit, Meter};
use crate::join::Clause;
use crate::store::{Cursor, Store};
use crate::term::Dictionary;
use readers::Readers;
use round::{Round, Stage};
use rule::{Rule, Standing};
use tally::Tally;
use task::Worker;
use wave::Wave;

/// How far [`Datalog::materialise_within`] came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fixpoint {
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

/// The number of a rule in one [`Datalog`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleId(usize);

/// For each rule of a [`Datalog`], whether it was held, and whether it had lacked a value.
#[derive(Clone, Debug)]
pub(crate) struct Status(Vec<(bool, bool)>);

/// Datalog rules over one store.
#[derive(Clone, Debug)]
pub(crate) struct Datalog {
    cursor: Cursor,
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
    computed: Tally,
}

impl Datalog {
    pub fn new(store: &mut Store) -> Self {
        Self {
            cursor: store.add_cursor(),
            rules: Vec::new(),
            readers: Readers::default(),
            wasteful: Vec::new(),
            round: Round::default(),
            wave: Wave::default(),
            workers: vec![Worker::default()],
            derived: 0,
            computed: Tally::default(),
        }
    }

    /// Adds a rule with at least one atom. After the first round, it has to be [started](Self::start).
    pub fn add(&mut self, clause: Clause, splitting: Splitting, store: &mut Store) -> RuleId {
        let number = self.rules.len();
        let parts = if clause.conditions.is_empty() { Vec::new() } else { keys::split(&clause, store) };
        self.enlist(Rule::new(clause, Standing::Own, splitting), store);
        self.replace(number, parts, splitting, store);
        RuleId(number)
    }

    /// Lets `parts`, if there are any, take the place of a rule. The last derives its head, and may be split again.
    fn replace(&mut self, number: usize, parts: Vec<Clause>, splitting: Splitting, store: &mut Store) {
        let Some(last) = parts.len().checked_sub(1) else { return };
        let first_part = self.rules.len();
        self.rules[number].retire(first_part..first_part + parts.len());
        for (at, part) in parts.into_iter().enumerate() {
            let (standing, splitting) =
                if at == last { (Standing::Own, splitting) } else { (Standing::Helper, Splitting::Never) };
            let mut rule = Rule::new(part, standing, splitting);
            rule.is_held = self.rules[number].is_held;
            self.enlist(rule, store);
        }
    }

    /// A rule and all of its parts.
    fn family(&self, rule: RuleId) -> impl Iterator<Item = usize> + use<> {
        let mut family: SmallVec<[usize; 8]> = smallvec![rule.0];
        let mut done = 0;
        while let Some(&number) = family.get(done) {
            family.extend(self.rules[number].parts.clone());
            done += 1;
        }
        family.into_iter()
    }

    /// Keeps a rule from deriving anything until it is [started](Self::start).
    pub fn hold(&mut self, rule: RuleId) {
        self.family(rule).for_each(|number| self.rules[number].is_held = true);
    }

    pub fn is_held(&self, rule: RuleId) -> bool {
        self.rules[rule.0].is_held
    }

    /// Has a rule join all rows in the next round, and new ones from then on. No round must be under way.
    pub fn start(&mut self, rule: RuleId) {
        for number in self.family(rule) {
            self.rules[number].is_held = false;
            self.round.newcomers.push(number);
        }
    }

    /// Holds a rule, and drops all that it has worked out for itself. No round must be under way.
    pub fn reset(&mut self, rule: RuleId, store: &mut Store) {
        for number in self.family(rule) {
            self.rules[number].reset();
            if self.rules[number].standing == Standing::Helper {
                store.cut(self.rules[number].clause.head[0].relation, 0);
            }
        }
    }

    /// Gives up a round that was stopped. Its deltas become a part of the next.
    pub fn interrupt(&mut self, store: &mut Store) {
        self.round.give_up(self.cursor, store);
        self.wave.clear();
    }

    /// The clause of a rule as it was added.
    pub fn clause(&self, rule: RuleId) -> &Clause {
        &self.rules[rule.0].clause
    }

    /// The clauses that fill the hidden relations of a rule.
    pub fn helpers(&self, rule: RuleId) -> impl Iterator<Item = &Clause> {
        let parts = self.family(rule).map(|number| &self.rules[number]);
        parts.filter(|part| part.standing == Standing::Helper).map(|part| &part.clause)
    }

    /// The number of rules and of their parts. It only grows.
    pub fn size(&self) -> usize {
        self.rules.len()
    }

    /// How each rule stands. The rules must be closed.
    pub fn status(&self) -> Status {
        Status(self.rules.iter().map(|rule| (rule.is_held, rule.lacked_value)).collect())
    }

    /// Goes back to that, along with the store. The rules that were added since are held.
    pub fn return_to(&mut self, status: &Status) {
        self.abandon_round();
        self.forget_computed();
        let standings = status.0.iter().copied().chain(std::iter::repeat((true, false)));
        for (rule, (is_held, lacked_value)) in self.rules.iter_mut().zip(standings) {
            rule.is_held = is_held;
            rule.lacked_value = lacked_value;
        }
    }

    /// The clause of a rule, if some formula of it has had no value.
    pub fn clause_that_lacked_value(&self, rule: RuleId) -> Option<&Clause> {
        self.family(rule).any(|number| self.rules[number].lacked_value).then(|| &self.rules[rule.0].clause)
    }

    /// About how many distinct values the rules have computed while there was a bound on that.
    pub fn computed(&self) -> u64 {
        self.computed.count
    }

    pub fn forget_computed(&mut self) {
        self.computed = Tally::default();
    }

    fn enlist(&mut self, rule: Rule, store: &mut Store) {
        rule.clause.body.iter().for_each(|atom| store.follow(self.cursor, atom.relation));
        self.readers.add(self.rules.len(), &rule.clause);
        self.rules.push(rule);
    }

    /// Applies the rules until nothing new follows. After a stop, the next call goes on from there.
    #[inline]
    pub fn materialise(
        &mut self,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.materialise_within(usize::MAX, store, dictionary, meter).map(drop)
    }

    /// As [`materialise`](Self::materialise), but pauses soon after `room` rows are derived. The caller may add rows in a pause.
    pub fn materialise_within(
        &mut self,
        room: usize,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<Fixpoint, Limit> {
        while self.is_in_round() || self.begin_round(store) {
            self.run_round(room, store, dictionary, meter)?;
            if self.is_in_round() {
                self.derived = 0;
                return Ok(Fixpoint::Paused);
            }
        }
        self.derived = 0;
        Ok(Fixpoint::Reached)
    }

    /// Whether a round was stopped or has paused.
    #[inline]
    pub fn is_in_round(&self) -> bool {
        self.round.stage != Stage::Over
    }

    /// Begins a round if there is anything to join, and says whether there is.
    #[inline]
    pub fn begin_round(&mut self, store: &mut Store) -> bool {
        let has_work = self.round.begin(self.cursor, store);
        if has_work {
            self.split_wasteful_rules(store);
        }
        has_work
    }

    /// Takes the round that is under way to its end, unless `room` rows are derived before.
    pub fn run_round(
        &mut self,
        room: usize,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        loop {
            match self.round.stage {
                Stage::Over => return Ok(()),
                Stage::Seeking => self.round.seek(&mut self.rules, &self.readers, store, dictionary, meter)?,
                Stage::Found => self.store_found(store, meter)?,
                Stage::Begun => self.round.schedule(&mut self.rules, &self.readers, store, dictionary, meter)?,
                _ if self.round.tasks.is_empty() => self.round.end(),
                _ if self.derived >= room => return Ok(()),
                Stage::Small => self.run_task(store, dictionary, meter)?,
                Stage::Large => self.run_wave(store, dictionary, meter)?,
                Stage::Storing { then_large } => self.store_wave(then_large, store, dictionary, meter)?,
            }
        }
    }

    /// Forgets a round that was stopped, because its rows are rolled back.
    pub fn abandon_round(&mut self) {
        self.round.end();
        self.wave.clear();
    }

    #[inline]
    fn split_wasteful_rules(&mut self, store: &mut Store) {
        // On the way back to a checkpoint, the parts would lose what they have made of the old rows.
        while let Some(wasteful) = self.wasteful.pop_if(|_| !store.has_checkpoint()) {
            let parts = parts::split(&self.rules[wasteful].clause, store);
            self.round.newcomers.extend((self.rules.len()..).take(parts.len()));
            self.replace(wasteful, parts, Splitting::Never, store);
        }
    }
}
