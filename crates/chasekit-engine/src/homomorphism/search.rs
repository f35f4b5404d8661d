//! One search of a [`HomomorphismSearch`]: it settles what the values so far decide, and then branches on the rows of one atom.

use foldhash::HashSet;
use smallvec::SmallVec;

use super::choice::MANY_CANDIDATES;
use super::{AllRows, Bindings, HomomorphismSearch, ReadContext, Visibility};
use crate::control::{Limit, Meter};
use crate::function::Calculator;
use crate::join::{Break, Condition, Flow, Negation, Pattern, Slot, found};
use crate::store::fits;
use crate::term::Id;

/// A search that has branched so often begins to remember where it has been.
const BRANCHES_UNREMEMBERED: usize = 64;

pub(super) type Probe = SmallVec<[Option<Id>; 4]>;

/// What a search shares with those for its negations.
pub(super) struct Context<'a, 'm> {
    pub seeker: &'a mut HomomorphismSearch,
    pub ground: ReadContext<'a>,
    pub meter: &'a mut Meter<'m>,
    pub bindings: &'a mut Bindings,
}

pub(super) struct Search<'a, 'm> {
    pub context: Context<'a, 'm>,
    pub atoms: &'a [Pattern],
    conditions: &'a [Condition],
    needed: &'a [Slot],
    pub visible: &'a dyn Visibility,
    /// For each atom and then each condition, whether it holds under the values so far.
    is_done: SmallVec<[bool; 16]>,
    /// The places of those that do, in the order in which they were settled.
    done: SmallVec<[usize; 8]>,
    branches: usize,
    visited: HashSet<Vec<u32>>,
}

impl<'a, 'm> Search<'a, 'm> {
    pub fn new(
        context: Context<'a, 'm>,
        atoms: &'a [Pattern],
        conditions: &'a [Condition],
        needed: &'a [Slot],
        visible: &'a dyn Visibility,
    ) -> Self {
        let is_done = SmallVec::from_elem(false, atoms.len() + conditions.len());
        let done = SmallVec::new();
        let visited = HashSet::default();
        Self { context, atoms, conditions, needed, visible, is_done, done, branches: 0, visited }
    }

    pub fn run(mut self, emit: &mut dyn FnMut(&[Id])) -> Result<(), Limit> {
        found(self.visit(emit)).map(drop)
    }

    /// Goes on from the values so far, and comes back to them. It breaks off with a match if one is enough for them.
    fn visit(&mut self, emit: &mut dyn FnMut(&[Id])) -> Flow {
        let bound = self.context.bindings.variables().len();
        let done = self.done.len();
        let flow = self.settle_and_branch(emit);
        self.context.bindings.truncate(bound);
        self.reopen(done);
        flow
    }

    fn settle_and_branch(&mut self, emit: &mut dyn FnMut(&[Id])) -> Flow {
        self.context.meter.tick(1 + self.is_done.len() - self.done.len())?;
        if self.context.seeker.is_spent(self.context.meter) {
            return Err(Limit::Budget.into());
        }
        if !self.settle()? {
            return Ok(());
        }
        if self.open_atoms().next().is_none() {
            emit(self.context.bindings.registers());
            return Err(Break::Found);
        }
        self.branches += 1;
        if self.branches > BRANCHES_UNREMEMBERED && self.was_here_before() { Ok(()) } else { self.branch(emit) }
    }

    pub fn open_atoms(&self) -> impl Iterator<Item = usize> {
        (0..self.atoms.len()).filter(|&place| !self.is_done[place])
    }

    pub fn open_conditions(&self) -> impl Iterator<Item = (usize, &'a Condition)> {
        (self.atoms.len()..).zip(self.conditions).filter(|&(place, _)| !self.is_done[place])
    }

    fn finish(&mut self, place: usize) {
        self.is_done[place] = true;
        self.done.push(place);
    }

    /// Opens all but the first so many of the literals that are done.
    fn reopen(&mut self, kept: usize) {
        self.done.drain(kept..).for_each(|place| self.is_done[place] = false);
    }

    pub fn probe(&self, atom: &Pattern) -> Probe {
        atom.slots.iter().map(|&slot| self.context.bindings.get(slot)).collect()
    }

    /// Decides the conditions that are ready and the atoms without free variables, and says whether all hold.
    fn settle(&mut self) -> Result<bool, Limit> {
        loop {
            let is_ready = |it: &(usize, &Condition)| it.1.is_ready(|slot| self.context.bindings.is_bound(slot));
            let Some((place, condition)) = self.open_conditions().find(is_ready) else { break };
            self.finish(place);
            if !self.context.passes(condition)? {
                return Ok(false);
            }
        }
        let first_settled = self.done.len();
        for (place, atom) in self.atoms.iter().enumerate() {
            if !self.is_done[place] && atom.slots.iter().all(|&slot| self.context.bindings.is_bound(slot)) {
                self.finish(place);
            }
        }
        // To find out when a row came costs more than to find out whether it is there.
        let settled = || self.done[first_settled..].iter().map(|&place| &self.atoms[place]);
        Ok(settled().all(|atom| self.holds(atom, usize::MAX))
            && settled().all(|atom| self.holds(atom, self.visible.end(atom.relation))))
    }

