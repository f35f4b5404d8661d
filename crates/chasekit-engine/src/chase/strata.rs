//! Keeps track of which rules have started, and works out what an edit puts in doubt.
//!
//! A new fact may lead to new facts of each predicate downstream of its own. A rule that has negated or aggregated one
//! of those is *undone*: the relations that it derives go back to their input facts, and it starts again in its
//! stratum. That undoes the rules that read those relations in turn, and their other rules have to run again.
//!
//! | Rule | A new fact of `b` | A new fact of `a` |
//! |---|---|---|
//! | `c(x) :- b(x)` | goes on | |
//! | `d(x) :- a(x), ~c(x)` | is undone | goes on |
//! | `d(x) :- e(x)` | runs again | |
//! | `f(x) :- d(x)` | is undone | goes on |
//!
//! A fact that is removed does the same, and two things more. An existential rule may have to make up for a lost fact
//! of its head, so all that it derives counts as downstream. And a rule whose aggregate gives facts of such a predicate
//! is undone, as only that shows which of them are its own.
//!
//! Invariant: nothing that a started rule awaits can change. So all facts that are held follow, at any time.

use foldhash::{HashMap, HashSet, fast::RandomState};
use indexmap::IndexSet;

use crate::store::RelationId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Datalog,
    /// It would derive other facts at a second run, as it makes nulls.
    Existential,
    Aggregate,
}

/// A rule or a constraint, as far as strata go.
#[derive(Clone, Debug)]
pub(super) struct Member {
    stratum: usize,
    awaited: Vec<RelationId>,
    derived: Vec<RelationId>,
    kind: Kind,
    is_waiting: bool,
    /// Whether it has started since it was last undone.
    has_output: bool,
}

impl Member {
    pub fn new(stratum: usize, awaited: Vec<RelationId>, derived: Vec<RelationId>, kind: Kind) -> Self {
        Self { stratum, awaited, derived, kind, is_waiting: true, has_output: false }
    }
}

/// What has to be done before a fact can be added or removed.
#[derive(Clone, Debug, Default)]
pub(super) struct Undo {
    /// The members that are undone.
    pub undone: Vec<usize>,
    /// The others that have to run again.
    pub repeated: Vec<usize>,
    /// The relations that go back to their input facts.
    pub relations: IndexSet<RelationId, RandomState>,
}

#[derive(Clone, Debug)]
pub(super) struct Strata {
    /// There are none if the program is plain, as all of its rules run from the start.
    members: Vec<Member>,
    readers: HashMap<RelationId, Vec<usize>>,
    derivers: HashMap<RelationId, Vec<usize>>,
    /// For each stratum, the members that have yet to start.
    waiting: Vec<Vec<usize>>,
    /// The strata that have begun since the last edit. It is one more than there are when the last has ended.
    begun: usize,
    /// The relations that the facts added since the last run may make grow.
    stirred: HashSet<RelationId>,
    /// Those that the facts removed since then may change.
    shaken: HashSet<RelationId>,
}

impl Strata {
    pub fn new(count: usize) -> Self {
        Self {
            members: Vec::new(),
            readers: HashMap::default(),
            derivers: HashMap::default(),
            waiting: vec![Vec::new(); count],
            begun: 0,
            stirred: HashSet::default(),
            shaken: HashSet::default(),
        }
    }

    /// Adds a member that waits for its stratum, and has the relations `matched` in its positive atoms.
    pub fn add(&mut self, member: Member, matched: impl Iterator<Item = RelationId>) {
        let number = self.members.len();
        matched.chain(member.awaited.iter().copied()).for_each(|it| self.readers.entry(it).or_default().push(number));
        member.derived.iter().for_each(|&relation| self.derivers.entry(relation).or_default().push(number));
        self.waiting[member.stratum].push(number);
        self.members.push(member);
    }

    /// Whether there are no members, as all rules run from the start.
    pub fn is_plain(&self) -> bool {
        self.members.is_empty()
    }

    /// Whether a member has started, and all that it awaits is as it was then.
    pub fn has_output(&self, member: usize) -> bool {
        self.members.get(member).is_none_or(|member| member.has_output)
    }

