//! Lets a search go backwards through `?y = ?x + 1`, at the cost of one scan for all searches.

use std::sync::Arc;

use chasekit_value::function::equality_key;
use foldhash::HashMap;
use smallvec::SmallVec;

use crate::control::Limit;
use crate::function::{Calculator, Formula};
use crate::join::Pattern;
use crate::store::{RelationId, Store};
use crate::term::Id;

/// An index of the rows of an atom, by the value that a formula has for each.
#[derive(Clone, Debug, Default)]
struct Inverse {
    /// For each hash of a value of the formula, the ascending numbers of the rows that give it. The key is a hash
    /// because a computed value may have no permanent id.
    numbers: HashMap<u64, SmallVec<[u32; 4]>>,
    /// How many rows of the atom's relation, from the first on, are in this index so far.
    covered: usize,
}

/// Indexes that find the rows of an atom for which a formula has a given value, such as the rows `p(x)` for which `x +
/// 1` is 5. The key of each index is the formula's address and the atom, which has all variables of the formula. Rows
/// may be added and removed, but must keep their numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inverses(HashMap<(usize, Pattern), Inverse>);

/// A hash of `value` that its twins have too.
fn hash(value: Id, calculator: &Calculator<'_, '_>) -> u64 {
    let datum = calculator.datum(value);
    equality_key(&datum, true).unwrap_or_else(|| calculator.dictionary.hashed(datum.encoded()).hash.into())
}

impl Inverses {
    /// Returns the ascending numbers of all rows of `atom` for which `formula` is equal to `value`, after indexing any new
    /// rows. The list includes removed rows, and may include rows with another value.
    pub(super) fn rows(
        &mut self,
        value: Id,
        formula: &Arc<Formula>,
        atom: &Pattern,
        store: &Store,
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<&[u32], Limit> {
        let inverse = self.0.entry((Arc::as_ptr(formula).addr(), atom.clone())).or_default();
        let rows = store.rows(atom.relation);
        let mut registers = vec![Id::default(); atom.slots.iter().max().map_or(0, |&last| last as usize + 1)];
        for number in inverse.covered..rows.len() {
            for (&slot, &id) in atom.slots.iter().zip(rows.row(number)) {
                registers[slot as usize] = id;
            }
            if let Some(value) = formula.id(&registers, calculator)? {
                let numbers = inverse.numbers.entry(hash(value, calculator)).or_default();
                // Numbers from here on are left over from rows that were cut off.
                numbers.truncate(numbers.partition_point(|&other| (other as usize) < number));
                numbers.push(number as u32);
            }
            inverse.covered += 1;
        }
        let numbers = inverse.numbers.get(&hash(value, calculator)).map_or(&[][..], SmallVec::as_slice);
        Ok(&numbers[..numbers.partition_point(|&number| (number as usize) < rows.len())])
    }

    /// Notes that each relation was truncated to the number of rows that `len` gives, so that rows which are added from
    /// there on get indexed. Stale entries stay, which is safe as a lookup may return extra rows.
    pub fn truncate(&mut self, len: impl Fn(RelationId) -> usize) {
        for ((_, atom), inverse) in &mut self.0 {
            inverse.covered = inverse.covered.min(len(atom.relation));
        }
    }

    pub fn bytes(&self) -> usize {
        let entry = size_of::<(u64, SmallVec<[u32; 4]>)>();
        self.0.values().map(|inverse| inverse.numbers.capacity() * entry + 4 * inverse.covered).sum()
    }
}
