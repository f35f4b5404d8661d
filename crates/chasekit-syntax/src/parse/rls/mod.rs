//! The rule language of Nemo, with constraints and atoms without arguments.

mod body;
mod declaration;
mod directive;
mod expression;
mod lint;
mod options;
mod table;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, ErrorCollector, Span};
use chasekit_value::text::rls;
use chasekit_value::{END_HINT, Namespaces, Parsed, Scanner, Value, is_word_char};

use super::grammar::{Grammar, add_facts};
use super::watch::Watch;
use crate::document::{Functions, Parameters, Settings, facts_of_test};
use crate::rule::head::Head;
use crate::{Atom, Constraint, Document, Query, Rule, Term};
use lint::VariableLint;

/// The temporary name of the anonymous variable `_`. Once the whole body is read, each `_` gets a fresh name of its
/// own. It is empty, so that it cannot clash with a written variable.
pub(super) const ANONYMOUS: &str = "";

/// The prefixes, parameters and functions that a text can use: those that earlier text declared or the caller gave.
#[derive(Clone, Default)]
pub(super) struct Context {
    pub names: Namespaces,
    pub parameters: Parameters,
    pub functions: Functions,
}

impl Context {
    pub fn of(document: &Document) -> Self {
        let Settings { names, parameters, .. } = document.settings.clone();
        Self { names, parameters, functions: document.functions().clone() }
    }
}

/// The parser of `.rls`.
pub(super) struct Rls<'a> {
    pub scanner: Scanner<'a>,
    watch: Option<&'a Watch<'a>>,
    context: Context,
    /// Whether an ill-typed date is refused as a typing mistake. A single fact may have one from RDF, and has to read
    /// back from its text.
    pub refuses_ill_typed: bool,
    /// The number of brackets and calls that are open at the cursor.
    nesting: usize,
    parameter_mode: ParameterMode,
    /// The name, default and span of each `@parameter` directive. The parser looks for those in a first pass over the
    /// text, so that a parameter can be used before it is declared. Only that pass fills this list.
    declarations: Vec<(String, Option<Term>, Span)>,
    /// The prefix and IRI of each `@prefix` that has been read. A `@base` has no prefix.
    namespaces: Vec<(Option<String>, String)>,
    lint: VariableLint,
}

/// What the parser reads a parameter `$p` as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ParameterMode {
    /// `$p` is replaced by its value. This is the normal mode.
    Value,
    /// `$p` is read as the variable `?p`. This is for the expression that defines another parameter, which is evaluated
    /// later.
    Name,
    /// `$p` is read as a dummy constant. This is for the first pass over a text, which only collects its `@prefix`,
    /// `@base` and `@parameter` directives, and so knows no values yet.
    Skimmed,
}

/// The `#[name(…)]`, `#[display(…)]` and `#[allow(order)]` attributes before a statement.
#[derive(Default)]
struct Attributes {
    label: Option<String>,
    display: Option<Display>,
    allows_order: bool,
}

/// The argument of `#[display(…)]`.
struct Display {
    expression: Parsed<Term>,
    /// The text between the quotes, if the argument is a string or a format string such as `f"to {?x}"`. It is the
    /// fallback: if an expression in the braces is invalid, the rule gets this fixed text and the user gets a warning.
    text: Option<String>,
}

impl<'a> Rls<'a> {
    pub fn new(scanner: Scanner<'a>, context: Context) -> Self {
        Self {
            scanner,
            watch: None,
            context,
            refuses_ill_typed: true,
            nesting: 0,
            parameter_mode: ParameterMode::Value,
            declarations: Vec::new(),
            namespaces: Vec::new(),
            lint: VariableLint::default(),
        }
    }

    /// Parses all of the text, and adds its statements to `document`.
    pub fn document(scanner: Scanner<'a>, watch: Option<&'a Watch<'a>>, document: &mut Document) -> Parsed<()> {
        let context = Context { names: Namespaces::default(), ..Context::of(document) };
        let mut rls = Self { watch, ..Self::new(scanner, context) };
        let mut errors = ErrorCollector::default();
        rls.skim(&mut errors);
        if errors.keep(rls.statements(document)).is_some() {
            errors.keep(rls.evaluate_unused_parameters());
        }
        document.settings.parameters = rls.context.parameters;
        document.warn(rls.lint.warning(document.facts()));
        errors.finish()
    }

