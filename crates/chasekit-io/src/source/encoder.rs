//! Turns the cells of a block into ids, without changing the dictionary.

use std::borrow::Cow;

use chasekit_engine::{Dictionary, Hashed, Id, Rows};
use chasekit_syntax::value::Tag;
use chasekit_syntax::value::literal::Encoded;
use chasekit_syntax::{Column, cell};

use super::batch::{EncodedBatch, NonCanonical, Occurrence};

/// A constant of a block that is no small integer.
struct Constant<'a> {
    hash: u32,
    tag: Tag,
    text: Cow<'a, str>,
}

impl Constant<'_> {
    fn hashed(&self) -> Hashed<'_> {
        Hashed { hash: self.hash, tag: self.tag, text: &self.text }
    }
}

/// How a text stands for its value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TextKind {
    Cell(Column),
    Value(Tag),
}

/// A text that was seen lately. Most cells repeat a near one, and this spares them the dictionary.
#[derive(Clone, Copy)]
struct CacheEntry<'a> {
    text: &'a str,
    kind: TextKind,
    constant: u32,
}

/// The rows of a block so far.
pub(crate) struct Encoder<'a> {
    dictionary: &'a Dictionary,
    arity: usize,
    rows: usize,
    /// An id for each cell. Those in `occurrences` and the nulls have a stand-in.
    ids: Vec<Id>,
    constants: Vec<Constant<'a>>,
    occurrences: Vec<Occurrence>,
    /// By the low bits of the hash.
    cache: Vec<Option<CacheEntry<'a>>>,
    batch: EncodedBatch,
}

impl<'a> Encoder<'a> {
    /// For a block of about so many bytes.
    pub fn new(dictionary: &'a Dictionary, arity: usize, bytes: usize) -> Self {
        Self {
            dictionary,
            arity,
            rows: 0,
            ids: Vec::new(),
            constants: Vec::new(),
            occurrences: Vec::new(),
            cache: vec![None; (bytes / 256).next_power_of_two()],
            batch: EncodedBatch::default(),
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Adds the cell of a table that is in this line, or says why it has no value.
    ///
    /// Returns whether it is a name or a string, and not one that was seen lately.
    #[inline]
    #[expect(clippy::ptr_arg, reason = "only a cell that borrows from the block can be remembered")]
    pub fn push_cell(&mut self, written: &Cow<'a, str>, column: Column, line: usize) -> Result<bool, String> {
        if matches!(column, Column::Any | Column::Text | Column::Integer)
            && let Some(id) = Id::of_digits(written)
        {
            self.ids.push(id);
            return Ok(false);
        }
        let hash = self.dictionary.hash(written);
        if self.push_cached(hash, written, TextKind::Cell(column)) {
            return Ok(false);
        }
        let (tag, text) = match written {
            Cow::Borrowed(cell) => cell::read(cell, column)?,
            Cow::Owned(cell) => cell::read(cell, column).map(|(tag, text)| (tag, text.into_owned().into()))?,
        };
        let is_non_canonical = column == Column::Any
            && matches!(tag, Tag::Integer | Tag::Decimal)
            && text != written.trim()
            && !written.ends_with('>');
        if is_non_canonical {
            self.batch.non_canonical.push(NonCanonical { cell: self.ids.len(), line, spelling: written.trim().into() });
        }
        let own_hash = if std::ptr::eq::<str>(&*text, &**written) { hash } else { self.dictionary.hash(&text) };
        if let (Some(constant), Cow::Borrowed(text), false) =
            (self.push(own_hash, (tag, text)), written, is_non_canonical)
        {
            self.remember(hash, CacheEntry { text, kind: TextKind::Cell(column), constant });
        }
        Ok(matches!(tag, Tag::Iri | Tag::String))
    }

    /// Adds a value in its canonical form.
    #[inline]
    pub fn push_value(&mut self, tag: Tag, text: &'a str) {
        let hash = self.dictionary.hash(text);
        if !self.push_cached(hash, text, TextKind::Value(tag))
            && let Some(constant) = self.push(hash, (tag, text.into()))
        {
            self.remember(hash, CacheEntry { text, kind: TextKind::Value(tag), constant });
        }
    }

    pub fn end_row(&mut self) {
        self.rows += 1;
    }

    /// Takes back the cells since the last row ended.
    pub fn abandon_row(&mut self) {
        let cells = self.rows * self.arity;
        self.ids.truncate(cells);
        self.occurrences.truncate(self.occurrences.partition_point(|occurrence| (occurrence.cell as usize) < cells));
        let EncodedBatch { nulls, non_canonical, .. } = &mut self.batch;
        nulls.truncate(nulls.partition_point(|&(cell, _)| cell < cells));
        non_canonical.truncate(non_canonical.partition_point(|non_canonical| non_canonical.cell < cells));
    }

    /// Looks the constants up, and leaves those that are new for [`EncodedBatch::intern`].
    pub fn finish(self) -> EncodedBatch {
        let Self { mut ids, mut batch, constants, occurrences, .. } = self;
        ids.shrink_to_fit();
        let known = self.dictionary.find_all(constants.iter().map(Constant::hashed));
        // For each constant that the dictionary lacks, its index among the batch's new constants.
        let mut new_index = vec![0; constants.len()];
        for (index, constant) in constants.iter().enumerate() {
            if known[index].is_none() {
                new_index[index] = batch.new_constants.push(constant.hashed()) as u32;
            }
        }
        for Occurrence { cell, constant } in occurrences {
            match known[constant as usize] {
                Some(id) => ids[cell as usize] = id,
                None => batch.unresolved.push(Occurrence { cell, constant: new_index[constant as usize] }),
            }
        }
        EncodedBatch { rows: Rows::from_ids(self.arity, self.rows, ids), ..batch }
    }

    /// Adds a value, and returns its place among the constants if it needs the dictionary.
    #[inline(always)]
    fn push(&mut self, hash: u32, (tag, text): Encoded<'a>) -> Option<u32> {
        if tag == Tag::Label {
            self.batch.nulls.push((self.ids.len(), text.into_owned()));
            self.ids.push(Id::default());
            return None;
        }
        if tag == Tag::Integer
            && let Some(id) = Id::of_digits(&text)
        {
            self.ids.push(id);
            return None;
        }
        let constant = self.constants.len() as u32;
        self.constants.push(Constant { hash, tag, text });
        self.push_constant(constant);
        Some(constant)
    }

    /// Adds the constant of this text again, if it is among the recent ones.
    #[inline]
    fn push_cached(&mut self, hash: u32, text: &str, kind: TextKind) -> bool {
        let entry = self.cache[hash as usize & (self.cache.len() - 1)];
        let Some(entry) = entry.filter(|entry| entry.kind == kind && entry.text == text) else { return false };
        self.push_constant(entry.constant);
        true
    }

    #[inline]
    fn remember(&mut self, hash: u32, entry: CacheEntry<'a>) {
        let slot = hash as usize & (self.cache.len() - 1);
        self.cache[slot] = Some(entry);
    }

    #[inline]
    fn push_constant(&mut self, constant: u32) {
        self.occurrences.push(Occurrence { cell: self.ids.len() as u32, constant });
        self.ids.push(Id::default());
    }
}
