//! Finds a value that a column holds only as another kind, as where a rule has `"Leeds"` and a table `Leeds`.
//!
//! The two would never meet. In a table, whose cells have no types of their own, that is an error. RDF, JSON and a
//! column of type `term` state their kinds, so there it is a warning.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, find_word, invalid};
use chasekit_engine::{Engine, Id};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Document, Format, Import};
use chasekit_value as value;
use chasekit_value::{Column, Dialect, Encoded, Tag, Value, ValueKind, cell};
use foldhash::{HashMap, HashSet};

use super::classes::{Class, Classes};

const MOST_WARNINGS: usize = 10;
/// The most values from the facts in rule files that are checked for a clash with an imported table.
const MOST_STATED_VALUES: usize = 10_000;
/// The most digits to which a code such as `007` is taken to be padded.
const LONGEST_CODE: usize = 14;

/// A constant of the program for which the dictionary has lookalikes.
struct Constant<'a> {
    value: Value,
    lookalikes: Vec<Id>,
    span: Option<&'a Span>,
}

/// An argument of an imported predicate.
#[derive(Clone, Copy)]
struct Imported<'a> {
    import: &'a Import,
    index: usize,
    class: Class,
}

impl<'a> Imported<'a> {
    fn ids(self, engine: &'a Engine) -> impl Iterator<Item = Id> {
        let rows = engine.find(&self.import.predicate).into_iter().flat_map(|it| engine.store().rows(it).iter());
        rows.map(move |row| row[self.index])
    }

    fn states_kinds(self) -> bool {
        !matches!(self.import.format, Format::Table | Format::JsonLines)
            || self.import.type_of(self.index) == Column::Term
    }

    /// Whether each cell has its kind from its own spelling, so that equal cells are equal terms.
    fn has_terms(self) -> bool {
        self.import.columns.is_none() && matches!(self.import.type_of(self.index), Column::Any | Column::Text)
    }

    fn name(self) -> String {
        let name = self.import.columns.as_ref().map(|names| format!("`{}`", names[self.index]));
        format!("column {} of `{}`", name.unwrap_or((self.index + 1).to_string()), self.import.predicate)
    }
}