    pub fn rule(&mut self) -> Parsed<Rule> {
        let Attributes { label, display, allows_order } = self.attributes()?;
        let start = self.scanner.position();
        let head = self.checked_head()?;
        self.scanner.expect(":-", "a rule looks like `head(?x) :- body(?x) .`")?;
        let body = self.body(&head.atoms, &head.equalities)?;
        let rule = Rule::with_equalities(head.atoms, head.equalities, body)?;
        let location = self.location_from(start);
        Ok(self.with_display(Rule { label, allows_order, location, ..rule }, display)?.0)
    }

    /// Reads the head of a rule, or the atoms of a fact. Fails if an atom is spelt like a test.
    fn checked_head(&mut self) -> Parsed<Head> {
        let head = self.head()?;
        head.atoms.iter().filter_map(Atom::span).try_for_each(|span| self.check_takes_facts(span))?;
        Ok(head)
    }

    /// Fails if the text at `span`, which starts with a predicate that gets facts, starts with the name of a test.
    fn check_takes_facts(&self, span: &Span) -> Parsed<()> {
        let name = bare_name(span.text());
        if self.context.functions.is_test(name) { Err(facts_of_test(name, Some(span))) } else { Ok(()) }
    }

    /// Returns `rule` with `display` attached, the argument of a `#[display(…)]` attribute that describes the rule in
    /// proofs. If that is a format string with an invalid expression, it is attached as a fixed text, with a warning.
    fn with_display(&self, rule: Rule, display: Option<Display>) -> Parsed<(Rule, Option<Diagnostic>)> {
        let Some(Display { expression, text }) = display else { return Ok((rule, None)) };
        let displayed = expression.and_then(|term| {
            // An unknown function in a string is caught here, so that the string is kept as plain text.
            if text.is_some() {
                self.context.functions.check_term(&term)?;
            }
            rule.clone().with_display(term)
        });
        let (Err(error), Some(text)) = (&displayed, text) else { return Ok((displayed?, None)) };
        let cause = &error.diagnostics()[0];
        let warning = DiagnosticBuilder::warning("this `#[display]` is kept as plain text").at(cause.span(), "");
        Ok((rule.with_display(Value::string(text).into())?, Some(warning.hint(cause.message()).done())))
    }

    pub fn constraint(&mut self) -> Parsed<Constraint> {
        let Attributes { label, allows_order, .. } = self.attributes()?;
        self.constraint_with(label, allows_order)
    }

    fn constraint_with(&mut self, label: Option<String>, allows_order: bool) -> Parsed<Constraint> {
        let start = self.scanner.position();
        self.scanner.expect(":-", "a constraint looks like `:- p(?x), q(?x) .`")?;
        let constraint = Constraint::from_literals(self.body(&[], &[])?)?;
        Ok(Constraint { label, allows_order, location: self.location_from(start), ..constraint })
    }

    pub fn query(&mut self) -> Parsed<Query> {
        while self.scanner.rest().starts_with("@prefix") || self.scanner.rest().starts_with("@base") {
            self.directive(&mut Document::new())?;
        }
        let Attributes { label, allows_order, .. } = self.attributes()?;
        if self.scanner.rest().starts_with('?') {
            let hint = "a query looks like `q(?x) :- p(?x, ?y) .`; one in DLGP is read from a `.dlgp` file";
            return Err(self.scanner.expected("an atom", hint));
        }
        let mut head = self.atom()?;
        head.predicate = label.map_or(head.predicate, Into::into);
        self.scanner.expect(":-", "a query looks like `q(?x) :- p(?x, ?y) .`")?;
        let body = self.body(std::slice::from_ref(&head), &[])?;
        let query = Query::from_literals(head, body)?;
        Ok(if allows_order { query.allow_order() } else { query })
    }

    /// Reads the whole text as queries. The last needs no dot.
    pub fn queries(&mut self) -> Parsed<Vec<Query>> {
        let mut queries = vec![self.query()?];
        while self.scanner.eat(".") && !self.scanner.at_end() {
            queries.push(self.query()?);
        }
        rls::end_of_text(&mut self.scanner).map(|()| queries)
    }

