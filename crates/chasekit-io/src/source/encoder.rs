//! Encodes the values of a batch as ids. It only reads the dictionary, so all threads can do it at once.

use std::borrow::Cow;

use chasekit_diagnostic::{InputError, Span};
use chasekit_engine::{Dictionary, Hashed, Id, Limit, PendingConstants, Rows};
use chasekit_value::{Column, Encoded, Encoding, Scalar, Tag, cell};

use super::warnings::Warnings;

/// Consecutive rows of a source in the source's own form, such as a chunk of CSV.
pub(crate) trait RowBatch {
    /// Parses the rows and converts their values to ids. It only reads `dictionary`, so many batches can be encoded in
    /// parallel. Nulls and new constants get a dummy id, which the loader replaces later.
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch;
}

/// A batch of imported rows after parsing, as ids. Nulls and constants that the dictionary lacked still have dummy ids,
/// and are listed so that the loader can replace those. If parsing failed, it holds the rows before the error.
#[derive(Default)]
pub(crate) struct EncodedBatch {
    /// The rows as ids. Each null, and each constant that the dictionary lacked, has a dummy id until the loader gives
    /// it a real one.
    pub rows: Rows,
    /// The constants of the batch that the dictionary lacked.
    pub new_constants: PendingConstants,
    /// The places in the rows that still have a dummy id because their constant is not in the dictionary yet.
    /// [`intern`](Self::intern) adds those constants and fills in their ids.
    pub unresolved: Vec<Occurrence>,
    /// Each occurrence of a null such as `_:a`: its place in the batch (row × arity + column), and its label. The
    /// loader gives ids to the labels in this order.
    pub nulls: Vec<(usize, String)>,
    /// The place of each missing value.
    pub missing: Vec<u32>,
    /// The [untyped](Dictionary::add_untyped) constants that are not yet known as such: those of the dictionary by their
    /// ids, and the new ones by their indices.
    untyped: (Vec<Id>, Vec<u32>),
    /// For each column that has one, its first cell such as `007`.
    pub padded: Vec<PaddedCell>,
    pub warnings: Warnings,
    /// The error that ended the batch early, and that ends the load.
    pub error: Option<InputError>,
}

/// A place in a batch where a constant occurs whose id is not known yet. `cell` is the place, as row × arity + column.
/// `constant` is the index of the constant in the batch's list of those that still need an id.
#[derive(Clone, Copy)]
pub(crate) struct Occurrence {
    cell: u32,
    constant: u32,
}

/// A cell such as `007` or `+44` in a column of type `any`. It is read as an integer, and so loses its spelling.
pub(crate) struct PaddedCell {
    /// The index of the predicate's argument that has the cell.
    pub argument: usize,
    pub span: Span,
}

impl EncodedBatch {
    /// Adds the batch's new constants to `dictionary`, and writes their ids into the rows.
    pub fn intern(&mut self, dictionary: &mut Dictionary) -> Result<(), Limit> {
        let ids = dictionary.intern_all(&std::mem::take(&mut self.new_constants))?;
        let cells = self.rows.ids_mut();
        for Occurrence { cell, constant } in self.unresolved.drain(..) {
            cells[cell as usize] = ids[constant as usize];
        }
        let (known, new) = std::mem::take(&mut self.untyped);
        for id in known.into_iter().chain(new.into_iter().map(|index| ids[index as usize])) {
            dictionary.add_untyped(id);
        }
        Ok(())
    }
}

/// A constant of a batch whose id has to be looked up in the dictionary. That is every constant without an
/// inline id.
struct Constant<'a> {
    hash: u32,
    value: Encoded<'a>,
    is_untyped: bool,
}

impl Constant<'_> {
    fn hashed(&self) -> Hashed<'_> {
        Hashed { hash: self.hash, value: self.value.borrowed() }
    }
}

/// How a text was interpreted: as a table cell of some column type, or as the canonical text of a value of some kind.
/// It is part of the key of the encoder's cache, as `7` is one value in an `int` column and another in a `string`
/// column.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TextKind {
    Cell(Column),
    /// A cell of a column that is text because its cells are not all of another type.
    InferredText,
    Value(Tag),
}

/// An entry in the encoder's cache: a text that it has read lately, and the index of the resulting constant in
/// `Encoder::constants`. Most cells repeat a nearby cell, and a hit in the cache saves parsing and a dictionary lookup.
#[derive(Clone, Copy)]
struct CacheEntry<'a> {
    text: &'a str,
    kind: TextKind,
    constant: u32,
}