    /// Whether an atom without free variables has a row with a number below `end`.
    fn holds(&self, atom: &Pattern, end: usize) -> bool {
        let store = self.context.ground.store;
        let probe = self.probe(atom);
        let row: SmallVec<[Id; 4]> = probe.iter().flatten().copied().collect();
        let is_it =
            |&number: &u32| (number as usize) < end && fits(store.rows(atom.relation).row(number as usize), &probe);
        store.has_before(atom.relation, &row, end) || self.visible.removed(atom.relation, &probe).iter().any(is_it)
    }

    /// Whether the search has come to the same open literals before, with the same values for all that it still needs.
    /// Without this, a long chain of atoms could take exponential time.
    fn was_here_before(&mut self) -> bool {
        let of_atoms = self.open_atoms().flat_map(|place| self.atoms[place].slots.iter().copied());
        let of_conditions = self.open_conditions().flat_map(|(_, condition)| condition.slots());
        let mut live: Vec<Slot> = of_atoms.chain(of_conditions).chain(self.needed.iter().copied()).collect();
        let bindings = &self.context.bindings;
        live.retain(|&slot| bindings.variables().contains(&slot));
        live.sort_unstable();
        live.dedup();
        let values = live.iter().flat_map(|&slot| [slot, bindings.registers()[slot as usize].0]);
        let state = || self.is_done.iter().map(|&is_done| u32::from(is_done)).chain(values).collect();
        live.len() < bindings.variables().len() && !self.visited.insert(state())
    }

    /// Goes on with each row of the open atom that has the fewest.
    fn branch(&mut self, emit: &mut dyn FnMut(&[Id])) -> Flow {
        let choice = self.choose()?;
        let atom = &self.atoms[choice.place];
        let store = self.context.ground.store;
        let end = self.visible.end(atom.relation);
        let one_is_enough = self.needed.iter().all(|&slot| self.context.bindings.is_bound(slot));
        // A part of the body that the fact does not touch has the same match for each fact.
        let is_long = one_is_enough && choice.len > MANY_CANDIDATES;
        let last = is_long.then(|| self.context.seeker.last_rows.get(atom).cloned()).flatten();
        let last = last.filter(|row| fits(row, &self.probe(atom)) && store.has_before(atom.relation, row, end));
        self.finish(choice.place);
        let mut try_row = |row: &[Id]| {
            let bound = self.context.bindings.variables().len();
            let flow = if self.context.bindings.bind_row(atom, row) { self.visit(emit) } else { Ok(()) };
            self.context.bindings.truncate(bound);
            if !found(flow)? || !one_is_enough {
                return Ok(());
            }
            self.context.seeker.last_rows.extend(is_long.then(|| (atom.clone(), row.into())));
            Err(Break::Found)
        };
        last.iter().try_for_each(|row| try_row(row))?;
        choice.try_for_each(store.rows(atom.relation), end, try_row)
    }
}

impl Context<'_, '_> {
    /// Decides a condition that is ready, which may give a variable its value.
    fn passes(&mut self, condition: &Condition) -> Result<bool, Limit> {
        let bindings = &mut *self.bindings;
        let memory = &mut self.seeker.memory;
        let calculator = &mut Calculator { dictionary: self.ground.dictionary, memory, meter: self.meter };
        Ok(match condition {
            Condition::Equal(pair) => {
                let value = pair.iter().find_map(|&slot| bindings.get(slot));
                value.is_some_and(|value| pair.iter().all(|&slot| bindings.bind(slot, value)))
            }
            Condition::Differ([left, right]) => bindings.get(*left) != bindings.get(*right),
            Condition::Assign(slot, formula) => {
                formula.id(bindings.registers(), calculator)?.is_some_and(|value| bindings.bind(*slot, value))
            }
            Condition::Test(formula, wanted) => wanted.is(formula.truth(bindings.registers(), calculator)?),
            Condition::Absent(negation) => !self.has_row(negation)?,
        })
    }

    fn has_row(&mut self, negation: &Negation) -> Result<bool, Limit> {
        let context = Context { seeker: self.seeker, ground: self.ground, meter: self.meter, bindings: self.bindings };
        let atoms = std::slice::from_ref(&negation.atom);
        found(Search::new(context, atoms, &negation.conditions, &[], &AllRows).visit(&mut |_| {}))
    }
}
