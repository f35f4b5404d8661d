//! Small cyclic programs over few predicates, with constants, repeated variables and several existential ones.

use chasekit::{Analyzer, Program};

use super::generator::{Dice, occurring};
use super::parse;

pub struct Tangle {
    pub rules: Vec<String>,
    predicates: Vec<(&'static str, usize)>,
    has_constants: bool,
}

impl Tangle {
    /// Rules that are not jointly acyclic, unless the dice run out.
    pub fn roll(dice: &mut Dice<'_>) -> Option<Self> {
        let is_cyclic = |tangle: &Self| !Analyzer::new(&tangle.program()).graph().unwrap().is_acyclic();
        (0..4).map(|_| Self::any(dice)).find(is_cyclic)
    }

    fn any(dice: &mut Dice<'_>) -> Self {
        let mut predicates = vec![("p", dice.pick(&[2, 2, 3, 3, 4])), ("q", dice.below(4)), ("r", 1 + dice.below(3))];
        predicates.truncate(dice.pick(&[1, 1, 1, 2, 2, 3]));
        let mut tangle = Self { rules: Vec::new(), predicates, has_constants: dice.one_in(2) };
        let makers = dice.some(1, 3, |dice| {
            let nulls = dice.pick(&[&["!u"][..], &["!u"], &["!u", "!v"], &["!u", "!v", "!t"]]);
            tangle.rule(dice, nulls)
        });
        tangle.rules = [makers, dice.some(0, 3, |dice| tangle.rule(dice, &[]))].concat();
        tangle
    }

    fn atom(&self, dice: &mut Dice<'_>, terms: &[&str]) -> String {
        let (name, arity) = dice.pick(&self.predicates);
        let term = |dice: &mut Dice<'_>| {
            let is_constant = terms.is_empty() || self.has_constants && dice.one_in(9);
            dice.pick(if is_constant { &["a", "b"] } else { terms }).to_owned()
        };
        format!("{name}({})", dice.some(arity, arity, term).join(", "))
    }

    fn rule(&self, dice: &mut Dice<'_>, nulls: &[&str]) -> String {
        let variables = &["?x", "?y", "?z", "?w"][..dice.pick(&[2, 3, 3, 4])];
        let most = dice.pick(&[1, 2, 3]);
        let body = dice.some(1, most, |dice| self.atom(dice, variables)).join(", ");
        let terms = [&occurring(&body, variables)[..], nulls].concat();
        let head = dice.some(1, 2 + usize::from(!nulls.is_empty()), |dice| self.atom(dice, &terms));
        format!("{} :- {body} .\n", head.join(", "))
    }

    pub fn program(&self) -> Program {
        parse(&self.rules.concat())
    }

    /// The bodies of some rules, over a few constants. So some rules are sure to match.
    pub fn database(&self, dice: &mut Dice<'_>) -> String {
        let values = &["c", "d", "a", "e", "b", "f"][..1 + dice.below(6)];
        let body = |dice: &mut Dice<'_>| {
            let body = self.rules[dice.below(self.rules.len())].split_once(":-").unwrap().1.replace("), ", ") . ");
            ["?x", "?y", "?z", "?w"].iter().fold(body, |body, variable| body.replace(variable, dice.pick(values)))
        };
        dice.some(1, 4, body).concat()
    }
}
