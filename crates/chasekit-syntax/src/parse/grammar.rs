//! What the dialects have in common: atoms, conjunctions, and the features that all of them refuse.

use std::collections::HashSet;
use std::sync::Arc;

use super::Parsed;
use super::scanner::Scanner;
use crate::diagnostic::Draft;
use crate::literal::{self, is_word_char};
use crate::source::Place;
use crate::value;
use crate::{Atom, Fact, InputError, InputErrorKind, Program, Rule, Term, Value};

pub(super) const END_HINT: &str = "put a comma between atoms, and a dot after each statement";
const ONLY_ATOMS: &str = "this release reads rules whose bodies and heads are atoms only";

pub(super) trait Grammar<'a> {
    fn scanner(&mut self) -> &mut Scanner<'a>;

    /// Reads one statement and adds it to `program`.
    fn statement(&mut self, program: &mut Program) -> Parsed<()>;

    fn term(&mut self) -> Parsed<Term>;

    /// Reads the name of a predicate, if one comes next.
    fn predicate(&mut self) -> Parsed<Option<String>>;

    fn atom(&mut self) -> Parsed<Atom> {
        let start = self.scanner().position();
        let rest = self.scanner().rest();
        let negating_word = |word: &str| {
            let after =
                rest.get(..word.len()).filter(|start| start.eq_ignore_ascii_case(word)).map(|_| &rest[word.len()..]);
            after.is_some_and(|after| after.starts_with(' ') && after.trim_start().starts_with(char::is_alphabetic))
        };
        let signed_name = rest.strip_prefix(['-', '¬']).is_some_and(|name| name.starts_with(|c: char| !c.is_numeric()));
        if rest.starts_with('~') || rest.starts_with("\\+") || signed_name || negating_word("not") {
            return Err(self.scanner().unsupported("negation", ONLY_ATOMS));
        }
        let Some(predicate) = self.predicate()? else {
            let error = self.scanner().expected("an atom", "an atom looks like `name(term, term)`");
            return Err(match self.term() {
                Ok(_) => operator(self.scanner()).unwrap_or(error),
                Err(inner) if inner.kind() == InputErrorKind::Unsupported => inner,
                Err(_) => error,
            });
        };
        let terms = self.arguments()?;
        let place = Place(Some(self.scanner().span_from(start)));
        operator(self.scanner()).map_or(Ok(Atom { predicate: predicate.into(), terms, place }), Err)
    }

    /// Reads `(term, …)`, or nothing.
    fn arguments(&mut self) -> Parsed<Vec<Term>> {
        let mut terms: Vec<Term> = Vec::new();
        if !self.scanner().eat("(") {
            return Ok(terms);
        }
        while !self.scanner().eat(")") {
            let start = self.scanner().position();
            terms.push(self.term()?);
            let scanner = self.scanner();
            if !scanner.eat(",") && !scanner.rest().starts_with(')') {
                if scanner.rest().starts_with('(') {
                    let call = start..scanner.position();
                    return Err(scanner.unsupported_at(call, "a function term (arithmetic or a built-in)", ONLY_ATOMS));
                }
                let hint = "put a comma between terms, and quotes around text; in `.rls`, a quote inside text is `e\"\\u0022\"`";
                return Err(operator(scanner).unwrap_or_else(|| scanner.expected("`,` or `)`", hint)));
            }
        }
        Ok(terms)
    }

    fn conjunction(&mut self) -> Parsed<Vec<Atom>> {
        let mut atoms = vec![self.atom()?];
        while self.scanner().eat(",") {
            atoms.push(self.atom()?);
        }
        if self.scanner().rest().starts_with(['|', ';']) {
            return Err(self.scanner().unsupported("disjunction", ONLY_ATOMS));
        }
        Ok(atoms)
    }

    /// Reads the language or the datatype that may follow a string. The datatype is written like a predicate.
    fn literal(&mut self, start: usize, text: &str) -> Parsed<Value> {
        let encoded = if self.scanner().eat_raw("@") {
            literal::tagged(text, self.scanner().take_while(|c| is_word_char(c) || c == '-')?)
        } else if self.scanner().eat_raw("^^") {
            let datatype = self.predicate()?;
            let hint = "a typed literal looks like `\"5\"^^<http://www.w3.org/2001/XMLSchema#int>`";
            literal::typed(text, &datatype.ok_or_else(|| self.scanner().expected("a datatype", hint))?)
        } else {
            return Ok(Value::string(text));
        };
        let hint = "correct the literal, or write it as a plain string";
        encoded.map(|(tag, text)| value::decode(tag, &text)).map_err(|cause| self.scanner().invalid(start, cause, hint))
    }
}

/// The refusal of the operator that comes next, if one does.
pub(super) fn operator(scanner: &mut Scanner<'_>) -> Option<InputError> {
    let rest = scanner.rest();
    // After an atom, `<iri>` starts the next one: a comma or a dot is missing.
    let is_iri = rest.starts_with('<') && rest[1..].split(char::is_whitespace).next().is_some_and(|w| w.contains(">("));
    let feature = match rest.as_bytes() {
        [b'-', b'>', ..] | [b'<', b'-', ..] => return None,
        [b'<', ..] if is_iri => return None,
        [b'!', b'=', ..] | [b'<' | b'>', ..] => "a comparison",
        [b'=', ..]
            if rest.split([',', '\n']).next().is_some_and(|side| side.contains(['+', '*']) || side.contains(" - ")) =>
        {
            "arithmetic"
        }
        [b'=', ..] => "equality (an equality rule or a comparison)",
        [b'+' | b'-' | b'*' | b'/', ..] => "arithmetic",
        _ => return None,
    };
    let may_be_name = rest.strip_prefix(['-', '/']).is_some_and(|after| after.starts_with(char::is_alphanumeric));
    let hint =
        if may_be_name { "if this is part of a name, write the whole name between `<` and `>`" } else { ONLY_ATOMS };
    Some(scanner.unsupported(feature, hint))
}

/// Turns the variables of `head` that `body` lacks into existential ones, as DLGP and ChaseBench do.
pub(super) fn quantify(mut head: Vec<Atom>, body: Vec<Atom>) -> Parsed<Rule> {
    let bound: HashSet<&Term> = body.iter().flat_map(Atom::terms).collect();
    for term in head.iter_mut().flat_map(|atom| &mut atom.terms) {
        if let Term::Variable(name) = &*term
            && !bound.contains(term)
        {
            *term = Term::Existential(Arc::clone(name));
        }
    }
    Rule::new(head, body)
}

/// The fact that `atom` states.
pub(super) fn fact(atom: Atom) -> Parsed<Fact> {
    let value = |term: Term| match term {
        Term::Constant(value) => Ok(value),
        _ => Err(Draft::error(InputErrorKind::Invalid, format!("unsafe fact: it has the variable `{term}`"))
            .at(atom.place.0.as_ref(), "")
            .hint("a fact holds constants, or nulls such as `_:n`; a rule needs a body")
            .fail()),
    };
    Ok(Fact { values: atom.terms.into_iter().map(value).collect::<Parsed<_>>()?, predicate: atom.predicate })
}

pub(super) fn add_facts(program: &mut Program, atoms: Vec<Atom>) -> Parsed<()> {
    atoms.into_iter().try_for_each(|atom| {
        let place = atom.place.clone();
        program.add_fact_at(fact(atom)?, place.0.as_ref())
    })
}
