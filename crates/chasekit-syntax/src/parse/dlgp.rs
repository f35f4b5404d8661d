//! DLGP 2, the language of Graal.

use std::collections::HashMap;
use std::sync::Arc;

use super::Parsed;
use super::grammar::{END_HINT, Grammar, add_facts, quantify};
use super::scanner::Scanner;
use crate::literal::{self, is_word_char};
use crate::program::Names;
use crate::source::Aside;
use crate::value::{self, Tag};
use crate::{Atom, Comparator, Comparison, Constraint, Literal, Program, Query, Term, Value};

pub(super) struct Dlgp<'a> {
    scanner: Scanner<'a>,
    names: Names,
}

impl<'a> Dlgp<'a> {
    pub fn new(scanner: Scanner<'a>, names: Names) -> Self {
        Self { scanner, names }
    }

    fn directive(&mut self, program: &mut Program) -> Parsed<()> {
        let start = self.scanner.position();
        self.scanner.advance(1);
        let hint = "a prefix looks like `@prefix ex: <http://example.org/>`";
        match self.scanner.word()? {
            // Section marks only help the reader, and names are always unique here.
            "facts" | "rules" | "constraints" | "queries" | "una" => {}
            "base" => {
                self.names.base = self.iri()?.ok_or_else(|| self.scanner.expected("an IRI", "write `@base <iri>`"))?;
                program.names.base.clone_from(&self.names.base);
            }
            "prefix" => {
                self.scanner.rest();
                let prefix = self.scanner.take_while(is_name_char)?.to_owned();
                self.scanner.expect(":", hint)?;
                let iri = self.iri()?.ok_or_else(|| self.scanner.expected("an IRI", hint))?;
                program.names.prefixes.insert(prefix.clone(), iri.clone());
                self.names.prefixes.insert(prefix, iri);
            }
            name => {
                let hint = "the directives are @base, @prefix, @una and the section marks; derive a top class by rules";
                let feature = format!("the directive `@{name}`");
                return Err(self.scanner.unsupported_at(start..start + 1 + name.len(), &feature, hint));
            }
        }
        self.scanner.eat(".");
        Ok(())
    }

    /// Reads `<iri>`, and puts the base before a relative one.
    fn iri(&mut self) -> Parsed<Option<String>> {
        if !self.scanner.rest().starts_with('<') {
            return Ok(None);
        }
        let iri = self.scanner.enclosed("<", ">", true)?;
        Ok(Some(if self.names.base.is_empty() || iri.contains(':') {
            iri
        } else {
            format!("{}{iri}", self.names.base)
        }))
    }

    /// The length of the `prefix:` that comes next.
    fn prefix_length(&mut self) -> Option<usize> {
        let rest = self.scanner.rest();
        let after = rest.trim_start_matches(is_name_char);
        (after.starts_with(':') && !after.starts_with(":-")).then(|| rest.len() - after.len())
    }

    /// Reads the part of a name after its prefix. A dot belongs to it only if more of the name follows.
    fn local_name(&mut self) -> Parsed<String> {
        let mut name = String::new();
        loop {
            name += self.scanner.take_while(|c| is_name_char(c) || c == '%')?;
            match self.scanner.raw().as_bytes() {
                [b'.' | b':', next, ..] if next.is_ascii_alphanumeric() => name += self.scanner.advance(1),
                [b'\\', next, ..] if next.is_ascii_punctuation() => name += &self.scanner.advance(2)[1..],
                _ => return Ok(name),
            }
        }
    }

    fn body(&mut self) -> Parsed<Vec<Literal>> {
        self.scanner.expect(":-", "the body follows `:-`")?;
        self.literals()
    }

    /// Reads what follows `:-`.
    fn literals(&mut self) -> Parsed<Vec<Literal>> {
        let literals = self.list_of(Self::atom_or_equality)?;
        self.scanner.expect(".", END_HINT)?;
        Ok(literals)
    }

    fn atom_or_equality(&mut self) -> Parsed<Literal> {
        let start = self.scanner.position();
        self.atom().map(Literal::Positive).or_else(|error| {
            self.scanner.rewind(start);
            let left = self.term().ok().filter(|_| self.scanner.eat("=")).ok_or(error)?;
            let mut equality = Comparison::new(left, Comparator::Equal, self.term()?);
            equality.place = Aside(Some(self.scanner.span_from(start)));
            Ok(equality.into())
        })
    }
}

