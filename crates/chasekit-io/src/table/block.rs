//! Turns the rows of a block into ids.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use chasekit_engine::{Dictionary, Hashed, Id, Limit, Newcomers, Rows};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::limits::MAX_TOKEN_BYTES;
use chasekit_syntax::value::Tag;
use chasekit_syntax::{Column, Diagnostic, InputError, InputErrorKind, Source, cell, source};

use super::split::{BadQuote, Syntax};
use super::{EMPTY_TUPLE, delimiter};
use crate::encoding::{self, Evidence};

/// What all blocks of a table have in common.
#[derive(Debug)]
pub(crate) struct Layout {
    pub file: String,
    pub predicate: String,
    pub(super) syntax: Syntax,
    pub columns: Vec<Column>,
    pub arity: usize,
    /// Whether rows end in CRLF. Then a CRLF inside a cell is a line end too.
    pub crlf: bool,
    /// The first line of the first block.
    pub first_line: usize,
    pub has_header: bool,
}

/// Whole rows of a table.
pub(crate) struct Block {
    pub layout: Arc<Layout>,
    pub first_line: usize,
    pub bytes: Vec<u8>,
}

/// The first line of each kind that is worth a warning.
#[derive(Clone, Copy, Default)]
pub(crate) struct Oddities {
    /// It has delimiters but no text.
    empty_row: Option<usize>,
    /// It has empty cells past the last column.
    padded_row: Option<usize>,
}

impl Oddities {
    pub fn or(self, later: Self) -> Self {
        Self { empty_row: self.empty_row.or(later.empty_row), padded_row: self.padded_row.or(later.padded_row) }
    }

    pub fn warnings(self, file: &str) -> impl Iterator<Item = Diagnostic> {
        let kinds = [
            (
                self.empty_row,
                "rows whose cells are all empty are left out",
                "write `\"\"` for a cell that is the empty string",
            ),
            (
                self.padded_row,
                "empty cells past the last column are ignored",
                "remove the delimiters at the end of the rows",
            ),
        ];
        kinds.into_iter().filter_map(move |(line, what, hint)| {
            Some(Draft::warning(format!("{file}:{}: {what}", line?)).hint(hint).done())
        })
    }
}

/// The rows of a block, up to the first that is at fault.
#[derive(Default)]
pub(crate) struct Parsed {
    pub rows: Rows,
    /// The constants that the dictionary lacked, and the cells that wait for their ids.
    newcomers: Newcomers,
    waiting: Vec<Mention>,
    /// The cells that are nulls, which the caller numbers in order: their place among the ids, and their label.
    pub nulls: Vec<(usize, String)>,
    pub oddities: Oddities,
    pub evidence: Evidence,
    pub fault: Option<InputError>,
}

/// A cell, by its place among the ids of a block, and the place of its constant in some list.
#[derive(Clone, Copy)]
struct Mention {
    cell: u32,
    constant: u32,
}

impl Parsed {
    /// Adds the new constants to the dictionary, and fills in their ids.
    pub fn admit(&mut self, dictionary: &mut Dictionary) -> Result<(), Limit> {
        let ids = dictionary.admit(&std::mem::take(&mut self.newcomers))?;
        let cells = self.rows.ids_mut();
        self.waiting.drain(..).for_each(|mention| cells[mention.cell as usize] = ids[mention.constant as usize]);
        Ok(())
    }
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

/// A cell that was seen lately. Most cells repeat a near one, and this spares them the dictionary.
#[derive(Clone, Copy)]
struct Recent<'a> {
    text: &'a str,
    column: Column,
    constant: u32,
}

struct Parser<'a> {
    block: &'a Block,
    text: &'a str,
    dictionary: &'a Dictionary,
    /// An id for each cell. Those in `mentions` and the nulls have a stand-in.
    ids: Vec<Id>,
    constants: Vec<Constant<'a>>,
    mentions: Vec<Mention>,
    rows: usize,
    /// By the low bits of the hash.
    recent: Vec<Option<Recent<'a>>>,
    parsed: Parsed,
}

