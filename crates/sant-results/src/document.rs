//! Results for people as a list of texts and tables, and that list as plain text.

use unicode_width::UnicodeWidthStr;

use crate::Grid;

/// A longer line of text is broken after a comma.
const LONGEST_LINE: usize = 120;

pub enum Block {
    /// Whole lines.
    Text(String),
    Grid(Grid),
}

impl Block {
    pub fn is_empty(&self) -> bool {
        match self {
            Block::Text(text) => text.is_empty(),
            Block::Grid(grid) => grid.rows().len() == 1,
        }
    }
}

pub fn plain(blocks: &[Block]) -> String {
    let text = |block: &Block| match block {
        Block::Text(text) => text.lines().map(|line| wrapped(line).join("\n    ") + "\n").collect(),
        Block::Grid(grid) => grid.text(),
    };
    blocks.iter().map(text).collect::<Vec<String>>().join("\n")
}

/// The pieces of a `line` that may be long. A list within it is kept whole if it fits in a piece of its own.
pub fn wrapped(line: &str) -> Vec<String> {
    const INDENT: usize = 4;
    let mut depth = 0;
    let items = line.split_inclusive(|character| {
        depth += i32::from(character == '[') - i32::from(character == ']');
        character == ',' && depth <= 0
    });
    let items = items.flat_map(|item| match item.width() > LONGEST_LINE - INDENT {
        true => item.split_inclusive(',').collect(),
        false => vec![item],
    });
    let (mut pieces, mut piece) = (Vec::new(), String::new());
    for item in items {
        // A comma without a space after it groups digits.
        if item.starts_with(' ') && !piece.is_empty() && piece.width() + item.width() > LONGEST_LINE - INDENT {
            pieces.push(std::mem::take(&mut piece));
            piece += item.trim_start();
        } else {
            piece += item;
        }
    }
    pieces.push(piece);
    pieces
}
