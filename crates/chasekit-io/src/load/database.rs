//! All that the loader changes in the database: it declares predicates, gives ids to terms, and stores rows.

use chasekit_engine::{Database, FileBatch, Limit, Meter, RelationId, Rows};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::limits::MAX_ARITY;
use chasekit_syntax::{Import, InputError, InputErrorKind, document};

use crate::source::{EncodedBatch, NamedSource};

/// The number of null labels that are looked up together. What the lookup has read is then still in the CPU's cache
/// when the new labels are added.
const LABELS_AT_ONCE: usize = 512;

/// Declares the predicate of `import` with the arity of `source`, if it has one, and returns the relation. An error for
/// a clash of arities also points at the first of `imports` with that predicate.
pub(super) fn declare(
    import: &Import,
    source: &NamedSource<'_>,
    imports: &[Import],
    database: &mut Database,
) -> Result<Option<RelationId>, InputError> {
    let Some(arity) = source.facts.arity() else { return Ok(None) };
    if arity > MAX_ARITY {
        let message = format!("{}:1: the row has {arity} cells, and the limit is {MAX_ARITY}", source.name);
        return Err(Draft::error(InputErrorKind::TooLarge, message).hint("split the table in two").fail());
    }
    if let Some(known) = database.engine().arity(&import.predicate).filter(|&known| known != arity) {
        let first = imports.iter().find(|other| other.predicate == import.predicate).unwrap_or(import);
        let (here, first) = ((arity, import.span.as_ref()), (known, first.span.as_ref()));
        return Err(document::arity_clash(&import.predicate, here, first));
    }
    Ok(Some(database.engine_mut().declare(&import.predicate, arity)))
}

/// Numbers the labelled `nulls` of a batch, each given by its cell and its label, and writes their ids into `rows`.
pub(super) fn number_nulls(nulls: &[(usize, String)], rows: &mut Rows, database: &mut Database) -> Result<(), Limit> {
    for nulls in nulls.chunks(LABELS_AT_ONCE) {
        let ids = database.intern_labels(nulls.iter().map(|(_, label)| label.as_str()))?;
        for (&(cell, _), id) in nulls.iter().zip(ids) {
            rows.ids_mut()[cell] = id;
        }
    }
    Ok(())
}

/// Interns the new constants of the batches in `encoded` on one thread, while the others store the batches in `ready`.
pub(super) fn intern_and_store<'a>(
    mut encoded: impl Iterator<Item = &'a mut EncodedBatch> + Send,
    ready: &[FileBatch],
    database: &mut Database,
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    database.add_batches(ready, |dictionary| encoded.try_for_each(|batch| batch.intern(dictionary)), meter)
}
