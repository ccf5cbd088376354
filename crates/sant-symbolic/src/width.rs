//! An estimate of the size of a diagram under an order of its levels, after the iRank metric of Amparore, Ciardo,
//! Donatelli and Miner (2019): a cut between two levels must remember one number for each independent place invariant
//! that crosses it, and costs work for each event that crosses it.

use rustc_hash::FxHashMap;
use sant_engine::{Cell, Engine, Update};
use sant_net::PlaceKind;

use crate::events::{Event, Events, Kind};

/// Ranks are worked out modulo this prime. A rank that is wrong by chance only spoils an estimate.
const PRIME: u64 = (1 << 31) - 1;
/// A net with larger markings than this counts as having this many values for each invariant.
const MOST_VALUES: Cell = 1000;
/// An event that crosses a cut often brings a dependence that no invariant shows. It counts as so many bits.
const BITS_PER_EVENT: f64 = 0.05;
/// Beyond about so many events across a cut, further ones mostly repeat a dependence, and count for ever less.
const DISTINCT_EVENTS: f64 = 40.0;

/// Columns with their entries, in order.
type SparseRow = Vec<(u32, u64)>;

/// The structure of a net over its groups of cells.
pub(crate) struct Structure {
    /// For each event that touches several groups, those groups.
    pub events: Vec<Vec<usize>>,
    /// For each group, those of `events` that touch it.
    pub events_of: Vec<Vec<usize>>,
    /// For each group, its weights in a basis of the place invariants, as far as the changes are constant. If those
    /// cost too much, its row of the incidence matrix, which gives the same estimates more slowly.
    rows: Vec<SparseRow>,
    /// The bits of a number that a cut must remember.
    bits: f64,
    /// The steps that the estimates have taken.
    pub spent: u64,
}

impl Structure {
    /// The invariants may take `steps` steps.
    pub fn new(engine: &Engine, events: &Events, initial: &[Cell], steps: u64) -> Self {
        let (net, groups) = (engine.net(), &events.groups);
        let group_of = group_of(events, initial.len());
        let (touched, events_of) = hypergraph(events, &group_of, |event| &event.footprint);
        let mut incidence = vec![Vec::new(); groups.len()];
        let cases = net.activity_ids().flat_map(|id| (0..net[id].cases.len()).map(move |case| (id, case)));
        for (updates, column) in cases.filter_map(|(activity, case)| engine.updates(activity, case)).zip(0..) {
            for update in updates {
                let step = match *update {
                    Update::Add(_, step) => step,
                    Update::Set(_, 0) => -1,
                    Update::Set(..) => 1,
                };
                let entry = step.rem_euclid(PRIME as Cell) as u64;
                if let Some(group) = group_of[update.place().index()].filter(|it| groups[*it].len() == 1 && entry != 0)
                {
                    incidence[group].push((column, entry));
                }
            }
        }
        let tokens =
            net.places.iter().zip(initial).filter(|(place, cell)| place.kind == PlaceKind::Tokens && **cell > 0);
        let bits: Vec<f64> = tokens.map(|(_, cell)| (*cell.min(&MOST_VALUES) as f64 + 1.0).log2()).collect();
        let bits = (bits.iter().sum::<f64>() / bits.len().max(1) as f64).max(1.0);
        let rows = invariants(&incidence, steps).unwrap_or(incidence);
        Structure { events: touched, events_of, rows, bits, spent: 0 }
    }

    /// The structure in which an event touches only what it changes. It proposes orders, and cannot judge them.
    pub fn of_changes(events: &Events, cells: usize) -> Self {
        let (events, events_of) = hypergraph(events, &group_of(events, cells), |event| &event.writes);
        Structure { events, events_of, rows: Vec::new(), bits: 0.0, spent: 0 }
    }

    /// The first invariant that holds `group`. Those of places with few events come first.
    pub fn first_invariant(&self, group: usize) -> Option<u32> {
        self.rows[group].first().map(|(invariant, _)| *invariant)
    }

