//! From a file or a pipe to chunks of text.

mod chunker;
pub(crate) mod lines;
mod origin;
mod pipe;
pub(crate) mod text;

pub(crate) use chunker::{Chunk, Chunker, TAIL_BYTES, unreadable};
#[cfg(feature = "rdf")]
pub(crate) use origin::InputFile;
pub(crate) use origin::Pipes;
pub(crate) use pipe::is_pipe;

use std::io::{self, Read};

pub(crate) type Stream<'a> = Box<dyn Read + Send + 'a>;

/// A stream whose reads are calls of `read`, as [`std::iter::from_fn`] makes an iterator of a function.
pub(crate) fn from_fn<'a>(read: impl FnMut(&mut [u8]) -> io::Result<usize> + Send + 'a) -> Stream<'a> {
    Box::new(FromFn(read))
}

struct FromFn<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for FromFn<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.0)(buffer)
    }
}