    pub fn awaits(&self, member: usize, relation: RelationId) -> bool {
        self.members.get(member).is_some_and(|member| member.awaited.contains(&relation))
    }

    /// Takes all strata to have ended.
    pub fn finish(&mut self) {
        self.begun = 0;
        while self.advance().is_some() {}
    }

    pub fn has_begun(&self, stratum: usize) -> bool {
        stratum < self.begun
    }

    pub fn has_ended(&self, stratum: usize) -> bool {
        stratum + 1 < self.begun
    }

    /// Ends the current stratum, and returns the members that start with the next, if there is one.
    pub fn advance(&mut self) -> Option<Vec<usize>> {
        self.stirred.clear();
        self.shaken.clear();
        self.begun = self.begun.min(self.waiting.len()) + 1;
        let mut starting = std::mem::take(self.waiting.get_mut(self.begun - 1)?);
        starting.sort_unstable();
        for &number in &starting {
            self.members[number].is_waiting = false;
            self.members[number].has_output = true;
        }
        Some(starting)
    }

    /// Goes back to before the first stratum, as `relation` is about to get a fact.
    pub fn reopen(&mut self, relation: Option<RelationId>) -> Undo {
        let doubted = relation.filter(|_| self.waiting.len() > 1).map(|it| self.stir(it));
        self.undo(doubted.unwrap_or_default())
    }

    /// The same, as it is about to lose one.
    pub fn reopen_for_removal(&mut self, relation: RelationId) -> Undo {
        let doubted = if self.is_plain() { Vec::new() } else { self.shake(relation) };
        self.undo(doubted)
    }

    fn undo(&mut self, mut doubted: Vec<usize>) -> Undo {
        self.begun = 0;
        let mut undo = Undo::default();
        while let Some(number) = doubted.pop() {
            if !std::mem::take(&mut self.members[number].has_output) {
                continue;
            }
            self.make_wait(number);
            undo.undone.push(number);
            for relation in self.members[number].derived.clone().into_iter().filter(|&it| undo.relations.insert(it)) {
                doubted.extend(self.readers.get(&relation).into_iter().flatten());
                for other in self.derivers[&relation].clone() {
                    if self.members[other].kind == Kind::Existential {
                        doubted.push(other);
                    } else if self.make_wait(other) {
                        undo.repeated.push(other);
                    }
                }
            }
        }
        undo
    }

    /// The members that await something downstream of `relation`, apart from those that earlier calls have given.
    fn stir(&mut self, relation: RelationId) -> Vec<usize> {
        let mut awaiting = Vec::new();
        let mut open = vec![relation];
        while let Some(relation) = open.pop() {
            let readers = self.readers.get(&relation).filter(|_| self.stirred.insert(relation));
            for &number in readers.into_iter().flatten() {
                awaiting.extend(self.members[number].awaited.contains(&relation).then_some(number));
                open.extend(&self.members[number].derived);
            }
        }
        awaiting
    }

    /// As [`stir`](Self::stir), for the members that a removal puts in doubt.
    fn shake(&mut self, relation: RelationId) -> Vec<usize> {
        let mut doubted = Vec::new();
        let mut open = vec![relation];
        while let Some(relation) = open.pop() {
            if !self.shaken.insert(relation) {
                continue;
            }
            for &number in self.readers.get(&relation).into_iter().flatten() {
                doubted.extend(self.members[number].awaited.contains(&relation).then_some(number));
                open.extend(&self.members[number].derived);
            }
            for &number in self.derivers.get(&relation).into_iter().flatten() {
                match self.members[number].kind {
                    Kind::Datalog => {}
                    Kind::Existential => open.extend(&self.members[number].derived),
                    Kind::Aggregate => doubted.push(number),
                }
            }
        }
        doubted
    }

    /// Says whether the member had started.
    fn make_wait(&mut self, number: usize) -> bool {
        let member = &mut self.members[number];
        let had_started = !std::mem::replace(&mut member.is_waiting, true);
        self.waiting[member.stratum].extend(had_started.then_some(number));
        had_started
    }
}
