//! How far a join has come at some node of its plan.

use smallvec::SmallVec;

use crate::join::plan::{Goal, NodeId};
use crate::join::{Condition, Pattern, Slot};
use crate::store::Columns;

/// What the join does with the matches of the part of a plan that is being built: it reports them, caches them too, or
/// only tests that there is one. That decides which matches this part may leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The matches are reported to the caller of the join, so those that only repeat a result may be left out.
    Emit,
    /// The match is reported, and stored in an enclosing cache for replay. The cache needs all matches, so none may be
    /// dropped for having been reported before.
    Record,
    /// The join only tests whether there is a match, so it stops at the first.
    Test,
}

/// A part of a body that can be joined independently: some atoms and conditions that share no free variable with the
/// rest. It is one connected component, or a union of several.
pub(super) struct Component<'a> {
    atoms: Vec<usize>,
    conditions: Vec<&'a Condition>,
}

impl Component<'_> {
    pub fn joined(mut self, other: Self) -> Self {
        self.atoms.extend(other.atoms);
        self.conditions.extend(other.conditions);
        self
    }
}

/// The planner's state at one node of a plan: which variables are bound there, and what is left to join.
#[derive(Clone)]
pub(super) struct Point<'a> {
    goal: &'a Goal<'a>,
    /// The indexes of the atoms that are left to join.
    atoms: Vec<usize>,
    /// The conditions that the plan does not evaluate before this node, and so are still to be planned.
    conditions: Vec<&'a Condition>,
    /// For each register, how often it occurs in the atoms and conditions that are left.
    reads: Vec<u32>,
    /// For each register, the nesting depth of the loop that binds it, or `None` if it is still free. Constants and
    /// variables that have values before the join have depth 0.
    bound_by: Vec<Option<u16>>,
    /// The number of loops that enclose this node of the plan.
    loops: u16,
    /// The bound variables whose values may differ from one visit of the running join to this node of the plan to the
    /// next. Those that change least often come first.
    pub varying: Vec<Slot>,
    pub purpose: Purpose,
    /// The node that the join goes to once all remaining atoms and conditions are matched.
    pub leaf: NodeId,
    /// Whether the remaining atoms are known to have no independent part for which one match is enough, like `b(u, v)`
    /// in `q(x) :- a(x), b(u, v)`. The planner then does not look for such parts.
    pub has_no_tests: bool,
    /// Whether the plan so far ensures that matches through this node derive a new fact, as one of its loops skips the
    /// values for which the head is already known.
    pub lacks_head: bool,
    /// The pairs of registers that the plan has yet to compare. If a pair is equal, the head is the same fact as a body
    /// atom, so the match derives nothing new.
    tautologies: Vec<[Slot; 2]>,
    /// About how often the running join reaches this node of the plan for each row of the delta.
    pub arrivals: f64,
}

impl<'a> Point<'a> {
    /// The planner's state before the first loop of `goal`, with all atoms and conditions left to join. Complete
    /// matches will go to the node `leaf`.
    pub fn start(goal: &'a Goal<'a>, leaf: NodeId) -> Self {
        let variables = goal.clause.variables();
        let registers = variables + goal.clause.constants.len();
        let start = Self {
            goal,
            atoms: Vec::new(),
            conditions: Vec::new(),
            reads: vec![0; registers],
            bound_by: (0..registers).map(|slot| (slot < goal.given || slot >= variables).then_some(0)).collect(),
            loops: 0,
            varying: Vec::new(),
            purpose: Purpose::Emit,
            leaf,
            has_no_tests: false,
            lacks_head: false,
            tautologies: goal.tautologies(),
            arrivals: 1.0,
        };
        let atoms = (0..goal.atoms.len()).collect();
        start.with_only(Component { atoms, conditions: goal.conditions.iter().collect() })
    }

    /// Returns this state of the planner with the same bound variables, but only the given atoms and conditions left to
    /// join.
    pub fn with_only(mut self, Component { atoms, conditions }: Component<'a>) -> Self {
        self.reads.fill(0);
        let of_atoms = atoms.iter().flat_map(|&atom| self.goal.atoms[atom].slots.iter().copied());
        for slot in of_atoms.chain(conditions.iter().flat_map(|condition| condition.slots())) {
            self.reads[slot as usize] += 1;
        }
        Self { atoms, conditions, ..self }
    }

    /// Turns this state of the planner into the start of a test for one match, as for a negated atom. The test runs
    /// inside another join, whose state is `outer`, so the variables that are bound there count as bound.
    pub fn into_test_at(self, outer: &Point<'_>) -> Self {
        Self { bound_by: outer.bound_by.clone(), loops: outer.loops, purpose: Purpose::Test, ..self }
    }

