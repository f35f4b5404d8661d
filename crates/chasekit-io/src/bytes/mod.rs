//! From a file or a pipe to pieces of text.

mod chunker;
mod compression;
pub(crate) mod encoding;
pub(crate) mod lines;
mod origin;

pub(crate) use chunker::{Chunk, Chunker, unreadable};
pub(crate) use origin::{InputFile, Pipes};

use std::io::{self, Cursor, Read};

type Stream<'a> = Box<dyn Read + Send + 'a>;

/// The bytes at the start of a file that tell what it is.
const START_BYTES: usize = 256;

/// The first bytes of a stream, and a stream that still has them.
fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::with_capacity(START_BYTES);
    stream.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}
