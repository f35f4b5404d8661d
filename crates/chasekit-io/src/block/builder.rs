//! Turns the cells of a block into ids, without changing the dictionary.

use std::borrow::Cow;

use chasekit_engine::{Dictionary, Hashed, Id, Rows};
use chasekit_syntax::value::Tag;
use chasekit_syntax::value::literal::Encoded;
use chasekit_syntax::{Column, cell};

use super::Parsed;

/// A cell, by its place among the ids of a block, and the place of its constant in some list.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub cell: u32,
    pub constant: u32,
}

/// A number in a column of type `any` that is not written in its shortest way, as `007` is not.
pub(crate) struct Respelt {
    /// Its place among the ids of the block.
    pub cell: usize,
    pub line: usize,
    pub spelling: Box<str>,
}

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
enum Reading {
    Cell(Column),
    #[cfg(any(feature = "rdf", feature = "json"))]
    Term(Tag),
}

/// A text that was seen lately. Most cells repeat a near one, and this spares them the dictionary.
#[derive(Clone, Copy)]
struct Recent<'a> {
    text: &'a str,
    reading: Reading,
    constant: u32,
}

/// The rows of a block so far.
pub(crate) struct Builder<'a> {
    dictionary: &'a Dictionary,
    arity: usize,
    rows: usize,
    /// An id for each cell. Those in `mentions` and the nulls have a stand-in.
    ids: Vec<Id>,
    constants: Vec<Constant<'a>>,
    mentions: Vec<Mention>,
    /// By the low bits of the hash.
    recent: Vec<Option<Recent<'a>>>,
    parsed: Parsed,
}

impl<'a> Builder<'a> {
    /// For a block of about so many bytes.
    pub fn new(dictionary: &'a Dictionary, arity: usize, bytes: usize) -> Self {
        Self {
            dictionary,
            arity,
            rows: 0,
            ids: Vec::new(),
            constants: Vec::new(),
            mentions: Vec::new(),
            recent: vec![None; (bytes / 256).next_power_of_two()],
            parsed: Parsed::default(),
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
        if self.recall(hash, written, Reading::Cell(column)) {
            return Ok(false);
        }
        let (tag, text) = match written {
            Cow::Borrowed(cell) => cell::read(cell, column)?,
            Cow::Owned(cell) => cell::read(cell, column).map(|(tag, text)| (tag, text.into_owned().into()))?,
        };
        let is_respelt = column == Column::Any
            && matches!(tag, Tag::Integer | Tag::Decimal)
            && text != written.trim()
            && !written.ends_with('>');
        if is_respelt {
            self.parsed.respelt.push(Respelt { cell: self.ids.len(), line, spelling: written.trim().into() });
        }
        let own_hash = if std::ptr::eq::<str>(&*text, &**written) { hash } else { self.dictionary.hash(&text) };
        if let (Some(constant), Cow::Borrowed(text), false) = (self.push(own_hash, (tag, text)), written, is_respelt) {
            self.remember(hash, Recent { text, reading: Reading::Cell(column), constant });
        }
        Ok(matches!(tag, Tag::Iri | Tag::String))
    }

    /// Adds a value in its canonical form.
    #[cfg(any(feature = "rdf", feature = "json"))]
    #[inline]
    pub fn push_term(&mut self, tag: Tag, text: &'a str) {
        let hash = self.dictionary.hash(text);
        if !self.recall(hash, text, Reading::Term(tag))
            && let Some(constant) = self.push(hash, (tag, text.into()))
        {
            self.remember(hash, Recent { text, reading: Reading::Term(tag), constant });
        }
    }

    pub fn end_row(&mut self) {
        self.rows += 1;
    }

    /// Takes back the cells since the last row ended.
    pub fn abandon_row(&mut self) {
        let cells = self.rows * self.arity;
        self.ids.truncate(cells);
        self.mentions.truncate(self.mentions.partition_point(|mention| (mention.cell as usize) < cells));
        let Parsed { nulls, respelt, .. } = &mut self.parsed;
        nulls.truncate(nulls.partition_point(|&(cell, _)| cell < cells));
        respelt.truncate(respelt.partition_point(|respelt| respelt.cell < cells));
    }

    /// Looks the constants up, and leaves those that are new for [`Parsed::admit`].
    pub fn finish(self) -> Parsed {
        let Self { mut ids, mut parsed, constants, mentions, .. } = self;
        ids.shrink_to_fit();
        let known = self.dictionary.find_all(constants.iter().map(Constant::hashed));
        let mut newcomer = |constant: &Constant<'_>| parsed.newcomers.push(constant.hashed()) as u32;
        let places: Vec<u32> = known
            .iter()
            .zip(&constants)
            .map(|(id, constant)| if id.is_none() { newcomer(constant) } else { 0 })
            .collect();
        for Mention { cell, constant } in mentions {
            match known[constant as usize] {
                Some(id) => ids[cell as usize] = id,
                None => parsed.waiting.push(Mention { cell, constant: places[constant as usize] }),
            }
        }
        Parsed { rows: Rows::from_ids(self.arity, self.rows, ids), ..parsed }
    }

    /// Adds a value, and returns its place among the constants if it needs the dictionary.
    #[inline(always)]
    fn push(&mut self, hash: u32, (tag, text): Encoded<'a>) -> Option<u32> {
        if tag == Tag::Label {
            self.parsed.nulls.push((self.ids.len(), text.into_owned()));
            self.ids.push(Id::default());
            return None;
        }
        if let Some(id) = Id::of_digits(&text).filter(|_| tag == Tag::Integer) {
            self.ids.push(id);
            return None;
        }
        let constant = self.constants.len() as u32;
        self.constants.push(Constant { hash, tag, text });
        self.mention(constant);
        Some(constant)
    }

    /// Adds the constant of this text again, if it is among the recent ones.
    #[inline]
    fn recall(&mut self, hash: u32, text: &str, reading: Reading) -> bool {
        let recent = self.recent[hash as usize & (self.recent.len() - 1)];
        let found = recent.filter(|recent| recent.reading == reading && recent.text == text);
        found.map(|recent| self.mention(recent.constant)).is_some()
    }

    #[inline]
    fn remember(&mut self, hash: u32, recent: Recent<'a>) {
        let slot = hash as usize & (self.recent.len() - 1);
        self.recent[slot] = Some(recent);
    }

    #[inline]
    fn mention(&mut self, constant: u32) {
        self.mentions.push(Mention { cell: self.ids.len() as u32, constant });
        self.ids.push(Id::default());
    }
}
