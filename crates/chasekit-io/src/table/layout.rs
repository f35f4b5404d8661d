//! The layout of a table, which is worked out from its first rows and holds for all its batches.

use chasekit_diagnostic::InputError;
use chasekit_syntax::Import;

use super::split::Syntax;
use super::{header, preamble, shape};
use crate::bytes::Chunker;
use crate::bytes::lines::{self, BOM, Excerpt};
use crate::source::Warnings;

/// The text of the row that stands for the one fact of a nullary predicate.
pub(super) const EMPTY_TUPLE: &str = "()";
/// The most rows from which the layout of a table is worked out.
pub(super) const SAMPLE_ROWS: usize = 200;

/// How to read the rows of one table.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// The name of the file in messages.
    pub file: String,
    pub import: Import,
    pub syntax: Syntax,
    /// The number of cells in a row, with those that are not read.
    pub width: usize,
    /// For each argument of the predicate, the index of its cell.
    pub positions: Vec<usize>,
    pub header: Option<Header>,
    /// The number of the line of the first row that is a fact.
    pub first_line: usize,
}

/// The header row of a table.
#[derive(Clone, Debug)]
pub(super) struct Header {
    pub names: Vec<String>,
    /// For each name, whether it is in quotes.
    pub are_quoted: Vec<bool>,
}

/// What the first rows of a table have shown.
pub(super) struct Start {
    pub syntax: Syntax,
    pub width: usize,
    pub positions: Vec<usize>,
    pub header: Option<Header>,
    /// The offset of the first row that is a fact.
    pub offset: usize,
}

impl Layout {
    /// Works out the layout of the table that `chunker` reads, and moves that on to the first row that is a fact.
    /// Returns `None` if the file is blank. `arity` is the arity of the imported predicate, if the program fixes it.
    pub fn of(
        mut import: Import,
        arity: Option<usize>,
        chunker: &mut Chunker<'_>,
        warnings: &mut Warnings,
    ) -> Result<Option<Self>, InputError> {
        if let Some(named) = take_named_delimiter(chunker)? {
            import.delimiter = named;
            import.delimiter_is_explicit = true;
        }
        let is_blank = |text: &str| text.chars().all(|c| c.is_ascii_whitespace() || BOM.starts_with(c));
        while !import.keep_spaces && is_blank(chunker.peek(lines::whole)?) && chunker.next(lines::whole)?.is_some() {}
        let (file, first_line, declared) = (chunker.file.clone(), chunker.line, Syntax::of(&import));
        let sample = Excerpt { file: &file, text: chunker.peek(|text| declared.whole_rows(text))?, first_line };
        let Start { syntax, width, positions, header, offset } = match &import.columns {
            _ if sample.text.is_empty() => return Ok(None),
            Some(names) => header::find(names, &import, sample)?,
            None => preamble::find(shape::choose(&import, arity, sample, warnings)?, &import, sample, warnings)?,
        };
        chunker.cut(offset);
        let syntax = Syntax { quoting: declared.quoting, ..syntax };
        Ok(Some(Self { file, import, syntax, width, positions, header, first_line: chunker.line }))
    }

    /// Whether something says that quotes enclose cells or that they do not, so that the rows need not show it.
    pub fn is_quoting_known(&self) -> bool {
        self.import.quoting.is_some() || self.header.as_ref().is_some_and(|it| it.are_quoted.contains(&true))
    }

    /// Whether the import says that the table has only facts, as one that chasekit has written.
    pub fn has_only_facts(&self) -> bool {
        self.import.ignore_headers == Some(false)
    }

    /// How a message names the column at `position`.
    pub fn label(&self, position: usize) -> String {
        let name = self.import.columns.as_ref().and(self.header.as_ref()).map(|header| &header.names[position]);
        name.map_or((position + 1).to_string(), |name| format!("`{name}`"))
    }
}

/// Takes Excel's line `sep=;` off the start of the file, if it is there, and returns the delimiter that it names.
fn take_named_delimiter(chunker: &mut Chunker<'_>) -> Result<Option<u8>, InputError> {
    let start = chunker.peek(lines::whole)?.as_bytes();
    let [b's', b'e', b'p', b'=', named @ (b',' | b';' | b'\t' | b'|'), b'\r' | b'\n', ..] = *start else {
        return Ok(None);
    };
    let length = lines::next(start, 0);
    chunker.cut(length);
    Ok(Some(named))
}
