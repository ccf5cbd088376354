//! Finds the subformulas that share no variable with the rest, in linear time (Dutuit and Rauzy 1996).
//!
//! A depth-first search dates every visit. A subformula is independent if all visits to what lies under it fall
//! between the search's entering and leaving it.

use rustc_hash::FxHashMap;

use crate::{Formula, FormulaId, Formulas, VariableId};

#[derive(Clone, Copy)]
struct Visits {
    entered: u32,
    left: u32,
    last: u32,
    users: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    /// It reads no variable.
    Constant,
    /// It shares variables with other parts of the formula.
    Dependent,
    /// Its variables are read through it alone, by this many users.
    Independent { users: u32 },
}

pub(crate) fn standings(formulas: &Formulas, root: FormulaId) -> FxHashMap<FormulaId, Standing> {
    let mut search = Search {
        formulas,
        date: 0,
        visits: FxHashMap::default(),
        variables: FxHashMap::default(),
        finished: Vec::new(),
    };
    search.visit(root);
    let mut standings = FxHashMap::default();
    // The first and the last visit to a formula or to anything under it, unless it is constant.
    let mut spans: FxHashMap<FormulaId, (u32, u32)> = FxHashMap::default();
    for id in &search.finished {
        let below = match &formulas[*id] {
            Formula::Output(variable, _) => Some(search.variables[variable]),
            other => {
                let operands = other.operands();
                operands
                    .iter()
                    .filter_map(|operand| spans.get(operand).copied())
                    .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            }
        };
        let Visits { entered, left, last, users } = search.visits[id];
        let standing = match below {
            None => Standing::Constant,
            Some((first, latest)) => {
                spans.insert(*id, (first.min(entered), latest.max(last)));
                if entered < first && latest < left { Standing::Independent { users } } else { Standing::Dependent }
            }
        };
        standings.insert(*id, standing);
    }
    standings
}

struct Search<'a> {
    formulas: &'a Formulas,
    date: u32,
    visits: FxHashMap<FormulaId, Visits>,
    /// The first and the last visit to each.
    variables: FxHashMap<VariableId, (u32, u32)>,
    finished: Vec<FormulaId>,
}

impl Search<'_> {
    fn next_date(&mut self) -> u32 {
        self.date += 1;
        self.date
    }

    fn visit(&mut self, id: FormulaId) {
        let entered = self.next_date();
        if let Some(visits) = self.visits.get_mut(&id) {
            visits.last = entered;
            visits.users += 1;
            return;
        }
        if let Formula::Output(variable, _) = self.formulas[id] {
            let date = self.next_date();
            self.variables.entry(variable).or_insert((date, date)).1 = date;
        }
        for operand in self.formulas[id].operands() {
            self.visit(operand);
        }
        let left = self.next_date();
        self.visits.insert(id, Visits { entered, left, last: left, users: 1 });
        self.finished.push(id);
    }
}
