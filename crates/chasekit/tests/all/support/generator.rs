//! Random programs as text, made from a list of bytes so that proptest can shrink them and a fuzzer can steer them.

use chasekit::Options;

const SETS: &str = "set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .\n";
const MEMBERS: &str = "su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .\n";

/// Saturating rules that build a tree in `su`. Each is used together with `MEMBERS`.
const TREES: [&str; 9] = [
    SETS,
    // Two targets of E.
    "set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
     set(!U), su(?x, ?S, !U), su(?x, !U, !U) :- g(?x), set(?S) .\n",
    // Several nulls in a node, and several top components.
    "set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
     e(?S, !W), m(!W) :- set(?S) .\n",
    // A lap of two rules.
    "half(?x, ?S, !H) :- elem(?x), set(?S) .
     set(!T), rest(?H, !T) :- half(?x, ?S, ?H) .
     su(?x, ?S, ?T), half(?x, ?T, ?H) :- half(?x, ?S, ?H), rest(?H, ?T) .
     half(?y, ?U, ?K) :- half(?y, ?T, ?H), half(?x, ?T, ?K), rest(?K, ?U) .\n",
    // Rank 2.
    "word(!V), add(?x, ?W, !V), add(?x, !V, !V) :- letter(?x), word(?W) .
     add(?y, ?V, ?V) :- add(?x, ?W, ?V), add(?y, ?W, ?W) .
     elem(?W) :- add(?x, ?V, ?W) .
     set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
     word(nil) . letter(l) .\n",
    // Two trees side by side.
    "set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
     n(!U), j(?x, ?S, !U), j(?x, !U, !U), e(?S, !U) :- g(?x), n(?S) .
     j(?y, ?T, ?T) :- j(?x, ?S, ?T), j(?y, ?S, ?S) .\n",
    // Only the rules that are added say where the tree grows.
    "su(?x, ?S, !T), su(?x, !T, !T) :- t(?x, ?S) .
     t(?x, ?S) :- elem(?x), set(?S) .\n",
    // Inverse roles.
    "e(?S, !T), m(!T), su(a, ?S, !T) :- set(?S) .
     back(?T, !S), set(!S) :- m(?T) .
     back(?T, ?S) :- e(?S, ?T) .
     e(?S, ?T), su(a, ?S, ?T) :- back(?T, ?S) .\n",
    FORGETFUL,
];

/// Rules in which a trigger at the root is satisfied only by facts from a subtree that was left long ago.
pub const FORGETFUL: &str = "set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- cell(?x), set(?S) .
     half(?x, ?C, !H), cell(!H) :- start(?C), letter(?x), su(?C, root, ?B) .
     start(!D), rest(?H, !D), cell(!D) :- half(?x, ?C, ?H), su(?H, root, ?B) .
     half(?x, ?D, ?H) :- half(?x, ?C, ?H), rest(?H, ?D), su(?C, root, ?B) .
     half(?y, ?E, ?K) :- half(?y, ?D, ?H), rest(?H, ?D), half(?x, ?D, ?K), rest(?K, ?E) .
     start(a) . cell(a) . letter(l) .\n";

const PLAIN: [(&str, usize); 7] = [("p", 1), ("q", 1), ("r", 2), ("s", 2), ("r", 2), ("u", 3), ("z", 0)];

pub struct Dice<'a> {
    rolls: std::slice::Iter<'a, u8>,
    options: Options,
}

