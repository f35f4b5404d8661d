//! The numerals by which users know nulls, as in `_:3`.
//!
//! A null prints as a numeral, and the input may use a numeral as a label. For `_:3` to mean one thing, a null with
//! such a label keeps it as its numeral. Any other null has the number of its id, unless a label has taken that. The
//! two nulls then swap, so the numerals are always a permutation of the numbers.
//!
//! | Input, in order | Number | Numeral |
//! |---|---|---|
//! | `_:b` | 0 | 1, by a swap with the next row |
//! | `_:0` | 1 | 0 |
//! | `_:3` | 2 | 3 |
//! | The first null that a rule makes | 3 | 2, by a swap with the row before |
//!
//! So a label can change the numeral of an older null. The numerals are *fixed* once the input is loaded, and must not
//! be shown earlier. From then on a numeral that is in use stands for its null, and is never taken for a new label.

use foldhash::HashMap;

use super::{Id, MAX_NULLS};

/// A permutation that maps the number of each null to its numeral. It stores only where the two differ.
#[derive(Clone, Debug, Default)]
pub(crate) struct Numerals {
    by_number: HashMap<u32, u32>,
    by_numeral: HashMap<u32, u32>,
}

/// The numeral that `label` is, if a null could print as that label.
pub(crate) fn numeral(label: &str) -> Option<u32> {
    let is_canonical = label == "0" || label.starts_with(|c| matches!(c, '1'..='9'));
    if is_canonical { label.parse().ok().filter(|&numeral| numeral < MAX_NULLS) } else { None }
}

impl Numerals {
    /// The numeral of the null with `number`.
    pub fn of(&self, number: u32) -> u32 {
        self.by_number.get(&number).copied().unwrap_or(number)
    }

    /// The null that has `numeral`. It may be one that is yet to be made.
    pub fn null(&self, numeral: u32) -> Id {
        Id::null(self.number(numeral))
    }

    /// Gives `numeral` to the null with `number`. The null that had it gets the other's old numeral.
    pub fn give(&mut self, number: u32, numeral: u32) {
        for (number, numeral) in [(number, numeral), (self.number(numeral), self.of(number))] {
            if number == numeral {
                self.by_number.remove(&number);
                self.by_numeral.remove(&numeral);
            } else {
                self.by_number.insert(number, numeral);
                self.by_numeral.insert(numeral, number);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        (self.by_number.capacity() + self.by_numeral.capacity()) * size_of::<(u32, u32)>()
    }

    fn number(&self, numeral: u32) -> u32 {
        self.by_numeral.get(&numeral).copied().unwrap_or(numeral)
    }
}
