//! Opens a table, works out its layout, and cuts it into blocks.

use std::sync::Arc;

use chasekit_engine::Guard;
use chasekit_syntax::{Column, Import, InputError};

use super::block::TableBlock;
use super::split::Syntax;
use super::{EMPTY_TUPLE, Layout, delimiter, header, quoting};
use crate::block::{Block, Notes, Reader};
use crate::bytes::lines::{self, Excerpt, MARK};
use crate::bytes::{Cutter, Origin, encoding};

/// A table that is being read.
pub(crate) struct TableReader<'a> {
    import: &'a Import,
    origin: Origin,
    guard: &'a Guard,
    cutter: Cutter<'a>,
    notes: Notes,
    /// It has none if it has no rows.
    layout: Option<Arc<Layout>>,
    /// Whether the [quoting] is yet to be chosen.
    may_be_plain: bool,
}

impl<'a> TableReader<'a> {
    /// Opens the table of `import`, whose predicate has this arity if the program fixes it.
    pub fn open(
        import: &'a Import,
        origin: Origin,
        arity: Option<usize>,
        guard: &'a Guard,
    ) -> Result<Self, InputError> {
        let mut cutter = Cutter::open(&origin, import.span.as_ref(), guard)?;
        let mut notes = Notes::of(&cutter);
        let layout = survey(import, arity, &mut cutter, &mut notes)?;
        let may_be_plain = layout.as_ref().is_some_and(|it| it.guesses_quoting && it.syntax.delimiter == b'\t');
        Ok(Self { import, origin, guard, cutter, notes, layout: layout.map(Arc::new), may_be_plain })
    }

    /// Chooses the quoting if the next block is the first that it matters to.
    fn settle_quoting(&mut self, layout: &Layout) -> Result<(), InputError> {
        if layout.syntax.opening_quote(self.cutter.peek(lines::whole)?, 0).is_none() {
            return Ok(());
        }
        let reopen = || {
            let mut cutter = Cutter::open(&self.origin, self.import.span.as_ref(), self.guard)?;
            take_named_delimiter(&mut cutter).map(|_| cutter)
        };
        let most_rows = self.import.limit.unwrap_or(usize::MAX);
        let syntax = quoting::choose(layout, most_rows, reopen, &mut self.notes)?;
        self.layout = Some(Arc::new(Layout { syntax, ..layout.clone() }));
        self.may_be_plain = false;
        Ok(())
    }
}

impl Reader for TableReader<'_> {
    fn arity(&self) -> Option<usize> {
        self.layout.as_ref().map(|layout| Column::kept(&layout.columns))
    }

    fn next_block(&mut self, most_rows: usize) -> Result<Option<Box<dyn Block>>, InputError> {
        if let Some(layout) = self.layout.clone().filter(|_| self.may_be_plain) {
            self.settle_quoting(&layout)?;
        }
        let Some(layout) = self.layout.clone() else { return Ok(None) };
        let syntax = if self.may_be_plain { layout.syntax.plain() } else { layout.syntax };
        let Some(chunk) = self.cutter.next(|bytes| syntax.whole_rows(bytes))? else { return Ok(None) };
        Ok(Some(Box::new(TableBlock { layout, chunk, most_rows, compares_readings: false })))
    }

    fn is_done(&self) -> bool {
        self.layout.is_none() || self.cutter.is_done()
    }

    fn notes(&mut self) -> Notes {
        std::mem::take(&mut self.notes)
    }
}

/// Takes the line in which Excel names the delimiter, if the file starts with one.
fn take_named_delimiter(cutter: &mut Cutter<'_>) -> Result<Option<u8>, InputError> {
    let start = cutter.peek(lines::whole)?;
    let [b's', b'e', b'p', b'=', named @ (b',' | b';' | b'\t' | b'|'), b'\r' | b'\n', ..] = *start else {
        return Ok(None);
    };
    let length = lines::next(start, 0);
    cutter.cut(length);
    Ok(Some(named))
}

fn is_blank(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| text.chars().all(|c| c.is_ascii_whitespace() || MARK.starts_with(c)))
}

/// Works out the layout from the first rows, if there are any.
fn survey(
    import: &Import,
    arity: Option<usize>,
    cutter: &mut Cutter<'_>,
    notes: &mut Notes,
) -> Result<Option<Layout>, InputError> {
    let mut import = import.clone();
    if let Some(named) = take_named_delimiter(cutter)? {
        import.delimiter = named;
        import.delimiter_is_explicit = true;
    }
    let declared = Syntax { delimiter: import.delimiter, quoting: import.quoting.unwrap_or(true) };
    while !import.keep_spaces && is_blank(cutter.peek(lines::whole)?) && cutter.next(lines::whole)?.is_some() {}
    let file = cutter.file.clone();
    let first_line = cutter.line();
    let (text, _) = encoding::decode(cutter.peek(|bytes| declared.whole_rows(bytes))?, first_line);
    if text.is_empty() {
        return Ok(None);
    }
    let sample = Excerpt { file: &file, text: &text, first_line };

    let wanted = import.columns.as_ref().map(Vec::len).or(arity).or((text.trim() == EMPTY_TUPLE).then_some(0));
    let shape = delimiter::choose(&import, wanted, &file, &text, notes)?;
    if wanted.is_none() {
        header::note_empty_last_column(shape, sample, notes);
    }
    let header = if import.ignore_headers {
        header::find(shape, sample, notes)
    } else {
        header::note_title(shape, sample, notes);
        None
    };
    let layout = Layout {
        file: file.clone(),
        predicate: import.predicate,
        syntax: Syntax { quoting: declared.quoting, ..shape.syntax },
        columns: import.columns.unwrap_or_else(|| vec![import.default_column; shape.width]),
        guesses_quoting: import.quoting.is_none(),
        skips_bad_rows: import.skip_bad_rows,
        keeps_spaces: import.keep_spaces,
        first_line,
        header,
    };
    header::note_words_above_numbers(&layout, sample, notes);
    Ok(Some(layout))
}
