//! From a file or a pipe to chunks of text.

mod chunker;
mod compression;
pub(crate) mod encoding;
pub(crate) mod lines;
mod origin;

pub(crate) use chunker::{Chunk, Chunker, unreadable};
pub(crate) use origin::Pipes;

use std::io::{self, Cursor, Read};

type Stream<'a> = Box<dyn Read + Send + 'a>;

/// The number of bytes at the start of a file from which its compression and encoding are told.
const START_BYTES: usize = 256;

/// The first [`START_BYTES`] of `stream`, and a stream that yields all its bytes, those included.
fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::with_capacity(START_BYTES);
    stream.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}