    /// The indexes of the atoms that are left to join.
    pub fn atoms(&self) -> &[usize] {
        &self.atoms
    }

    /// The number of conditions that are still to be planned.
    pub fn conditions_left(&self) -> usize {
        self.conditions.len()
    }

    /// Removes and returns the condition to evaluate next, among those whose inputs are bound. Equalities and
    /// inequalities come first, then other tests, and last the assignments that bind a variable.
    pub fn take_ready_condition(&mut self) -> Option<&'a Condition> {
        let rank = |condition: &Condition| match condition {
            Condition::Equal(_) | Condition::Equivalent(_) | Condition::Differ(_) | Condition::IsMadeNull(..) => 0,
            Condition::Assign(slot, _) if !self.is_bound(*slot) => 2,
            Condition::Assign(..) | Condition::Test(..) | Condition::Absent(_) => 1,
        };
        let ready = self.conditions.iter().enumerate().filter(|(_, it)| it.is_ready(|slot| self.is_bound(slot)));
        let (index, _) = ready.min_by_key(|(_, condition)| rank(condition))?;
        Some(self.take_condition(index))
    }

    fn take_condition(&mut self, index: usize) -> &'a Condition {
        let condition = self.conditions.remove(index);
        for slot in condition.slots() {
            self.reads[slot as usize] -= 1;
        }
        condition
    }

    /// Removes an equivalence of a bound register and a free variable of some atom, if there is one, and marks that variable
    /// as bound. Returns the two. The atom then checks each term that the variable is given.
    pub fn take_equivalent_key(&mut self) -> Option<[Slot; 2]> {
        let is_in_atom = |slot: Slot| self.atoms.iter().any(|&atom| self.pattern(atom).slots.contains(&slot));
        let key =
            |condition: &Condition| condition.bound_and_free(|slot| self.is_bound(slot)).filter(|it| is_in_atom(it[1]));
        let (index, [from, to]) = self.conditions.iter().enumerate().find_map(|(index, it)| Some((index, key(it)?)))?;
        self.take_condition(index);
        self.bind(&[to]);
        Some([from, to])
    }

    /// Whether `atom` could be looked up by a computed value if other atoms were joined first. So it is with `q(y)` in
    /// `p(x), q(y), y = x + 1` while `x` is free.
    pub fn awaits_key(&self, atom: usize) -> bool {
        let slots = &self.pattern(atom).slots;
        let equals_column = |key: &Slot| {
            let has = |pair: &[Slot; 2]| pair.contains(key) && pair.iter().any(|slot| slots.contains(slot));
            self.conditions.iter().any(|it| matches!(it, Condition::Equivalent(pair) if has(pair)))
        };
        self.conditions.iter().any(|condition| {
            matches!(condition, Condition::Assign(key, _) if slots.contains(key) || equals_column(key))
                && !condition.is_ready(|slot| self.is_bound(slot) || slots.contains(&slot))
        })
    }

    pub fn pattern(&self, atom: usize) -> &'a Pattern {
        &self.goal.atoms[atom]
    }

    pub fn is_bound(&self, slot: Slot) -> bool {
        self.bound_by[slot as usize].is_some()
    }

    /// The nesting depth of the innermost loop that has bound a variable of `atom`, or 0 if no loop has.
    pub fn waits_since(&self, atom: usize) -> u16 {
        self.pattern(atom).slots.iter().filter_map(|&slot| self.bound_by[slot as usize]).max().unwrap_or(0)
    }

    /// How often the atoms and conditions that are left read the register `slot`.
    pub fn readers(&self, slot: Slot) -> u32 {
        self.reads[slot as usize]
    }

    pub fn is_read(&self, slot: Slot) -> bool {
        self.readers(slot) > 0
    }

    pub fn is_variable(&self, slot: Slot) -> bool {
        self.goal.clause.is_variable(slot)
    }

    /// The variables that the caller reads from a complete match. There are none inside an existence test.
    pub fn needed(&self) -> &'a [Slot] {
        if self.purpose == Purpose::Test { &[] } else { self.goal.needed }
    }

    /// Whether the rest of the join depends on the variable `slot`: a remaining atom or condition has it, or the caller
    /// reads it from a match. A bound variable for which neither holds is called *dead*.
    pub fn is_live(&self, slot: Slot) -> bool {
        self.is_read(slot) || self.needed().contains(&slot)
    }

    /// The variables of `atom` that are not bound yet, once for each column in which they occur.
    pub fn free(&self, atom: usize) -> impl Iterator<Item = Slot> {
        self.pattern(atom).slots.iter().copied().filter(|&slot| !self.is_bound(slot))
    }

    pub fn bound_columns(&self, atom: usize) -> Columns {
        (0..).zip(&self.pattern(atom).slots).filter(|&(_, &slot)| self.is_bound(slot)).map(|(at, _)| at).collect()
    }

    /// The variable in the free column of `atom`, if exactly one column is free.
    pub fn only_free(&self, atom: usize) -> Option<Slot> {
        let mut free = self.free(atom);
        let slot = free.next()?;
        free.next().is_none().then_some(slot)
    }

    /// Removes and returns the pairs of registers that are now bound and that the plan should test for inequality. If
    /// such a pair is equal, the head is the same fact as a body atom, so the match derives nothing new. Returns none
    /// if the matches are cached, only tested for existence, or complete and known to be new.
    pub fn take_tautologies(&mut self) -> Vec<[Slot; 2]> {
        // A memo may replay a match where it is not tautological, and one whose head is lacking cannot be.
        if self.purpose != Purpose::Emit || self.lacks_head && self.atoms.is_empty() {
            return Vec::new();
        }
        let are_bound = |pair: &mut [Slot; 2]| pair.iter().all(|&slot| self.bound_by[slot as usize].is_some());
        self.tautologies.extract_if(.., are_bound).collect()
    }

    /// Removes `atom` from the atoms that are left to join.
    pub fn finish(&mut self, atom: usize) {
        self.atoms.retain(|&other| other != atom);
        for &slot in &self.goal.atoms[atom].slots {
            self.reads[slot as usize] -= 1;
        }
    }

    /// Marks the free variables `slots` as bound by a new, innermost loop. First call [`finish`](Self::finish) for the
    /// atoms that give them their values.
    pub fn bind(&mut self, slots: &[Slot]) {
        // The atoms stay in their components if at most one reads these variables. Not looking for components
        // again keeps the planning of long chains fast.
        let links: u32 = slots.iter().map(|&slot| self.reads[slot as usize]).sum();
        self.has_no_tests &= links <= 1 && !slots.iter().any(|slot| self.needed().contains(slot));
        self.loops = self.loops.saturating_add(1);
        for &slot in slots {
            self.bound_by[slot as usize] = Some(self.loops);
        }
        self.varying.extend(slots);
    }

    /// Whether `component` has a variable that is not bound yet and whose value the caller wants. If not, one match of
    /// it is enough.
    pub fn binds_needed(&self, component: &Component<'_>) -> bool {
        let of_atoms = component.atoms.iter().flat_map(|&atom| self.free(atom));
        let of_conditions = component.conditions.iter().flat_map(|it| it.slots()).filter(|&slot| !self.is_bound(slot));
        of_atoms.chain(of_conditions).any(|slot| self.needed().contains(&slot))
    }

    /// Splits the remaining atoms and conditions into connected components, where two are connected if they share a
    /// free variable. Components in which some atom has a bound column come first, as they fail soonest.
    ///
    /// Call it only when no remaining condition can be evaluated yet, so that each shares a free variable with some
    /// atom.
    pub fn components(&self) -> Vec<Component<'a>> {
        // The conditions are numbered on from the atoms of the goal.
        let first_condition = self.goal.atoms.len();
        let free = |item: usize| -> SmallVec<[Slot; 8]> {
            match item.checked_sub(first_condition) {
                None => self.free(item).collect(),
                Some(at) => self.conditions[at].slots().filter(|&slot| !self.is_bound(slot)).collect(),
            }
        };
        let mut readers: Vec<SmallVec<[usize; 2]>> = vec![SmallVec::new(); self.bound_by.len()];
        for item in self.atoms.iter().copied().chain((first_condition..).take(self.conditions.len())) {
            for slot in free(item) {
                readers[slot as usize].push(item);
            }
        }
        let mut is_placed = vec![false; first_condition + self.conditions.len()];
        let mut components: Vec<Component<'a>> = Vec::new();
        for &first in &self.atoms {
            if is_placed[first] {
                continue;
            }
            // Depth-first search. Taking the readers of a variable means that it is followed only once.
            let mut items = Vec::new();
            let mut open = vec![first];
            while let Some(item) = open.pop() {
                if !std::mem::replace(&mut is_placed[item], true) {
                    items.push(item);
                    open.extend(free(item).into_iter().flat_map(|slot| std::mem::take(&mut readers[slot as usize])));
                }
            }
            items.sort_unstable();
            let conditions = items.drain(items.partition_point(|&item| item < first_condition)..);
            let conditions = conditions.map(|item| self.conditions[item - first_condition]).collect();
            components.push(Component { atoms: items, conditions });
        }
        components.sort_by_key(|component| component.atoms.iter().all(|&atom| self.bound_columns(atom).is_empty()));
        components
    }
}
