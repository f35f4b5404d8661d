//! Bounds what the JSON-LD parser can take of the stack and the memory.
//!
//! A context may come last in its object. So that parser holds a whole object before it yields a triple, and then
//! expands it by recursion, with no limit of its own.

use super::error::RdfError;

/// The greatest depth to which arrays and objects can nest.
const MAX_DEPTH: usize = 100;
/// About how many bytes of memory the parser takes for each byte of an object that it holds.
pub(super) const MEMORY_PER_BYTE: usize = 32;

/// What the text of a JSON-LD document has shown so far.
#[derive(Default)]
pub(super) struct Bounds {
    depth: usize,
    /// The start of the string that is being read, or of the last one, and its whole length.
    string: (Vec<u8>, usize),
    is_in_string: bool,
    is_escaped: bool,
    /// The depth of the object whose `@context` or `@id` is being read, if one is.
    naming_depth: Option<usize>,
    /// The length of the longest string in a context or an id. Each triple may get a copy of it.
    longest_name: usize,
    members: usize,
    bytes: usize,
}

impl Bounds {
    /// Takes in `text`, the next part of the document. Fails if it nests too deeply, or could expand to too much.
    pub fn add(&mut self, text: &str) -> Result<(), RdfError> {
        for byte in text.bytes() {
            if self.is_in_string {
                self.add_to_string(byte);
                continue;
            }
            match byte {
                b'"' => {
                    self.string.0.clear();
                    (self.is_in_string, self.string.1) = (true, 0);
                }
                b':' if matches!(&self.string.0[..], b"@context" | b"@id") => {
                    _ = self.naming_depth.get_or_insert(self.depth)
                }
                b'[' | b'{' if self.depth == MAX_DEPTH => {
                    return Err(RdfError::too_large(format!("the document is nested more than {MAX_DEPTH} deep")));
                }
                b'[' | b'{' => self.depth += 1,
                b',' | b']' | b'}' => {
                    self.members += 1;
                    self.naming_depth.take_if(|&mut depth| depth == self.depth);
                    self.depth = self.depth.saturating_sub(usize::from(byte != b','));
                }
                _ => {}
            }
        }
        self.bytes += text.len();
        if self.longest_name.saturating_mul(self.members) > self.bytes.saturating_mul(256).max(16 << 20) {
            return Err(RdfError::too_large("written out in full, the triples could be more than 256 times as long"));
        }
        Ok(())
    }

    fn add_to_string(&mut self, byte: u8) {
        let (start, length) = &mut self.string;
        self.is_in_string = self.is_escaped || byte != b'"';
        self.is_escaped = !self.is_escaped && byte == b'\\';
        if self.is_in_string && *length <= "@context".len() {
            start.push(byte);
        }
        *length += 1;
        if self.naming_depth.is_some() {
            self.longest_name = self.longest_name.max(*length);
        }
    }
}
