//! Programs with equality rules, at any size.

/// Rules that read the table `input`.
pub struct Merging {
    pub name: &'static str,
    rules: &'static str,
    /// The rows that one step of the size adds to the table.
    rows: fn(usize) -> String,
    /// The number of facts in the result, at any size.
    pub facts: fn(usize) -> usize,
}

/// Two chains from one root. Each merge of two links brings on the next.
fn two_chains(step: usize) -> String {
    let link = |chain: &str| match step {
        0 => format!("root,_:{chain}1\n"),
        _ => format!("_:{chain}{step},_:{chain}{}\n", step + 1),
    };
    link("a") + &link("b")
}

pub const ALL: [Merging; 4] = [
    Merging {
        name: "One key for n nulls of the input",
        rules: "r(k, ?y) :- input(?y) .  ?a = ?b :- r(?k, ?a), r(?k, ?b) .",
        rows: |step| format!("_:n{step}\n"),
        facts: |_| 2,
    },
    Merging {
        name: "One key for n nulls that a rule makes",
        rules: "r(k, !y), owns(?x, !y) :- input(?x) .  ?a = ?b :- r(?k, ?a), r(?k, ?b) .",
        rows: |step| format!("{step}\n"),
        facts: |size| 2 * size + 1,
    },
    Merging {
        name: "A cascade of n merges, along a key",
        rules: "?a = ?b :- input(?k, ?a), input(?k, ?b) .",
        rows: two_chains,
        facts: |size| size,
    },
    Merging {
        name: "The same, through a Datalog rule",
        rules: "same(?a, ?b) :- input(?k, ?a), input(?k, ?b) .  ?a = ?b :- same(?a, ?b) .",
        rows: two_chains,
        facts: |size| 2 * size,
    },
];

impl Merging {
    pub fn program(&self) -> String {
        format!("@import input :- csv {{ resource = \"input.csv\" }} .\n{}\n", self.rules)
    }

    pub fn table(&self, size: usize) -> String {
        (0..size).map(self.rows).collect()
    }
}
