//! Unpacks gzip, and names the other kinds of files that are not text.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use flate2::bufread::GzDecoder;

use super::{START_BYTES, Stream, from_fn};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The magic numbers of file formats that cannot be read, each with its description. None is a plausible start of a
/// table.
const FOREIGN: [(&[u8], &str); 15] = [
    (b"PK\x03\x04", "a ZIP archive or a spreadsheet"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"PAR1\x15", "in the Parquet format"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x04\x22\x4d\x18", "compressed with lz4"),
    (b"LZIP\x01", "compressed with lzip"),
    (b"\x5d\0\0\x80\0", "compressed with lzma"),
    (b"\x1f\x9d", "compressed with `compress`"),
    (b"\x78\x9c", "compressed with zlib"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive"),
    (b"Rar!\x1a\x07", "a RAR archive"),
    (b"\xff\xfe\0\0", "in UTF-32"),
    (b"\0\0\xfe\xff", "in UTF-32"),
];

/// The description of the unsupported format of a file whose first bytes are `start`, if they show one.
pub(super) fn foreign_format(start: &[u8]) -> Option<&'static str> {
    if let [b'B', b'Z', b'h', b'1'..=b'9', block @ ..] = start
        && (block.starts_with(b"1AY&SY") || block.starts_with(b"\x17\x72\x45\x38"))
    {
        return Some("compressed with bzip2");
    }
    // The name of the first member is padded with zeros, and its mode follows in octal.
    if start.get(99..103) == Some(b"\x00000") {
        return Some("a tar archive");
    }
    FOREIGN.into_iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, kind)| kind)
}

/// Decompresses `stream` if it is gzipped. Returns the first bytes of the content, and a stream of all of it.
pub(super) fn unpack(stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let (mut start, mut stream) = peek(stream)?;
    // A download sometimes compresses a compressed file again.
    for _ in 0..2 {
        if start.starts_with(&GZIP_MAGIC) {
            (start, stream) = peek(gunzip(stream))?;
        }
    }
    match foreign_format(&start) {
        Some(kind) => Err(io::Error::new(ErrorKind::InvalidData, format!("the file is {kind}"))),
        None => Ok((start, stream)),
    }
}

/// The first [`START_BYTES`] of `stream`, and a stream that yields all its bytes, those included.
fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::with_capacity(START_BYTES);
    stream.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// Decompresses the gzip members of `stream`, one after the other, and skips padding after each. The multi-member
/// decoder of `flate2` is not used, as it reports such padding as corrupt data.
fn gunzip(stream: Stream<'_>) -> Stream<'_> {
    let mut current = Some(GzDecoder::new(BufReader::with_capacity(32 << 10, stream)));
    from_fn(move |buffer| {
        while !buffer.is_empty()
            && let Some(member) = &mut current
        {
            let length = member.read(buffer).map_err(explain)?;
            if length > 0 {
                return Ok(length);
            }
            let has_more = skip_padding(member.get_mut())?;
            current = current.take().and_then(|member| has_more.then(|| GzDecoder::new(member.into_inner())));
        }
        Ok(0)
    })
}

/// Skips the padding that some tools add after a gzip member (one compressed stream of a `.gz` file): zeros, white
/// space and Ctrl-Z. Returns whether another member follows, and fails if other data does.
fn skip_padding(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        let padding = bytes.iter().take_while(|&&byte| matches!(byte, 0 | 0x1a) || byte.is_ascii_whitespace()).count();
        match bytes.first() {
            None => return Ok(false),
            Some(_) if padding > 0 => source.consume(padding),
            Some(&byte) if byte == GZIP_MAGIC[0] => return Ok(true),
            Some(_) => return Err(io::Error::new(ErrorKind::UnexpectedEof, "other data follows the gzip data")),
        }
    }
}

/// Rewords an `error` of the gzip decoder to say that the data is cut off or damaged. Other errors pass unchanged.
fn explain(error: io::Error) -> io::Error {
    let state = match error.kind() {
        ErrorKind::UnexpectedEof => "cut off".to_owned(),
        ErrorKind::InvalidInput => format!("damaged ({error})"),
        _ => return error,
    };
    io::Error::new(ErrorKind::UnexpectedEof, format!("the gzip data is {state}"))
}
