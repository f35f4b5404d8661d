//! The backtracking search: it propagates what the bindings so far decide, and then branches on the rows of one atom.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{AllRows, Bindings, Inverses, PartialMatch, ReadContext, Visibility};
use crate::control::{Limit, Meter};
use crate::function::{Calculator, Memory};
use crate::join::{Condition, Negation, Pattern, Slot};
use crate::store::fits;
use crate::term::{Id, Row};

/// A search starts to record its states, so as to skip repeated ones, only after it has branched this many times. Short
/// searches thus pay nothing for it.
const BRANCHES_UNREMEMBERED: usize = 64;

/// An atom that may match more rows than this is costly to branch on. The search then tries to find fewer by inverting
/// an assignment, as in finding `x` from `y = x + 1`. It also tries first the row that last led to a match, and then
/// the newest rows.
pub(super) const MANY_CANDIDATES: usize = 256;

/// The value of each argument of an atom, or `None` for a free variable.
pub(super) type Probe = SmallVec<[Option<Id>; 4]>;

/// How a homomorphism search has ended, if no limit has stopped it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SearchOutcome {
    /// All the matches that were asked for are reported.
    Complete,
    /// The search has used up its [allowance of steps](HomomorphismSearch::until_step), and may have missed matches.
    GaveUp,
}

/// Why a search leaves a branch early.
pub(super) enum Exit {
    /// A match was found, and one is enough.
    Found,
    /// The search has used up the steps that [`HomomorphismSearch::until_step`] allowed it.
    GaveUp,
    /// A limit has stopped the run.
    Stopped(Limit),
}

impl From<Limit> for Exit {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

/// The outcome of one branch of a search: `Ok` to go on with the next, or why not to.
pub(super) type Branch = Result<(), Exit>;

/// Whether a branch ended with a match. Its other exits stay errors.
fn found(branch: Branch) -> Result<bool, Exit> {
    if matches!(branch, Err(Exit::Found)) { Ok(true) } else { branch.map(|()| false) }
}

/// Runs homomorphism searches, and keeps what they can reuse: computed constants, indexes on the values of formulas,
/// and rows that have led to a match. The dictionary must not grow between the searches.
#[derive(Default)]
pub(crate) struct HomomorphismSearch {
    /// The constants that formulas have computed in these searches.
    pub memory: Memory,
    pub inverses: Inverses,
    /// For each atom that may match many rows, the row that last led to a match. Later searches try it first.
    last_rows: HashMap<Pattern, Row>,
    /// The searches give up once the meter has counted more steps than this. With `None`, they never do.
    last_step: Option<u64>,
}

impl HomomorphismSearch {
    /// Returns a `HomomorphismSearch` whose searches [give up](SearchOutcome::GaveUp) once the meter has counted more
    /// than `step` steps in all.
    pub fn until_step(step: u64) -> Self {
        Self { last_step: Some(step), ..Self::default() }
    }