/// The ids of the constants known to `engine` that look like `value` in a table, but are of another kind. For the
/// string `"1"`, they may include the integer `1`.
fn lookalikes(value: &Value, engine: &Engine) -> Vec<Id> {
    let (own_tag, text) = (value::encode(value).0, value.text());
    let types =
        [Column::Any, Column::String, Column::Decimal, Column::Double, Column::Date, Column::DateTime, Column::Boolean];
    let read = types.into_iter().flat_map(|column| cell::read(text, column));
    let widths = if own_tag == Tag::Integer { text.len() + 1..LONGEST_CODE + 1 } else { 0..0 };
    let codes = widths.map(|width| Encoded::Text(Tag::String, format!("{text:0>width$}").into()));
    // Equal numbers of two kinds meet in an `=`, and are an error in a join.
    let is_apart = |tag: Tag| tag != own_tag && !(tag.is_number() && own_tag.is_number()) && !value.is_null();
    let others = read.chain(codes).chain([Encoded::Text(Tag::Iri, text.into())]).filter(|it| is_apart(it.tag()));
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

/// Checks each imported column of `program` against the constants and the other columns that its rules compare it with.
/// `engine` must hold the program's facts and imported rows. Returns the warnings.
pub(super) fn check(program: &Document, engine: &Engine) -> Result<Vec<Diagnostic>, InputError> {
    let imports = program.imports();
    // A constant of ChaseBench is its text, and so has no lookalikes.
    if imports.is_empty() || program.dialect() == Dialect::ChaseBench {
        return Ok(Vec::new());
    }
    let has_lookalikes = |value: &Value| !lookalikes(value, engine).is_empty();
    let mut stated = stated(imports, engine);
    stated.retain(|(_, _, value)| has_lookalikes(value));
    let has_types = imports.iter().any(|import| import.columns.is_some() || import.types.is_some());
    // Most programs on terms end here, before any table is scanned.
    if !has_types
        && stated.is_empty()
        && !program.statements_and_queries().flat_map(Statement::constants).any(has_lookalikes)
    {
        return Ok(Vec::new());
    }

    let mut classes = Classes::of(program);
    let stated: Vec<(Class, Value)> =
        stated.into_iter().map(|(name, at, value)| (classes.class(name, at), value)).collect();
    let arity = |import: &Import| engine.arity(&import.predicate).unwrap_or(0);
    let imported = imports.iter().flat_map(|import| (0..arity(import)).map(move |index| (import, index)));
    let imported: Vec<_> = imported
        .map(|(import, index)| Imported { import, index, class: classes.class(&import.predicate, index) })
        .collect();
    let mut constants: HashMap<Class, Vec<Constant<'_>>> = HashMap::default();
    for (class, value, span) in classes.sought().chain(stated.iter().map(|(class, value)| (*class, value, None))) {
        let lookalikes = lookalikes(value, engine);
        if !lookalikes.is_empty() {
            constants.entry(class).or_default().push(Constant { value: value.clone(), lookalikes, span });
        }
    }
    let (mut reported, mut warnings) = (HashSet::default(), Vec::new());
    for &column in &imported {
        let Some((constant, other)) = constants.get(&column.class).and_then(|it| missed(it, column, engine)) else {
            continue;
        };
        let message = format!("{} has {}, but never {}", column.name(), described(&other), described(&constant.value));
        let hint = format!(
            "write `{other}` in the rules, or import the table with `columns` or with another `format`; `term` says that both are meant"
        );
        let span = constant.span.map(|span| find_word(span, &constant.value.to_string()));
        let at = |builder: DiagnosticBuilder| builder.at(span.as_ref(), "").at(column.import.span.as_ref(), "");
        if !column.states_kinds() {
            return Err(at(invalid(message)).hint(hint).fail());
        }
        if warnings.len() < MOST_WARNINGS && reported.insert((&column.import.predicate, column.index)) {
            warnings
                .push(at(DiagnosticBuilder::warning(message)).hint(format!("write `{other}` if that is meant")).done());
        }
    }
    let mut tables: Vec<Imported<'_>> = imported.into_iter().filter(|column| !column.states_kinds()).collect();
    tables.sort_by_key(|column| column.class);
    for columns in tables.chunk_by(|a, b| a.class == b.class) {
        check_columns(columns, engine)?;
    }
    Ok(warnings)
}

/// The first of `constants` that `column` lacks although it has a lookalike of it, and that lookalike.
fn missed<'c>(
    constants: &'c [Constant<'c>],
    column: Imported<'_>,
    engine: &Engine,
) -> Option<(&'c Constant<'c>, Value)> {
    let dictionary = engine.dictionary();
    let own_id = |constant: &Constant<'_>| {
        let (tag, text) = value::encode(&constant.value);
        dictionary.find(tag, text)
    };
    let wanted: HashSet<Id> = constants.iter().flat_map(|it| it.lookalikes.iter().copied().chain(own_id(it))).collect();
    let present: HashSet<Id> = column.ids(engine).filter(|id| wanted.contains(id)).collect();
    let mut absent = constants.iter().filter(|constant| own_id(constant).is_none_or(|id| !present.contains(&id)));
    absent.find_map(|it| Some((it, dictionary.value(*it.lookalikes.iter().find(|id| present.contains(id))?))))
}

/// Fails if one of `columns`, which the rules compare with each other, has a text that another has as another kind.
fn check_columns(columns: &[Imported<'_>], engine: &Engine) -> Result<(), InputError> {
    let (dictionary, texts) = (engine.dictionary(), engine.dictionary().texts());
    let kind = |id: Id| {
        Some(texts.tag(id)).filter(|tag| *tag != Tag::Null).map(|it| if it.is_number() { Tag::Integer } else { it })
    };
    let mut kinds = columns.iter().flat_map(|column| column.ids(engine)).filter_map(kind);
    if columns.len() < 2
        || columns.iter().all(|column| column.has_terms())
        || kinds.next().is_none_or(|first| kinds.all(|it| it == first))
    {
        return Ok(());
    }
    let mut homes: HashMap<Id, Imported<'_>> = HashMap::default();
    let mut words = Vec::new();
    for &column in columns {
        for id in column.ids(engine) {
            if homes.insert(id, column).is_none() && matches!(texts.tag(id), Tag::String | Tag::Iri) {
                words.push((id, column));
            }
        }
    }
    for (id, column) in words {
        let value = dictionary.value(id);
        let is_read_otherwise = |(_, home): &(Id, Imported<'_>)| !(home.has_terms() && column.has_terms());
        let mut others = lookalikes(&value, engine).into_iter().filter_map(|other| Some((other, *homes.get(&other)?)));
        if let Some((other, home)) = others.find(is_read_otherwise) {
            let (own, other) = (described(&value), described(&dictionary.value(other)));
            let message =
                format!("{} has {own} where {} has {other}, so they would not meet", column.name(), home.name());
            let hint = "give both columns the same `format`, such as `string`; `term` says that both are meant";
            return Err(invalid(message).at(column.import.span.as_ref(), "").fail_at(home.import.span.as_ref(), hint));
        }
    }
    Ok(())
}

/// `value` with its kind, as in "the name `Leeds`".
fn described(value: &Value) -> String {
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
