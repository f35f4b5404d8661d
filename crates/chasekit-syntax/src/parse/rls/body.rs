//! The bodies of `.rls`: atoms, negated atoms and comparisons.

use std::collections::HashSet;

use chasekit_diagnostic::invalid;
use chasekit_value::{Parsed, is_word_char};

use super::{ANONYMOUS, Rls, bare_name};
use crate::metadata::Metadata;
use crate::parse::grammar::{Grammar, next_operator};
use crate::rule::body::COMPARATORS;
use crate::{Atom, Comparison, Equality, Literal, Term};

impl Rls<'_> {
    /// Reads the body of a statement, and gives each `_` in it a variable name that the statement does not use. `head`
    /// and `equalities` are the atoms and equalities of its head. Fails if they have a `_`.
    pub(super) fn body(&mut self, head: &[Atom], equalities: &[Equality]) -> Parsed<Vec<Literal>> {
        let is_anonymous = |term: &Term| term.name() == Some(ANONYMOUS);
        let atoms = head.iter().map(|atom| (atom.terms(), atom.span()));
        let head = atoms.chain(equalities.iter().map(|equality| (&equality.sides[..], equality.span())));
        if let Some((_, span)) = head.clone().find(|(terms, _)| terms.iter().any(is_anonymous)) {
            let error = invalid("unsafe rule: `_` is in the head");
            return Err(error.fail_at(span, "write `!name` to have the rule make a new individual"));
        }
        let mut body = self.list_of(Self::body_literal)?;
        if body.iter().flat_map(Literal::terms).any(is_anonymous) {
            let terms = head.flat_map(|(terms, _)| terms).chain(body.iter().flat_map(Literal::terms));
            let used: HashSet<String> =
                terms.flat_map(Term::subterms).filter_map(Term::name).map(str::to_owned).collect();
            let fresh = (1_usize..).map(|number| format!("_{number}")).filter(|name| !used.contains(name));
            let arguments = body.iter_mut().flat_map(|literal| match literal {
                Literal::Positive(atom) | Literal::Negative(atom) => atom.terms.as_mut_slice(),
                Literal::Comparison(_) | Literal::Test(_) => &mut [],
            });
            for (term, name) in arguments.filter(|term| is_anonymous(term)).zip(fresh) {
                *term = Term::variable(name);
            }
        }
        Ok(body)
    }

    /// Reads a body literal. One that has the form of an atom is a test if its name is spelt as that of a test.
    pub fn body_literal(&mut self) -> Parsed<Literal> {
        let start = self.scanner.position();
        let literal = self.atom_or_comparison()?;
        if let Some(atom) = literal.atom()
            && atom.bare_name().is_some_and(|name| self.context.functions.is_test(name))
        {
            self.refuse_anonymous(start, atom.terms())?;
            self.expect_call(atom.bare_name().unwrap_or_default())?;
            return self.context.functions.resolve(literal);
        }
        Ok(literal)
    }

    fn atom_or_comparison(&mut self) -> Parsed<Literal> {
        let start = self.scanner.position();
        if self.scanner.eat("~") {
            if !self.is_at_term() {
                let atom = self.body_atom()?;
                if next_operator(&mut self.scanner).is_none() {
                    return Ok(Literal::Negative(atom));
                }
            }
            let hint = "write the opposite comparison, or `NOT(…)` around a function";
            return Err(self.scanner.invalid(start, "`~` is for atoms", hint));
        }
        // `-ABS(?x) < 0` is a comparison, and `-p(?x)` is the negation of some other language.
        if self.scanner.rest().starts_with('-') {
            match self.comparison() {
                Ok(comparison) => return Ok(comparison.into()),
                Err(_) => self.scanner.rewind(start),
            }
        }
        if !self.is_at_term() {
            let atom = self.body_atom()?;
            if next_operator(&mut self.scanner).is_none() && !self.scanner.rest().starts_with("<-") {
                return Ok(Literal::Positive(atom));
            }
            self.scanner.rewind(start);
        }
        self.comparison().map(Literal::Comparison)
    }

    /// Whether the next token starts a term and cannot start an atom, as with a number, a string or a variable. A body
    /// literal that starts so has to be a comparison.
    fn is_at_term(&mut self) -> bool {
        let unsigned = self.scanner.rest().trim_start_matches(['+', '-']);
        unsigned.starts_with(|c: char| c.is_ascii_digit() || "?$(\"#_".contains(c))
            || unsigned.strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
            || unsigned.strip_prefix('!').is_some_and(|rest| !rest.trim_start_matches(is_word_char).starts_with('('))
            || ["f\"", "e\""].iter().any(|mark| self.scanner.rest().starts_with(mark))
    }

    fn body_atom(&mut self) -> Parsed<Atom> {
        let rest = self.scanner.rest();
        if rest.starts_with('!') {
            return Err(self.scanner.unsupported("negation with `!`", "write `~` before the atom"));
        }
        Ok(Atom { bare_length: Metadata(bare_name(rest).len()), ..self.bare_atom()? })
    }

    fn comparison(&mut self) -> Parsed<Comparison> {
        let start = self.scanner.position();
        let left = self.expression()?;
        let typos = [("==", "="), ("=<", "<="), ("=>", ">="), ("<>", "!=")];
        if let Some((typo, meant)) = typos.into_iter().find(|(typo, _)| self.scanner.rest().starts_with(typo))
            && !self.is_at_equals_iri()
        {
            let at = self.scanner.position();
            let hint = format!("write `{meant}`; the comparisons are = != < <= > >=");
            return Err(self.scanner.syntax(at..at + typo.len(), &format!("`{typo}` is no comparison"), &hint));
        }
        let Some((comparator, ..)) = COMPARATORS.into_iter().find(|(_, sign, _)| self.scanner.eat(sign)) else {
            let hint = "a body has atoms such as `p(?x)` and `~p(?x)`, and comparisons with = != < <= > >=";
            return Err(self.scanner.expected("a comparison", hint));
        };
        let sides = [left, self.expression()?];
        self.refuse_anonymous(start, &sides)?;
        if next_operator(&mut self.scanner).is_some() {
            return Err(self.scanner.expected("`,` or `.`", "comparisons do not chain; write `1 < ?x, ?x < 3`"));
        }
        self.hold_node(&sides)?;
        Ok(Comparison { sides, comparator, location: self.location_from(start) })
    }

    /// Whether the `=<` that comes next is `=` followed by an IRI, as in `=<http://example.org/a>`, and so no typo for
    /// `<=`.
    fn is_at_equals_iri(&mut self) -> bool {
        let iri = self.scanner.rest().strip_prefix("=<");
        iri.is_some_and(|iri| iri.trim_start_matches(|c: char| !c.is_whitespace() && c != '>').starts_with('>'))
    }
}