impl<'a> Dice<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rolls: bytes.iter(), options: Options::new() }
    }

    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// The thresholds and the number of threads for the chases of this random case. They set no limit.
    pub fn options(&self) -> Options {
        self.options.clone()
    }

    pub fn below(&mut self, bound: usize) -> usize {
        usize::from(*self.rolls.next().unwrap_or(&0)) % bound
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Dice that have run out say no.
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }

    pub fn some(&mut self, fewest: usize, most: usize, mut item: impl FnMut(&mut Self) -> String) -> Vec<String> {
        (0..fewest + self.below(most - fewest + 1)).map(|_| item(self)).collect()
    }

    pub fn plain_atom(&mut self, terms: &[&str]) -> String {
        let (name, arity) = self.pick(&PLAIN);
        format!("{name}({})", (0..arity).map(|_| self.pick(terms)).collect::<Vec<_>>().join(", "))
    }

    pub fn plain_body(&mut self, most: usize) -> String {
        self.some(1, most, |dice| dice.plain_atom(&["?x", "?y", "?z", "?x", "?y", "?w", "?x", "?y", "?z", "a"]))
            .join(", ")
    }

    /// Rules without any plan behind them.
    pub fn plain_rules(&mut self, existential: bool) -> String {
        let rule = |dice: &mut Self| {
            let most = dice.pick(&[1, 1, 2, 2, 4]);
            let body = dice.plain_body(most);
            let mut terms = [occurring(&body, &["?x", "?y", "?z", "?w"]).repeat(3), vec!["b"]].concat();
            if existential && dice.below(2) == 0 {
                terms.extend(["!v", "!v", "!v", "!v", "!n"]);
            }
            format!("{} :- {body} .\n", dice.some(1, 3, |dice| dice.plain_atom(&terms)).join(", "))
        };
        self.some(1, 5, rule).concat()
    }

    pub fn plain_facts(&mut self, most: usize) -> String {
        self.some(1, most, |dice| dice.plain_atom(&["a", "b", "c", "d", "a", "b", "c", "_:n"]) + " .\n").concat()
    }

    pub fn plain_query(&mut self) -> String {
        let body = self.plain_body(5);
        self.query(&body, &["?x", "?y", "?z", "?w"])
    }

    fn query(&mut self, body: &str, variables: &[&str]) -> String {
        let answers: Vec<&str> = occurring(body, variables).into_iter().filter(|_| self.below(2) == 0).collect();
        format!("q({}) :- {body} .", answers.join(", "))
    }

    /// An atom that has nodes of the tree in some places, and other values in the rest.
    fn tree_atom(&mut self, nodes: &[&str], values: &[&str]) -> String {
        let (x, y, s, t) = (self.pick(values), self.pick(values), self.pick(nodes), self.pick(nodes));
        match self.below(12) {
            0 | 1 => format!("m({s})"),
            2 | 3 => format!("n({s})"),
            4 | 5 => format!("t({x}, {s})"),
            6 => format!("e({s}, {t})"),
            7 => format!("g({x})"),
            8 | 9 => format!("h({x}, {y})"),
            10 => "z()".to_owned(),
            _ => format!("su({x}, {s}, {s})"),
        }
    }

    fn tree_body(&mut self, most: usize) -> String {
        let (x, y) = (self.pick(&["?x", "?x", "a", "b"]), self.pick(&["?y", "?y", "?x", "b"]));
        let (mut atoms, nodes) = match self.below(8) {
            0 => (vec![], &["?S", "?T"][..]),
            1 => (vec![format!("su({x}, ?S, ?S)")], &["?S"][..]),
            2 => (vec![format!("su({x}, root, ?S)")], &["?S"][..]),
            3 => (vec![format!("su({x}, ?S, ?T)"), format!("su({y}, ?T, ?U)")], &["?S", "?T", "?U"][..]),
            _ => (vec![format!("su({x}, ?S, ?T)")], &["?S", "?T"][..]),
        };
        atoms.extend(self.some(usize::from(atoms.is_empty()), most.max(usize::from(atoms.is_empty())), |dice| {
            dice.tree_atom(nodes, &["?x", "?y", "?x", "a"])
        }));
        atoms.join(", ")
    }

    /// A set construction and random rules over it. They send facts up and down, and sometimes make nulls.
    pub fn tree_rules(&mut self) -> String {
        let rule = |dice: &mut Self| {
            let most = dice.pick(&[0, 1, 1, 1, 2]);
            let body = dice.tree_body(most);
            let mut nodes = [occurring(&body, &["?S", "?T", "?U"]).repeat(4), vec!["root"]].concat();
            let mut values = [occurring(&body, &["?x", "?y"]).repeat(3), vec!["b"]].concat();
            match dice.below(12) {
                0 | 1 => nodes.extend(["!V"; 6]),
                2 => values.extend(["!v"; 4]),
                _ => {}
            }
            format!("{} :- {body} .\n", dice.some(1, 2, |dice| dice.tree_atom(&nodes, &values)).join(", "))
        };
        [self.pick(&TREES), MEMBERS, &self.some(1, 7, rule).concat()].concat()
    }

    pub fn tree_facts(&mut self) -> String {
        let more = self.some(0, 3, |dice| dice.tree_atom(&["root", "root", "other"], &["a", "b"]) + " .\n");
        format!("set(root) . elem(a) . {} {}", self.pick(&["elem(b) .", "elem(b) .", "g(b) .", ""]), more.concat())
    }

    /// A body of one to three atoms, which may lie on different branches.
    pub fn loose_body(&mut self) -> String {
        let (nodes, values) = (["?S", "?T", "?U", "?S", "?T", "root"], ["?x", "?y", "a", "b"]);
        let atom = |dice: &mut Self| match dice.below(2) {
            0 => format!("su({}, {}, {})", dice.pick(&values), dice.pick(&nodes), dice.pick(&nodes[..5])),
            _ => dice.tree_atom(&nodes, &values),
        };
        self.some(1, 3, atom).join(", ")
    }

    pub fn tree_query(&mut self) -> String {
        let body = self.loose_body();
        let variables = self.pick(&[&[][..], &["?x", "?y"], &["?x", "?y"], &["?x", "?y", "?S"]]);
        self.query(&body, variables)
    }

    /// Rules of either kind, now and then with one left out, and facts that suit them.
    pub fn program(&mut self) -> (String, String) {
        if self.below(2) == 0 {
            return (self.plain_rules(true), self.plain_facts(6));
        }
        let rules = self.tree_rules();
        let left_out = self.below(3 * rules.lines().count());
        let kept = rules.lines().enumerate().filter(|&(at, _)| at != left_out).map(|(_, line)| format!("{line}\n"));
        (kept.collect(), self.tree_facts())
    }
}

pub fn occurring<'a>(text: &str, variables: &[&'a str]) -> Vec<&'a str> {
    variables.iter().copied().filter(|variable| text.contains(variable)).collect()
}