    /// Returns the registers of one match that extends `partial`, if there is any. Fails with [`Limit::Budget`] if
    /// `self` was made with a bound on steps, by [`until_step`](Self::until_step), and exceeds it.
    pub fn first(
        &mut self,
        partial: PartialMatch<'_>,
        facts: ReadContext<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Id>>, Limit> {
        let mut first = None;
        self.each(partial, &[], facts, meter, &mut |registers| first = Some(registers.to_vec()))?;
        Ok(first)
    }

    /// Calls `emit` with matches that extend `partial`. Of the matches that agree on the `needed` registers, it reports
    /// at least one. Fails with [`Limit::Budget`] if `self` was made with a bound on steps, by
    /// [`until_step`](Self::until_step), and exceeds it.
    pub fn each(
        &mut self,
        partial: PartialMatch<'_>,
        needed: &[Slot],
        facts: ReadContext<'_>,
        meter: &mut Meter<'_>,
        emit: &mut dyn FnMut(&[Id]),
    ) -> Result<(), Limit> {
        let outcome = self.try_each(partial, needed, facts, meter, emit)?;
        if outcome == SearchOutcome::GaveUp { Err(Limit::Budget) } else { Ok(()) }
    }

    /// Calls `emit` with matches that extend `partial`. Of the matches that agree on the `needed` registers, it reports
    /// at least one. If `self` was made with a bound on steps and exceeds it, returns [`SearchOutcome::GaveUp`] and may
    /// have missed some.
    pub fn try_each(
        &mut self,
        partial: PartialMatch<'_>,
        needed: &[Slot],
        facts: ReadContext<'_>,
        meter: &mut Meter<'_>,
        emit: &mut dyn FnMut(&[Id]),
    ) -> Result<SearchOutcome, Limit> {
        let PartialMatch { clause, mut given, visible } = partial;
        let context = Context { shared: self, facts, meter, bindings: &mut given };
        let mut search = Search { needed, visible, ..Search::new(context, &clause.body, &clause.conditions) };
        match search.visit(emit) {
            Ok(()) | Err(Exit::Found) => Ok(SearchOutcome::Complete),
            Err(Exit::GaveUp) => Ok(SearchOutcome::GaveUp),
            Err(Exit::Stopped(limit)) => Err(limit),
        }
    }
}

/// The state that a search shares with the inner searches for its negated atoms.
pub(super) struct Context<'a, 'm> {
    pub shared: &'a mut HomomorphismSearch,
    pub facts: ReadContext<'a>,
    pub meter: &'a mut Meter<'m>,
    pub bindings: &'a mut Bindings,
}

/// One backtracking search for the matches of some atoms and conditions. Each of those is called *open* until it is
/// known to hold under the current bindings.
pub(super) struct Search<'a, 'm> {
    pub context: Context<'a, 'm>,
    pub atoms: &'a [Pattern],
    conditions: &'a [Condition],
    /// The variables whose values the caller wants. Of the matches that agree on them, one is enough.
    needed: &'a [Slot],
    pub visible: &'a dyn Visibility,
    /// For each atom and then each condition, whether it holds under the values so far.
    is_done: SmallVec<[bool; 16]>,
    /// The indexes of the atoms and conditions that hold, in the order in which the search found that out. Backtracking
    /// undoes them from the end.
    done: SmallVec<[usize; 8]>,
    branches: usize,
    /// The states that the search has been in, so that it explores none twice. A state says which atoms and conditions
    /// hold, and the values of the variables that still matter. They are recorded only after [`BRANCHES_UNREMEMBERED`]
    /// branches.
    visited: HashSet<Vec<u32>>,
}

impl<'a, 'm> Search<'a, 'm> {
    /// A search for one match of `atoms` and `conditions` among all live rows.
    fn new(context: Context<'a, 'm>, atoms: &'a [Pattern], conditions: &'a [Condition]) -> Self {
        let is_done = SmallVec::from_elem(false, atoms.len() + conditions.len());
        let done = SmallVec::new();
        let visited = HashSet::default();
        Self { context, atoms, conditions, needed: &[], visible: &AllRows, is_done, done, branches: 0, visited }
    }

    /// Calls `emit` with matches that extend the current bindings, and then restores those bindings. It stops with
    /// [`Exit::Found`] after one match if all variables that the caller wants are bound already, as further matches
    /// would add nothing.
    fn visit(&mut self, emit: &mut dyn FnMut(&[Id])) -> Branch {
        let bound = self.context.bindings.variables().len();
        let done = self.done.len();
        let flow = self.propagate_and_branch(emit);
        self.context.bindings.truncate(bound);
        for index in self.done.drain(done..) {
            self.is_done[index] = false;
        }
        flow
    }

    fn propagate_and_branch(&mut self, emit: &mut dyn FnMut(&[Id])) -> Branch {
        self.context.meter.tick(1 + self.is_done.len() - self.done.len())?;
        if self.context.shared.last_step.is_some_and(|last| self.context.meter.steps() > last) {
            return Err(Exit::GaveUp);
        }
        if !self.propagate()? {
            return Ok(());
        }
        if self.open_atoms().next().is_none() {
            emit(self.context.bindings.registers());
            return Err(Exit::Found);
        }
        self.branches += 1;
        if self.branches > BRANCHES_UNREMEMBERED && self.was_here_before() { Ok(()) } else { self.branch(emit) }
    }

    /// The indexes of the atoms that are not matched yet.
    pub fn open_atoms(&self) -> impl Iterator<Item = usize> {
        (0..self.atoms.len()).filter(|&index| !self.is_done[index])
    }

