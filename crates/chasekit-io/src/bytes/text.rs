//! From the bytes of a file to UTF-8, through `flate2` and `encoding_rs_io`. Nothing is guessed.

use std::io::{self, Cursor, ErrorKind, Read};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::Stream;

/// The number of bytes at the start of a file that are looked at for a byte-order mark, a declaration or zeros.
pub(crate) const START_BYTES: usize = 256;

/// Decompresses `stream` if it is gzipped. Returns the first bytes of the content, and a stream of all of it.
pub(super) fn unpack(stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let (start, stream) = peek(stream)?;
    if start.starts_with(&[0x1f, 0x8b]) { peek(Box::new(MultiGzDecoder::new(stream))) } else { Ok((start, stream)) }
}

fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::with_capacity(START_BYTES);
    stream.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// Recodes `stream` to UTF-8, from the encoding that its byte-order mark says, or else `stated`. Also returns that
/// encoding. Malformed UTF-8 passes as it is, and in any other encoding what is malformed becomes U+FFFD.
pub(super) fn decode<'a>(
    stream: Stream<'a>,
    stated: Option<&'static Encoding>,
) -> io::Result<(Stream<'a>, &'static Encoding)> {
    let (start, stream) = unpack(stream)?;
    let known = Encoding::for_bom(&start).map(|(marked, _)| marked).or(stated);
    if known.is_none() && is_full_of_zeros(&start) {
        return Err(io::Error::new(ErrorKind::InvalidData, "the file is not UTF-8 text, as it is full of zero bytes"));
    }
    let other = known.filter(|&encoding| encoding != UTF_8);
    let decoder = DecodeReaderBytesBuilder::new().encoding(other).utf8_passthru(true).strip_bom(true).build(stream);
    Ok((Box::new(decoder), known.unwrap_or(UTF_8)))
}

/// Whether `start` has zeros at most of its odd or even offsets. Unmarked UTF-16 and tar archives do, and are valid UTF-8.
pub(crate) fn is_full_of_zeros(start: &[u8]) -> bool {
    (0..2).any(|parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() > start.len() / 4)
}
