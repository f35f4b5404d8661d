//! Makes terms equal by the most general substitution, and takes that back.

use chasekit_engine::{Clause, Limit, Meter};

use super::tuple::{Kinds, Place, Places, Premise, Symbol, Term, Tuple};

/// The most terms at a time. It bounds the depth of each recursion here.
const MOST_TERMS: usize = 1024;

/// Terms, some of which have been made equal to others.
#[derive(Debug, Default)]
pub(crate) struct Unifier {
    terms: Vec<Term>,
    /// For each term, one that has taken its place, or itself.
    links: Vec<Place>,
    /// The terms that were linked or narrowed, each with the kinds that it had.
    trail: Vec<(Place, Kinds)>,
    /// Those of all tuples that were added.
    premises: Vec<Premise>,
}

impl Unifier {
    /// Runs `work`, and then drops the terms that it added and parts those that it made equal.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let [terms, changes, premises] = [self.terms.len(), self.trail.len(), self.premises.len()];
        let result = work(self);
        for (place, kinds) in self.trail.drain(changes..).rev() {
            self.links[place as usize] = place;
            self.terms[place as usize].kinds = kinds;
        }
        self.terms.truncate(terms);
        self.links.truncate(terms);
        self.premises.truncate(premises);
        result
    }

    pub fn add(&mut self, term: Term) -> Place {
        self.terms.push(term);
        self.links.push(self.links.len() as Place);
        self.links.len() as Place - 1
    }

    /// Adds the terms of `tuple` with variables of their own. Each gets its place there, plus the number returned.
    /// Too many terms count as the end of the budget.
    pub fn add_terms(&mut self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<Place, Limit> {
        meter.tick(8 + 3 * (tuple.terms.len() + tuple.premises.len()))?;
        if self.terms.len() + tuple.terms.len() > MOST_TERMS {
            return Err(Limit::Budget);
        }
        let first = self.terms.len() as Place;
        let moved = |places: &Places| places.iter().map(|place| first + place).collect();
        for term in &tuple.terms {
            self.add(Term { arguments: moved(&term.arguments), ..*term });
        }
        self.premises
            .extend(tuple.premises.iter().map(|premise| Premise { places: moved(&premise.places), ..*premise }));
        Ok(first)
    }

    /// The same, but it returns the places of the columns.
    pub fn add_tuple(&mut self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<Places, Limit> {
        let first = self.add_terms(tuple, meter)?;
        Ok(tuple.columns.iter().map(|place| first + place).collect())
    }

    /// A term for each register of `clause`: its constants, and for its variables what `variable` gives.
    pub fn registers(&mut self, clause: &Clause, mut variable: impl FnMut(&mut Self, usize) -> Place) -> Vec<Place> {
        let mut registers: Vec<Place> = (0..clause.variables()).map(|slot| variable(self, slot)).collect();
        registers.extend(clause.constants.iter().map(|&id| self.add(Term::constant(id))));
        registers
    }

    fn find(&self, mut place: Place) -> Place {
        while self.links[place as usize] != place {
            place = self.links[place as usize];
        }
        place
    }

    /// What stands at a place now.
    pub fn term(&self, place: Place) -> &Term {
        &self.terms[self.find(place) as usize]
    }

    pub fn tuple(&self, columns: impl IntoIterator<Item = Place>) -> Tuple {
        Tuple::of(&self.terms, &|place| self.find(place), columns, &self.premises)
    }

    /// A quick test, which those that [`fit`](Self::fit) pass.
    pub fn may_fit(&self, places: &[Place], tuple: &Tuple) -> bool {
        places.iter().enumerate().all(|(column, &place)| self.term(place).may_equal(tuple.column(column)))
    }

    /// Makes these terms an instance of `tuple`, if they can be one. Otherwise some may be changed all the same.
    pub fn fit(&mut self, places: &[Place], tuple: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let first = self.add_terms(tuple, meter)?;
        Ok(places.iter().zip(&tuple.columns).all(|(&place, &column)| self.unify(first + column, place)))
    }

    fn unify(&mut self, left: Place, right: Place) -> bool {
        let (left, right) = (self.find(left), self.find(right));
        if left == right {
            return true;
        }
        if !self.term(left).may_equal(self.term(right)) {
            return false;
        }
        match (self.term(left).symbol, self.term(right).symbol) {
            (Symbol::Variable, _) => self.bind(left, right),
            (_, Symbol::Variable) => self.bind(right, left),
            _ => {
                let [lefts, rights] = [left, right].map(|place| self.term(place).arguments.clone());
                lefts.into_iter().zip(rights).all(|(left, right)| self.unify(left, right)) && self.link(left, right)
            }
        }
    }

    /// No null is a part of its own frontier.
    fn bind(&mut self, variable: Place, term: Place) -> bool {
        let is_flat = self.term(term).arguments.is_empty();
        (is_flat || !self.occurs(variable, term, &mut vec![false; self.terms.len()])) && self.link(variable, term)
    }

    fn occurs(&self, variable: Place, within: Place, is_seen: &mut [bool]) -> bool {
        let within = self.find(within);
        within == variable
            || !std::mem::replace(&mut is_seen[within as usize], true)
                && self.term(within).arguments.iter().any(|&argument| self.occurs(variable, argument, is_seen))
    }

    /// Lets `to` take the place of `from`, if they have a kind in common.
    fn link(&mut self, from: Place, to: Place) -> bool {
        let (from, to) = (self.find(from), self.find(to));
        let [of_from, of_to] = [from, to].map(|place| self.terms[place as usize].kinds);
        self.trail.extend([(from, of_from), (to, of_to)]);
        self.links[from as usize] = to;
        self.terms[to as usize].kinds = of_from.and(of_to);
        of_from.meets(of_to)
    }
}
