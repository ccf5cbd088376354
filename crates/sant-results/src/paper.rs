//! The tables of results as Markdown and as LaTeX, in which no name can be taken for markup.

use sant_diagnostics::markup::printable;
use unicode_width::UnicodeWidthStr;

use crate::Grid;
use crate::document::{Block, wrapped};

/// The columns that hold names, however much one of these looks like a number.
const NAME_COLUMNS: &[&str] =
    &["experiment", "case", "measure", "parameter", "factor", "place", "method", "cut set", "sequence"];

/// The letters from alpha to omega. LaTeX has no command for those that look like Latin ones.
const SMALL_GREEK: &str = r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega";
const CAPITAL_GREEK: &str =
    r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega";

/// With the tables of GitHub's dialect.
pub fn markdown(blocks: &[Block]) -> String {
    let block = |block: &Block| match block {
        Block::Text(text) => paragraphs(text, |piece| markdown_line_start(markdown_text(piece))),
        Block::Grid(grid) => markdown_table(grid),
    };
    blocks.iter().map(block).collect::<Vec<_>>().join("\n")
}

/// For `\input`. It needs no package.
pub fn latex(blocks: &[Block]) -> String {
    let block = |block: &Block| match block {
        Block::Text(text) => paragraphs(text, latex_text),
        Block::Grid(grid) => latex_table(grid),
    };
    blocks.iter().map(block).collect::<Vec<_>>().join("\n")
}

/// Each line of `text` as a paragraph.
fn paragraphs(text: &str, escape: impl Fn(&str) -> String) -> String {
    let paragraph = |line: &str| wrapped(line.trim()).iter().map(|piece| escape(piece) + "\n").collect();
    text.lines().map(paragraph).collect::<Vec<String>>().join("\n")
}

/// The rows of `grid` without the columns that are blank, each cell as `text` or as a `number` writes it. A row that
/// holds a failure may be shorter than the others.
fn cells(grid: &Grid, text: fn(&str) -> String, number: fn(&str) -> String) -> Vec<Vec<String>> {
    let rows = grid.rows();
    let is_used = |column: &usize| rows.iter().any(|row| row.get(*column).is_some_and(|cell| !cell.is_empty()));
    let columns: Vec<usize> = (0..rows[0].len()).filter(is_used).collect();
    let row = |(position, row): (usize, &Vec<String>)| {
        let cell = |column: &usize| {
            let cell = row.get(*column)?.trim();
            let is_name = position == 0 || NAME_COLUMNS.contains(&rows[0][*column].as_str());
            Some(if !is_name && is_numeric(cell) { number(cell) } else { text(cell) })
        };
        columns.iter().map_while(cell).collect()
    };
    rows.iter().enumerate().map(row).collect()
}

/// Whether `cell` is a number, perhaps with its error or its interval and a mark.
fn is_numeric(cell: &str) -> bool {
    let mut words = cell.split([' ', '[', ']', ',', '±', '!']).filter(|word| !word.is_empty()).peekable();
    let is_number = |word: &str| word.parse::<f64>().is_ok_and(|x| x.is_finite() || word.ends_with("inf"));
    words.peek().is_some() && words.all(is_number)
}

fn on_one_line(character: char) -> char {
    if character.is_whitespace() { ' ' } else { printable(character) }
}

fn markdown_table(grid: &Grid) -> String {
    let rows = cells(grid, markdown_text, str::to_owned);
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = |(column, width): (usize, &usize)| {
            let cell = row.get(column).map_or("", String::as_str);
            format!("| {cell}{} ", " ".repeat(width - cell.width()))
        };
        widths.iter().enumerate().map(padded).collect::<String>() + "|\n"
    };
    let rule: Vec<String> = widths.iter().map(|width| "-".repeat(*width)).collect();
    [&rows[0], &rule].into_iter().chain(&rows[1..]).map(line).collect()
}

fn markdown_text(text: &str) -> String {
    let characters: Vec<char> = text.chars().map(on_one_line).collect();
    let is_letter = |at: Option<usize>| at.and_then(|at| characters.get(at)).is_some_and(|it| it.is_alphanumeric());
    let mut out = String::new();
    for (at, &character) in characters.iter().enumerate() {
        // An underscore within a word starts no emphasis, and most names have one.
        let is_within_word = is_letter(at.checked_sub(1)) && is_letter(Some(at + 1));
        if r"\`*[]<>|~&$#^@".contains(character) || (character == '_' && !is_within_word) {
            out.push('\\');
        }
        out.push(character);
    }
    out
}

/// A line of a paragraph that cannot be taken for an item of a list, or for the rule under a heading.
fn markdown_line_start(mut line: String) -> String {
    let rest = line.trim_start_matches(|character: char| character.is_ascii_digit());
    let is_numbered =
        rest.len() < line.len() && (rest.starts_with(". ") || rest.starts_with(") ") || [".", ")"].contains(&rest));
    if is_numbered || line.starts_with(['-', '+', '=', ':']) {
        line.insert(line.len() - rest.len(), '\\');
    }
    line
}

fn latex_table(grid: &Grid) -> String {
    let rows = cells(grid, latex_text, latex_number);
    let columns = rows[0].len();
    let line = |row: &Vec<String>| {
        let mut row = row.clone();
        let spanned = columns + 1 - row.len();
        if let Some(last) = row.last_mut().filter(|_| spanned > 1) {
            *last = format!("\\multicolumn{{{spanned}}}{{l}}{{{last}}}");
        }
        row.join(" & ") + " \\\\\n"
    };
    let (specification, head, body) =
        ("l".repeat(columns), line(&rows[0]), rows[1..].iter().map(line).collect::<String>());
    format!("\\begin{{tabular}}{{{specification}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n")
}

fn latex_number(cell: &str) -> String {
    let word = |word: &str| {
        let (bare, after) = word.split_at(word.trim_end_matches([',', ']']).len());
        match bare.split_once('e') {
            Some((digits, power)) => format!("{digits} \\times 10^{{{power}}}{after}"),
            None => bare.replace("inf", "\\infty").replace('±', "\\pm").replace(',', "{,}") + after,
        }
    };
    let (number, mark) = cell.strip_suffix(" !").map_or((cell, ""), |number| (number, " !"));
    format!("${}${mark}", number.split(' ').map(word).collect::<Vec<_>>().join(" ").replace(" [", "\\ ["))
}

fn latex_text(text: &str) -> String {
    let greek =
        |letters: &str, offset: u32| format!("${}$", letters.split(' ').nth(offset as usize).unwrap_or_default());
    let escaped = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '`' => "\\textasciigrave{}".into(),
        '"' => "\\texttt{\\char34}".into(),
        // After the end of a row these would be read as its options.
        '[' | '*' => format!("{{{character}}}"),
        '±' => "$\\pm$".into(),
        '→' => "$\\to$".into(),
        '…' => "\\dots{}".into(),
        'µ' => "$\\mu$".into(),
        char::REPLACEMENT_CHARACTER => "?".into(),
        'α'..='ω' => greek(SMALL_GREEK, u32::from(character) - u32::from('α')),
        'Α'..='Ω' => greek(CAPITAL_GREEK, u32::from(character) - u32::from('Α')),
        _ => character.into(),
    };
    // Two hyphens that touch would be set as a dash.
    text.chars().map(on_one_line).map(escaped).collect::<String>().replace("--", "-{}-").replace("--", "-{}-")
}
