//! The part of a file that a diagnostic quotes, made safe and short enough for a terminal.

use std::ops::Range;

/// A line of more bytes than this is cut down to what lies near its labels.
const LONG_LINE: usize = 200;
/// How many bytes of a long line are kept on either side of a label's end.
const MARGIN: usize = 48;

/// A file in which every line without a label is empty, so that the others keep their numbers.
pub struct Excerpt {
    pub text: String,
    /// Where each of the given ranges lies in `text`.
    pub ranges: Vec<Range<usize>>,
}

impl Excerpt {
    pub fn new(source: &str, ranges: &[Range<usize>]) -> Self {
        let ends: Vec<(usize, usize)> = ranges.iter().map(|range| first_and_last(source, range)).collect();
        let mut marks: Vec<usize> = ends.iter().flat_map(|&(first, last)| [first, last]).collect();
        marks.sort_unstable();
        marks.dedup();
        let (mut text, mut moved, mut start) = (String::new(), Vec::new(), 0);
        for line in source.split('\n') {
            let pending = &marks[moved.len()..];
            if pending.is_empty() {
                break;
            }
            let here = &pending[..pending.partition_point(|mark| *mark <= start + line.len())];
            if !here.is_empty() {
                quote(line, &here.iter().map(|mark| mark - start).collect::<Vec<_>>(), &mut text, &mut moved);
            }
            text.push('\n');
            start += line.len() + 1;
        }
        let find = |mark: usize| moved[marks.partition_point(|other| *other < mark)].clone();
        Excerpt { ranges: ends.iter().map(|&(first, last)| find(first).start..find(last).end).collect(), text }
    }
}

/// The offsets of the first and the last character under `range`. The end of the file counts as that of its last line.
fn first_and_last(source: &str, range: &Range<usize>) -> (usize, usize) {
    let source = source.trim_end_matches('\n');
    let first = source.floor_char_boundary(range.start);
    (first, source.floor_char_boundary(range.end.saturating_sub(1)).max(first))
}

/// Appends `line` to `text`, and to `moved` where the character at each of the `marks` went.
fn quote(line: &str, marks: &[usize], text: &mut String, moved: &mut Vec<Range<usize>>) {
    let mut cut = false;
    // The space stands for the line's end, at which a label may point.
    for (offset, character) in line.char_indices().chain([(line.len(), ' ')]) {
        let nearest = marks.get(marks.partition_point(|mark| mark + MARGIN < offset));
        let keep = line.len() <= LONG_LINE || nearest.is_some_and(|mark| *mark <= offset + MARGIN);
        let start = text.len();
        if keep {
            text.push(visible(character));
        } else if !cut {
            text.push('…');
        }
        cut = !keep;
        if marks.binary_search(&offset).is_ok() {
            moved.push(start..text.len());
        }
    }
}

/// `text` without the characters that would move the cursor, change colours or reverse the direction of writing.
pub fn printable(text: &str) -> String {
    text.chars().map(|character| if character == '\n' { character } else { visible(character) }).collect()
}

fn visible(character: char) -> char {
    const CONTROL_PICTURES: u32 = 0x2400;
    match character {
        '\t' => character,
        '\0'..' ' => char::from_u32(CONTROL_PICTURES + u32::from(character)).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}
