//! Cells of text set in aligned columns.

use unicode_width::UnicodeWidthStr;

const GAP: &str = "  ";

pub struct Grid {
    /// The first holds the headings.
    rows: Vec<Vec<String>>,
    /// Those of the columns so far, once some rows have been drained.
    drained_widths: Option<Vec<usize>>,
}

impl Grid {
    pub fn new(headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Grid { rows: vec![headings.into_iter().map(Into::into).collect()], drained_widths: None }
    }

    /// Adds a row. The last cell of a short one may run on under the columns that are left.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// The headings, and then the other rows.
    pub(crate) fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    /// The width of the whole, in columns of a terminal.
    pub fn width(&self) -> usize {
        self.widths().iter().map(|width| width + GAP.len()).sum()
    }

    fn widths(&self) -> Vec<usize> {
        let mut widths = self.drained_widths.clone().unwrap_or_else(|| vec![0; self.rows[0].len()]);
        for row in &self.rows {
            let counted = row.len().saturating_sub(usize::from(row.len() < widths.len()));
            widths.iter_mut().zip(&row[..counted]).for_each(|(width, cell)| *width = cell.width().max(*width));
        }
        widths
    }

    /// The lines, with a rule under the headings.
    pub fn text(&self) -> String {
        let widths = self.widths();
        let rule: Vec<String> = widths.iter().map(|width| "─".repeat(*width)).collect();
        let line = |row: &Vec<String>| {
            let padded =
                |(cell, width): (&String, &usize)| cell.clone() + &" ".repeat(width.saturating_sub(cell.width()));
            row.iter().zip(&widths).map(padded).collect::<Vec<_>>().join(GAP).trim_end().to_owned() + "\n"
        };
        let head = [&self.rows[0], &rule].into_iter().filter(|_| self.drained_widths.is_none());
        head.chain(&self.rows[1..]).map(line).collect()
    }

    /// The lines since the last call, for a table that is too long to keep. A column may grow from call to call.
    pub fn drain(&mut self) -> String {
        let text = self.text();
        self.drained_widths = Some(self.widths());
        self.rows.truncate(1);
        text
    }
}
