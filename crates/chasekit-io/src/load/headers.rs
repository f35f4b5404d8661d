//! Compares the headers of the tables that one predicate reads by position.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, invalid, list};
use chasekit_syntax::Import;
use chasekit_value::Column;
use foldhash::HashMap;

use crate::column::folded;
use crate::source::NamedSource;

/// For each predicate, the first of its tables that has a header, and the names there of the columns that are read.
#[derive(Default)]
pub(super) struct Headers<'a>(HashMap<&'a str, (Arc<str>, Vec<String>)>);

impl<'a> Headers<'a> {
    /// Fails if `source`, the file of `import`, has a name in another place than an earlier file of its predicate.
    pub fn add(&mut self, import: &'a Import, source: &NamedSource<'_>) -> Result<(), InputError> {
        let Some(header) = source.facts.header() else { return Ok(()) };
        let is_read =
            |&(at, _): &(usize, &String)| import.types.as_ref().and_then(|it| it.get(at)) != Some(&Column::Skip);
        let names: Vec<String> = header.iter().enumerate().filter(is_read).map(|(_, name)| folded(name)).collect();
        let (first_file, first) = self.0.entry(&import.predicate).or_insert((Arc::clone(&source.name), names.clone()));
        if !names.iter().zip(&*first).any(|(own, other)| own != other && !own.is_empty() && first.contains(own)) {
            return Ok(());
        }
        let message =
            format!("{} has the columns ({}), but {first_file} has them in another order", source.name, list(&names));
        Err(invalid(message).fail_at(import.span.as_ref(), "choose them by the names in the header, with `columns`"))
    }
}
