//! Workloads with negation, arithmetic and aggregates. Their results hold only integers and names.

use std::io::{Result, Write};

use fastrand::Rng;

/// A predicate, and what writes its rows as CSV. They are streamed, as a child starts with the memory of its parent.
pub type Table = (&'static str, fn(&mut dyn Write) -> Result<()>);

pub struct Generated {
    pub name: &'static str,
    /// Without the imports of the tables.
    pub rules: &'static str,
    pub tables: &'static [Table],
}

pub const ALL: [Generated; 3] = [LIVENESS, TRIPS, SALES];

/// Which variables of a program may still be read at each statement, and which writes are never read.
const LIVENESS: Generated = Generated {
    name: "Negation: live variables",
    rules: "
        live(?v, ?s) :- reads(?s, ?v) .
        liveAfter(?v, ?s) :- live(?v, ?t), flow(?s, ?t) .
        live(?v, ?s) :- liveAfter(?v, ?s), ~writes(?s, ?v) .
        deadStore(?s, ?v) :- writes(?s, ?v), ~liveAfter(?v, ?s) .
        uninitialised(?v, ?s) :- live(?v, ?s), ~flow(_, ?s) .
    ",
    tables: &[("flow", flow), ("reads", |out| accesses(out, 11, 2)), ("writes", |out| accesses(out, 12, 1))],
};

const FUNCTIONS: u32 = 2500;
const STATEMENTS_EACH: u32 = 60;
const VARIABLES_EACH: u32 = 16;

/// Each statement leads to the next of its function, and some also jump. None jumps to the first.
fn flow(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(10);
    for first in (0..FUNCTIONS).map(|function| function * STATEMENTS_EACH) {
        let end = first + STATEMENTS_EACH;
        for statement in first..end - 1 {
            writeln!(out, "s{statement},s{}", statement + 1)?;
            if rng.u32(..8) == 0 {
                writeln!(out, "s{statement},s{}", rng.u32(first + 1..end))?;
            }
        }
    }
    Ok(())
}

/// For each statement, `count` variables of its function.
fn accesses(out: &mut dyn Write, seed: u64, count: u32) -> Result<()> {
    let mut rng = Rng::with_seed(seed);
    for statement in (0..FUNCTIONS * STATEMENTS_EACH * count).map(|access| access / count) {
        writeln!(out, "s{statement},v{}", statement / STATEMENTS_EACH * VARIABLES_EACH + rng.u32(..VARIABLES_EACH))?;
    }
    Ok(())
}

/// Where a van from each depot can be, and after how many minutes, within an hour.
const TRIPS: Generated = Generated {
    name: "Arithmetic: trips within an hour",
    rules: "
        trip(?depot, ?depot, 0) :- depot(?depot) .
        trip(?depot, ?to, ?total) :-
            trip(?depot, ?from, ?so_far), road(?from, ?to, ?minutes), ?total = ?so_far + ?minutes, ?total <= 60 .
        served(?depot, ?place) :- trip(?depot, ?place, _) .
    ",
    tables: &[("road", roads), ("depot", depots)],
};

/// The places lie on a square grid.
const SIDE: u32 = 300;
const PLACES_FOR_A_DEPOT: usize = 149;

fn roads(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(13);
    for place in 0..SIDE * SIDE {
        let east = Some(place + 1).filter(|east| east % SIDE > 0);
        let south = Some(place + SIDE).filter(|&south| south < SIDE * SIDE);
        for neighbour in east.into_iter().chain(south) {
            let minutes = rng.u32(3..12);
            writeln!(out, "p{place},p{neighbour},{minutes}\np{neighbour},p{place},{minutes}")?;
        }
    }
    Ok(())
}

fn depots(out: &mut dyn Write) -> Result<()> {
    (0..SIDE * SIDE).step_by(PLACES_FOR_A_DEPOT).try_for_each(|place| writeln!(out, "p{place}"))
}

/// Totals, counts and extremes over the lines of orders, some of them over other aggregates.
const SALES: Generated = Generated {
    name: "Aggregates: a sales report",
    rules: "
        total(?order, #sum(?units * ?price, ?product)) :- line(?order, ?product, ?units), item(?product, _, ?price) .
        spent(?customer, #sum(?total, ?order)) :- order(?order, ?customer, _), total(?order, ?total) .
        largest(?day, #max(?total)) :- order(?order, _, ?day), total(?order, ?total) .
        firstVisit(?customer, #min(?day)) :- order(_, ?customer, ?day) .
        buyers(?category, #count(?customer)) :-
            line(?order, ?product, _), order(?order, ?customer, _), item(?product, ?category, _) .
    ",
    tables: &[("line", lines), ("order", orders), ("item", products)],
};

const ORDERS: u32 = 300_000;
const CUSTOMERS: u32 = 50_000;
const PRODUCTS: u32 = 20_000;

fn lines(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(14);
    for order in 0..ORDERS {
        for _ in 0..rng.u32(1..8) {
            writeln!(out, "o{order},p{},{}", rng.u32(..PRODUCTS), rng.u32(1..10))?;
        }
    }
    Ok(())
}

fn orders(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(15);
    (0..ORDERS).try_for_each(|order| writeln!(out, "o{order},c{},{}", rng.u32(..CUSTOMERS), rng.u32(1..=365)))
}

fn products(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(16);
    (0..PRODUCTS).try_for_each(|product| writeln!(out, "p{product},k{},{}", rng.u32(..200), rng.u32(99..20_000)))
}