    /// The conditions that are not decided yet, each with its index in `is_done`, where the conditions come after the
    /// atoms.
    pub fn open_conditions(&self) -> impl Iterator<Item = (usize, &'a Condition)> {
        (self.atoms.len()..).zip(self.conditions).filter(|&(index, _)| !self.is_done[index])
    }

    fn finish(&mut self, index: usize) {
        self.is_done[index] = true;
        self.done.push(index);
    }

    /// The values that the current bindings give to the arguments of `atom`.
    pub fn probe(&self, atom: &Pattern) -> Probe {
        atom.slots.iter().map(|&slot| self.context.bindings.get(slot)).collect()
    }

    /// Evaluates the conditions whose inputs are bound, which may bind more variables, and looks up the atoms without
    /// free variables. Returns whether all of them hold.
    fn propagate(&mut self) -> Result<bool, Exit> {
        // A condition may bind a variable and so make an earlier one ready, so each turn looks at all of them.
        loop {
            let is_ready = |it: &(usize, &Condition)| it.1.is_ready(|slot| self.context.bindings.is_bound(slot));
            let Some((index, condition)) = self.open_conditions().find(is_ready) else { break };
            self.finish(index);
            if !self.context.passes(condition)? {
                return Ok(false);
            }
        }
        let first_ground = self.done.len();
        for (index, atom) in self.atoms.iter().enumerate() {
            if !self.is_done[index] && atom.slots.iter().all(|&slot| self.context.bindings.is_bound(slot)) {
                self.finish(index);
            }
        }
        // To find out when a row came costs more than to find out whether it is there.
        let ground_atoms = || self.done[first_ground..].iter().map(|&index| &self.atoms[index]);
        Ok(ground_atoms().all(|atom| self.holds(atom, usize::MAX))
            && ground_atoms().all(|atom| self.holds(atom, self.visible.end(atom.relation))))
    }

    /// Whether `atom`, which has no free variables, matches a row with a number below `end`. A removed row counts only
    /// if the caller has allowed the search to match it, by [`Visibility::removed`].
    fn holds(&self, atom: &Pattern, end: usize) -> bool {
        let store = self.context.facts.store;
        let probe = self.probe(atom);
        let row: SmallVec<[Id; 4]> = probe.iter().flatten().copied().collect();
        let is_it =
            |&number: &u32| (number as usize) < end && fits(store.rows(atom.relation).row(number as usize), &probe);
        store.relation(atom.relation).contains_before(&row, end)
            || self.visible.removed(atom.relation, &probe).iter().any(is_it)
    }

    /// Records the current state, and says whether the search has been in it before: with the same atoms and conditions
    /// left, and the same values for the variables that they or the caller read. Without this, a long chain of atoms
    /// could take exponential time.
    fn was_here_before(&mut self) -> bool {
        let of_atoms = self.open_atoms().flat_map(|index| self.atoms[index].slots.iter().copied());
        let of_conditions = self.open_conditions().flat_map(|(_, condition)| condition.slots());
        let mut live: Vec<Slot> = of_atoms.chain(of_conditions).chain(self.needed.iter().copied()).collect();
        let bindings = &self.context.bindings;
        live.retain(|&slot| bindings.variables().contains(&slot));
        live.sort_unstable();
        live.dedup();
        let values = live.iter().flat_map(|&slot| [slot, bindings.registers()[slot as usize].0]);
        let state = || self.is_done.iter().map(|&is_done| u32::from(is_done)).chain(values).collect();
        // A state can only come again if it has dropped some bound variable.
        live.len() < bindings.variables().len() && !self.visited.insert(state())
    }

    /// Continues the search with each term for the variable `free` that is equal to the value of `bound`.
    fn branch_on_equals(&mut self, [bound, free]: [Slot; 2], emit: &mut dyn FnMut(&[Id])) -> Branch {
        let Context { shared, facts, meter, bindings } = &mut self.context;
        let one_is_enough = self.needed.iter().all(|&slot| bindings.is_bound(slot));
        let (value, variables) = (bindings.registers()[bound as usize], bindings.variables().len());
        for id in (Calculator { dictionary: facts.dictionary, memory: &mut shared.memory, meter }).equals(value) {
            self.context.bindings.bind(free, id);
            let flow = self.visit(emit);
            self.context.bindings.truncate(variables);
            if found(flow)? && one_is_enough {
                return Err(Exit::Found);
            }
        }
        Ok(())
    }