/// Builds an [`EncodedBatch`], value by value and row by row.
pub(crate) struct Encoder<'a> {
    dictionary: &'a Dictionary,
    arity: usize,
    /// The number of complete rows so far.
    pub rows: usize,
    /// The ids of all values added so far, row by row. Only inline constants have their real id yet. Nulls and other
    /// constants have a dummy, which is replaced later.
    ids: Vec<Id>,
    /// The constants of the batch whose ids will be looked up in the dictionary, all at once, when the batch is
    /// finished. A small cache keeps most repetitions out of the list, but not all.
    constants: Vec<Constant<'a>>,
    occurrences: Vec<Occurrence>,
    /// A direct-mapped cache of recent texts, indexed by the low bits of their hashes.
    cache: Vec<Option<CacheEntry<'a>>>,
    batch: EncodedBatch,
}

impl<'a> Encoder<'a> {
    /// An encoder for rows of this `arity`. `bytes` is about the size of the batch's text, and sets the size of the
    /// cache of recently read texts.
    pub fn new(dictionary: &'a Dictionary, arity: usize, bytes: usize) -> Self {
        let (ids, (constants, occurrences, batch)) = (Vec::with_capacity(bytes / 8), Default::default());
        let cache = vec![None; (bytes / 256).next_power_of_two()];
        Self { dictionary, arity, rows: 0, ids, constants, occurrences, cache, batch }
    }

    /// Reads the table cell `written` as a value of the type `column`, and adds that value to the current row. Returns
    /// false if the cell is no value of that type.
    #[inline]
    #[expect(clippy::ptr_arg, reason = "only a cell that borrows from the chunk can be cached")]
    pub fn push_cell(&mut self, written: &Cow<'a, str>, column: Column) -> bool {
        // A scalar is read as fast as it would be found in the cache.
        if self.push_scalar_cell(written, column) {
            return true;
        }
        let hash = self.dictionary.hash(written);
        if self.push_cached(hash, written, TextKind::Cell(column)) {
            return true;
        }
        let value = match written {
            Cow::Borrowed(cell) => cell::read(cell, column),
            Cow::Owned(cell) => cell::read(cell, column).map(Encoded::into_owned),
        };
        let Some(value) = value else { return false };
        // Most cells are their own canonical text, and need no second hash.
        let is_verbatim = matches!(&value, Encoding::Text(_, text) if text.len() == written.len() && text == written);
        let own_hash = if is_verbatim { hash } else { self.dictionary.hashed(value.borrowed()).hash };
        let is_untyped = column == Column::Any && is_verbatim && matches!(value.tag(), Tag::Iri | Tag::String);
        if let (Some(constant), Cow::Borrowed(text)) = (self.push(own_hash, value, is_untyped), written) {
            self.remember(hash, CacheEntry { text, kind: TextKind::Cell(column), constant });
        }
        true
    }

    /// Adds the value of the cell `written` to the current row, if it is a scalar of the type `column` in the spelling
    /// of XML Schema. Returns whether it is.
    #[inline(always)]
    fn push_scalar_cell(&mut self, written: &str, column: Column) -> bool {
        // A small integer in canonical form is its own id.
        if matches!(column, Column::Any | Column::Term | Column::Text | Column::Integer)
            && let Some(id) = Id::of_digits(written)
        {
            self.ids.push(id);
            return true;
        }
        cell::read_scalar(written, column).map(|scalar| self.push_scalar(scalar)).is_some()
    }

    /// Adds the string `text` to the current row. `is_inferred` says that nothing states that its column is text.
    #[inline]
    pub fn push_string(&mut self, text: Cow<'a, str>, is_inferred: bool) {
        self.push_text(Tag::String, text, is_inferred);
    }

    /// Adds `value` to the current row.
    #[inline]
    pub fn push_value(&mut self, value: Encoding<&'a str>) {
        self.push_encoded(value.map(|&text| text.into()));
    }

    /// Adds `value`, which may own its text, to the current row.
    #[inline(always)]
    pub fn push_encoded(&mut self, value: Encoded<'a>) {
        match value {
            Encoding::Scalar(scalar) => self.push_scalar(scalar),
            Encoding::Text(tag, text) => self.push_text(tag, text, false),
        }
    }

