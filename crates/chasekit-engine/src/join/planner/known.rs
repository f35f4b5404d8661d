//! Keeps a join from deriving what is known, where the goal says what that is.
//!
//! For one or two columns, the store groups the last by the first. So if the last variable of the head is bound last,
//! one set is taken from another, and only new values come out. For `path(x, z) :- path(x, y), path(y, z)`:
//!
//! | Means | In the example |
//! |---|---|
//! | A loop over that variable leaves out the known set | With new rows on the left: `path(y, ·)` less `path(x, ·)` |
//! | If the variable is only in the delta, its values are a [payload](crate::join::payload) | With new rows on the right: the new `path(y, ·)` less `path(x, ·)`, for each `x` |
//! | A match is *tautological* if it makes the head one of its own body atoms | It goes on only if `y` differs from `x`, and from `z` |

use super::{Planner, Point, Purpose};
use crate::control::Limit;
use crate::join::plan::{Goal, Lookup, Node, Root};
use crate::join::{Condition, Pattern, Slot};

/// Whether the index that each relation always has can return all values of the variable `slot` in the atom `pattern`
/// as one set. That is so if the atom has one or two columns, and `slot` is in the last.
pub(super) fn has_primary_set(pattern: &Pattern, slot: Slot) -> bool {
    pattern.slots.len() <= 2 && pattern.slots.last() == Some(&slot)
}

/// Describes a binary delta atom in which the variable `key` is joined with the rest of the body, and the variable
/// `payload` is only copied to the last column of `head`. In `p(v, o) :- copy(v, w), p(w, o)`, they are `w` and `o`.
/// The join can then run once for all delta rows with the same `key`.
#[derive(Clone, Copy)]
pub(super) struct PayloadColumn<'a> {
    head: &'a Pattern,
    /// The index, among the atoms to be joined, of the atom whose new rows the join starts from.
    atom: usize,
    key_column: u32,
    pub key: Slot,
    pub payload: Slot,
}

impl<'a> Goal<'a> {
    /// Finds out whether the delta atom is binary, with one variable that is joined with the rest of the body and one
    /// that is only copied to the last column of a binary head. If so, returns which is which. In `p(v, o) :- copy(v,
    /// w), p(w, o)`, they are `w` and `o`.
    pub(super) fn payload_column(&self) -> Option<PayloadColumn<'a>> {
        let head = self.unless?;
        let [key_of_head, payload] = head.slots[..] else { return None };
        let atom = self.delta?;
        let key_column = match self.atoms[atom].slots[..] {
            [_, last] if last == payload => 0,
            [first, _] if first == payload => 1,
            _ => return None,
        };
        let key = self.atoms[atom].slots[key_column as usize];
        let slots = || self.atoms.iter().flat_map(|atom| atom.slots.iter().copied());
        let count = |slot: Slot| {
            slots().chain(self.conditions.iter().flat_map(Condition::slots)).filter(|&it| it == slot).count()
        };
        let is_variable = |slot: Slot| (self.given..self.clause.variables()).contains(&(slot as usize));
        let is_payload = is_variable(payload) && count(payload) == 1 && payload != key_of_head;
        let is_key = is_variable(key) && count(key) > 1;
        (is_payload && is_key).then_some(PayloadColumn { head, atom, key_column, key, payload })
    }

    /// Returns each pair of registers whose equality makes the head the same fact as a body atom, so that the match
    /// derives nothing new. For `p(x, z) :- p(x, y), p(y, z)`, they are `y, z` and `x, y`.
    pub(super) fn tautologies(&self) -> Vec<[Slot; 2]> {
        let Some(head) = self.unless else { return Vec::new() };
        let only_difference = |atom: &Pattern| {
            let pairs = atom.slots.iter().zip(&head.slots).map(|(&own, &other)| [own.min(other), own.max(other)]);
            let mut differences = pairs.filter(|[left, right]| left != right);
            differences.next().filter(|&first| differences.all(|other| other == first))
        };
        self.atoms.iter().filter(|atom| atom.relation == head.relation).filter_map(only_difference).collect()
    }
}

impl<'a> Planner<'a, '_> {
    /// Plans a join that runs once for each group of adjacent delta rows with the same join key, and not once for each
    /// row. Its innermost loop copies the group's values in the other column to the head, except where that gives a
    /// known fact.
    pub(super) fn runs(&mut self, mut point: Point<'a>, column: PayloadColumn<'_>) -> Result<Root, Limit> {
        let PayloadColumn { head, atom, key_column, key, payload } = column;
        let unless = self.values_of(head, payload);
        point.leaf = self.add(Node::Payload { slot: payload, unless, next: point.leaf });
        point.lacks_head = true;
        point.finish(atom);
        point.bind(&[key]);
        self.plan.sort_column = Some(key_column);
        Ok(Root::Runs { relation: point.pattern(atom).relation, key_column, key, next: self.rest(point)? })
    }

    /// Returns the lookup of the values of `slot` for which the head is already a fact, so that a loop can leave them
    /// out. Returns `None` unless the head is `h(slot)`, or `h(x, slot)` with `x` bound. Also returns `None` if the
    /// loop's results are cached, or only tested for existence.
    pub(super) fn known_set(&mut self, point: &Point<'_>, slot: Slot) -> Option<Lookup> {
        // Under a memo, a value that is known for this head may be new for the one that replays it.
        let head = self.goal.unless.filter(|head| point.purpose == Purpose::Emit && has_primary_set(head, slot))?;
        let has_key = head.slots.iter().rev().skip(1).all(|&key| point.is_bound(key));
        has_key.then(|| self.values_of(head, slot))
    }

    /// Whether `atom` is better joined later, because it would only bind the last variable of a binary head whose first
    /// variable is still free. Once that is bound, the loop over `atom` can leave out the values for which the head is
    /// already a fact.
    pub(super) fn is_premature(&self, point: &Point<'_>, atom: usize) -> bool {
        let Some(&[key, last]) = self.goal.unless.map(|head| &head.slots[..]) else { return false };
        let gives_last = point.free(atom).eq([last]) && point.readers(last) == 1;
        point.purpose == Purpose::Emit && gives_last && key != last && !point.is_bound(key)
    }
}
