//! CSV as spreadsheets save it, in any locale. The file of `--params` and the one of `table(...)` are both read here.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod cell;
mod headings;
mod numerals;
mod read;

pub use cell::{Cell, Reading};
pub use headings::{Column, Headings};
pub use numerals::Convention;
use sant_diagnostics::{Diagnostic, Span};

/// What a spreadsheet calls a row that sums up the others.
const TOTALS: &[&str] = &["total", "totals", "grand total", "sum", "summe", "totale"];

pub struct Sheet {
    pub rows: Vec<Row>,
    pub convention: Convention,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default)]
pub struct Row {
    pub name: Option<String>,
    /// Each with the name of its column. One that is empty is left out.
    pub cells: Vec<(String, Cell)>,
    pub span: Span,
}

impl Row {
    pub fn put(&mut self, column: &Column, cell: Cell) {
        match column {
            _ if cell.text.is_empty() => {}
            Column::Value(name) => self.cells.push((name.clone(), cell)),
            Column::Name => self.name = Some(cell.text),
            Column::Comment => {}
        }
    }
}

/// Whether a row of this name seems to sum up the others.
pub fn is_total(name: &str) -> bool {
    TOTALS.contains(&name.trim_end_matches(':').to_lowercase().as_str())
}
