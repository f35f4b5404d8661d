//! The names of exported files. No name leads out of the output folder, and no two exports share one.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Export, InputError, InputErrorKind};

/// A relative path for each of `exports`. No two differ only in case, as some file systems would take them for one
/// file.
pub(super) fn file_names<'a>(exports: impl Iterator<Item = &'a Export>) -> Result<Vec<PathBuf>, InputError> {
    let mut order: Vec<(usize, &Export)> = exports.enumerate().collect();
    // Names that the user chose come first, then those that need no change.
    order.sort_by_key(|(_, export)| (export.resource.is_none(), safe_stem(&export.predicate) != export.predicate));
    let mut names = vec![PathBuf::new(); order.len()];
    let mut taken: HashMap<String, &Export> = HashMap::new();
    let key = |name: &Path| name.to_string_lossy().to_lowercase();
    for (number, export) in order {
        let name = match &export.resource {
            Some(resource) => inside(resource, export)?,
            None => {
                let stem = safe_stem(&export.predicate);
                let kind = export.format.extension(export.delimiter);
                let extension = format!("{kind}{}", if export.gzip { ".gz" } else { "" });
                let numbered = (2..).map(|count: u64| format!("{stem}-{count}.{extension}"));
                let mut candidates = std::iter::once(format!("{stem}.{extension}")).chain(numbered).map(PathBuf::from);
                candidates.find(|name| !taken.contains_key(&key(name))).unwrap_or_default()
            }
        };
        if let Some(other) = taken.insert(key(&name), export) {
            let message =
                format!("`{}` and `{}` are both exported to {}", other.predicate, export.predicate, name.display());
            let error =
                Draft::error(InputErrorKind::Invalid, message).at(export.span.as_ref(), "").at(other.span.as_ref(), "");
            return Err(error.hint("give each its own `resource`").fail());
        }
        names[number] = name;
    }
    Ok(names)
}

/// The path that `export` names as its `resource`. It is an error if that is not a file inside the output folder.
fn inside(resource: &str, export: &Export) -> Result<PathBuf, InputError> {
    let path: PathBuf = Path::new(resource).components().filter(|&part| part != Component::CurDir).collect();
    if path.file_name().is_some() && path.components().all(|part| matches!(part, Component::Normal(_))) {
        return Ok(path);
    }
    let error = Draft::error(InputErrorKind::Invalid, format!("`{resource}` is not a file inside the output folder"));
    Err(error.at(export.span.as_ref(), "").hint("use a relative path without `..`").fail())
}

/// A file name without an extension for `predicate`, with `_` for each unsafe character. Of a long name, the end is
/// kept.
fn safe_stem(predicate: &str) -> String {
    const LONGEST: usize = 120;
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = predicate.chars().map(safe).collect();
    let stem = &stem[stem.len().saturating_sub(LONGEST)..];
    let device = stem.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
    let is_device = cfg!(windows) && ["con", "prn", "aux", "nul", "com", "lpt"].contains(&&*device);
    if stem.is_empty() || stem.starts_with('-') || is_device { format!("_{stem}") } else { stem.to_owned() }
}