fn is_name_char(c: char) -> bool {
    is_word_char(c) || c == '-'
}

/// Replaces each variable of a statement of facts by a null that no other statement has.
fn name_nulls(atoms: &mut [Atom], program: &mut Program) {
    let mut nulls: HashMap<Arc<str>, Value> = HashMap::new();
    for term in atoms.iter_mut().flat_map(|atom| &mut atom.terms) {
        if let Term::Variable(name) = term {
            let null = nulls.entry(Arc::clone(name)).or_insert_with(|| {
                program.anonymous_nulls += 1;
                value::decode(Tag::Label, &format!("dlgp_{}_{name}", program.anonymous_nulls))
            });
            *term = Term::Constant(null.clone());
        }
    }
}

impl<'a> Grammar<'a> for Dlgp<'a> {
    fn scanner(&mut self) -> &mut Scanner<'a> {
        &mut self.scanner
    }

    fn statement(&mut self, program: &mut Program) -> Parsed<()> {
        if self.scanner.rest().starts_with('@') {
            return self.directive(program);
        }
        let label = self.scanner.rest().starts_with('[').then(|| self.scanner.enclosed("[", "]", false)).transpose()?;
        if label.is_some() && self.scanner.rest().starts_with(":-") {
            return Err(self.scanner.unsupported("disjunction", "a head is a list of atoms, without brackets"));
        }
        let start = self.scanner.position();
        if self.scanner.eat("!") {
            let mut constraint = Constraint::from_literals(self.body()?)?;
            (constraint.label, constraint.place) = (label, Aside(Some(self.scanner.span_from(start))));
            return program.add_constraint(constraint);
        }
        if self.scanner.eat("?") {
            let mut head = Atom::new(label.as_deref().unwrap_or("q"), self.arguments()?);
            head.place = Aside(Some(self.scanner.span_from(start)));
            return program.add_query(Query::from_literals(head, self.body()?)?);
        }
        let mut head = self.conjunction()?;
        // A rule with an empty body states facts.
        if self.scanner.eat(":-") && !self.scanner.rest().starts_with('.') {
            let mut rule = quantify(head, self.literals()?)?;
            (rule.label, rule.place) = (label, Aside(Some(self.scanner.span_from(start))));
            return program.push_rule(rule);
        }
        self.scanner.expect(".", END_HINT)?;
        name_nulls(&mut head, program);
        add_facts(program, head)
    }

    fn term(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let rest = self.scanner.rest();
        if let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| rest.starts_with(quote)) {
            let text = self.scanner.enclosed(quote, quote, true)?;
            return self.literal(start, &text).map(Term::Constant);
        }
        if let Some(digits) = self.scanner.number()? {
            let encoded = literal::number(digits).or_else(|| literal::double(digits));
            let (tag, text) =
                encoded.ok_or_else(|| self.scanner.invalid(start, "this number is too large", "quote it"))?;
            return Ok(value::decode(tag, &text).into());
        }
        let hint = "a term is a `Variable`, a `name`, an `<iri>`, a `\"string\"` or a number";
        Ok(match self.predicate()? {
            Some(iri) => Term::Constant(match self.scanner.span_from(start).text() {
                "true" => true.into(),
                "false" => false.into(),
                _ => Value::iri(iri),
            }),
            None if rest.starts_with(is_word_char) => Term::variable(self.scanner.word()?),
            None => return Err(self.scanner.expected("a term", hint)),
        })
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        let start = self.scanner.position();
        if let Some(iri) = self.iri()? {
            return Ok(Some(iri));
        }
        if let Some(length) = self.prefix_length() {
            let prefix = &self.scanner.advance(length + 1)[..length];
            let local = self.local_name()?;
            return self.names.expand(prefix, &local, &self.scanner, start).map(Some);
        }
        if !self.scanner.rest().starts_with(|c: char| c.is_alphabetic() && !c.is_uppercase()) {
            return Ok(None);
        }
        Ok(Some(format!("{}{}", self.names.base, self.scanner.word()?)))
    }
}
