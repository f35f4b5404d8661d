//! Printing in `.rls` syntax, so that the text parses to the same thing, and facts in the other dialects too.

use std::fmt::{self, Display, Formatter, Write};

use chasekit_diagnostic::list;
use chasekit_value::function::Function;
use chasekit_value::text::print::{InDialect, Token, is_plain_name};
use chasekit_value::{Column, Dialect, Tag, Value, encode};

use crate::{
    Aggregate, Atom, Call, Comparator, Comparison, Constraint, Document, Equality, Export, Fact, Format, Import,
    Literal, Query, RdfSyntax, Rule, Term,
};

/// The arithmetic operators, each with its function, by level of precedence from the loosest to the tightest.
pub(crate) const OPERATORS: [[(&str, &str); 2]; 2] =
    [[("+", "SUM"), ("-", "SUBTRACTION")], [("*", "PRODUCT"), ("/", "DIVISION")]];

/// The dialect and the style of names in which to print facts and rules, so that they can be pasted into a given file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notation {
    dialect: Dialect,
    /// Whether names need angle brackets, because the file has a base IRI that would be put before a bare name.
    needs_brackets: bool,
}

/// Prints `facts`, one a line, for a file in `dialect` that has no base IRI.
pub fn facts(facts: &[Fact], dialect: Dialect) -> String {
    Notation { dialect, needs_brackets: false }.facts(facts)
}

impl Notation {
    /// The notation for text that can be pasted into the files of `document`: it has their dialect, and puts names in
    /// angle brackets if a `@base` would change their meaning.
    pub fn of(document: &Document) -> Self {
        let dialect = document.dialect();
        Self { dialect, needs_brackets: dialect == Dialect::Rls && !document.settings.names.base.is_empty() }
    }

    /// Prints `facts` in this notation, one a line.
    pub fn facts(self, facts: &[Fact]) -> String {
        let line = |fact: &Fact| {
            format!("{}({}) .\n", self.predicate(&fact.predicate), list(fact.values.iter().map(|it| self.value(it))))
        };
        facts.iter().map(line).collect()
    }

    /// Prints `rule`, which must be a plain Datalog rule, in this notation.
    pub fn rule(self, rule: &Rule) -> String {
        let head = self.atoms(rule.head());
        let body = self.atoms(rule.body());
        if self.dialect == Dialect::ChaseBench { format!("{body} -> {head} .") } else { format!("{head} :- {body} .") }
    }

    /// Prints `atoms` in this notation, with commas between them. Their terms must be constants or universal variables.
    pub fn atoms(self, atoms: &[Atom]) -> String {
        let is_dlgp = self.dialect == Dialect::Dlgp;
        let term = |term: &Term| match term {
            Term::Constant(value) => self.value(value),
            Term::Variable(name) if is_dlgp && name.starts_with(|c: char| c.is_ascii_uppercase()) => name.to_string(),
            Term::Variable(name) if is_dlgp => format!("V_{name}"),
            variable => variable.to_string(),
        };
        let atom = |atom: &Atom| format!("{}({})", self.predicate(&atom.predicate), list(atom.terms.iter().map(term)));
        list(atoms.iter().map(atom))
    }

    fn predicate(self, name: &str) -> String {
        match self.dialect {
            Dialect::ChaseBench => name.to_owned(),
            Dialect::Rls if !self.needs_brackets => Predicate(name).to_string(),
            dialect if self.needs_brackets && is_plain_name(name, dialect) => format!("<{name}>"),
            dialect => Token::Iri(name, dialect).to_string(),
        }
    }

    fn value(self, value: &Value) -> String {
        match encode(value) {
            (Tag::Iri, name) if self.needs_brackets => self.predicate(name),
            _ => InDialect(value, self.dialect).to_string(),
        }
    }
}

fn name(iri: &str) -> Token<'_> {
    Token::Iri(iri, Dialect::Rls)
}

/// The name of a predicate in `.rls` syntax, which has angle brackets if it is spelt like a test.
struct Predicate<'a>(&'a str);

