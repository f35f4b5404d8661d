//! Warns of a constant that a column holds only as another kind, as where a rule has `"Leeds"` and a table `Leeds`.

use chasekit_engine::{Engine, Id};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::source::find_word;
use chasekit_syntax::value::{self, Tag};
use chasekit_syntax::{Column, Diagnostic, Dialect, Import, Program, Span, Value, ValueKind, cell, program};
use foldhash::{HashMap, HashSet};

use super::columns::{Class, Columns};

const MOST_WARNINGS: usize = 10;
/// The facts of the rule files are looked at too, up to so many of their values.
const MOST_STATED_VALUES: usize = 10_000;

/// A constant of the program that has twins.
struct Suspect<'a> {
    value: Value,
    /// The known constants of other kinds that a cell with its text can be.
    twins: Vec<Id>,
    span: Option<&'a Span>,
}

fn twins(value: &Value, engine: &Engine) -> Vec<Id> {
    let text = value.text();
    let read = [Column::Any, Column::String, Column::Double].into_iter().flat_map(|column| cell::read(text, column));
    let others = read.chain([(Tag::Iri, text.into())]).filter(|(tag, _)| *tag != value::encode(value).0);
    others.filter(|_| !value.is_null()).filter_map(|(tag, text)| engine.dictionary.find(tag, &text)).collect()
}

/// The values in the facts of the predicates that no table feeds, each with its predicate and column.
fn stated<'a>(imports: &[Import], engine: &'a Engine) -> Vec<(&'a str, usize, Value)> {
    let imported: HashSet<&str> = imports.iter().map(|import| import.predicate.as_str()).collect();
    let predicates = engine.predicates().filter(|(name, _)| !imported.contains(name));
    let rows = predicates.flat_map(|(name, relation)| engine.store.rows(relation).iter().map(move |row| (name, row)));
    let cells = rows.flat_map(|(name, row)| row.iter().enumerate().map(move |(column, &id)| (name, column, id)));
    cells.take(MOST_STATED_VALUES).map(|(name, column, id)| (name, column, engine.dictionary.value(id))).collect()
}

/// The warnings for a program whose facts and tables are in `engine`.
pub(super) fn warnings(program: &Program, engine: &Engine) -> Vec<Diagnostic> {
    let imports = program::imports(program);
    // A constant of ChaseBench is its text, and so has no twins.
    if imports.is_empty() || program.dialect() == Dialect::ChaseBench {
        return Vec::new();
    }
    let has_twins = |value: &Value| !twins(value, engine).is_empty();
    let mut stated = stated(imports, engine);
    stated.retain(|(_, _, value)| has_twins(value));
    if stated.is_empty() && !program::statements_and_queries(program).flat_map(Statement::constants).any(has_twins) {
        return Vec::new();
    }

    let mut columns = Columns::of(program);
    let stated: Vec<(Class, Value)> =
        stated.into_iter().map(|(name, at, value)| (columns.class(name, at), value)).collect();
    let arity = |import: &Import| engine.arity(&import.predicate).unwrap_or(0);
    let imported = imports.iter().flat_map(|import| (0..arity(import)).map(move |column| (import, column)));
    let imported: Vec<_> = imported.map(|(import, at)| (import, at, columns.class(&import.predicate, at))).collect();
    let mut suspects: HashMap<Class, Vec<Suspect<'_>>> = HashMap::default();
    for (class, value, span) in columns.sought().chain(stated.iter().map(|(class, value)| (*class, value, None))) {
        let suspect = Suspect { value: value.clone(), twins: twins(value, engine), span };
        suspects.entry(class).or_default().extend((!suspect.twins.is_empty()).then_some(suspect));
    }
    let mut reported = HashSet::default();
    let found = imported.into_iter().filter_map(|(import, column, class)| {
        let (suspect, twin) = first_miss(suspects.get(&class)?, import, column, engine)?;
        reported.insert((&import.predicate, column)).then(|| warning(suspect, &twin, import, column))
    });
    found.take(MOST_WARNINGS).collect()
}

/// The first of `suspects` that a column lacks while it has a twin, and that twin.
fn first_miss<'a, 's>(
    suspects: &'s [Suspect<'a>],
    import: &Import,
    column: usize,
    engine: &Engine,
) -> Option<(&'s Suspect<'a>, Value)> {
    let own = |suspect: &Suspect<'_>| {
        let (tag, text) = value::encode(&suspect.value);
        engine.dictionary.find(tag, text)
    };
    let wanted: HashSet<Id> = suspects.iter().flat_map(|it| it.twins.iter().copied().chain(own(it))).collect();
    let rows = engine.store.rows(engine.find(&import.predicate).filter(|_| !wanted.is_empty())?);
    let held: HashSet<Id> = rows.iter().map(|row| row[column]).filter(|id| wanted.contains(id)).collect();
    let mut missing = suspects.iter().filter(|suspect| !own(suspect).is_some_and(|id| held.contains(&id)));
    missing.find_map(|it| Some((it, engine.dictionary.value(*it.twins.iter().find(|id| held.contains(id))?))))
}

fn warning(suspect: &Suspect<'_>, twin: &Value, import: &Import, column: usize) -> Diagnostic {
    let describe = |value: &Value| {
        let kind = match value.kind() {
            ValueKind::Iri => "name",
            ValueKind::String => "string",
            ValueKind::Integer => "integer",
            ValueKind::Decimal => "decimal",
            ValueKind::Double => "double",
            _ => "literal",
        };
        format!("the {kind} `{value}`")
    };
    let (has, lacks) = (describe(twin), describe(&suspect.value));
    let message = format!("column {} of `{}` has {has}, but never {lacks}", column + 1, import.predicate);
    let place = suspect.span.map(|span| find_word(span, &suspect.value.to_string()));
    let warning = Draft::warning(message).at(place.as_ref(), "").at(import.span.as_ref(), "");
    warning.hint(format!("these are two values: write `{twin}`, or give the column its type with `format`")).done()
}
