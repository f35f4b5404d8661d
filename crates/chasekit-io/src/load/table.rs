//! One import, while it is being loaded.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use chasekit_engine::{Database, Engine, Guard, RelationId, Rows};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::limits::MAX_ARITY;
use chasekit_syntax::{Diagnostic, Format, Import, InputError, InputErrorKind, is_standard_input, program};

use crate::LoadError;
use crate::block::{Block, Notes, Parsed, Reader, Respelt};
use crate::bytes::{Origin, Pipes};
use crate::table::TableReader;

pub(super) struct Table<'a> {
    pub import: &'a Import,
    pub file: Arc<str>,
    reader: Box<dyn Reader + 'a>,
    /// It has none if neither the program nor a row tells its arity.
    relation: Option<RelationId>,
    /// What stands before the labels of its nulls, if they are its own.
    scope: Option<String>,
    rows: usize,
    notes: Notes,
}

/// So many labels are looked up together. What that has read is still in the cache when the new ones are added.
const LABELS_AT_ONCE: usize = 512;

/// The rows of a block, ready to be stored.
pub(super) struct Accepted<'a> {
    pub import: &'a Import,
    pub file: Arc<str>,
    pub relation: Option<RelationId>,
    pub rows: Rows,
    pub respelt: Vec<Respelt>,
}

/// An import, and where its bytes are.
pub(super) struct Located<'a> {
    pub import: &'a Import,
    origin: Origin,
    scope: Option<String>,
}

/// The files and pipes that imports have named.
#[derive(Clone, Debug, Default)]
pub(super) struct Files {
    pipes: Pipes,
    /// A number for each RDF file. Imports of one file, by whatever path, share its blank nodes.
    scopes: HashMap<PathBuf, usize>,
}

impl Files {
    /// Finds the file of `import`, if it may read one.
    pub fn locate<'a>(&mut self, import: &'a Import) -> Result<Located<'a>, InputError> {
        let refuse = |message: String, hint: &str| {
            Err(Draft::error(InputErrorKind::Unsupported, message).at(import.span.as_ref(), "").hint(hint).fail())
        };
        let resource = import.resource.display().to_string();
        if resource.contains("://") {
            return refuse(
                format!("`{resource}` is a URL, and imports never reach the network"),
                "import a local copy",
            );
        }
        let path = match &import.folder {
            Some(_) if is_standard_input(&import.resource) => import.resource.clone(),
            Some(folder) => folder.join(&import.resource),
            None => {
                let message = format!("this program may not read files, so it cannot import `{resource}`");
                return refuse(message, "if you trust the rules, call `Program::allow_imports`");
            }
        };
        let origin = self.pipes.origin(&path);
        let scope = matches!(import.format, Format::Rdf(_)).then(|| {
            let next = self.scopes.len();
            // No label that a user writes has a colon.
            format!("{}:", self.scopes.entry(path.canonicalize().unwrap_or(path)).or_insert(next))
        });
        Ok(Located { import, origin, scope })
    }
}

impl<'a> Table<'a> {
    /// Opens the file of `import`, whose predicate has this arity if the program fixes it.
    pub fn open(located: Located<'a>, arity: Option<usize>, guard: &'a Guard) -> Result<Self, InputError> {
        let Located { import, origin, scope } = located;
        let file = origin.name().into();
        #[cfg(any(feature = "rdf", feature = "json"))]
        let cutter = || crate::bytes::Cutter::open(&origin, import.span.as_ref(), guard);
        let reader: Box<dyn Reader> = match import.format {
            Format::Table => Box::new(TableReader::open(import, origin, arity, guard)?),
            #[cfg(feature = "rdf")]
            Format::Rdf(syntax) => crate::rdf::reader(import, syntax, cutter()?),
            #[cfg(not(feature = "rdf"))]
            Format::Rdf(_) => return Err(crate::error::lacks_feature("rdf", import.span.as_ref())),
            #[cfg(feature = "json")]
            Format::Json => crate::json::reader(import, cutter()?),
            #[cfg(not(feature = "json"))]
            Format::Json => return Err(crate::error::lacks_feature("json", import.span.as_ref())),
        };
        Ok(Self { import, file, reader, relation: None, scope, rows: 0, notes: Notes::default() })
    }

    /// Declares the predicate, if the arity is known. `first` is its first import.
    pub fn declare(&mut self, first: &Import, engine: &mut Engine) -> Result<(), InputError> {
        let Some(arity) = self.reader.arity() else { return Ok(()) };
        if arity > MAX_ARITY {
            let message = format!("{}:1: the row has {arity} cells, and the limit is {MAX_ARITY}", self.file);
            return Err(Draft::error(InputErrorKind::TooLarge, message).hint("split the table in two").fail());
        }
        let relation = engine.declare(&self.import.predicate, arity);
        let known = engine.store.rows(relation).arity();
        if known != arity {
            let (here, first) = ((arity, self.import.span.as_ref()), (known, first.span.as_ref()));
            return Err(program::arity_clash(&self.import.predicate, here, first));
        }
        self.relation = Some(relation);
        Ok(())
    }

    fn rows_left(&self) -> usize {
        self.import.limit.map_or(usize::MAX, |limit| limit - self.rows)
    }

    pub fn is_done(&self) -> bool {
        self.rows_left() == 0 || self.reader.is_done()
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0 && self.rows_left() > 0
    }

    pub fn next_block(&mut self) -> Result<Option<Box<dyn Block>>, InputError> {
        if self.is_done() { Ok(None) } else { self.reader.next_block(self.rows_left()) }
    }

    /// The rows of the next block, with their nulls numbered.
    pub fn accept(&mut self, parsed: Parsed, database: &mut Database) -> Result<Accepted<'a>, LoadError> {
        let Parsed { mut rows, mut nulls, respelt, notes, fault, .. } = parsed;
        self.notes.add(notes, &self.file)?;
        fault.map_or(Ok(()), Err)?;
        self.rows += rows.len();
        self.scope.iter().for_each(|scope| nulls.iter_mut().for_each(|(_, label)| label.insert_str(0, scope)));
        for nulls in nulls.chunks(LABELS_AT_ONCE) {
            let ids = database.intern_labels(nulls.iter().map(|(_, label)| label.as_str()))?;
            nulls.iter().zip(ids).for_each(|(&(place, _), id)| rows.ids_mut()[place] = id);
        }
        Ok(Accepted { import: self.import, file: Arc::clone(&self.file), relation: self.relation, rows, respelt })
    }

    pub fn into_warnings(mut self) -> Result<impl Iterator<Item = Diagnostic> + use<>, InputError> {
        let mut notes = self.reader.notes();
        notes.add(self.notes, &self.file)?;
        Ok(notes.into_warnings(&self.file))
    }
}