impl Display for Predicate<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_test = Function::built_in(self.0).is_some_and(|it| it.is_test() && it.name() == self.0);
        if is_test { write!(f, "<{}>", self.0) } else { name(self.0).fmt(f) }
    }
}

fn string(text: &str) -> Token<'_> {
    Token::String(text, Dialect::Rls)
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) => write!(f, "?{name}"),
            Self::Existential(name) => write!(f, "!{name}"),
            Self::Constant(value) => value.fmt(f),
            Self::Call(call) => call.fmt(f),
            Self::Aggregate(aggregate) => aggregate.fmt(f),
        }
    }
}

/// If `call` prints as infix arithmetic, as `SUM(?x, 1)` does, returns its precedence (0 for `+` and `-`, 1 for `*` and
/// `/`) and its operator.
fn infix(call: &Call) -> Option<(usize, &'static str)> {
    let mut operators = OPERATORS.iter().enumerate().flat_map(|(level, all)| all.iter().map(move |it| (level, it)));
    let (level, (sign, _)) = operators.find(|(_, (_, function))| *function == call.name())?;
    (call.arguments().len() == 2).then_some((level, sign))
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some((level, sign)) = infix(self) else { return write!(f, "{}({})", self.name(), list(self.arguments())) };
        let operand = |term: &Term, least_level: usize| match term {
            Term::Call(call) if infix(call).is_some_and(|(own, _)| own < least_level) => format!("({term})"),
            _ => term.to_string(),
        };
        // Operators associate to the left.
        write!(f, "{} {sign} {}", operand(&self.arguments()[0], level), operand(&self.arguments()[1], level + 1))
    }
}

impl Display for Aggregate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.kind(), list(std::iter::once(self.value()).chain(self.distinct())))
    }
}

impl Display for Comparator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.names().0)
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.left(), self.comparator(), self.right())
    }
}

impl Display for Equality {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [left, right] = self.sides();
        write!(f, "{left} = {right}")
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let atom = match self {
            Self::Positive(atom) => atom,
            Self::Negative(atom) => f.write_char('~').map(|()| atom)?,
            Self::Comparison(comparison) => return comparison.fmt(f),
            Self::Test(call) => return call.fmt(f),
        };
        // Without its brackets, `<contains>(…)` could be refused as a misspelt test.
        if atom.bare_name().is_none() && Function::built_in(&atom.predicate).is_some_and(|it| it.is_test()) {
            return write!(f, "<{}>({})", atom.predicate, list(&atom.terms));
        }
        atom.fmt(f)
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", Predicate(&self.predicate), list(&self.terms))
    }
}

impl Display for Fact {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", Predicate(&self.predicate), list(&self.values))
    }
}

fn label(f: &mut Formatter<'_>, label: Option<&str>) -> fmt::Result {
    label.map_or(Ok(()), |label| write!(f, "#[name({})] ", string(label)))
}

fn allowance(f: &mut Formatter<'_>, allows_order: bool) -> fmt::Result {
    f.write_str(if allows_order { "#[allow(order)] " } else { "" })
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        label(f, self.label())?;
        self.display().map_or(Ok(()), |text| write!(f, "#[display({text})] "))?;
        allowance(f, self.allows_order)?;
        let head = self.head().iter().map(Atom::to_string).chain(self.equalities().iter().map(Equality::to_string));
        write!(f, "{} :- {} .", list(head), list(self.literals()))
    }
}

impl Display for Constraint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        label(f, self.label())?;
        allowance(f, self.allows_order)?;
        write!(f, ":- {} .", list(self.literals()))
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        allowance(f, self.allows_order)?;
        write!(f, "{} :- {} .", self.head(), list(self.literals()))
    }
}

