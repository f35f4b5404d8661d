//! The `@import` and `@export` directives: the files that a program reads and writes.

use std::path::{Path, PathBuf};

use chasekit_diagnostic::Span;
use chasekit_value::Column;
use chasekit_value::plain::DecimalMark;

/// The format of an imported or exported file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// A table: rows of cells, with a delimiter between them.
    #[default]
    Table,
    /// RDF. Each triple is a row `(subject, predicate, object)`. In a syntax with named graphs, the graph's name is an
    /// extra first column. The syntax is the one that the directive or the file's extension names, if any. On reading,
    /// the content of the file overrules it.
    Rdf(Option<RdfSyntax>),
    /// A JSON document, read as rows of three columns. Its objects, arrays and scalars are numbered, so `{"k": 5}`
    /// gives `(0, "k", 1)` and `(1, value, 5)`, and a row with the type of each of the two.
    Json,
    /// JSON Lines: one object in each line, whose keys name the columns.
    JsonLines,
}

impl Format {
    /// The number of columns of a file in this format, if the format fixes it.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Table | Self::JsonLines | Self::Rdf(None | Some(RdfSyntax::JsonLd)) => None,
            Self::Rdf(Some(RdfSyntax::NQuads | RdfSyntax::TriG)) => Some(4),
            Self::Rdf(_) | Self::Json => Some(3),
        }
    }

    /// The extension for a file in this format, for use when a directive names no file. For a table it is `tsv` if
    /// `delimiter` is a tab, and `csv` otherwise.
    pub fn extension(self, delimiter: u8) -> &'static str {
        match self {
            Self::Table if delimiter == b'\t' => "tsv",
            Self::Table => "csv",
            Self::Rdf(syntax) => syntax.map_or("rdf", |syntax| syntax.names().1[0]),
            Self::Json => "json",
            Self::JsonLines => "jsonl",
        }
    }
}

/// A concrete syntax of RDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are those of the standards")]
pub enum RdfSyntax {
    NTriples,
    NQuads,
    Turtle,
    TriG,
    RdfXml,
    JsonLd,
}

impl RdfSyntax {
    /// Every syntax of RDF.
    pub const ALL: [Self; 6] = [Self::NTriples, Self::NQuads, Self::Turtle, Self::TriG, Self::RdfXml, Self::JsonLd];

    /// The name of this syntax in a directive.
    pub fn name(self) -> &'static str {
        self.names().0
    }

    /// The name of this syntax in a directive, and the extensions of its files, with the usual one first.
    fn names(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::NTriples => ("ntriples", &["nt"]),
            Self::NQuads => ("nquads", &["nq"]),
            Self::Turtle => ("turtle", &["ttl"]),
            Self::TriG => ("trig", &["trig"]),
            Self::RdfXml => ("rdfxml", &["rdf", "owl", "xml"]),
            Self::JsonLd => ("jsonld", &["jsonld"]),
        }
    }

    /// The RDF syntax that the extension of `file` stands for, if any. Letter case and a final `.gz` are ignored.
    pub fn of_file(file: &str) -> Option<Self> {
        let file = file.to_lowercase();
        let (_, extension) = file.strip_suffix(".gz").unwrap_or(&file).rsplit_once('.')?;
        Self::ALL.into_iter().find(|syntax| syntax.names().1.contains(&extension))
    }
}

