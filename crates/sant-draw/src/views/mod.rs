//! The things that can be drawn.

mod activities;
mod fault_tree;
mod logic;
mod net;
mod parts;
mod states;
mod template;
mod tree;
mod uses;

pub use fault_tree::fault_trees;
pub use net::{Extent, net};
pub use parts::find_part;
pub use states::states;
pub use template::template;
pub use tree::tree;

use crate::diagram::{Node, Shape};

/// A place whose initial marking is `initial`, which stands inside it if it is short, and else below.
fn place(name: &str, initial: &str, is_extended: bool) -> Node {
    let is_empty = matches!(initial, "" | "0" | "0.0" | "false");
    let fits = initial.chars().count() <= if is_extended { 3 } else { 4 };
    let (content, note) = if is_empty {
        ("", String::new())
    } else if fits {
        (initial, String::new())
    } else {
        ("", format!("= {initial}"))
    };
    Node { is_start: !is_empty, ..Node::new(Shape::Place { content: content.into(), is_extended }, name, &note) }
}

/// The label of an arc. That of a plain one, which moves one token, is left out.
fn arc_label(label: &str) -> &str {
    if matches!(label, "-1" | "+1") { "" } else { label }
}

/// The probabilities of an activity's cases: on one line if they are short, and else each on its own.
fn cases_note(probabilities: &[String]) -> String {
    const SHORT: usize = 10;
    if probabilities.iter().all(|text| text.chars().count() <= SHORT) || probabilities.len() == 1 {
        return format!("\ncases {}", probabilities.join(", "));
    }
    probabilities.iter().zip(1..).map(|(text, case)| format!("\ncase {case}: {text}")).collect()
}
