//! The decoding half of the dictionary: from ids back to values.

use std::hash::BuildHasher;
use std::sync::Arc;

use chasekit_value as value;
use chasekit_value::function::Forms;
use chasekit_value::{Encoding, Scalar, Tag, Value};

use super::Id;
use super::blocks::Blocks;
use super::id::MAX_CONSTANTS;
use super::numerals::Numerals;
use super::page::{PAGE, Page, Stored};
use crate::control::Limit;

/// The constants, by id. A clone is a cheap snapshot of the constants that there are at its time.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    full: Arc<Vec<Arc<Page>>>,
    /// The last block of constants, which new ones are added to. Clones of the table share it, so adding a constant
    /// copies it first if a clone still exists.
    open: Arc<Page>,
    /// The memory that the full pages hold.
    bytes: usize,
    pub(super) blocks: Blocks,
    /// The numerals that nulls print as.
    pub(super) numerals: Arc<Numerals>,
}

impl Texts {
    pub(crate) fn bytes(&self) -> usize {
        self.bytes + self.open.bytes() + self.blocks.bytes()
    }

    pub(super) fn len(&self) -> usize {
        self.full.len() * PAGE + self.open.len()
    }

    /// Adds `constant`, and returns its id, which is the next in order.
    pub(super) fn push(&mut self, constant: Encoding<&str>) -> Result<Id, Limit> {
        let number = self.len();
        if number == MAX_CONSTANTS as usize || !self.open.has_space_for(constant) {
            return Err(Limit::Capacity);
        }
        let page = Arc::make_mut(&mut self.open);
        page.push(constant);
        if page.len() == PAGE {
            // The copy has no spare capacity, and the open page keeps its buffers for the next constants.
            Arc::make_mut(&mut self.full).push(Arc::new(page.clone()));
            self.bytes += page.bytes();
            page.clear();
        }
        Ok(Id(number as u32))
    }

    /// The constant whose id is `number`.
    #[inline(always)]
    pub(super) fn get(&self, number: u32) -> Stored<'_> {
        self.page(number).get(number as usize % PAGE)
    }

    #[inline(always)]
    fn page(&self, number: u32) -> &Page {
        self.full.get(number as usize / PAGE).unwrap_or(&self.open)
    }

    /// The scalar that `id` stands for. It is `None` for any other constant, for a null, and for a provisional id.
    #[inline(always)]
    pub fn scalar(&self, id: Id) -> Option<Scalar> {
        match id.integer() {
            Some(number) => Some(Scalar::Integer(number)),
            None if (id.0 as usize) < self.len() => self.page(id.0).scalar(id.0 as usize % PAGE),
            None => self.blocks.scalar(id),
        }
    }

    /// The tag of the constant or null `id`.
    #[inline]
    pub fn tag(&self, id: Id) -> Tag {
        if id.is_null() { Tag::Null } else { self.scalar(id).map_or_else(|| self.get(id.0).tag(), Scalar::tag) }
    }

    /// The form of the constant or null `id`, which says what twins it can have.
    #[inline]
    pub(crate) fn form(&self, id: Id) -> Forms {
        if id.is_null() {
            return Forms::default();
        }
        match self.scalar(id).map_or_else(|| self.get(id.0), Encoding::Scalar) {
            Encoding::Scalar(scalar) => Forms::of(Encoding::Scalar(scalar)),
            Encoding::Text(Tag::Integer | Tag::Decimal, _) => self.with(id, Forms::of),
            Encoding::Text(..) => Forms::default(),
        }
    }

    /// Calls `read` with the stored form of the constant or null `id`.
    #[inline]
    pub fn with<T>(&self, id: Id, read: impl FnOnce(Encoding<&str>) -> T) -> T {
        if let Some(number) = id.null_number() {
            read(Encoding::Text(Tag::Null, itoa::Buffer::new().format(self.numerals.of(number))))
        } else if id.is_inline() {
            read(Encoding::Scalar(self.scalar(id).expect("an inline constant is a scalar")))
        } else {
            match self.get(id.0) {
                Encoding::Text(tag, ["", text, ""]) => read(Encoding::Text(tag, text)),
                stored => read(stored.map(|pieces| pieces.concat()).borrowed()),
            }
        }
    }

    /// Calls `read` with the tag and the canonical text of the constant or null `id`.
    pub fn with_text<T>(&self, id: Id, read: impl FnOnce(Tag, &str) -> T) -> T {
        self.with(id, |value| value.with_text(read))
    }

    /// A function that gives the hash of the value of an id, which does not depend on the id itself.
    pub fn hashes<'a>(&'a self, hasher: &'a impl BuildHasher) -> impl Fn(Id) -> u64 + 'a {
        let hash = move |id| {
            self.with(id, |value| match value {
                Encoding::Scalar(scalar) => hasher.hash_one((std::mem::discriminant(&scalar), scalar)),
                Encoding::Text(tag, text) => hasher.hash_one((tag, text)),
            })
        };
        let entries: Vec<u64> = (0..self.len() as u32).map(Id).map(hash).collect();
        move |id| entries.get(id.0 as usize).copied().unwrap_or_else(|| hash(id))
    }

    /// The constant or null that `id` stands for.
    pub fn value(&self, id: Id) -> Value {
        self.with_text(id, value::decode)
    }
}