/// Returns how an `@import` or `@export` spells `format`: a name such as `csv`, and a list with its `delimiter = …`
/// option, if it needs one. A table with a comma or a tab needs none, unless `explicit` is set.
fn format(format: Format, delimiter: u8, explicit: bool) -> (&'static str, Vec<String>) {
    match (format, delimiter) {
        (Format::Json, _) => ("json", Vec::new()),
        (Format::JsonLines, _) => ("jsonl", Vec::new()),
        (Format::Rdf(syntax), _) => (syntax.map_or("rdf", RdfSyntax::name), Vec::new()),
        (Format::Table, b',') if !explicit => ("csv", Vec::new()),
        (Format::Table, b'\t') if !explicit => ("tsv", Vec::new()),
        (Format::Table, _) => ("dsv", vec![format!("delimiter = {}", string(&char::from(delimiter).to_string()))]),
    }
}

/// The options `columns` and `format`, where they are given.
fn columns(names: Option<&[String]>, types: Option<&[Column]>) -> impl Iterator<Item = String> {
    let types = types.map(|types| format!("format = ({})", list(types.iter().map(|column| column.name()))));
    names.map(|names| texts("columns", names)).into_iter().chain(types)
}

/// The option `key`, whose value is a list of `members`.
fn texts(key: &str, members: &[String]) -> String {
    format!("{key} = ({})", list(members.iter().map(|member| string(member))))
}

impl Display for Import {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (format, mut options) = format(self.format, self.delimiter, self.delimiter_is_explicit);
        options.push(format!("resource = {}", string(&self.resource.to_string_lossy())));
        options.extend(columns(self.columns.as_deref(), self.types.as_deref()));
        options.extend(self.base.as_ref().map(|base| format!("base = {}", name(base))));
        options.extend(self.limit.map(|limit| format!("limit = {limit}")));
        options.extend(Some(&self.missing[..]).filter(|it| !it.is_empty()).map(|it| texts("missing", it)));
        let mark = self.decimal_mark.map(|mark| mark.sign().to_string());
        let texts = [("encoding", &self.encoding), ("decimal_mark", &mark), ("date_format", &self.date_format)];
        options.extend(texts.into_iter().filter_map(|(key, text)| Some(format!("{key} = {}", string(text.as_ref()?)))));
        let switches = [
            ("quoting", self.quoting),
            ("ignore_headers", self.ignore_headers),
            ("ignore_totals", self.ignore_totals),
            ("backslash_escapes", self.backslash_escapes.then_some(true)),
            ("fill_short_rows", self.fill_short_rows.then_some(true)),
            ("skip_bad_rows", self.skip_bad_rows.then_some(true)),
            ("keep_spaces", self.keep_spaces.then_some(true)),
        ];
        options.extend(switches.into_iter().filter_map(|(key, is_on)| Some(format!("{key} = {}", is_on?))));
        write!(f, "@import {} :- {format} {{ {} }} .", Predicate(&self.predicate), list(options))
    }
}

impl Display for Export {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (format, mut options) = format(self.format, self.delimiter, false);
        options.extend(self.resource.as_ref().map(|resource| format!("resource = {}", string(resource))));
        options.extend(columns(self.columns.as_deref(), self.types.as_deref()));
        options.extend(self.limit.map(|limit| format!("limit = {limit}")));
        options.push(format!("compression = \"{}\"", if self.gzip { "gzip" } else { "none" }));
        write!(f, "@export {} :- {format} {{ {} }} .", Predicate(&self.predicate), list(options))
    }
}

impl Display for Document {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.equates_names() || self.settings.unique_names.settled() == Some(false) {
            writeln!(f, "@unique-names no .")?;
        }
        self.imports().iter().try_for_each(|import| writeln!(f, "{import}"))?;
        self.rules().iter().try_for_each(|rule| writeln!(f, "{rule}"))?;
        self.constraints().iter().try_for_each(|constraint| writeln!(f, "{constraint}"))?;
        self.facts().iter().try_for_each(|fact| writeln!(f, "{fact} ."))?;
        self.exports().iter().try_for_each(|export| writeln!(f, "{export}"))?;
        self.queries().iter().try_for_each(|query| writeln!(f, "% {query}"))
    }
}