/// Whether `path` is `-`, which stands for standard input.
pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file whose rows become the facts of a predicate. It comes from an `@import` directive, or is a data file of a
/// benchmark folder in the ChaseBench layout.
#[derive(Clone, Debug, Default)]
pub struct Import {
    /// The predicate that gets the imported rows.
    pub predicate: String,
    /// The imported file, as the program names it.
    pub resource: PathBuf,
    /// The folder that the path `resource` is relative to. `None` means that the caller has not permitted this import
    /// to read files, so loading it is an error.
    pub folder: Option<PathBuf>,
    /// The format of the file.
    pub format: Format,
    /// The byte between cells.
    pub delimiter: u8,
    /// Whether `delimiter` was stated, and is not just the default of `csv` or `tsv`. If it was not, loading may try
    /// other delimiters when the file does not fit this one.
    pub delimiter_is_explicit: bool,
    /// The label of the file's text encoding, if the directive gives one.
    pub encoding: Option<String>,
    /// The names of the columns to read, from the option `columns`. Without it, columns are read by position.
    pub columns: Option<Vec<String>>,
    /// The type of each column, from the option `format`. With `columns` it has one for each name, and else one for each
    /// column of the file.
    pub types: Option<Vec<Column>>,
    /// The type that the cells of every column are read as, if the directive lists no column types.
    pub default_type: Column,
    /// Whether the first row is a header, if the directive says.
    pub ignore_headers: Option<bool>,
    /// Whether a last row that starts with a word such as "Total" is left out, if the directive says.
    pub ignore_totals: Option<bool>,
    /// Whether a backslash escapes the character after it, and `\N` is a missing value.
    pub backslash_escapes: bool,
    /// Whether a row with too few cells gets missing values for the others.
    pub fill_short_rows: bool,
    /// The texts that stand for a missing value, beside the empty one.
    pub missing: Vec<String>,
    /// The decimal mark of the numbers, if the directive gives it.
    pub decimal_mark: Option<DecimalMark>,
    /// How dates are spelt, as `strptime` has it, if the directive says.
    pub date_format: Option<String>,
    /// Whether double quotes enclose cells or are ordinary characters. It is `None` if the directive does not say.
    pub quoting: Option<bool>,
    /// Whether a malformed row is left out, instead of being an error.
    pub skip_bad_rows: bool,
    /// Whether the spaces around an unquoted cell of a `string` column are kept as part of its value.
    pub keep_spaces: bool,
    /// The base IRI against which the relative IRIs of RDF are resolved.
    pub base: Option<String>,
    /// The most rows to read.
    pub limit: Option<usize>,
    /// Where the directive was written.
    pub span: Option<Span>,
}

impl Import {
    /// An import of `predicate` from `resource`, which is a comma-separated table without a header.
    pub fn new(predicate: impl Into<String>, resource: impl Into<PathBuf>) -> Self {
        Self { predicate: predicate.into(), resource: resource.into(), delimiter: b',', ..Self::default() }
    }

    /// The arity of the imported predicate, if the directive's columns or format fix it.
    pub fn arity(&self) -> Option<usize> {
        self.types.as_deref().map(Column::kept).or(self.columns.as_ref().map(Vec::len)).or(self.format.width())
    }

    /// The type that the directive gives to the argument of the predicate with this `index`.
    pub fn type_of(&self, index: usize) -> Column {
        let mut kept = self.types.iter().flatten().copied().filter(|&column| column != Column::Skip);
        kept.nth(index).unwrap_or(self.default_type)
    }
}

/// An `@export` or `@output`.
#[derive(Clone, Debug, Default)]
pub struct Export {
    /// The predicate to write.
    pub predicate: String,
    /// The file to write, if the directive names one.
    pub resource: Option<String>,
    /// The format of the file, which is never JSON or JSON-LD.
    pub format: Format,
    /// The byte between cells.
    pub delimiter: u8,
    /// How each argument of the predicate is written, from an option such as `format = (string, int)`. `None` means the
    /// type `any` for all, which takes every kind of value.
    pub types: Option<Vec<Column>>,
    /// The names for the header, from the option `columns`. With them, the file has plain values, and without them terms.
    pub columns: Option<Vec<String>>,
    /// Whether to compress the file.
    pub gzip: bool,
    /// The most rows to write.
    pub limit: Option<usize>,
    /// Where the directive was written.
    pub span: Option<Span>,
}

impl Export {
    /// An export of `predicate` to a comma-separated table that is named after it.
    pub fn new(predicate: impl Into<String>) -> Self {
        Self { predicate: predicate.into(), delimiter: b',', ..Self::default() }
    }

    /// The arity of the exported predicate, if the directive's columns or format fix it.
    pub fn arity(&self) -> Option<usize> {
        self.types.as_ref().map(Vec::len).or(self.columns.as_ref().map(Vec::len)).or(self.format.width())
    }
}
