//! What the dialects have in common: atoms, conjunctions, facts, and the refusal of what a dialect lacks.

use std::sync::Arc;

use chasekit_diagnostic::{ErrorCollector, InputError, InputErrorKind, Span, invalid};
use chasekit_value::{Parsed, Scanner, is_word_char};
use foldhash::HashSet;

use super::recovery::recover;
use super::watch::{ATOM_BYTES, Watch, fact_bytes, term_bytes};
use crate::document::Functions;
use crate::metadata::{Location, Metadata};
use crate::rule::empty_body;
use crate::rule::head::Head;
use crate::{Atom, Document, Equality, Fact, Literal, Rule, Term};

const ONLY_IN_RLS: &str = "the body of an `.rls` rule can have `~p(?x)`, `?x < 3` and `?y = ?x + 1`";

/// An atom or an equality: one conjunct of a head, or of a body in DLGP.
pub(super) enum Item {
    Atom(Atom),
    Equality(Equality),
}

/// A parser of one dialect: `.rls`, DLGP or ChaseBench. An implementation says how to read a statement, a term and a
/// predicate. The default methods build on those to read what all dialects share, such as atoms and heads.
pub(super) trait Grammar<'a> {
    /// The parser's cursor in the text.
    fn scanner(&mut self) -> &mut Scanner<'a>;

    /// The limits on memory and time that the parser obeys, if there are any.
    fn watch(&self) -> Option<&'a Watch<'a>>;

    /// Reads one statement and adds it to `document`.
    fn statement(&mut self, document: &mut Document) -> Parsed<()>;

    /// Reads a term.
    fn term(&mut self) -> Parsed<Term>;

    /// Reads a term that is an argument of an atom or a call.
    fn argument(&mut self) -> Parsed<Term> {
        self.term()
    }

    /// Reads the name of a predicate, if one comes next.
    fn predicate(&mut self) -> Parsed<Option<String>>;

    /// Counts `bytes` of memory that the parser has allocated, and fails if a limit stops the parse.
    #[inline]
    fn hold(&self, bytes: usize) -> Parsed<()> {
        self.watch().map_or(Ok(()), |watch| watch.hold(bytes))
    }

    /// Counts the estimated memory of a call, a comparison or an equality with the arguments `terms`, and fails if a
    /// limit stops the parse.
    fn hold_node(&self, terms: &[Term]) -> Parsed<()> {
        self.hold(ATOM_BYTES + terms.iter().map(term_bytes).sum::<usize>())
    }

    /// The location of the tokens that were consumed from the offset `start` on.
    fn location_from(&mut self, start: usize) -> Location {
        Metadata(Some(self.scanner().span_from(start)))
    }

    /// Reads all statements into `document`. After a faulty one it goes on with the next, to report several errors.
    fn statements(&mut self, document: &mut Document) -> Parsed<()> {
        let mut errors = ErrorCollector::default();
        let watch = self.watch();
        while !errors.is_full() && !self.scanner().at_end() {
            let start = self.scanner().position();
            let held_before = watch.map_or(0, Watch::held);
            let facts_before = document.facts().len();
            if errors.keep(self.statement(document)).is_none() {
                recover(self.scanner(), start);
            }
            // Facts take far less than the atoms that they were parsed as.
            if let (Some(watch), facts @ [_, ..]) = (watch, &document.facts()[facts_before..]) {
                watch.set_held(held_before + facts.iter().map(fact_bytes).sum::<usize>());
            }
            self.hold(1)?;
        }
        errors.keep(self.scanner().finish());
        errors.finish()
    }

    /// Reads an atom, and fails if an operator such as `=` or `+` follows it.
    fn atom(&mut self) -> Parsed<Atom> {
        let atom = self.bare_atom()?;
        operator(self.scanner()).map_or(Ok(atom), Err)
    }

    /// Reads an atom. Unlike [`Self::atom`], it does not fail if an operator such as `=` or `+` follows.
    fn bare_atom(&mut self) -> Parsed<Atom> {
        let start = self.scanner().position();
        let rest = self.scanner().rest();
        let is_not = rest.split_at_checked(4).is_some_and(|(word, after)| {
            word.eq_ignore_ascii_case("not ") && after.trim_start().starts_with(char::is_alphabetic)
        });
        let signed_name = rest.strip_prefix(['-', '¬']).is_some_and(|name| name.starts_with(|c: char| !c.is_numeric()));
        if rest.starts_with('~') || rest.starts_with("\\+") || signed_name || is_not {
            return Err(self.scanner().unsupported("this kind of negation", ONLY_IN_RLS));
        }
        let Some(predicate) = self.predicate()? else {
            let error = self.scanner().expected("an atom", "an atom looks like `name(term, term)`");
            return Err(match self.term() {
                Ok(_) => operator(self.scanner()).unwrap_or(error),
                Err(inner) if inner.kind() == InputErrorKind::Unsupported => inner,
                Err(_) => error,
            });
        };
        self.hold(ATOM_BYTES + predicate.len())?;
        let terms = self.arguments()?;
        Ok(Atom { predicate: predicate.into(), terms, location: self.location_from(start), bare_length: Metadata(0) })
    }

    /// Reads a list of terms in round brackets, such as `(?x, a)`. If no `(` comes next, it returns an empty list.
    fn arguments(&mut self) -> Parsed<Vec<Term>> {
        let mut terms: Vec<Term> = Vec::new();
        if !self.scanner().eat("(") {
            return Ok(terms);
        }
        while !self.scanner().eat(")") {
            let start = self.scanner().position();
            let term = self.argument()?;
            self.hold(term_bytes(&term))?;
            let scanner = self.scanner();
            terms.push(term);
            if !scanner.eat(",") && !scanner.rest().starts_with(')') {
                if scanner.rest().starts_with('(') {
                    let call = start..scanner.position();
                    let hint = "a function has a plain name, and is called in `.rls` rules";
                    return Err(scanner.unsupported_at(call, "this function term", hint));
                }
                let hint = missing_comma_hint(scanner.span_from(start).text(), scanner.rest());
                return Err(operator(scanner).unwrap_or_else(|| scanner.expected("`,` or `)`", hint)));
            }
        }
        Ok(terms)
    }

    fn atom_or_equality(&mut self) -> Parsed<Item> {
        let start = self.scanner().position();
        // A name alone may be only the start of a term, as in `e"text"` of `.rls` and `St.Louis` of ChaseBench.
        if let Ok(atom) = self.atom()
            && (!atom.terms.is_empty() || [",", ":-"].iter().any(|end| self.scanner().rest().starts_with(end)))
        {
            return Ok(Item::Atom(atom));
        }
        self.scanner().rewind(start);
        let left = match self.term() {
            Ok(left) if self.scanner().eat("=") => left,
            // It is no equality either, so the error to report is that of an atom.
            _ => {
                self.scanner().rewind(start);
                return self.atom().map(Item::Atom);
            }
        };
        let sides = [left, self.term()?];
        self.hold_node(&sides)?;
        let scanner = self.scanner();
        if next_operator(scanner) == Some("equality") {
            return Err(scanner.expected("`,` or the end", "equalities do not chain; write `a = b, b = c`"));
        }
        Ok(Item::Equality(Equality { sides, location: self.location_from(start) }))
    }

    fn head(&mut self) -> Parsed<Head> {
        let mut head = Head::default();
        for item in self.list_of(Self::atom_or_equality)? {
            match item {
                Item::Atom(atom) => head.atoms.push(atom),
                Item::Equality(equality) => head.equalities.push(equality),
            }
        }
        Ok(head)
    }

    /// Reads one or more items with commas between them, each by calling `item`.
    fn list_of<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.scanner().eat(",") {
            items.push(item(self)?);
        }
        if self.scanner().rest().starts_with(['|', ';']) {
            let hint = "for the cases of a body, write a rule each; a head can have no cases";
            return Err(self.scanner().unsupported("disjunction", hint));
        }
        Ok(items)
    }
}