    /// Chooses the unmatched atom with the fewest candidate rows, and continues the search with each of those rows in
    /// turn.
    fn branch(&mut self, emit: &mut dyn FnMut(&[Id])) -> Branch {
        let is_in_atom = |slot: Slot| self.open_atoms().any(|index| self.atoms[index].slots.contains(&slot));
        let is_bound = |slot: Slot| self.context.bindings.is_bound(slot);
        let equality =
            self.open_conditions().find_map(|it| it.1.bound_and_free(is_bound).filter(|it| is_in_atom(it[1])));
        if let Some(pair) = equality {
            return self.branch_on_equals(pair, emit);
        }
        let choice = self.choose()?;
        let atom = &self.atoms[choice.index];
        let store = self.context.facts.store;
        let end = self.visible.end(atom.relation);
        let one_is_enough = self.needed.iter().all(|&slot| self.context.bindings.is_bound(slot));
        // A part of the body that the fact does not touch has the same match for each fact, so try the row
        // that last led to one before the many others.
        let is_long = one_is_enough && choice.len > MANY_CANDIDATES;
        let last = if is_long { self.context.shared.last_rows.get(atom).cloned() } else { None };
        let last =
            last.filter(|row| fits(row, &self.probe(atom)) && store.relation(atom.relation).contains_before(row, end));
        self.finish(choice.index);
        let mut try_row = |row: &[Id]| {
            let bound = self.context.bindings.variables().len();
            let flow = if self.context.bindings.bind_row(atom, row) { self.visit(emit) } else { Ok(()) };
            self.context.bindings.truncate(bound);
            // While a needed variable was free here, other rows may give it other values.
            if !found(flow)? || !one_is_enough {
                return Ok(());
            }
            if is_long {
                self.context.shared.last_rows.insert(atom.clone(), row.into());
            }
            Err(Exit::Found)
        };
        if let Some(row) = &last {
            try_row(row)?;
        }
        choice.try_for_each(store.rows(atom.relation), end, try_row)
    }
}

impl Context<'_, '_> {
    /// Evaluates `condition`, whose inputs must be bound, and says whether it holds. An equality or an assignment may
    /// bind a variable.
    fn passes(&mut self, condition: &Condition) -> Result<bool, Exit> {
        let bindings = &mut *self.bindings;
        let memory = &mut self.shared.memory;
        let calculator = &mut Calculator { dictionary: self.facts.dictionary, memory, meter: self.meter };
        Ok(match condition {
            Condition::Equal(pair) => {
                let value = pair.iter().find_map(|&slot| bindings.get(slot));
                value.is_some_and(|value| pair.iter().all(|&slot| bindings.bind(slot, value)))
            }
            Condition::Equivalent([left, right]) | Condition::Differ([left, right]) => {
                let [left, right] = [left, right].map(|&slot| bindings.registers()[slot as usize]);
                match condition {
                    Condition::Equivalent(_) => calculator.are_equal(left, right),
                    _ => calculator.differ(left, right),
                }
            }
            Condition::Assign(slot, formula) => {
                formula.id(bindings.registers(), calculator)?.is_some_and(|value| bindings.bind(*slot, value))
            }
            Condition::Test(formula, accepted) => accepted.include(formula, bindings.registers(), calculator)?,
            Condition::IsMadeNull(slot, is) => {
                self.facts.dictionary.is_made_null(bindings.registers()[*slot as usize]) == *is
            }
            Condition::Absent(negation) => !self.has_row(negation)?,
        })
    }

    /// Whether the atom of `negation` has a match under the current bindings. It looks at all rows that are not
    /// removed, even if the positive atoms may match only some.
    fn has_row(&mut self, negation: &Negation) -> Result<bool, Exit> {
        let context = Context { shared: self.shared, facts: self.facts, meter: self.meter, bindings: self.bindings };
        let atoms = std::slice::from_ref(&negation.atom);
        found(Search::new(context, atoms, &negation.conditions).visit(&mut |_| {}))
    }
}
