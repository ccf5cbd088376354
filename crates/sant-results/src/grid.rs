//! Cells of text set in aligned columns.

use unicode_width::UnicodeWidthStr;

const GAP: &str = "  ";

/// Rows of cells, of which the first holds the headings.
pub struct Grid(Vec<Vec<String>>);

impl Grid {
    pub fn new(headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Grid(vec![headings.into_iter().map(Into::into).collect()])
    }

    /// Adds a row. The last cell of a short one may run on under the columns that are left.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0.push(cells.into_iter().collect());
    }

    /// The width of the whole, in columns of a terminal.
    pub fn width(&self) -> usize {
        self.widths().iter().map(|width| width + GAP.len()).sum()
    }

    fn widths(&self) -> Vec<usize> {
        let mut widths = vec![0; self.0[0].len()];
        for row in &self.0 {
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
        [&self.0[0], &rule].into_iter().chain(&self.0[1..]).map(line).collect()
    }
}
