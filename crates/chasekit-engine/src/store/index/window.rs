//! A map from the numbers of ids to cells, which needs no hashing where the numbers are dense.
//!
//! The *window* is an array with a cell for each number in some range. The keys outside are *strays*, and go to a hash
//! table. Whenever those have doubled, the window takes them in if they have come to fill the gaps. So keys that
//! ascend do not stray, and keys in random order do only at first.

use hashbrown::HashTable;

use super::cells::Cell;
use crate::store::growth::reserve;
use crate::term::{Id, hash};

/// The window takes in the strays if it then has so many cells for each key at most, about what a hash table takes.
const CELLS_PER_KEY: usize = 4;
/// The cells that a window may have beyond that.
const FREE_CELLS: usize = 32;

#[derive(Clone, Copy, Debug)]
struct Stray {
    number: u32,
    cell: Cell,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Window {
    /// The number of the first cell.
    first: u32,
    /// The keys in the window and outside.
    keys: u32,
    cells: Vec<Cell>,
    strays: HashTable<Stray>,
}

#[inline]
fn hash_number(number: u32) -> u64 {
    hash([Id(number)])
}

impl Window {
    #[inline(always)]
    pub fn get(&self, number: u32) -> &Cell {
        match self.cells.get(number.wrapping_sub(self.first) as usize) {
            Some(cell) => cell,
            None if self.strays.is_empty() => &Cell::EMPTY,
            None => self.get_stray(number),
        }
    }

    fn get_stray(&self, number: u32) -> &Cell {
        self.strays.find(hash_number(number), |stray| stray.number == number).map_or(&Cell::EMPTY, |stray| &stray.cell)
    }

    /// The cell of a key, which the caller must not leave empty.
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
        let is_review_due = self.strays.len() == self.strays.capacity() && self.strays.len() >= self.cells.len() / 16;
        if (self.strays.is_empty() || is_review_due) && self.widen_to(number) {
            return self.entry(number);
        }
        let place = self.strays.entry(hash_number(number), |it| it.number == number, |it| hash_number(it.number));
        let stray = place.or_insert(Stray { number, cell: Cell::EMPTY }).into_mut();
        self.keys += u32::from(stray.cell == Cell::EMPTY);
        &mut stray.cell
    }

    /// Makes the window take in `number` and all strays, unless it would be too empty.
    fn widen_to(&mut self, number: u32) -> bool {
        if self.keys == 0 {
            self.first = number;
            self.cells.clear();
        }
        let numbers = self.strays.iter().map(|stray| stray.number);
        let (least, greatest) = numbers.fold((number, number), |(least, most), it| (least.min(it), most.max(it)));
        let start = least.min(self.first);
        let end = (greatest as usize + 1).max(self.first as usize + self.cells.len());
        // A window may get emptier as it grows than strays may make it, so that a small gap does not stop it.
        let cells_per_key = if self.strays.is_empty() { 2 * CELLS_PER_KEY } else { CELLS_PER_KEY };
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
        for Stray { number, cell } in std::mem::take(&mut self.strays) {
            self.cells[(number - self.first) as usize] = cell;
        }
        true
    }

    /// Lets `change` at the cell of a key that is there, and drops the key if that leaves the cell empty.
    #[inline]
    pub fn shrink(&mut self, number: u32, change: impl FnOnce(&mut Cell)) {
        if let Some(cell) = self.cells.get_mut(number.wrapping_sub(self.first) as usize) {
            change(cell);
            self.keys -= u32::from(*cell == Cell::EMPTY);
        } else if let Ok(mut place) = self.strays.find_entry(hash_number(number), |stray| stray.number == number) {
            change(&mut place.get_mut().cell);
            if place.get().cell == Cell::EMPTY {
                place.remove();
                self.keys -= 1;
            }
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.cells.as_slice()) + self.strays.allocation_size()
    }
}

#[cfg(test)]
mod tests {
    use super::super::cells::Sets;
    use super::*;

    fn filled(numbers: impl Iterator<Item = u32>) -> Window {
        let mut map = Window::default();
        numbers.for_each(|number| _ = Sets::default().insert(map.entry(number), 7));
        map
    }

    #[test]
    fn dense_keys_end_up_in_the_window_in_any_order() {
        let mut shuffled = Vec::from_iter(5000..15_000);
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        for map in [filled(5000..15_000), filled((5000..15_000).rev()), filled(shuffled.into_iter())] {
            assert!(map.strays.is_empty() && map.bytes() < 50_000);
            assert!((0..20_000).all(|number| (*map.get(number) != Cell::EMPTY) == (5000..15_000).contains(&number)));
        }
    }

    #[test]
    fn sparse_keys_take_little_memory() {
        assert!(filled((0..1000).map(|number| number * 100_000)).bytes() < 20_000);
    }
}