    /// Adds `scalar` to the current row.
    #[inline(always)]
    pub fn push_scalar(&mut self, scalar: Scalar) {
        let value = Encoding::Scalar(scalar);
        match self.dictionary.find_inline(value) {
            Some(id) => self.ids.push(id),
            None => _ = self.push(self.dictionary.hashed(value).hash, Encoding::Scalar(scalar), false),
        }
    }

    #[inline]
    fn push_text(&mut self, tag: Tag, text: Cow<'a, str>, is_untyped: bool) {
        let hash = self.dictionary.hash(&text);
        let kind = if is_untyped { TextKind::InferredText } else { TextKind::Value(tag) };
        if self.push_cached(hash, &text, kind) {
            return;
        }
        let borrowed = if let Cow::Borrowed(text) = text { Some(text) } else { None };
        if let Some((constant, text)) = self.push(hash, Encoding::Text(tag, text), is_untyped).zip(borrowed) {
            self.remember(hash, CacheEntry { text, kind, constant });
        }
    }

    /// Adds a missing value to the current row.
    #[inline]
    pub fn push_missing(&mut self) {
        self.batch.missing.push(self.ids.len() as u32);
        self.ids.push(Id::default());
    }

    pub fn end_row(&mut self) {
        self.rows += 1;
    }

    /// Takes back the values that were added since the last row ended.
    pub fn abandon_row(&mut self) {
        let cells = self.rows * self.arity;
        self.ids.truncate(cells);
        self.occurrences.truncate(self.occurrences.partition_point(|occurrence| (occurrence.cell as usize) < cells));
        self.batch.nulls.truncate(self.batch.nulls.partition_point(|&(cell, _)| cell < cells));
        self.batch.missing.truncate(self.batch.missing.partition_point(|&cell| (cell as usize) < cells));
    }

    /// Ends the batch, with its `warnings` and the `error` that has cut it short. It looks
    /// all its constants up in the dictionary at once, and writes their ids into the rows.
    /// Constants that the dictionary lacks keep a dummy id until [`EncodedBatch::intern`] adds them.
    pub fn finish(self, warnings: Warnings, error: Option<InputError>) -> EncodedBatch {
        let Self { mut ids, mut batch, constants, occurrences, .. } = self;
        ids.shrink_to_fit();
        let known = self.dictionary.find_all(constants.iter().map(Constant::hashed));
        // For each constant that the dictionary lacks, its index among the batch's new constants.
        let mut new_index = vec![0; constants.len()];
        for (index, constant) in constants.iter().enumerate() {
            if known[index].is_none() {
                new_index[index] = batch.new_constants.push(constant.hashed()) as u32;
            }
            match known[index] {
                None if constant.is_untyped => batch.untyped.1.push(new_index[index]),
                Some(id) if constant.is_untyped && !self.dictionary.is_untyped(id) => batch.untyped.0.push(id),
                _ => {}
            }
        }
        for Occurrence { cell, constant } in occurrences {
            match known[constant as usize] {
                Some(id) => ids[cell as usize] = id,
                None => batch.unresolved.push(Occurrence { cell, constant: new_index[constant as usize] }),
            }
        }
        EncodedBatch { rows: Rows::from_ids(self.arity, self.rows, ids), warnings, error, ..batch }
    }

    /// Adds a value to the current row. `hash` is its hash. If the value has to be looked up in the
    /// dictionary, it is queued for that, and its index in the queue is returned. Nulls and inline constants give `None`.
    #[inline(always)]
    fn push(&mut self, hash: u32, value: Encoded<'a>, is_untyped: bool) -> Option<u32> {
        if let Encoding::Text(Tag::Label, text) = value {
            self.batch.nulls.push((self.ids.len(), text.into_owned()));
            self.ids.push(Id::default());
            return None;
        }
        if let Some(id) = self.dictionary.find_inline(value.borrowed()) {
            self.ids.push(id);
            return None;
        }
        let constant = self.constants.len() as u32;
        self.constants.push(Constant { hash, value, is_untyped });
        self.push_constant(constant);
        Some(constant)
    }

    /// Looks `text` up in the cache of recently read texts. On a hit, adds its constant to the current row and returns
    /// true.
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

    /// Adds a dummy id to the current row, and notes that it stands for `self.constants[constant]`, whose real id is
    /// looked up when the batch is finished.
    #[inline]
    fn push_constant(&mut self, constant: u32) {
        self.occurrences.push(Occurrence { cell: self.ids.len() as u32, constant });
        self.ids.push(Id::default());
    }
}
