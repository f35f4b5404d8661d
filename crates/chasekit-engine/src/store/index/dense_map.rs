//! A map from numbers to cells, which needs no hashing where the numbers are dense.
//!
//! The *window* is an array with a cell for each number in some range. The keys outside it are *outliers*, and go to a
//! hash table. Whenever those have doubled, the window takes them in if they have come to fill the gaps. So ascending
//! keys are never outliers, and keys in random order are only at first.

use hashbrown::HashTable;

use super::postings::Cell;
use crate::store::growth::reserve;
use crate::term::{Id, hash};

/// A [`DenseMap`] keeps dense keys in an array, and the rest in a hash table. It widens the array to take in the rest
/// if that needs at most this many slots for each key, which is about the space that a hash table takes.
const CELLS_PER_KEY: usize = 4;
/// The array of a [`DenseMap`] may have this many slots more than its number of keys justifies, so that a small map
/// needs no hash table.
const FREE_CELLS: usize = 32;

/// An entry of a [`DenseMap`]'s hash table, which takes the keys that are too far from the others for its array.
/// `number` is the key, and `cell` refers to its posting list.
#[derive(Clone, Copy, Debug)]
struct Outlier {
    number: u32,
    cell: Cell,
}

/// A map from numbers to cells, which are handles of posting lists. An array, the *window*, covers one dense range of
/// keys, and a hash table holds the rest.
#[derive(Clone, Debug, Default)]
pub(super) struct DenseMap {
    /// The least key that the array `cells` covers: the key `k` is at `cells[k - first]`.
    first: u32,
    /// The number of keys with a nonempty posting list, in `cells` and `outliers` together.
    keys: u32,
    cells: Vec<Cell>,
    outliers: HashTable<Outlier>,
}

#[inline]
fn hash_number(number: u32) -> u64 {
    hash([Id(number)])
}

impl DenseMap {
    #[inline(always)]
    pub fn get(&self, number: u32) -> &Cell {
        match self.cells.get(number.wrapping_sub(self.first) as usize) {
            Some(cell) => cell,
            None if self.outliers.is_empty() => &Cell::EMPTY,
            None => self.get_outlier(number),
        }
    }

    fn get_outlier(&self, number: u32) -> &Cell {
        let found = self.outliers.find(hash_number(number), |outlier| outlier.number == number);
        found.map_or(&Cell::EMPTY, |outlier| &outlier.cell)
    }

    /// Returns the handle of the posting list of the key `number`. A new key gets an empty list, to which the caller
    /// must add a member.
    #[inline(always)]
    pub fn entry(&mut self, number: u32) -> &mut Cell {
        let at = number.wrapping_sub(self.first) as usize;
        if at >= self.cells.len() {
            return self.entry_outside(number);
        }
        self.keys += u32::from(self.cells[at] == Cell::EMPTY);
        &mut self.cells[at]
    }

    fn entry_outside(&mut self, number: u32) -> &mut Cell {
        // A full table grows below, so this comes once for each doubling.
        let is_review_due =
            self.outliers.len() == self.outliers.capacity() && self.outliers.len() >= self.cells.len() / 16;
        if (self.outliers.is_empty() || is_review_due) && self.widen_to(number) {
            return self.entry(number);
        }
        let entry = self.outliers.entry(hash_number(number), |it| it.number == number, |it| hash_number(it.number));
        let outlier = entry.or_insert(Outlier { number, cell: Cell::EMPTY }).into_mut();
        self.keys += u32::from(outlier.cell == Cell::EMPTY);
        &mut outlier.cell
    }

    /// Widens the array to cover `number` and all keys of the hash table, and moves those keys into it, unless the
    /// array would be too sparse. Returns whether it did.
    fn widen_to(&mut self, number: u32) -> bool {
        if self.keys == 0 {
            self.first = number;
            self.cells.clear();
        }
        let numbers = self.outliers.iter().map(|outlier| outlier.number);
        let (least, greatest) = numbers.fold((number, number), |(least, most), it| (least.min(it), most.max(it)));
        let start = least.min(self.first);
        let end = (greatest as usize + 1).max(self.first as usize + self.cells.len());
        // A window may get emptier as it grows than outliers may make it, so that a small gap does not stop it.
        let cells_per_key = if self.outliers.is_empty() { 2 * CELLS_PER_KEY } else { CELLS_PER_KEY };
        if end - start as usize > cells_per_key * self.keys as usize + FREE_CELLS {
            return false;
        }
        if start < self.first {
            // To grow downwards moves all cells, so it goes further than it has to.
            let start = start.saturating_sub(self.cells.len() as u32 / 8);
            self.cells.splice(..0, std::iter::repeat_n(Cell::EMPTY, (self.first - start) as usize));
            self.first = start;
        }
        let more = end - self.first as usize - self.cells.len();
        reserve(&mut self.cells, more);
        self.cells.extend(std::iter::repeat_n(Cell::EMPTY, more));
        for Outlier { number, cell } in std::mem::take(&mut self.outliers) {
            self.cells[(number - self.first) as usize] = cell;
        }
        true
    }

    /// Calls `change` with the handle of the posting list of the key `number`, which must be in the map. Drops the key
    /// if its list is empty afterwards.
    #[inline]
    pub fn shrink(&mut self, number: u32, change: impl FnOnce(&mut Cell)) {
        if let Some(cell) = self.cells.get_mut(number.wrapping_sub(self.first) as usize) {
            change(cell);
            self.keys -= u32::from(*cell == Cell::EMPTY);
        } else if let Ok(mut entry) = self.outliers.find_entry(hash_number(number), |it| it.number == number) {
            change(&mut entry.get_mut().cell);
            if entry.get().cell == Cell::EMPTY {
                entry.remove();
                self.keys -= 1;
            }
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.cells.as_slice()) + self.outliers.allocation_size()
    }
}

#[cfg(test)]
mod tests {
    use super::super::postings::PostingLists;
    use super::*;

    fn filled(numbers: impl Iterator<Item = u32>) -> DenseMap {
        let mut map = DenseMap::default();
        for number in numbers {
            PostingLists::default().insert(map.entry(number), 7);
        }
        map
    }

    #[test]
    fn dense_keys_end_up_in_the_window_in_any_order() {
        let mut shuffled = Vec::from_iter(5000..15_000);
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        for map in [filled(5000..15_000), filled((5000..15_000).rev()), filled(shuffled.into_iter())] {
            assert!(map.outliers.is_empty() && map.bytes() < 50_000);
            assert!((0..20_000).all(|number| (*map.get(number) != Cell::EMPTY) == (5000..15_000).contains(&number)));
        }
    }

    #[test]
    fn sparse_keys_take_little_memory() {
        assert!(filled((0..1000).map(|number| number * 100_000)).bytes() < 20_000);
    }
}
