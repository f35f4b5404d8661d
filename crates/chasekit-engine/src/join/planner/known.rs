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

/// Whether the values of `slot` in `pattern` are one set in the primary index, which its relation keeps in any case.
pub(super) fn has_primary_set(pattern: &Pattern, slot: Slot) -> bool {
    pattern.slots.len() <= 2 && pattern.slots.last() == Some(&slot)
}

/// A binary delta atom whose variable `payload` is only copied to the last column of `head`, and whose `key` is joined.
#[derive(Clone, Copy)]
pub(super) struct PayloadColumn<'a> {
    head: &'a Pattern,
    /// The index of the delta atom.
    atom: usize,
    key_column: u32,
    pub key: Slot,
    pub payload: Slot,
}

impl<'a> Goal<'a> {
    /// The payload column of the delta atom, if it has one.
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

    /// The pairs of registers that make a match tautological if they are equal: the head is then one of its body atoms.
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
    /// Plans a join that goes through the delta atom of `column` one key at a time, and loops over the payload of that
    /// key at its end.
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

    /// The lookup of the values of `slot` for which the head is known, if those are one set at `point`.
    pub(super) fn known_set(&mut self, point: &Point<'_>, slot: Slot) -> Option<Lookup> {
        // Under a memo, a value that is known for this head may be new for the one that replays it.
        let head = self.goal.unless.filter(|head| point.purpose == Purpose::Emit && has_primary_set(head, slot))?;
        let has_key = head.slots.iter().rev().skip(1).all(|&key| point.is_bound(key));
        has_key.then(|| self.values_of(head, slot))
    }

    /// Whether `atom` would bind nothing but the last variable of the head, while the first is still free. A later loop
    /// over it can subtract the known set, so it is better put off.
    pub(super) fn is_premature(&self, point: &Point<'_>, atom: usize) -> bool {
        let Some(&[key, last]) = self.goal.unless.map(|head| &head.slots[..]) else { return false };
        let gives_last = point.free(atom).eq([last]) && point.readers(last) == 1;
        point.purpose == Purpose::Emit && gives_last && key != last && !point.is_bound(key)
    }
}
