//! Warns of a constant that a column holds only as another kind, as where a rule has `"Leeds"` and a table `Leeds`.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span, find_word};
use chasekit_engine::{Engine, Id};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Document, Import};
use chasekit_value as value;
use chasekit_value::{Column, Dialect, Encoded, Tag, Value, ValueKind, cell};
use foldhash::{HashMap, HashSet};

use super::columns::{Class, Columns};

const MOST_WARNINGS: usize = 10;
/// The most values from the facts in rule files that are checked for a clash with an imported table, such as the string
/// `"Leeds"` in a fact and the name `Leeds` in the table. It bounds the cost of that warning.
const MOST_STATED_VALUES: usize = 10_000;

/// A constant of the program for which the dictionary has lookalikes: constants with the same text, of another kind.
struct Constant<'a> {
    value: Value,
    /// The ids of the constants with the same text as `value` but of another kind, such as the name `a` for the string
    /// `"a"`.
    lookalikes: Vec<Id>,
    span: Option<&'a Span>,
}

/// The ids of the constants known to `engine` that look like `value` in a table, but are of another kind. For the
/// string `"1"`, they may include the integer `1`.
fn lookalikes(value: &Value, engine: &Engine) -> Vec<Id> {
    let (own_tag, text) = (value::encode(value).0, value.text());
    let read = [Column::Any, Column::String, Column::Double].into_iter().flat_map(|column| cell::read(text, column));
    // Equal numbers of two kinds meet in an `=`, and are an error in a join.
    let is_apart = |tag: Tag| tag != own_tag && !(tag.is_number() && own_tag.is_number()) && !value.is_null();
    let others = read.chain([Encoded::Text(Tag::Iri, text.into())]).filter(|it| is_apart(it.tag()));
    others.filter_map(|other| engine.dictionary().find_value(other.borrowed())).collect()
}

/// Returns values from the facts that the program itself states, each with its predicate and the index of its column.
/// It leaves out imported predicates, and stops after [`MOST_STATED_VALUES`] values.
fn stated<'a>(imports: &[Import], engine: &'a Engine) -> Vec<(&'a str, usize, Value)> {
    let imported: HashSet<&str> = imports.iter().map(|import| import.predicate.as_str()).collect();
    let predicates = engine.predicates().filter(|(name, _)| !imported.contains(name));
    let rows = predicates.flat_map(|(name, relation)| engine.store().rows(relation).iter().map(move |row| (name, row)));
    let cells = rows.flat_map(|(name, row)| row.iter().enumerate().map(move |(column, &id)| (name, column, id)));
    cells.take(MOST_STATED_VALUES).map(|(name, column, id)| (name, column, engine.dictionary().value(id))).collect()
}

/// Warns where `program` compares an imported column with a constant that the column lacks, although it has a value of
/// another kind with the same text. An example is `"Leeds"` in a rule and `Leeds` in a table. `engine` must hold the
/// program's facts and imported rows.
pub(super) fn warnings(program: &Document, engine: &Engine) -> Vec<Diagnostic> {
    let imports = program.imports();
    // A constant of ChaseBench is its text, and so has no lookalikes.
    if imports.is_empty() || program.dialect() == Dialect::ChaseBench {
        return Vec::new();
    }
    let has_lookalikes = |value: &Value| !lookalikes(value, engine).is_empty();
    let mut stated = stated(imports, engine);
    stated.retain(|(_, _, value)| has_lookalikes(value));
    // Most programs end here, before any table is scanned.
    if stated.is_empty() && !program.statements_and_queries().flat_map(Statement::constants).any(has_lookalikes) {
        return Vec::new();
    }

    let mut columns = Columns::of(program);
    let stated: Vec<(Class, Value)> =
        stated.into_iter().map(|(name, at, value)| (columns.class(name, at), value)).collect();
    let arity = |import: &Import| engine.arity(&import.predicate).unwrap_or(0);
    let imported = imports.iter().flat_map(|import| (0..arity(import)).map(move |column| (import, column)));
    let imported: Vec<_> = imported.map(|(import, at)| (import, at, columns.class(&import.predicate, at))).collect();
    let mut constants: HashMap<Class, Vec<Constant<'_>>> = HashMap::default();
    for (class, value, span) in columns.sought().chain(stated.iter().map(|(class, value)| (*class, value, None))) {
        let lookalikes = lookalikes(value, engine);
        if !lookalikes.is_empty() {
            constants.entry(class).or_default().push(Constant { value: value.clone(), lookalikes, span });
        }
    }
    let (mut reported, mut warnings) = (HashSet::default(), Vec::new());
    for (import, column, class) in imported {
        if warnings.len() < MOST_WARNINGS
            && let Some(warning) = constants.get(&class).and_then(|it| check_column(it, import, column, engine))
            && reported.insert((&import.predicate, column))
        {
            warnings.push(warning);
        }
    }
    warnings
}

/// Returns a warning if position `column` of the imported predicate lacks one of `constants`, but holds a value that
/// looks like it: the rules ask for the string `"a"`, say, and the table has the name `a`. Only the first is reported.
fn check_column(constants: &[Constant<'_>], import: &Import, column: usize, engine: &Engine) -> Option<Diagnostic> {
    let own = |constant: &Constant<'_>| {
        let (tag, text) = value::encode(&constant.value);
        engine.dictionary().find(tag, text)
    };
    let wanted: HashSet<Id> = constants.iter().flat_map(|it| it.lookalikes.iter().copied().chain(own(it))).collect();
    let rows = engine.store().rows(engine.find(&import.predicate)?);
    let held: HashSet<Id> = rows.iter().map(|row| row[column]).filter(|id| wanted.contains(id)).collect();
    let mut missing = constants.iter().filter(|constant| !own(constant).is_some_and(|id| held.contains(&id)));
    let (constant, &id) = missing.find_map(|it| Some((it, it.lookalikes.iter().find(|id| held.contains(id))?)))?;
    let lookalike = engine.dictionary().value(id);
    let (has, lacks) = (describe(&lookalike), describe(&constant.value));
    let message = format!("column {} of `{}` has {has}, but never {lacks}", column + 1, import.predicate);
    let span = constant.span.map(|span| find_word(span, &constant.value.to_string()));
    let warning = DiagnosticBuilder::warning(message).at(span.as_ref(), "").at(import.span.as_ref(), "");
    let hint = format!("these are two values: write `{lookalike}`, or give the column its type with `format`");
    Some(warning.hint(hint).done())
}

/// `value` with its kind, for a message, as in "the integer `1`".
fn describe(value: &Value) -> String {
    let kind = match value.kind() {
        ValueKind::Iri => "name",
        ValueKind::String => "string",
        ValueKind::Integer => "integer",
        ValueKind::Decimal => "decimal",
        ValueKind::Double => "double",
        _ => "literal",
    };
    format!("the {kind} `{value}`")
}