impl Block {
    pub fn parse(&self, dictionary: &Dictionary) -> Parsed {
        let (mut text, evidence) = encoding::decode(&self.bytes, self.first_line);
        if self.layout.crlf && text.contains('"') {
            text = text.replace("\r\n", "\n").into();
        }
        let mut parser = Parser {
            block: self,
            text: &text,
            dictionary,
            ids: Vec::new(),
            constants: Vec::new(),
            mentions: Vec::new(),
            rows: 0,
            recent: vec![None; (text.len() / 256).next_power_of_two()],
            parsed: Parsed { evidence, ..Parsed::default() },
        };
        parser.parsed.fault = parser.rows().err();
        parser.finish()
    }
}

impl<'a> Parser<'a> {
    fn rows(&mut self) -> Result<(), InputError> {
        let layout = &*self.block.layout;
        let (mut cells, mut end) = (Vec::new(), 0);
        let mut in_header = layout.has_header && self.block.first_line == layout.first_line;
        while end < self.text.len() {
            let start = end;
            end = layout.syntax.row(self.text, start, &mut cells).map_err(|quote| self.bad_quote(quote))?;
            let is_quoted =
                || cells.len() == 1 || layout.columns.len() == cells.len() && self.text[start..end].contains('"');
            if cells.iter().all(|cell| cell.is_empty()) && !is_quoted() {
                if cells.len() > 1 && self.parsed.oddities.empty_row.is_none() {
                    self.parsed.oddities.empty_row = Some(self.line_of(start));
                }
                continue;
            }
            if std::mem::take(&mut in_header) {
                continue;
            }
            if cells
                .get(layout.columns.len()..)
                .is_some_and(|surplus| !surplus.is_empty() && surplus.iter().all(|it| it.is_empty()))
                && !layout.columns.is_empty()
            {
                cells.truncate(layout.columns.len());
                self.parsed.oddities.padded_row = self.parsed.oddities.padded_row.or_else(|| Some(self.line_of(start)));
            }
            if cells.len() != layout.columns.len() && !(layout.columns.is_empty() && cells == [EMPTY_TUPLE]) {
                return Err(self.wrong_width(start..end, cells.len()));
            }
            for (cell, &column) in cells.iter().zip(&layout.columns).filter(|&(_, &column)| column != Column::Skip) {
                let id = self.cell(cell, column, start..end)?;
                self.ids.push(id);
            }
            self.rows += 1;
        }
        Ok(())
    }

    /// The id of the next cell, or a stand-in.
    #[inline]
    #[expect(clippy::ptr_arg, reason = "only a cell that borrows from the block can be remembered")]
    fn cell(&mut self, cell: &Cow<'a, str>, column: Column, row: Range<usize>) -> Result<Id, InputError> {
        if matches!(column, Column::Any | Column::Text | Column::Integer)
            && let Some(id) = Id::of_digits(cell)
        {
            return Ok(id);
        }
        let hash = self.dictionary.hash(cell);
        let slot = hash as usize & (self.recent.len() - 1);
        if let Some(recent) = self.recent[slot].filter(|recent| recent.column == column && recent.text == cell) {
            return Ok(self.mention(recent.constant));
        }
        let (tag, text) = self.read(cell, column, row)?;
        if tag == Tag::Label {
            self.parsed.nulls.push((self.ids.len(), text.into_owned()));
            return Ok(Id::default());
        }
        if let Some(id) = Id::of_digits(&text).filter(|_| tag == Tag::Integer) {
            return Ok(id);
        }
        let constant = self.constants.len() as u32;
        let hash = if std::ptr::eq::<str>(&*text, &**cell) { hash } else { self.dictionary.hash(&text) };
        self.constants.push(Constant { hash, tag, text });
        if let Cow::Borrowed(text) = cell {
            self.recent[slot] = Some(Recent { text, column, constant });
        }
        Ok(self.mention(constant))
    }

    /// Notes that the next cell is this constant, and returns a stand-in.
    #[inline]
    fn mention(&mut self, constant: u32) -> Id {
        self.mentions.push(Mention { cell: self.ids.len() as u32, constant });
        Id::default()
    }

