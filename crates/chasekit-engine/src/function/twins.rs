//! Finds *twins* among the tuples of an aggregate, and words the error for them. Twins are different terms that are
//! equal by value, such as `10` and `10.0`.

use chasekit_diagnostic::{InputError, Span, invalid};
use chasekit_value::function::{Forms, equality_key};
use chasekit_value::{Value, ValueKind};
use hashbrown::HashTable;

use super::Calculator;
use crate::control::Limit;
use crate::store::Rows;
use crate::term::{Id, hash};

/// The error that the two `twins` have reached the place `span`, which goes by terms. `effect` says what it would do.
pub(crate) fn twins_error(twins: &[Value; 2], effect: &str, span: Option<&Span>) -> InputError {
    let [first, second] = twins.each_ref().map(|value| match value.kind() {
        ValueKind::Integer => format!("the integer `{value}`"),
        ValueKind::Decimal => format!("the decimal `{value}`"),
        ValueKind::Double => format!("the double `{value}`"),
        _ => format!("`{value}`"),
    });
    let hint = "make them one kind, with the `format` of an import or with `DECIMAL`, `DOUBLE`, `ADJUST` or `DURATION`";
    invalid(format!("{first} and {second} are equal but are two terms, so {effect}")).fail_at(span, hint)
}

/// Looks for two of the distinct `rows` that are equal by value, either in whole or in their first `key` columns.
/// Returns two twins in which they differ.
pub(crate) fn twin_rows(
    rows: &Rows,
    key: usize,
    calculator: &mut Calculator<'_, '_>,
) -> Result<Option<[Id; 2]>, Limit> {
    let possible = calculator.forms();
    if !possible.may_twin(possible) {
        return Ok(None);
    }
    let mut forms = vec![Forms::default(); rows.arity()];
    for row in rows.iter() {
        calculator.meter.tick(1)?;
        for (forms, &id) in forms.iter_mut().zip(row) {
            *forms |= calculator.form(id);
        }
    }
    for width in [key, rows.arity()] {
        if forms[..width].iter().any(|forms| forms.may_twin(*forms))
            && let Some(twins) = twin_prefixes(rows, &forms[..width], calculator)?
        {
            return Ok(Some(twins));
        }
    }
    Ok(None)
}

/// Looks for two of `rows` that are equal by value but not as terms in their first columns, which have these `forms`.
fn twin_prefixes(rows: &Rows, forms: &[Forms], calculator: &mut Calculator<'_, '_>) -> Result<Option<[Id; 2]>, Limit> {
    let bytes = 2 * rows.len() * size_of::<(u64, u32)>();
    calculator.meter.guard().claim(bytes)?;
    let mut seen: HashTable<(u64, u32)> = HashTable::new();
    for (number, row) in (0..).zip(rows.iter()) {
        calculator.meter.tick(8 * forms.len())?;
        let key_of = |(&id, forms): (&Id, &Forms)| {
            let by_value = || equality_key(&calculator.datum(id), forms.meets(Forms::FLOAT));
            let key = if forms.may_twin(*forms) { by_value() } else { None };
            key.map_or([id, id], |key| [Id(key as u32), Id((key >> 32) as u32)])
        };
        let key = hash(row.iter().zip(forms).flat_map(key_of));
        let pairs = |other: u32| rows.row(other as usize).iter().zip(&row[..forms.len()]).map(|(&a, &b)| [a, b]);
        let is_equal = |&(_, other): &(u64, u32)| pairs(other).all(|[a, b]| a == b || calculator.are_equal(a, b));
        let (_, first) = *seen.entry(key, is_equal, |&(key, _)| key).or_insert((key, number)).get();
        if let Some(twins) = pairs(first).find(|[a, b]| a != b) {
            calculator.meter.guard().release(bytes);
            return Ok(Some(twins));
        }
    }
    calculator.meter.guard().release(bytes);
    Ok(None)
}
