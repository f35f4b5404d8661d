//! Reads a whole text file.

use std::path::Path;
use std::sync::Arc;

use chasekit_engine::{Guard, Limits};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::parse::Watch;
use chasekit_syntax::{Diagnostic, InputError, InputErrorKind, Source};

use crate::bytes::{Chunker, Pipes};
use crate::source::Warnings;

/// The most bytes in a rule file, after it is decompressed.
const MAX_FILE_BYTES: usize = 1 << 30;

/// Reads a whole text file, with `\n` for its line ends, and returns it with warnings on its encoding. `watch` is told
/// of the memory that the text takes, and can stop the reading.
pub fn read_text(path: &Path, watch: Option<&Watch<'_>>) -> Result<(Arc<Source>, Vec<Diagnostic>), InputError> {
    // Only `watch` can stop the reading, so a small file is read under any limit, and its run reports the stop.
    let guard = Guard::new(Limits::default());
    let mut chunker = Chunker::open(&Pipes::default().file(path), None, &guard)?;
    let mut text = String::new();
    while let Some((chunk, _)) = chunker.next_text()? {
        watch.map_or(Ok(()), |watch| watch.hold(chunk.len()))?;
        text += &if chunk.contains('\r') { chunk.replace("\r\n", "\n") } else { chunk };
        if text.len() > MAX_FILE_BYTES {
            let error = Draft::error(InputErrorKind::TooLarge, format!("{} is larger than 1 GiB", chunker.file));
            return Err(error.hint("keep the facts in tables, and `@import` those").fail());
        }
    }
    // In a file that has line feeds, a carriage return alone may be the text of a string.
    if !text.contains('\n') {
        let mut bytes = text.into_bytes();
        for byte in bytes.iter_mut().filter(|byte| **byte == b'\r') {
            *byte = b'\n';
        }
        text = String::from_utf8(bytes).unwrap_or_default();
    }
    text.shrink_to_fit();
    let warnings = Warnings::of(&chunker).into_diagnostics(&chunker.file).collect();
    Ok((Source::new(chunker.file, text), warnings))
}
