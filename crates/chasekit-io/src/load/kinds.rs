//! Finds a value that a column holds only as another kind, as where a rule has `"Leeds"` and a table `Leeds`.
//!
//! The two would never meet. In a table, whose cells have no types of their own, that is an error. RDF, JSON and a
//! column of type `term` state their kinds, so there it is a warning.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, find_word, invalid};
use chasekit_engine::{Engine, Id};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Call, Document, Format, Import};
use chasekit_value as value;
use chasekit_value::{Column, Dialect, Encoded, Tag, Value, ValueKind, XSD, cell};
use foldhash::{HashMap, HashSet};

use super::classes::{Class, Classes, string_call};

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
        (self.import.format == Format::Table && self.import.columns.is_none())
            && matches!(self.import.type_of(self.index), Column::Any | Column::Text)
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
    let is_of_terms = |it: &Import| it.format == Format::Table && it.columns.is_none() && it.types.is_none();
    // Most programs on terms end here, before any table is scanned.
    if imports.iter().all(is_of_terms)
        && stated.is_empty()
        && !program.statements_and_queries().flat_map(Statement::constants).any(has_lookalikes)
        && !program.statements_and_queries().flat_map(Statement::terms).any(|term| string_call(term).is_some())
    {
        return Ok(Vec::new());
    }

    let mut classes = Classes::of(program);
    let stated: Vec<(Class, Value)> =
        stated.into_iter().map(|(name, at, value)| (classes.class(name, at), value)).collect();
    let arity = |import: &Import| engine.arity(&import.predicate).unwrap_or(0);
    let imported = imports.iter().flat_map(|import| (0..arity(import)).map(move |index| (import, index)));
    let mut imported: Vec<_> = imported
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
    imported.retain(|column| column.import.type_of(column.index) != Column::Term);
    imported.sort_by_key(|column| (column.class, column.states_kinds()));
    for columns in imported.chunk_by(|a, b| a.class == b.class).filter(|columns| !columns[0].states_kinds()) {
        check_columns(columns, engine)?;
        classes.joined_string(columns[0].class).map_or(Ok(()), |call| check_names(columns, call, engine))?;
    }
    Ok(warnings)
}

/// Fails if one of `columns`, which the rules join with the strings that `call` computes, has a bare word as a name.
fn check_names(columns: &[Imported<'_>], call: &Call, engine: &Engine) -> Result<(), InputError> {
    let dictionary = engine.dictionary();
    let is_bare_name = |&id: &Id| dictionary.is_untyped(id) && dictionary.texts().tag(id) == Tag::Iri;
    let mut tables = columns.iter().filter(|column| !column.states_kinds());
    let Some((column, id)) = tables.find_map(|it| Some((it, it.ids(engine).find(is_bare_name)?))) else {
        return Ok(());
    };
    let message = format!("{} has {}, and is joined with a string", column.name(), described(&dictionary.value(id)));
    let hint =
        "import the table with `columns`, or give the column the `format` `string`; `term` says that both are meant";
    Err(invalid(message).at(call.span(), "").fail_at(column.import.span.as_ref(), hint))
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
/// The columns that state their kinds come last, and are only compared with the others.
fn check_columns(columns: &[Imported<'_>], engine: &Engine) -> Result<(), InputError> {
    let (dictionary, texts) = (engine.dictionary(), engine.dictionary().texts());
    let kind = |id: Id| {
        Some(texts.tag(id)).filter(|tag| *tag != Tag::Null).map(|it| if it.is_number() { Tag::Integer } else { it })
    };
    if columns.len() < 2 || columns.iter().all(|column| column.has_terms()) {
        return Ok(());
    }
    check_dates(columns, engine)?;
    let mut kinds = columns.iter().flat_map(|column| column.ids(engine)).filter_map(kind);
    if kinds.next().is_none_or(|first| kinds.all(|it| it == first)) {
        return Ok(());
    }
    // Between tables, one of any two lookalikes is a word. So only the words are looked up.
    let has_only_tables = columns.iter().all(|column| !column.states_kinds());
    let is_suspect = |id: Id| !has_only_tables || matches!(texts.tag(id), Tag::String | Tag::Iri);
    let (mut homes, mut suspects) = (HashMap::default(), Vec::new());
    for &column in columns {
        for id in column.ids(engine) {
            if homes.insert(id, column).is_none() && !column.states_kinds() && is_suspect(id) {
                suspects.push((id, column));
            }
        }
    }
    for (id, column) in suspects.into_iter().filter(|(id, _)| !homes[id].states_kinds()) {
        let is_read_otherwise = |(home, _): &(Imported<'_>, Id)| !(home.has_terms() && column.has_terms());
        let others = lookalikes(&dictionary.value(id), engine).into_iter();
        if let Some(other) = others.filter_map(|other| Some((*homes.get(&other)?, other))).find(is_read_otherwise) {
            return Err(clash([(column, id), other], "string", engine));
        }
    }
    Ok(())
}

/// Fails if one of `columns`, which the rules compare, has been found to hold dates, and another to hold time stamps.
fn check_dates(columns: &[Imported<'_>], engine: &Engine) -> Result<(), InputError> {
    let is_inferred = |it: &&Imported<'_>| it.import.columns.is_some() && it.import.type_of(it.index) == Column::Any;
    let first_with = |datatype: &str| {
        let has_type =
            |id| engine.dictionary().value(id).datatype().and_then(|it| it.strip_prefix(XSD)) == Some(datatype);
        let firsts =
            columns.iter().filter(is_inferred).filter_map(|&it| Some((it, it.ids(engine).find(|id| !id.is_null())?)));
        firsts.into_iter().find(|&(_, id)| has_type(id))
    };
    first_with("date").zip(first_with("dateTime")).map_or(Ok(()), |pair| Err(clash(pair.into(), "datetime", engine)))
}

/// The error for two columns that have values of different kinds, and would not with this `format`.
fn clash(found: [(Imported<'_>, Id); 2], format: &str, engine: &Engine) -> InputError {
    let [own, other] = found.map(|(it, id)| format!("{} has {}", it.name(), described(&engine.dictionary().value(id))));
    let [own_span, other_span] = found.map(|(column, _)| column.import.span.as_ref());
    let hint = format!("give both columns the same `format`, such as `{format}`; `term` says that both are meant");
    invalid(format!("{own} where {other}, so they would not meet")).at(own_span, "").fail_at(other_span, hint)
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
