//! The posting list of one key in an index, in a *cell* of four bytes.
//!
//! Most keys have one member, so a cell is that member itself. Numbers that no id or row can have stand for the rest:
//!
//! | Cell | Meaning |
//! |---|---|
//! | Below `FIRST_QUAD` | The only member |
//! | From `FIRST_QUAD` | The slot of a *quad*, which holds up to four members in half the space of a set |
//! | From `FIRST_SET` | The slot of a set |
//! | `u32::MAX` | No member |

use crate::store::growth::reserve;
use crate::store::set::{Set, SetView};
use crate::term::PAST_LAST_ID;

const FIRST_QUAD: u32 = PAST_LAST_ID;
const FIRST_SET: u32 = FIRST_QUAD + SLOTS;
/// The most posting lists that one [`PostingLists`] can hold as arrays of up to four members, and also the most that it
/// can hold as larger sets.
const SLOTS: u32 = (u32::MAX - FIRST_QUAD) / 2;

/// A posting list in four bytes. If the list has only ever had one member, the number is that member. Otherwise it says
/// where [`PostingLists`] stores the list, or that the list is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cell(u32);

impl Cell {
    pub const EMPTY: Self = Self(u32::MAX);
}

/// A posting list of up to four members, ascending and padded with `u32::MAX`.
type Quad = [u32; 4];

#[inline(always)]
fn members(quad: &Quad) -> &[u32] {
    &quad[..quad.iter().filter(|&&member| member != u32::MAX).count()]
}

/// The storage for the posting lists of one shard (partition) of an index. A list that has only ever had one member is
/// not here, as it fits into its four-byte handle, the [`Cell`].
#[derive(Clone, Debug, Default)]
pub(super) struct PostingLists {
    quads: Slab<Quad>,
    sets: Slab<Set>,
    /// The heap memory that the `sets` have allocated.
    set_bytes: usize,
}

impl PostingLists {
    /// The members of the posting list of `cell`.
    #[inline(always)]
    pub fn view<'a>(&'a self, cell: &'a Cell) -> SetView<'a> {
        match cell.0 {
            ..FIRST_QUAD => SetView::Sorted(std::slice::from_ref(&cell.0)),
            FIRST_QUAD..FIRST_SET => SetView::Sorted(members(&self.quads.items[(cell.0 - FIRST_QUAD) as usize])),
            FIRST_SET..u32::MAX => self.sets.items[(cell.0 - FIRST_SET) as usize].view(),
            u32::MAX => SetView::EMPTY,
        }
    }

    /// Adds `member` to the posting list of `cell`, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, cell: &mut Cell, member: u32) -> bool {
        match cell.0 {
            u32::MAX => *cell = Cell(member),
            FIRST_SET.. => return self.change(*cell, |set| set.insert(member)),
            FIRST_QUAD.. => return self.insert_in_quad(cell, member),
            only if only == member => return false,
            only => *cell = Cell(FIRST_QUAD + self.quads.add([only.min(member), only.max(member), u32::MAX, u32::MAX])),
        }
        true
    }

    fn insert_in_quad(&mut self, cell: &mut Cell, member: u32) -> bool {
        let quad = &mut self.quads.items[(cell.0 - FIRST_QUAD) as usize];
        if quad.contains(&member) {
            return false;
        }
        // Each slot keeps the lesser of two and passes on the greater, so the greatest of all five is left over.
        let mut left_over = member;
        for slot in quad.iter_mut() {
            (*slot, left_over) = (left_over.min(*slot), left_over.max(*slot));
        }
        if left_over != u32::MAX {
            let set = Set::of_sorted(&[quad[0], quad[1], quad[2], quad[3], left_over]);
            self.quads.free.push(cell.0 - FIRST_QUAD);
            *cell = Cell(FIRST_SET + self.sets.add(set));
        }
        true
    }

    /// Takes `member` out of the posting list of `cell`, which must have it.
    #[inline]
    pub fn remove(&mut self, cell: &mut Cell, member: u32) {
        let is_last = self.view(cell).len() == 1;
        match cell.0 {
            ..FIRST_QUAD => {}
            FIRST_QUAD..FIRST_SET if is_last => self.quads.free.push(cell.0 - FIRST_QUAD),
            FIRST_QUAD..FIRST_SET => {
                let quad = &mut self.quads.items[(cell.0 - FIRST_QUAD) as usize];
                let after = [quad[1], quad[2], quad[3], u32::MAX];
                for (own, next) in quad.iter_mut().zip(after) {
                    *own = if *own >= member { next } else { *own };
                }
            }
            FIRST_SET.. if is_last => {
                self.change(*cell, std::mem::take);
                self.sets.free.push(cell.0 - FIRST_SET);
            }
            FIRST_SET.. => self.change(*cell, |set| set.remove(member)),
        }
        if is_last {
            *cell = Cell::EMPTY;
        }
    }

    /// Calls `change` with the posting list that `cell` refers to, which must be stored as a [`Set`], and keeps
    /// `set_bytes` up to date.
    #[inline]
    fn change<T>(&mut self, cell: Cell, change: impl FnOnce(&mut Set) -> T) -> T {
        self.sets.items[(cell.0 - FIRST_SET) as usize].change(&mut self.set_bytes, change)
    }

    /// A lower bound on how many more members can be inserted before the 32-bit numbers that refer to posting lists run
    /// out.
    pub fn spare_capacity(&self) -> usize {
        SLOTS as usize - self.quads.items.len().max(self.sets.items.len())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.quads.items.as_slice()) + size_of_val(self.sets.items.as_slice()) + self.set_bytes
    }
}

/// An arena whose items never move, with a list of the slots that are free again.
#[derive(Clone, Debug, Default)]
struct Slab<T> {
    items: Vec<T>,
    free: Vec<u32>,
}

impl<T> Slab<T> {
    #[inline]
    fn add(&mut self, item: T) -> u32 {
        let Some(slot) = self.free.pop() else {
            reserve(&mut self.items, 1);
            self.items.push(item);
            return self.items.len() as u32 - 1;
        };
        self.items[slot as usize] = item;
        slot
    }
}
