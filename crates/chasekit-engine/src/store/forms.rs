//! What forms of value the columns of a relation have, such as integers or doubles. That tells which joins can meet
//! equal values that are different terms.

use std::sync::{Mutex, MutexGuard, PoisonError};

use chasekit_value::function::Forms;

use super::Rows;
use crate::control::{Limit, Meter};
use crate::term::Texts;

/// The most rows that are looked at between two checks of the limits.
const ROWS_PER_TICK: usize = 4096;

/// For each column of a relation, the forms of the values in its first rows. A column is only scanned when some reader
/// asks, and then only as far as it has not been before.
#[derive(Debug, Default)]
pub(super) struct ColumnForms(Mutex<Vec<Scanned>>);

#[derive(Clone, Copy, Debug, Default)]
struct Scanned {
    rows: usize,
    forms: Forms,
}

impl Clone for ColumnForms {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.columns().clone()))
    }
}

impl ColumnForms {
    fn columns(&self) -> MutexGuard<'_, Vec<Scanned>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The forms that `column` has, or has had, in `rows`. Removed rows count, as they can be restored.
    pub fn of(&self, rows: &Rows, column: usize, texts: &Texts, meter: &mut Meter<'_>) -> Result<Forms, Limit> {
        let mut columns = self.columns();
        columns.resize(rows.arity(), Scanned::default());
        let scanned = &mut columns[column];
        while scanned.rows < rows.len() {
            let end = rows.len().min(scanned.rows + ROWS_PER_TICK);
            for number in scanned.rows..end {
                scanned.forms |= texts.form(rows.cell(number, column as u32));
            }
            scanned.rows = end;
            // Another reader may have done the scan, so it counts no steps.
            meter.guard().check()?;
        }
        Ok(scanned.forms)
    }

    /// Notes that only the first `len` rows are left.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        for scanned in self.0.get_mut().unwrap_or_else(PoisonError::into_inner) {
            scanned.rows = scanned.rows.min(len);
        }
    }
}
