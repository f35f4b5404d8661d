//! Reads a pipe so that a limit can end the wait for it.
//!
//! To open or read a pipe blocks for as long as its writer likes, and no portable call has a timeout for both. So a
//! thread of its own does that. If the writer has stalled, that thread outlives the run, and the next run takes over
//! what it reads.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use chasekit_engine::Guard;
use chasekit_syntax::is_standard_input;

/// The most bytes of one read, which is the usual capacity of a pipe.
const BLOCK_BYTES: usize = 64 << 10;
const WAIT_BETWEEN_CHECKS: Duration = Duration::from_millis(10);

/// Whether `path` is standard input or anything else that can be read only once.
pub(crate) fn is_pipe(path: &Path) -> bool {
    is_standard_input(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// The reading end of a named pipe, or of standard input.
pub(super) struct Pipe {
    /// What the thread has read, block by block. It ends with an empty block or an error.
    blocks: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Pipe {
    /// Starts to open and read the pipe at `path`, and does not wait for it.
    pub fn open(path: &Path) -> io::Result<Self> {
        let (path, (sender, blocks)) = (path.to_owned(), sync_channel(1));
        std::thread::Builder::new().spawn(move || {
            if let Err(error) = forward(path, &sender) {
                _ = sender.send(Err(error));
            }
        })?;
        Ok(Self { blocks, block: Cursor::default(), has_ended: false })
    }

    /// Reads as [`Read::read`] does, but fails once `guard` stops the run. No byte is lost then.
    pub fn read(&mut self, buffer: &mut [u8], guard: &Guard) -> io::Result<usize> {
        while !self.has_ended && self.block.fill_buf()?.is_empty() {
            match self.blocks.recv_timeout(WAIT_BETWEEN_CHECKS) {
                Ok(block) => {
                    self.block = Cursor::new(block?);
                    self.has_ended = self.block.get_ref().is_empty();
                }
                Err(RecvTimeoutError::Timeout) => guard.check().map_err(io::Error::other)?,
                Err(RecvTimeoutError::Disconnected) => return Err(io::Error::other("an earlier read has failed")),
            }
        }
        self.block.read(buffer)
    }
}

/// Sends the blocks of the pipe at `path` to `sender`, until the pipe ends or nobody receives them.
fn forward(path: PathBuf, sender: &SyncSender<io::Result<Vec<u8>>>) -> io::Result<()> {
    let pipe: Box<dyn Read> =
        if is_standard_input(&path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut pipe = BufReader::with_capacity(BLOCK_BYTES, pipe);
    loop {
        let block = match pipe.fill_buf() {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            block => block?.to_vec(),
        };
        let length = block.len();
        pipe.consume(length);
        if sender.send(Ok(block)).is_err() || length == 0 {
            return Ok(());
        }
    }
}
