//! One shop, whose tables come with small integers, with prices and time stamps, or with 64-bit keys too.

use std::io::{Result, Write};
use std::time::{Duration, SystemTime};

use chasekit::ToValue;
use fastrand::Rng;

const INVOICES: u64 = 400_000;
const CUSTOMERS: u64 = 40_000;
/// The start of 2031, in seconds since 1970.
const START: u64 = 1_924_992_000;
const DAY: u64 = 86_400;

/// How the tables of the shop spell their values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    /// Cents, seconds since the start of the year, and dense keys.
    SmallIntegers,
    /// Decimals, time stamps, and dense keys.
    Typed,
    /// Decimals, time stamps, and random keys of 64 bits.
    TypedWithLongKeys,
}

impl Spelling {
    pub const ALL: [Self; 3] = [Self::SmallIntegers, Self::Typed, Self::TypedWithLongKeys];

    fn key(self, number: u64) -> u64 {
        if self == Self::TypedWithLongKeys { number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1 } else { number }
    }

    fn price(self, cents: u64) -> String {
        if self == Self::SmallIntegers { cents.to_string() } else { format!("{}.{:02}", cents / 100, cents % 100) }
    }

    fn time(self, seconds: u64) -> String {
        let stamp = || (SystemTime::UNIX_EPOCH + Duration::from_secs(START + seconds)).to_value();
        if self == Self::SmallIntegers {
            seconds.to_string()
        } else {
            stamp().expect("it is in range").text().to_owned()
        }
    }

    /// Checks each invoice against its lines, finds the late and the quickly repeated ones, and sums up by customer.
    pub fn rules(self) -> String {
        let is_typed = self != Self::SmallIntegers;
        let format = if is_typed { "(any, any, datetime, datetime, any)" } else { "(any, any, any, any, any)" };
        let days = |days: u64| if is_typed { format!("DURATION(\"P{days}D\")") } else { (days * DAY).to_string() };
        let (term, week, large) = (days(30), days(7), self.price(50_000));
        format!(
            "@import invoice :- csv {{ resource = \"invoice.csv\", format = {format} }} .
            @import line :- csv {{ resource = \"line.csv\" }} .
            @parameter $term = {term} .
            @parameter $week = {week} .
            total(?i, #sum(?units * ?price, ?n)) :- line(?i, ?n, ?units, ?price) .
            addsUp(?i) :- invoice(?i, _, _, _, ?stated), total(?i, ?total), ?stated = ?total .
            late(?i, ?paid - ?sent) :- invoice(?i, _, ?sent, ?paid, _), ?paid > ?sent + $term .
            again(?i, ?j) :- invoice(?i, ?c, ?s, _, ?a), invoice(?j, ?c, ?t, _, ?b), ?s < ?t, ?t - ?s < $week, ?a + ?b > {large} .
            spent(?c, #sum(?total, ?i)) :- invoice(?i, ?c, _, _, ?total) .
            lastSeen(?c, #max(?sent)) :- invoice(_, ?c, ?sent, _, _) ."
        )
    }

    /// Writes the two tables. The seed is fixed, so all spellings give the same facts.
    pub fn write(self, invoices: &mut dyn Write, lines: &mut dyn Write) -> Result<()> {
        let mut rng = Rng::with_seed(17);
        for invoice in (0..INVOICES).map(|number| self.key(number)) {
            let mut total = 0;
            for line in 0..rng.u32(1..8) {
                let (units, cents) = (rng.u64(1..10), rng.u64(99..20_000));
                total += units * cents;
                writeln!(lines, "{invoice},{line},{units},{}", self.price(cents))?;
            }
            let (customer, sent) = (self.key(INVOICES + rng.u64(..CUSTOMERS)), rng.u64(..365 * DAY));
            let paid = sent + rng.u64(..40 * DAY);
            writeln!(invoices, "{invoice},{customer},{},{},{}", self.time(sent), self.time(paid), self.price(total))?;
        }
        Ok(())
    }
}
