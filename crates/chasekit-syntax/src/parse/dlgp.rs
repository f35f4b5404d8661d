//! DLGP 2.1, the language of Graal.

use std::collections::HashMap;
use std::sync::Arc;

use chasekit_diagnostic::Span;
use chasekit_value::text::rls;
use chasekit_value::{END_HINT, Namespaces, Parsed, Scanner, Tag, Value, decode, encode, is_word_char, literal};

use super::dlgp_name;
use super::grammar::{Grammar, Item, add_facts, quantify};
use super::overloads::Overloads;
use super::watch::Watch;
use crate::rule::empty_body;
use crate::rule::head::Head;
use crate::{Atom, Comparator, Comparison, Constraint, Document, Equality, Literal, Query, Rule, Term};

pub(super) struct Dlgp<'a> {
    scanner: Scanner<'a>,
    watch: Option<&'a Watch<'a>>,
    names: Namespaces,
    /// The offset and the span of the predicate name after `@top`. The name is expanded only at the end of the text, as
    /// the `@prefix` or `@base` that it needs may come after it.
    top: Option<(usize, Span)>,
    /// The number of anonymous variables `_` that were read in the current statement.
    anonymous: usize,
    overloads: Overloads,
}

impl<'a> Dlgp<'a> {
    /// A parser for a text that goes with `program`, whose predicates it takes into account.
    pub fn new(scanner: Scanner<'a>, watch: Option<&'a Watch<'a>>, names: Namespaces, program: &Document) -> Self {
        Self { scanner, watch, names, top: None, anonymous: 0, overloads: Overloads::of(program) }
    }

    /// Parses all of the text, and adds its statements to `document`.
    pub fn document(&mut self, document: &mut Document) -> Parsed<()> {
        self.statements(document)?;
        document.warn(self.overloads.take_warnings());
        let Some((start, written)) = self.top.take() else { return Ok(()) };
        self.scanner.rewind(start);
        document.add_top(self.top_name()?, written)
    }

    fn directive(&mut self, document: &mut Document) -> Parsed<()> {
        let start = self.scanner.position();
        self.scanner.advance(1);
        let name = self.scanner.word()?;
        match name.to_ascii_lowercase().as_str() {
            // Section marks only help the reader.
            "facts" | "rules" | "constraints" | "queries" => {}
            "una" => document.settings.unique_names.add_directive(true, self.scanner.span_from(start)),
            "base" => self.namespace(None, "write `@base <iri>`", document)?,
            "prefix" => {
                let hint = "a prefix looks like `@prefix ex: <http://example.org/>`";
                let prefix = dlgp_name::prefix(&mut self.scanner)?;
                let prefix = prefix.ok_or_else(|| self.scanner.expected("a prefix and a colon", hint))?;
                self.namespace(Some(prefix), hint, document)?;
            }
            "top" => self.top()?,
            _ => {
                let hint = "the directives are @base, @prefix, @top, @una and the section marks";
                let feature = format!("the directive `@{name}`");
                return Err(self.scanner.unsupported_at(start..start + 1 + name.len(), &feature, hint));
            }
        }
        self.scanner.eat(".");
        Ok(())
    }

    /// Reads the IRI of an `@prefix` directive for `prefix`, or of an `@base` if `prefix` is `None`. Records it both in
    /// this parser and in `document`. `hint` is the advice in the error if no IRI comes next.
    fn namespace(&mut self, prefix: Option<&str>, hint: &str, document: &mut Document) -> Parsed<()> {
        let iri =
            dlgp_name::iri(&mut self.scanner, &self.names)?.ok_or_else(|| self.scanner.expected("an IRI", hint))?;
        document.settings.names.declare(prefix, &iri);
        self.names.declare(prefix, &iri);
        Ok(())
    }

    /// Reads past the predicate name of an `@top` directive, and records where it is. The name is expanded only at the
    /// end of the text, as its prefix may be declared later.
    fn top(&mut self) -> Parsed<()> {
        let start = self.scanner.position();
        if dlgp_name::prefix(&mut self.scanner)?.is_some() {
            dlgp_name::local_name(&mut self.scanner)?;
        } else {
            self.top_name()?;
        }
        let written = self.scanner.span_from(start);
        if self.top.get_or_insert_with(|| (start, written.clone())).1.text() != written.text() {
            return Err(self.scanner.invalid(start, "this file has another `@top` already", "remove one"));
        }
        Ok(())
    }

    fn top_name(&mut self) -> Parsed<String> {
        self.predicate()?.ok_or_else(|| self.scanner.expected("a predicate", "write `@top top` or `@top <iri>`"))
    }

    fn body(&mut self) -> Parsed<Vec<Literal>> {
        self.scanner.expect(":-", "the body follows `:-`")?;
        if self.scanner.eat(".") { Ok(empty_body()) } else { self.literals() }
    }

