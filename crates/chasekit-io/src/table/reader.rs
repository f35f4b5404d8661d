//! Opens a table and cuts it into blocks.

use std::io::Read;
use std::sync::Arc;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Column, Diagnostic, Import, InputError, InputErrorKind};

use super::split::Syntax;
use super::{Block, EMPTY_TUPLE, Layout, delimiter};
use crate::encoding::{self, Evidence, Opened};

const BLOCK_BYTES: usize = 128 << 10;
const MAX_ROW_BYTES: usize = 16 << 20;

/// A table that is being read.
pub(crate) struct Reader<'a> {
    import: &'a Import,
    pub file: String,
    stream: Box<dyn Read + Send>,
    pub evidence: Evidence,
    pub warnings: Vec<Diagnostic>,
    /// Bytes that are in no block yet. They start a row, in line `line`.
    pending: Vec<u8>,
    line: usize,
    at_end: bool,
    /// Whether the lines end in a carriage return alone.
    old_mac: bool,
    layout: Option<Arc<Layout>>,
}

impl<'a> Reader<'a> {
    /// Opens the table of `import`, whose predicate has this arity if the program fixes it.
    pub fn open(import: &'a Import, arity: Option<usize>) -> Result<Self, InputError> {
        let refuse = |message: String, hint: &str| {
            Err(Draft::error(InputErrorKind::Unsupported, message).at(import.span.as_ref(), "").hint(hint).fail())
        };
        let resource = import.resource.display().to_string();
        if resource.contains("://") {
            return refuse(
                format!("`{resource}` is a URL, and imports never reach the network"),
                "import a local copy",
            );
        }
        let Some(folder) = &import.folder else {
            let message = format!("this program may not read files, so it cannot import `{resource}`");
            return refuse(message, "if you trust the rules, call `Program::allow_imports`");
        };
        let path = folder.join(&import.resource);
        let file = path.display().to_string();
        let Opened { stream, evidence, guessed_utf16 } =
            encoding::open(&path).map_err(|error| encoding::unreadable(&file, None, &error, import.span.as_ref()))?;
        let warnings = guessed_utf16.then(|| encoding::utf16_warning(&file)).into_iter().collect();
        let mut reader = Self {
            import,
            file,
            stream,
            evidence,
            warnings,
            pending: Vec::new(),
            line: 1,
            at_end: false,
            old_mac: false,
            layout: None,
        };
        reader.survey(arity)?;
        Ok(reader)
    }

    /// The layout, unless the table has no rows.
    pub fn layout(&self) -> Option<&Layout> {
        self.layout.as_deref()
    }

    /// Whether every block has been handed out.
    pub fn is_done(&self) -> bool {
        self.layout.is_none() || self.at_end && self.pending.is_empty()
    }

    fn read_more(&mut self) -> Result<(), InputError> {
        if self.pending.len() > MAX_ROW_BYTES {
            let message = format!("{}:{}: the row is longer than 16 MiB", self.file, self.line);
            return Err(Draft::error(InputErrorKind::TooLarge, message)
                .hint("look for a quote that is not closed")
                .fail());
        }
        let (before, wanted) = (self.pending.len(), BLOCK_BYTES.max(self.pending.len()));
        let read = self.stream.by_ref().take(wanted as u64).read_to_end(&mut self.pending).map_err(|error| {
            let line = self.line + memchr::memchr_iter(b'\n', &self.pending).count();
            encoding::unreadable(&self.file, Some(line), &error, self.import.span.as_ref())
        })?;
        self.at_end = read < wanted;
        if self.layout.is_none() && before == 0 {
            self.old_mac = !self.pending.contains(&b'\n') && self.pending.contains(&b'\r');
        }
        if self.old_mac {
            self.pending[before..].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        Ok(())
    }

    /// The length of the whole rows in `pending`, of which there is at least one unless the file has ended.
    fn fill(&mut self, syntax: Syntax) -> Result<usize, InputError> {
        loop {
            if self.at_end {
                return Ok(self.pending.len());
            }
            match syntax.whole_rows(&self.pending) {
                whole if whole > 0 && self.pending.len() >= BLOCK_BYTES / 2 => return Ok(whole),
                _ => self.read_more()?,
            }
        }
    }

    /// Works out the layout from the first rows.
    fn survey(&mut self, arity: Option<usize>) -> Result<(), InputError> {
        let mut import = self.import.clone();
        let mut syntax = Syntax { delimiter: import.delimiter, quoting: import.quoting };
        self.fill(syntax)?;
        // Excel names the delimiter in a line of its own.
        if let [b's', b'e', b'p', b'=', named @ (b',' | b';' | b'\t' | b'|'), b'\r' | b'\n', ..] = self.pending[..] {
            (import.delimiter, import.delimiter_is_explicit, syntax.delimiter) = (named, true, named);
            self.cut(5);
        }
        let (import, mut whole) = (&import, self.fill(syntax)?);
        while !self.at_end && self.pending[..whole].trim_ascii().is_empty() {
            self.cut(whole);
            whole = self.fill(syntax)?;
        }
        let (sample, _) = encoding::decode(&self.pending[..whole], self.line);
        let width = match (&import.columns, arity) {
            (Some(columns), _) => columns.len(),
            (None, Some(arity)) => arity,
            (None, None) if sample.trim() == EMPTY_TUPLE => 0,
            (None, None) => match delimiter::widths(syntax, &sample, usize::MAX).first() {
                Some(&width) => width.max(1),
                None => return Ok(()),
            },
        };
        let (chosen, warning) = delimiter::choose(import, width, (&self.file, &sample))?;
        syntax.delimiter = chosen;
        self.warnings.extend(warning);
        if !import.ignore_headers && delimiter::starts_with_title(syntax, &sample) {
            let line = self.line + sample.lines().take_while(|line| line.trim().is_empty()).count();
            let warning = Draft::warning(format!(
                "{}:{line}: the first row looks like a title, but is read as a fact",
                self.file
            ));
            self.warnings.push(warning.hint("if it is one, remove it or import with `ignore_headers = true`").done());
        }
        let first_row = syntax.row(&sample, 0, &mut Vec::new()).unwrap_or(0);
        let columns: Vec<Column> = import.columns.clone().unwrap_or_else(|| vec![import.default_column; width]);
        self.layout = Some(Arc::new(Layout {
            file: self.file.clone(),
            predicate: import.predicate.clone(),
            syntax,
            arity: columns.iter().filter(|&&column| column != Column::Skip).count(),
            columns,
            crlf: sample[..first_row].ends_with("\r\n"),
            first_line: self.line,
            has_header: import.ignore_headers,
        }));
        Ok(())
    }

    fn cut(&mut self, len: usize) -> Vec<u8> {
        let mut rest = Vec::with_capacity(if self.at_end { 0 } else { self.pending.len() - len + BLOCK_BYTES });
        rest.extend(self.pending.drain(len..));
        self.line += memchr::memchr_iter(b'\n', &self.pending).count();
        std::mem::replace(&mut self.pending, rest)
    }

    /// The next whole rows, if there are any.
    pub fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        let Some(layout) = self.layout.clone() else { return Ok(None) };
        let (first_line, whole) = (self.line, self.fill(layout.syntax)?);
        Ok((whole > 0).then(|| Block { layout, first_line, bytes: self.cut(whole) }))
    }
}
