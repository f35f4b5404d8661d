//! From the bytes of a file to text, whatever it was saved as.
//!
//! The content decides, never the name: UTF-16 by the first bytes, and Windows-1252 when the text is not UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read, Write};

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, invalid};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::compression::foreign_format;
use super::{START_BYTES, Stream, from_fn, lines};

/// Whether `start`, the first bytes of a file, is not UTF-8 and has too many control characters for Windows-1252. That
/// catches compressed data without a magic number.
fn is_binary(start: &[u8]) -> bool {
    let controls = start.iter().filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()).count();
    controls > 1 + start.len() / 32 && str::from_utf8(start).is_err_and(|error| error.error_len().is_some())
}

/// Guesses from `start`, the first bytes of a file, whether it is UTF-16 without a byte-order mark. Returns the byte
/// order if about half or more of the bytes at odd offsets, or of those at even offsets, are zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|&(_, parity)| zeros(parity) > start.len() / 4).map(|(it, _)| it)
}

/// Passes UTF-8 on to `writer`, and puts a byte-order mark first if our own reader would otherwise mistake the output
/// for UTF-16 or a binary format. The first write decides that, so it must hold at least [`START_BYTES`] bytes, or all
/// of the text.
pub(crate) struct BomIfAmbiguous<W> {
    pub writer: W,
    pub has_begun: bool,
}

impl<W: Write> Write for BomIfAmbiguous<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = &bytes[..bytes.len().min(START_BYTES)];
        if !std::mem::replace(&mut self.has_begun, true)
            && (foreign_format(start).is_some() || unmarked_utf16(start).is_some())
        {
            self.writer.write_all("\u{feff}".as_bytes())?;
        }
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Removes any byte-order mark from `stream`, and converts it to UTF-8 if its first bytes, `start`, look like UTF-16.
/// Returns the new stream, and a note of the mark or the guess for later warnings. Fails if the file is not text.
pub(super) fn open<'a>(start: &[u8], mut stream: Stream<'a>) -> io::Result<(Stream<'a>, Evidence)> {
    let (marked, guessed) = (Encoding::for_bom(start), unmarked_utf16(start));
    if marked.is_none() && guessed.is_none() && is_binary(start) {
        return Err(io::Error::new(ErrorKind::InvalidData, "the file is not text, and not compressed with gzip"));
    }
    let (encoding, mark) = marked.or(guessed.map(|encoding| (encoding, 0))).unwrap_or((UTF_8, 0));
    stream.read_exact(&mut [0; 3][..mark])?;
    if encoding != UTF_8 {
        stream = recode_utf16(stream, encoding);
    }
    let guessed_utf16 = marked.is_none() && guessed.is_some();
    Ok((stream, Evidence { utf8: marked.map(|_| 1), guessed_utf16, ..Evidence::default() }))
}

/// Recodes `stream` from `encoding`, a variant of UTF-16, to UTF-8. A malformed unit is an error, as a replacement
/// character would change a value.
fn recode_utf16<'a>(stream: Stream<'a>, encoding: &'static Encoding) -> Stream<'a> {
    let (mut source, mut decoder) = (BufReader::new(stream), encoding.new_decoder_without_bom_handling());
    let (mut decoded, mut has_ended) = (Cursor::new(Vec::new()), false);
    from_fn(move |buffer| {
        while !has_ended && decoded.fill_buf()?.is_empty() {
            let input = source.fill_buf()?;
            has_ended = input.is_empty();
            let mut text = vec![0; 2 * input.len() + 8];
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(input, &mut text, has_ended);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::new(ErrorKind::InvalidData, "the UTF-16 text is malformed or cut off"));
            }
            source.consume(read);
            text.truncate(written);
            decoded = Cursor::new(text);
        }
        decoded.read(buffer)
    })
}

/// The signs of a file's text encoding that some part of it has, such as a byte-order mark or a line that is not UTF-8.
/// They serve to warn of a guessed encoding, and to refuse a file that mixes two.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// The number of the first line that has a byte-order mark, or a non-ASCII character in valid UTF-8. Such a line
    /// rules out Windows-1252.
    utf8: Option<usize>,
    /// The number of the first line that is not valid UTF-8.
    legacy: Option<usize>,
    /// Whether the file declares Windows-1252, or an encoding that is a subset of it.
    pub declares_legacy: bool,
    /// Whether the file has no byte-order mark, and was taken for UTF-16 because of its zero bytes.
    guessed_utf16: bool,
}

impl Evidence {
    /// Merges in the signs of the encoding from `later`, a later part of the file named `file`. Fails if one line has
    /// UTF-8 beyond ASCII or a byte-order mark, and another is not valid UTF-8.
    pub fn add(&mut self, later: Self, file: &str) -> Result<(), InputError> {
        self.utf8 = self.utf8.or(later.utf8);
        self.legacy = self.legacy.or(later.legacy);
        self.declares_legacy |= later.declares_legacy;
        self.guessed_utf16 |= later.guessed_utf16;
        let (Some(utf8), Some(legacy)) = (self.utf8, self.legacy) else { return Ok(()) };
        let message = format!("{file}:{legacy}: this line is not valid UTF-8, though line {utf8} is in UTF-8");
        Err(invalid(message).hint("save all of the file as UTF-8").fail())
    }

    /// Returns warnings about the file named `file` if its encoding was guessed, or if it declares Windows-1252 but was
    /// read as Unicode.
    pub fn warnings(self, file: &str) -> Vec<Diagnostic> {
        const IF_WRONG: &str = "save the file as UTF-8 if that is wrong";
        let mut warnings = Vec::new();
        if let (true, Some(line)) = (self.declares_legacy, self.utf8) {
            let message = format!("{file}:{line}: the text was read as Unicode, though it declares another encoding");
            warnings.push((message, "save the file as UTF-8, and declare that"));
        } else if let Some(line) = self.legacy {
            warnings.push((format!("{file}:{line}: the text is not UTF-8, so it was read as Windows-1252"), IF_WRONG));
        }
        if self.guessed_utf16 {
            warnings.push((format!("{file}: read as UTF-16, though it has no byte-order mark"), IF_WRONG));
        }
        warnings.into_iter().map(|(message, hint)| DiagnosticBuilder::warning(message).hint(hint).done()).collect()
    }
}

/// Decodes `bytes` as UTF-8, or as Windows-1252 if they are not valid UTF-8. Also returns the first line that has UTF-8
/// beyond ASCII and the first that is not UTF-8, as [`Evidence`]. `first_line` is the line of the file in which `bytes`
/// start.
pub(crate) fn decode(bytes: &[u8], first_line: usize) -> (Cow<'_, str>, Evidence) {
    let mut evidence = Evidence::default();
    if !bytes.is_ascii() {
        let lines = lines::split(bytes).map(|line| &bytes[line]);
        for (number, line) in (first_line..).zip(lines).filter(|(_, line)| !line.is_ascii()) {
            let first = if str::from_utf8(line).is_ok() { &mut evidence.utf8 } else { &mut evidence.legacy };
            first.get_or_insert(number);
        }
    }
    let text = str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed);
    (text, evidence)
}
