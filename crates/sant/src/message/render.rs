//! A diagnostic as text. ariadne draws the quoted source; the heading and the notes around it are written here.

use ariadne::{Color, Config, Fmt, IndexType, Report, ReportKind, Source};
use sant_diagnostics::{Diagnostic, FileId, Label, Sources, Span};

use super::excerpt::{Excerpt, printable};

/// How many steps are shown at each end of a long chain of instantiations.
const CHAIN_ENDS: usize = 5;
/// The most characters shown of one line of a message, which may quote a name of any length.
const LONGEST_LINE: usize = 1000;
/// What ariadne is told that a file is called. It counts columns in the excerpt, so its location is replaced.
const PLACEHOLDER: &str = "\0";

/// The text of `diagnostic`, ending in a line end.
pub fn render(diagnostic: &Diagnostic, sources: &Sources, color: bool) -> String {
    let (severity, hue) = if diagnostic.is_error() { ("error", Color::Red) } else { ("warning", Color::Yellow) };
    let heading = format!("{severity}[{}]", diagnostic.code.id).fg(color.then_some(hue));
    let mut text = format!("{heading}: {}\n", tidy(&diagnostic.message, "  "));
    let labels = labels(diagnostic);
    let mut quoted: Vec<FileId> = Vec::new();
    for file in labels.iter().map(|label| label.span.file) {
        if !quoted.contains(&file) {
            let own: Vec<&Label> = labels.iter().filter(|label| label.span.file == file).collect();
            let first_hue = if quoted.is_empty() { hue } else { Color::Blue };
            text += &snippet(&own, sources, color.then_some(first_hue)).unwrap_or_default();
            quoted.push(file);
        }
    }
    let notes = chain(diagnostic, sources).into_iter().chain(diagnostic.notes.iter().cloned());
    for (kind, note) in notes.map(|note| ("note", note)).chain(diagnostic.help.clone().map(|help| ("help", help))) {
        text += &format!("  {}: {}\n", kind.fg(color.then_some(Color::Cyan)), tidy(&note, "        "));
    }
    text
}

/// The diagnostic's labels, and one for the `join` or `rep` that made the instance at fault.
fn labels(diagnostic: &Diagnostic) -> Vec<Label> {
    let is_new = |span: Span| diagnostic.labels.iter().all(|label| label.span != span);
    let origin = diagnostic.chain.first().filter(|step| step.path != step.template && is_new(step.span));
    let origin = origin.map(|step| Label { span: step.span, message: format!("`{}` is instantiated here", step.path) });
    diagnostic.labels.iter().cloned().chain(origin).collect()
}

fn chain(diagnostic: &Diagnostic, sources: &Sources) -> Vec<String> {
    let mut steps: Vec<Option<_>> = diagnostic.chain.iter().map(Some).collect();
    let skipped = steps.len().saturating_sub(2 * CHAIN_ENDS);
    if skipped > 1 {
        steps.splice(CHAIN_ENDS..CHAIN_ENDS + skipped, [None]);
    }
    let describe = |step: Option<&sant_diagnostics::Instantiation>| match step {
        Some(step) => location(step.span, sources).map_or_else(|| step.to_string(), |at| format!("{step}, at {at}")),
        None => format!("… through {skipped} more instances"),
    };
    steps.into_iter().map(describe).collect()
}

fn location(span: Span, sources: &Sources) -> Option<String> {
    let source = sources.get(span.file)?;
    let start = source.text.trim_end_matches('\n').floor_char_boundary(span.start as usize);
    let (line, column) = sources.position(Span::new(span.file, start..start))?;
    Some(format!("{}:{line}:{column}", source.name))
}

/// The lines under `labels`, which lie in one file. The first has the colour `hue`, if there is any colour.
fn snippet(labels: &[&Label], sources: &Sources, hue: Option<Color>) -> Option<String> {
    let first = labels.first()?.span;
    let ranges: Vec<_> = labels.iter().map(|label| label.span.range()).collect();
    let excerpt = Excerpt::new(&sources.get(first.file)?.text, &ranges);
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_key(|&index| excerpt.ranges[index].end);
    let drawn = order.into_iter().map(|index| {
        ariadne::Label::new((PLACEHOLDER, excerpt.ranges[index].clone()))
            .with_message(tidy(&labels[index].message.replace('\n', " "), ""))
            .with_color(hue.filter(|_| index == 0).unwrap_or(Color::Blue))
    });
    let mut bytes = Vec::new();
    Report::build(ReportKind::Error, (PLACEHOLDER, excerpt.ranges[0].clone()))
        .with_config(Config::new().with_index_type(IndexType::Byte).with_color(hue.is_some()))
        .with_labels(drawn)
        .finish()
        .write((PLACEHOLDER, Source::from(excerpt.text.as_str())), &mut bytes)
        .ok()?;
    let drawing = String::from_utf8_lossy(&bytes);
    let (before, rest) = drawing.split_once('\n')?.1.split_once(PLACEHOLDER)?;
    let drawing = format!("{before}{} {}", printable(&location(first, sources)?), rest.split_once(' ')?.1);
    Some(drawing.lines().flat_map(|line| [line.trim_end(), "\n"]).collect())
}

/// `text` made printable, with long lines cut in the middle and each further line behind `indent`.
fn tidy(text: &str, indent: &str) -> String {
    let shorten = |line: &str| match line.chars().count() {
        length if length <= LONGEST_LINE => printable(line),
        length => {
            let (head, tail) = (line.chars().take(LONGEST_LINE / 2), line.chars().skip(length - LONGEST_LINE / 4));
            printable(&head.chain(['…']).chain(tail).collect::<String>())
        }
    };
    text.lines().map(shorten).collect::<Vec<_>>().join(&format!("\n{indent}"))
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use sant_diagnostics::codes;

    use super::*;

    fn rendered(text: &str, range: Range<usize>) -> String {
        let mut sources = Sources::default();
        let span = Span::new(sources.add("a.sant", text), range);
        render(&Diagnostic::new(codes::LIMIT, "too much").label(span, "here"), &sources, false)
    }

    #[test]
    fn a_long_line_is_cut_and_keeps_its_true_column() {
        let text = format!("\n{}culprit{}\n", "λ".repeat(50_000), "y".repeat(50_000));
        let shown = rendered(&text, 100_001..100_008);
        assert!(shown.len() < 1000 && shown.contains("a.sant:2:50001 ") && shown.contains("λculprity"), "{shown}");
    }

    #[test]
    fn control_characters_neither_reach_the_terminal_nor_count_as_lines() {
        let shown = rendered("\u{c}\u{2028}\n\u{1b}[2J x\n", 10..11);
        assert!(shown.contains(" 2 │ ␛[2J x") && !shown.contains('\u{1b}'), "{shown}");
    }

    #[test]
    fn every_range_can_be_shown() {
        for text in ["", "\n", "é\n\nλ x", "a\n"] {
            for (start, end) in (0..10).flat_map(|start| (0..10).map(move |end| (start, end))) {
                assert!(rendered(text, start..end).contains("here"), "{text:?} {start}..{end}");
            }
        }
    }
}
