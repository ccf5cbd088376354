//! The rows of a sheet, as spreadsheets save it: with any delimiter, a title, and empty rows and columns.

use sant_diagnostics::{Diagnostic, FileId, Span};

use crate::{Cell, Column, Convention, Headings, Row, Sheet};

/// The first wins a tie, so that a file of one column may hold decimal commas.
const DELIMITERS: [u8; 4] = [b';', b'\t', b',', b'|'];
/// The header is looked for in this many rows.
const HEAD: usize = 30;

/// A row that is not empty.
struct Line {
    cells: Vec<Cell>,
    span: Span,
}

impl Line {
    /// A spreadsheet's `#N/A` or `#DIV/0!` begins no comment.
    fn is_comment(&self) -> bool {
        let first = &self.cells[0].text;
        let is_error_value = first == "#N/A" || (first.ends_with(['!', '?']) && !first.contains(' '));
        first.starts_with('#') && !is_error_value
    }
}

impl Sheet {
    /// Reads the first `most` rows of `text`, which is that of `file` and is called `name`.
    pub fn read(name: &str, text: &str, file: FileId, headings: &Headings, most: usize) -> Result<Sheet, Diagnostic> {
        let noun = headings.noun;
        let (delimiter, position) = find_header(text, file, headings);
        let mut lines = lines(text, file, delimiter).skip(position);
        let header = lines.next().ok_or_else(|| headings.refusal(format!("`{name}` is empty")))?;
        if matches(&header, headings) == 0 || (header.is_comment() && header.cells[0].text != "#") {
            let near = header.cells.iter().find_map(|cell| headings.near(&cell.text));
            let error = headings.refusal(format!("`{name}` has no header row that names a {noun}"));
            return Err(error
                .label(header.span, format!("expected the names of {noun}s"))
                .help(near.unwrap_or(headings.listed())));
        }
        // Files that were joined end to end repeat their header.
        let is_header =
            |line: &Line| line.cells.iter().map(|cell| &cell.text).eq(header.cells.iter().map(|cell| &cell.text));
        let lines = lines.filter(|line| !is_header(line) && (header.is_comment() || !line.is_comment()));
        let lines: Vec<Line> = lines.take(most).collect();
        let mut warnings = Vec::new();
        let columns = columns(&header, &lines, headings, &mut warnings)?;
        let rows =
            lines.into_iter().map(|line| row(line, &columns, delimiter, headings)).collect::<Result<Vec<Row>, _>>()?;
        // Semicolons between columns come from a locale in which a point may group thousands.
        let usual = if delimiter == b';' && header.cells.len() > 1 { Convention::Unclear } else { Convention::Point };
        let convention =
            Convention::of(rows.iter().flat_map(|row| &row.cells).map(|(_, cell)| cell.text.as_str()), usual);
        Ok(Sheet { rows, convention, warnings })
    }
}

/// The delimiter and the row with which the most headings are known.
fn find_header(text: &str, file: FileId, headings: &Headings) -> (u8, usize) {
    let mut best = (0, (b',', 0));
    for delimiter in DELIMITERS {
        for (position, line) in lines(text, file, delimiter).take(HEAD).enumerate() {
            let count = matches(&line, headings);
            // A header may begin with a column `#` that numbers the rows.
            if count > best.0 && (!line.is_comment() || line.cells[0].text == "#") {
                best = (count, (delimiter, position));
            }
        }
    }
    best.1
}

fn matches(line: &Line, headings: &Headings) -> usize {
    let is_known = |cell: &&Cell| match headings.column(&cell.text) {
        Ok(column) => matches!(column, Column::Value(_)),
        Err(_) => headings.names.iter().any(|name| name.eq_ignore_ascii_case(&cell.text)),
    };
    line.cells.iter().filter(is_known).count()
}

fn lines(text: &str, file: FileId, delimiter: u8) -> impl Iterator<Item = Line> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    // Text in memory that is valid UTF-8 gives no errors.
    let lines = reader.into_records().flatten().map(move |record| {
        let offset = record.position().map_or(0, |position| position.byte() as usize);
        let start = text.len() - text[offset..].trim_start_matches('\n').len();
        let line = text[start..].lines().next().unwrap_or_default();
        let span = Span::new(file, start..start + line.len());
        let mut searched = 0;
        let cell = |field: &str| {
            let field = field.trim_matches(|c: char| c.is_whitespace() || "\u{200b}\u{feff}\u{1a}".contains(c));
            // The reader takes quotes off only where no space comes before them.
            let field = field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field);
            let found = line[searched..].find(field).map(|at| searched + at..searched + at + field.len());
            searched = found.as_ref().map_or(line.len(), |range| range.end);
            Cell {
                text: field.into(),
                span: found.map_or(span, |at| Span::new(file, start + at.start..start + at.end)),
            }
        };
        Line { cells: record.iter().map(cell).collect(), span }
    });
    lines.filter(|line| line.cells.iter().any(|cell| !cell.text.is_empty()))
}

/// What each column holds; `None` if it has no heading. Data frames leave the heading of their rows' names empty.
fn columns(
    header: &Line,
    lines: &[Line],
    headings: &Headings,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Option<Column>>, Diagnostic> {
    let mut columns = Vec::new();
    for (position, cell) in header.cells.iter().enumerate() {
        let is_remarks = || {
            let mut cells = lines.iter().filter_map(|line| line.cells.get(position));
            headings.near(&cell.text).is_none() && !cells.any(Cell::may_be_value)
        };
        let how_to_skip = "a column whose heading begins with `#` is left out";
        let column = match headings.column(&cell.text) {
            _ if cell.text.is_empty() => None,
            Ok(column) => Some(column),
            Err(_) if is_remarks() => {
                let warning = Diagnostic::new(headings.warning, format!("the column `{}` is left out", cell.text));
                warnings.push(
                    warning
                        .label(cell.span, format!("not a {}", headings.noun))
                        .help(format!("{how_to_skip} in silence")),
                );
                Some(Column::Comment)
            }
            Err(error) => return Err(error.label(cell.span, "this column").note(how_to_skip)),
        };
        if column.as_ref().is_some_and(|column| *column != Column::Comment) && columns.contains(&column) {
            return Err(headings.refusal(format!("`{}` has two columns", cell.text)).label(cell.span, "the second"));
        }
        columns.push(column);
    }
    if columns[0].is_none() && !columns.contains(&Some(Column::Name)) {
        columns[0] = Some(Column::Name);
    }
    Ok(columns)
}

fn row(line: Line, columns: &[Option<Column>], delimiter: u8, headings: &Headings) -> Result<Row, Diagnostic> {
    let needed = columns.iter().rposition(|column| matches!(column, Some(Column::Value(_)))).map_or(0, |at| at + 1);
    if line.cells.len() < needed {
        let error = headings.refusal(format!("a row has {} of the header's {needed} cells", line.cells.len()));
        return Err(error
            .label(line.span, "this row")
            .help(format!("an empty cell keeps a {}'s default", headings.noun)));
    }
    let mut row = Row { span: line.span, ..Row::default() };
    for (position, cell) in line.cells.into_iter().enumerate() {
        match columns.get(position) {
            Some(Some(column)) => row.put(column, cell),
            _ if cell.text.is_empty() => {}
            _ => {
                let hint = "a list, or a number with a decimal comma, needs quotes where commas part the columns";
                let error = headings.refusal("a row has a cell under no heading").label(cell.span, "this cell");
                return Err(error.maybe_help((delimiter == b',').then(|| hint.into())));
            }
        }
    }
    Ok(row)
}
