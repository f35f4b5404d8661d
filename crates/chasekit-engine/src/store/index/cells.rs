//! The *group* of one key in an index, in four bytes.
//!
//! Most keys have one member, so a cell is that member itself. Numbers that no id or row can have stand for the rest:
//!
//! | Cell | Meaning |
//! |---|---|
//! | Below `FIRST_SET` | The only member |
//! | From `FIRST_SET` | The place of a set among the [`Sets`] of its shard |
//! | `u32::MAX` | No member |

use crate::store::set::{Set, SetView};
use crate::term::PAST_LAST_ID;

const FIRST_SET: u32 = PAST_LAST_ID;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cell(u32);

impl Cell {
    pub const EMPTY: Self = Self(u32::MAX);
}

/// The groups of a shard that have several members.
#[derive(Clone, Debug, Default)]
pub(super) struct Sets {
    sets: Vec<Set>,
    /// The cells of the sets that have lost all their members.
    unused: Vec<Cell>,
    /// What `sets` have allocated.
    inner_bytes: usize,
}

impl Sets {
    #[inline(always)]
    pub fn view<'a>(&'a self, cell: &'a Cell) -> SetView<'a> {
        match cell.0.checked_sub(FIRST_SET) {
            None => SetView::Sorted(std::slice::from_ref(&cell.0)),
            Some(place) => match self.sets.get(place as usize) {
                Some(set) => set.view(),
                None => SetView::EMPTY,
            },
        }
    }

    /// Adds a member to the group of `cell`, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, cell: &mut Cell, member: u32) -> bool {
        if *cell == Cell::EMPTY {
            *cell = Cell(member);
        } else if let Some(place) = cell.0.checked_sub(FIRST_SET) {
            return self.change(place, |set| set.insert(member));
        } else if cell.0 == member {
            return false;
        } else {
            *cell = self.add(Set::of_sorted(&[cell.0.min(member), cell.0.max(member)]));
        }
        true
    }

    /// Takes out a member that the group of `cell` has.
    #[inline]
    pub fn remove(&mut self, cell: &mut Cell, member: u32) {
        if let Some(place) = cell.0.checked_sub(FIRST_SET) {
            if self.sets[place as usize].view().len() > 1 {
                return self.change(place, |set| set.remove(member));
            }
            self.change(place, std::mem::take);
            self.unused.push(*cell);
        }
        *cell = Cell::EMPTY;
    }

    fn add(&mut self, set: Set) -> Cell {
        let cell = self.unused.pop().unwrap_or_else(|| {
            self.sets.push(Set::default());
            Cell(FIRST_SET + self.sets.len() as u32 - 1)
        });
        self.sets[(cell.0 - FIRST_SET) as usize] = set;
        cell
    }

    #[inline]
    fn change<T>(&mut self, place: u32, change: impl FnOnce(&mut Set) -> T) -> T {
        let set = &mut self.sets[place as usize];
        self.inner_bytes -= set.bytes();
        let result = change(set);
        self.inner_bytes += set.bytes();
        result
    }

    /// How many more sets a cell can name.
    pub fn room(&self) -> usize {
        (u32::MAX - FIRST_SET) as usize - self.sets.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.sets.as_slice()) + self.inner_bytes
    }
}