/// The hint for a syntax error in a list of arguments, where a comma or a closing bracket is missing. `term` is the
/// text of the last argument, and `rest` is the text after it.
fn missing_comma_hint(term: &str, rest: &str) -> &'static str {
    let ends_statement = rest.strip_prefix('.').is_some_and(|after| !after.starts_with(is_word_char));
    if ends_statement || rest.is_empty() || rest.starts_with(":-") {
        "close the bracket"
    } else if term.ends_with('"') {
        "put a comma between terms; in `.rls`, a quote inside text is `e\"\\u0022\"`"
    } else {
        "put a comma between terms, and quotes around text"
    }
}

/// If an operator comes next in `scanner`, returns what an error message calls it: "equality", "a comparison" or
/// "arithmetic". The operator is not consumed.
pub(super) fn next_operator(scanner: &mut Scanner<'_>) -> Option<&'static str> {
    let rest = scanner.rest();
    // After an atom, `<iri>` starts the next one: a comma or a dot is missing.
    let is_iri = || rest[1..].trim_start_matches(|c: char| !c.is_whitespace() && !",>".contains(c)).starts_with(">(");
    match rest.as_bytes() {
        [b'-', b'>', ..] | [b'<', b'-', ..] => None,
        [b'<', ..] if is_iri() => None,
        [b'!', b'=', ..] | [b'<' | b'>', ..] => Some("a comparison"),
        [b'=', ..] => Some("equality"),
        [b'+' | b'-' | b'*' | b'/', ..] => Some("arithmetic"),
        _ => None,
    }
}

/// If an operator comes next in `scanner`, returns an error which says that it is not supported in this place.
fn operator(scanner: &mut Scanner<'_>) -> Option<InputError> {
    let feature = next_operator(scanner)?;
    let may_be_name = scanner.rest().strip_prefix(['-', '/']).is_some_and(|it| it.starts_with(char::is_alphanumeric));
    let hint = match feature {
        _ if may_be_name => "if this is part of a name, write the whole name between `<` and `>`",
        "equality" => "`=` stands between two terms: in a head, or in the body of an `.rls` or DLGP rule",
        _ => ONLY_IN_RLS,
    };
    Some(scanner.unsupported(&format!("{feature} in this place"), hint))
}

/// The rule `head :- body`, in which each variable of `head` that `body` lacks is existential, as in DLGP and
/// ChaseBench.
pub(super) fn quantify(mut head: Head, body: Vec<Literal>) -> Parsed<Rule> {
    let bound: HashSet<&Term> = body.iter().flat_map(Literal::terms).collect();
    for term in head.terms_mut() {
        if let Term::Variable(name) = &*term
            && !bound.contains(term)
        {
            *term = Term::Existential(Arc::clone(name));
        }
    }
    Rule::with_equalities(head.atoms, head.equalities, body)
}

fn unsafe_fact(what: &str, term: &Term, span: Option<&Span>) -> InputError {
    let error = invalid(format!("unsafe fact: it has the {what} `{term}`"));
    error.fail_at(span, "a fact holds constants, or nulls such as `_:n`; a rule needs a body")
}

/// Converts `atom` to a fact by evaluating its expressions with `functions`. Fails if one of them has no value,
/// or the atom has a variable or an aggregate.
pub(super) fn fact(atom: Atom, functions: &Functions) -> Parsed<Fact> {
    let value = |term: Term| {
        if let Term::Constant(value) = term {
            return Ok(value);
        }
        let (what, term) = match term.subterms().find(|it| !matches!(it, Term::Constant(_) | Term::Call(_))) {
            None => {
                let span = if let Term::Call(call) = &term { call.span() } else { None };
                return functions.require_value(&term, &|_| None, span);
            }
            Some(aggregate @ Term::Aggregate(_)) => ("aggregate", aggregate),
            Some(variable) => ("variable", variable),
        };
        Err(unsafe_fact(what, term, atom.location.0.as_ref()))
    };
    let mut values = Vec::with_capacity(atom.terms.len());
    for term in atom.terms {
        values.push(value(term)?);
    }
    Ok(Fact { values, predicate: atom.predicate })
}

/// Adds a statement without a body, such as `p(a), a = b .`, to `document`. Each atom of `facts` becomes a fact, and
/// each equality becomes an EGD whose body always holds.
pub(super) fn add_facts(document: &mut Document, facts: Head) -> Parsed<()> {
    for equality in facts.equalities {
        if let Some(variable) = equality.sides.iter().flat_map(Term::subterms).find(|term| term.name().is_some()) {
            return Err(unsafe_fact("variable", variable, equality.span()));
        }
        let location = equality.location.clone();
        document.push_rule(Rule { location, ..Rule::with_equalities([], [equality], empty_body())? })?;
    }
    for atom in facts.atoms {
        let span = atom.span().cloned();
        document.add_fact_at(fact(atom, document.functions())?, span.as_ref())?;
    }
    Ok(())
}