    /// The first and the last position of each event under `order`.
    pub fn spans(&mut self, order: &[usize]) -> Vec<(usize, usize)> {
        let mut position = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, group)| position[*group] = at);
        self.spent += self.events.iter().map(Vec::len).sum::<usize>() as u64 + order.len() as u64;
        let span = |groups: &Vec<usize>| {
            groups.iter().fold((usize::MAX, 0), |(first, last), it| (first.min(position[*it]), last.max(position[*it])))
        };
        self.events.iter().map(span).collect()
    }

    /// The binary logarithm of the estimate. It is `None` if that takes the steps beyond `most_steps`.
    pub fn cost(&mut self, order: &[usize], most_steps: u64) -> Option<f64> {
        let mut opened = vec![0_i64; order.len()];
        for (first, last) in self.spans(order) {
            opened[first] += 1;
            opened[last] -= 1;
        }
        let upper = self.ranks(order.iter().copied(), most_steps)?;
        let lower = self.ranks(order.iter().rev().copied(), most_steps)?;
        let (mut crossing, mut each) = (0, Vec::new());
        for cut in 1..=order.len() {
            crossing += opened[cut - 1];
            let invariants = upper[cut] + lower[order.len() - cut] - upper[order.len()];
            let distinct = DISTINCT_EVENTS * (crossing as f64 / DISTINCT_EVENTS).ln_1p();
            each.push(invariants as f64 * self.bits + distinct * BITS_PER_EVENT + (crossing as f64 + 1.0).log2());
        }
        let greatest = each.iter().copied().fold(0.0, f64::max);
        Some(greatest + each.iter().map(|bits| (bits - greatest).exp2()).sum::<f64>().log2())
    }

    /// The rank of the rows of the first 0, 1, 2, … of `groups`, by Gaussian elimination.
    fn ranks(&mut self, groups: impl Iterator<Item = usize>, most_steps: u64) -> Option<Vec<usize>> {
        let (mut pivots, mut ranks) = (FxHashMap::<u32, SparseRow>::default(), vec![0]);
        for group in groups {
            let mut row = self.rows[group].clone();
            self.spent += 8;
            while let Some(pivot) = row.first().and_then(|(column, _)| pivots.get(column)) {
                self.spent += (4 + row.len() + pivot.len()) as u64;
                row = eliminate(&row, pivot);
            }
            if let Some(&(column, _)) = row.first() {
                pivots.insert(column, row);
            }
            ranks.push(pivots.len());
            if self.spent > most_steps {
                return None;
            }
        }
        Some(ranks)
    }
}

fn group_of(events: &Events, cells: usize) -> Vec<Option<usize>> {
    let mut group_of = vec![None; cells];
    for (group, cells) in events.groups.iter().enumerate() {
        cells.iter().for_each(|cell| group_of[*cell] = Some(group));
    }
    group_of
}

/// [`Structure::events`] and [`Structure::events_of`], if each event touches its `cells`.
fn hypergraph(
    events: &Events,
    group_of: &[Option<usize>],
    cells: fn(&Event) -> &Vec<usize>,
) -> (Vec<Vec<usize>>, Vec<Vec<usize>>) {
    let mut touched: Vec<Vec<usize>> = Vec::new();
    for event in events.events.iter().filter(|event| !matches!(event.kind, Kind::Invariant(_))) {
        let mut groups: Vec<usize> = cells(event).iter().filter_map(|cell| group_of[*cell]).collect();
        groups.sort_unstable();
        groups.dedup();
        touched.push(groups);
    }
    touched.retain(|groups| groups.len() > 1);
    touched.sort_unstable();
    touched.dedup();
    let mut events_of = vec![Vec::new(); events.groups.len()];
    for (event, groups) in touched.iter().enumerate() {
        groups.iter().for_each(|group| events_of[*group].push(event));
    }
    (touched, events_of)
}

/// For each row, its weights in a basis of the combinations of rows that are 0. As many of these cross a cut whether
/// the ranks are taken of the rows or of their weights, since a matroid and its dual have one connectivity function.
fn invariants(incidence: &[SparseRow], most_steps: u64) -> Option<Vec<SparseRow>> {
    /// The columns from this one on record which rows a combination is made of.
    const RECORD: u32 = 1 << 31;
    let mut sparsest_first: Vec<usize> = (0..incidence.len()).collect();
    sparsest_first.sort_by_key(|group| incidence[*group].len());
    let (mut pivots, mut weights) = (FxHashMap::<u32, SparseRow>::default(), vec![Vec::new(); incidence.len()]);
    let mut spent = 0;
    for (group, number) in sparsest_first.into_iter().zip(0..) {
        let mut row = [&incidence[group][..], &[(RECORD + group as u32, 1)]].concat();
        while let Some(pivot) = pivots.get(&row[0].0) {
            spent += (4 + row.len() + pivot.len()) as u64;
            row = eliminate(&row, pivot);
        }
        if row[0].0 < RECORD {
            pivots.insert(row[0].0, row);
        } else {
            row.iter().for_each(|(column, weight)| weights[(column - RECORD) as usize].push((number, *weight)));
        }
        if spent > most_steps {
            return None;
        }
    }
    Some(weights)
}

/// A combination of two rows that begin in the same column, in which that column is 0.
fn eliminate(row: &[(u32, u64)], pivot: &[(u32, u64)]) -> SparseRow {
    let (of_row, of_pivot) = (pivot[0].1, PRIME - row[0].1);
    let (mut left, mut right) = (row[1..].iter().peekable(), pivot[1..].iter().peekable());
    let mut combined = Vec::with_capacity(row.len() + pivot.len());
    while let Some(column) = [left.peek(), right.peek()].into_iter().flatten().map(|entry| entry.0).min() {
        let a = left.next_if(|entry| entry.0 == column).map_or(0, |entry| entry.1);
        let b = right.next_if(|entry| entry.0 == column).map_or(0, |entry| entry.1);
        let entry = (a * of_row + b * of_pivot) % PRIME;
        if entry != 0 {
            combined.push((column, entry));
        }
    }
    combined
}