    /// Reads the literals after `:-`, and the dot that ends them.
    fn literals(&mut self) -> Parsed<Vec<Literal>> {
        let literals = self.list_of(Self::body_literal)?;
        self.scanner.expect(".", END_HINT)?;
        Ok(literals)
    }

    /// Reads a variable. Each `_` gets a fresh name that starts with a digit, so it cannot clash with a written
    /// variable.
    fn variable(&mut self) -> Parsed<Term> {
        let name = self.scanner.word()?;
        if name != "_" {
            return Ok(Term::variable(name));
        }
        self.anonymous += 1;
        Ok(Term::variable(format!("{}_", self.anonymous)))
    }

    fn body_literal(&mut self) -> Parsed<Literal> {
        Ok(match self.atom_or_equality()? {
            Item::Atom(mut atom) => {
                self.overloads.rename(&mut atom);
                atom.into()
            }
            Item::Equality(Equality { sides, location }) => {
                Comparison { sides, comparator: Comparator::Equal, location }.into()
            }
        })
    }
}

/// Replaces each variable in `facts`, the atoms and equalities of one statement without a body, by a labelled null. A
/// variable gets the same null throughout the statement, and no other statement has that null.
fn name_nulls(facts: &mut Head, document: &mut Document) {
    let mut nulls: HashMap<Arc<str>, Value> = HashMap::new();
    for term in facts.terms_mut() {
        if let Term::Variable(name) = term {
            let null = nulls
                .entry(Arc::clone(name))
                .or_insert_with(|| decode(Tag::Label, &document.settings.fresh_label(name)));
            *term = Term::Constant(null.clone());
        }
    }
}

impl<'a> Grammar<'a> for Dlgp<'a> {
    fn watch(&self) -> Option<&'a Watch<'a>> {
        self.watch
    }

    fn scanner(&mut self) -> &mut Scanner<'a> {
        &mut self.scanner
    }

    fn statement(&mut self, document: &mut Document) -> Parsed<()> {
        if self.scanner.rest().starts_with('@') {
            return self.directive(document);
        }
        self.anonymous = 0;
        let label = self.scanner.rest().starts_with('[').then(|| self.scanner.enclosed("[", "]", false)).transpose()?;
        if label.is_some() && self.scanner.rest().starts_with(":-") {
            return Err(self.scanner.unsupported("disjunction", "a head is a list of atoms, without brackets"));
        }
        let start = self.scanner.position();
        if self.scanner.eat("!") {
            let constraint = Constraint::from_literals(self.body()?)?;
            return document.push_constraint(Constraint { label, location: self.location_from(start), ..constraint });
        }
        if self.scanner.eat("?") {
            let mut head = Atom::new(label.as_deref().unwrap_or("q"), self.arguments()?);
            head.location = self.location_from(start);
            if self.anonymous > 0 {
                return Err(self.scanner.invalid(start, "`_` cannot be an answer", "give the variable a name"));
            }
            return document.push_query(Query::from_literals(head, self.body()?)?);
        }
        let mut head = self.head()?;
        for atom in &mut head.atoms {
            self.overloads.rename(atom);
        }
        // A rule with an empty body states facts.
        if self.scanner.eat(":-") && !self.scanner.rest().starts_with('.') {
            let rule = quantify(head, self.literals()?)?;
            return document.push_rule(Rule { label, location: self.location_from(start), ..rule });
        }
        self.scanner.expect(".", END_HINT)?;
        name_nulls(&mut head, document);
        add_facts(document, head)
    }

    fn term(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let rest = self.scanner.rest();
        if let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| rest.starts_with(quote)) {
            let text = self.scanner.enclosed(quote, quote, true)?;
            let datatype = |scanner: &mut Scanner<'_>| dlgp_name::name(scanner, &self.names);
            let value = rls::literal_suffix(&mut self.scanner, start, &text, datatype)?;
            let (tag, text) = encode(&value);
            return match literal::ill_typed_number(tag, text) {
                Some(cause) => {
                    Err(self.scanner.invalid(start, cause, "correct the literal, or write it as a plain string"))
                }
                None => Ok(value.into()),
            };
        }
        if let Some(digits) = self.scanner.number()? {
            let encoded = literal::numeral(digits);
            let number = encoded.ok_or_else(|| self.scanner.invalid(start, "this number is too large", "quote it"))?;
            return Ok(number.with_text(decode).into());
        }
        let hint = "a term is a `Variable`, a `name`, an `<iri>`, a `\"string\"` or a number";
        Ok(match self.predicate()? {
            Some(iri) => rls::name_or_boolean(iri, &self.scanner.span_from(start)).into(),
            None if rest.starts_with(is_word_char) => self.variable()?,
            None => return Err(self.scanner.expected("a term", hint)),
        })
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        dlgp_name::name(&mut self.scanner, &self.names)
    }
}