    #[inline]
    fn read(&self, cell: &Cow<'a, str>, column: Column, row: Range<usize>) -> Result<(Tag, Cow<'a, str>), InputError> {
        if cell.len() > MAX_TOKEN_BYTES {
            let error =
                self.error(InputErrorKind::TooLarge, row.start..row.start, "a cell is longer than 1 MiB".to_owned());
            return Err(error.hint("look for a stray quote").fail());
        }
        let hint = "correct the cell or the column's `format`; skip a header with `ignore_headers = true`";
        let read = match cell {
            Cow::Borrowed(cell) => cell::read(cell, column),
            Cow::Owned(cell) => cell::read(cell, column).map(|(tag, text)| (tag, text.into_owned().into())),
        };
        read.map_err(|message| self.fault(row, message, hint))
    }

    /// Looks the constants up, and leaves those that are new for [`Parsed::admit`].
    fn finish(self) -> Parsed {
        let Self { mut ids, mut parsed, constants, mentions, rows, .. } = self;
        let arity = self.block.layout.arity;
        // A row that is at fault may have left some cells.
        ids.truncate(rows * arity);
        ids.shrink_to_fit();
        let known = self.dictionary.find_all(constants.iter().map(Constant::hashed));
        let mut newcomer = |constant: &Constant<'_>| parsed.newcomers.push(constant.hashed()) as u32;
        let places: Vec<u32> = known
            .iter()
            .zip(&constants)
            .map(|(id, constant)| if id.is_none() { newcomer(constant) } else { 0 })
            .collect();
        for Mention { cell, constant } in mentions.into_iter().take_while(|it| (it.cell as usize) < rows * arity) {
            match known[constant as usize] {
                Some(id) => ids[cell as usize] = id,
                None => parsed.waiting.push(Mention { cell, constant: places[constant as usize] }),
            }
        }
        Parsed { rows: Rows::from_ids(arity, rows, ids), ..parsed }
    }

    fn line_of(&self, at: usize) -> usize {
        self.block.first_line + memchr::memchr_iter(b'\n', &self.text.as_bytes()[..at]).count()
    }

    #[cold]
    fn error(&self, kind: InputErrorKind, place: Range<usize>, message: String) -> Draft {
        let start = self.text[..place.start].rfind('\n').map_or(0, |at| at + 1);
        let line = self.text[start..].lines().next().unwrap_or_default();
        let excerpt = Source::excerpt(&self.block.layout.file, line, self.line_of(start));
        Draft::error(kind, message).at(&source::span(&excerpt, place.start - start..place.end - start), "")
    }

    fn fault(&self, place: Range<usize>, message: String, hint: &str) -> InputError {
        self.error(InputErrorKind::Invalid, place, message).hint(hint).fail()
    }

    fn bad_quote(&self, quote: BadQuote) -> InputError {
        let (at, message) = match quote {
            BadQuote::Unclosed(at) => (at, "this quote is never closed"),
            BadQuote::TextAfter(at) => (at, "text follows the end of this quoted cell"),
        };
        self.fault(
            at..at + 1,
            message.to_owned(),
            "quote the whole cell and double each quote in it, or import with `quoting = false`",
        )
    }

    fn wrong_width(&self, row: Range<usize>, found: usize) -> InputError {
        let Layout { predicate, columns, syntax, first_line, has_header, .. } = &*self.block.layout;
        let cells = if found == 1 { "cell" } else { "cells" };
        let message = format!("the row has {found} {cells}, but `{predicate}` takes {}", columns.len());
        let is_first = self.rows == 0 && self.block.first_line == *first_line;
        let next_fits =
            delimiter::widths(*syntax, &self.text[row.end..], columns.len()).first() == Some(&columns.len());
        let hint = if is_first && next_fits && !has_header {
            "if this is a title or a header, remove it or import with `ignore_headers = true`".to_owned()
        } else if found < columns.len() {
            format!(
                "add the missing cells, or remove the row; cells are split at {}",
                delimiter::name(syntax.delimiter)
            )
        } else {
            format!(
                "quote cells that contain {}, or `skip` columns in the import's `format`",
                delimiter::name(syntax.delimiter)
            )
        };
        self.fault(row, message, &hint)
    }
}