    fn attributes(&mut self) -> Parsed<Attributes> {
        let mut attributes = Attributes::default();
        while self.scanner.eat("#[") {
            let hint =
                r#"the attributes look like `#[name("text")]`, `#[display(f"text {?x}")]` and `#[allow(order)]`"#;
            let Some(name) = ["name", "display", "allow"].into_iter().find(|name| self.scanner.eat(name)) else {
                return Err(self.scanner.unsupported("this attribute", hint));
            };
            self.scanner.expect("(", hint)?;
            if name == "name" {
                attributes.label = Some(self.attribute_text().ok_or_else(|| self.scanner.expected("a string", hint))?);
            } else if name == "display" {
                attributes.display = Some(self.display()?);
            } else {
                self.scanner.expect("order", hint)?;
                attributes.allows_order = true;
            }
            self.scanner.expect(")", hint)?;
            self.scanner.expect("]", hint)?;
        }
        Ok(attributes)
    }

    /// Reads the argument of an attribute such as `#[name("text")]`, if it is just one string. The braces of a format
    /// string `f"…"` are not interpreted. For any other argument, it consumes nothing and returns `None`.
    fn attribute_text(&mut self) -> Option<String> {
        let start = self.scanner.position();
        self.scanner.eat("f");
        if let Ok(Some(text)) = rls::string(&mut self.scanner)
            && self.scanner.rest().starts_with(')')
        {
            return Some(text);
        }
        self.scanner.rewind(start);
        None
    }

    fn display(&mut self) -> Parsed<Display> {
        let start = self.scanner.position();
        let Some(text) = self.attribute_text() else {
            return Ok(Display { expression: Ok(self.expression()?), text: None });
        };
        let after_text = self.scanner.clone();
        self.scanner.rewind(start);
        let expression = self.expression();
        self.scanner = after_text;
        Ok(Display { expression, text: Some(text) })
    }
}

/// The name at the start of `text`. It is empty if that has a prefix or angle brackets, and so cannot be a test.
fn bare_name(text: &str) -> &str {
    let after_name = text.trim_start_matches(is_word_char);
    let is_bare = !after_name.starts_with([':', '-', '<', '%']) && text.starts_with(char::is_alphabetic);
    if is_bare { &text[..text.len() - after_name.len()] } else { "" }
}

impl<'a> Grammar<'a> for Rls<'a> {
    fn scanner(&mut self) -> &mut Scanner<'a> {
        &mut self.scanner
    }

    fn statement(&mut self, document: &mut Document) -> Parsed<()> {
        let Attributes { label, display, allows_order } = self.attributes()?;
        let start = self.scanner.position();
        self.lint.capitalised.clear();
        if self.scanner.rest().starts_with('@') {
            return self.directive(document);
        }
        if self.scanner.rest().starts_with('[') {
            let hint = "write `#[name(\"label\")]`; a file in DLGP has to end in `.dlgp`";
            return Err(self.scanner.unsupported("a label in brackets", hint));
        }
        if self.scanner.rest().starts_with(":-") {
            let constraint = self.constraint_with(label, allows_order)?;
            self.scanner.expect(".", END_HINT)?;
            self.lint.check_statement((&constraint).into());
            return document.push_constraint(constraint);
        }
        let head = self.checked_head()?;
        if self.scanner.eat(":-") {
            let body = self.body(&head.atoms, &head.equalities)?;
            self.scanner.expect(".", END_HINT)?;
            let rule = Rule::with_equalities(head.atoms, head.equalities, body)?;
            let location = self.location_from(start);
            let (rule, warning) = self.with_display(Rule { label, allows_order, location, ..rule }, display)?;
            document.warn(warning);
            self.lint.check_statement((&rule).into());
            return document.push_rule(rule);
        }
        let is_arrow = self.scanner.rest().starts_with("->") || self.scanner.rest().starts_with("<-");
        let hint = if is_arrow { "a rule looks like `head :- body .` in this syntax" } else { END_HINT };
        self.scanner.expect(".", hint)?;
        add_facts(document, head)
    }

    fn watch(&self) -> Option<&'a Watch<'a>> {
        self.watch
    }

    fn term(&mut self) -> Parsed<Term> {
        self.expression()
    }

    fn argument(&mut self) -> Parsed<Term> {
        self.expression_or_comparison()
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        rls::name(&mut self.scanner, &self.context.names, self.parameter_mode == ParameterMode::Skimmed)
    }
}
