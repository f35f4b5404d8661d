//! The reader of a format that cannot be cut without parsing it. Other threads only look its terms up.

use std::ops::ControlFlow;

use chasekit_syntax::{Import, InputError};

use super::{Block, Notes, Reader, Terms};

/// A parser that goes through a file in small steps.
pub(crate) trait Steps: Send {
    /// Adds a few rows, or none. It breaks at the end of the file.
    fn step(&mut self, terms: &mut Terms) -> Result<ControlFlow<()>, InputError>;

    /// What was noticed of the encoding.
    fn notes(&self) -> Notes;
}

pub(crate) struct Serial<'a, S> {
    import: &'a Import,
    steps: S,
    is_done: bool,
}

impl<'a, S> Serial<'a, S> {
    pub fn new(import: &'a Import, steps: S) -> Self {
        Self { import, steps, is_done: false }
    }
}

impl<S: Steps> Reader for Serial<'_, S> {
    fn arity(&self) -> Option<usize> {
        self.import.arity()
    }

    fn next_block(&mut self, most_rows: usize) -> Result<Option<Box<dyn Block>>, InputError> {
        let mut terms = Terms::new(self.import, most_rows);
        while !self.is_done && !terms.is_full() {
            let flow = self.steps.step(&mut terms);
            self.is_done = !matches!(flow, Ok(ControlFlow::Continue(())));
            terms.fault = flow.err();
        }
        Ok(Some(Box::new(terms)))
    }

    fn is_done(&self) -> bool {
        self.is_done
    }

    fn notes(&mut self) -> Notes {
        self.steps.notes()
    }
}
