//! The words in which a plot names a parameter or a measure.

use serde::{Deserialize, Serialize};

/// The first sentence of the `///` comment of a parameter or a measure.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Label {
    /// The model's name.
    pub model: String,
    /// The name of the parameter or the measure.
    pub name: String,
    /// The sentence, without its full stop.
    pub text: String,
}

impl Label {
    #[doc(hidden)]
    pub fn from_comment(model: &str, name: &str, comment: &str) -> Option<Self> {
        let lines = comment.lines().map(str::trim).skip_while(|line| line.is_empty());
        let paragraph = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
        // A full stop before a small letter or a digit belongs to an abbreviation.
        let starts_sentence =
            |at: &usize| paragraph[at + 2..].starts_with(|next: char| next.is_uppercase() || next == '`');
        let end = paragraph.match_indices(". ").map(|(at, _)| at).find(starts_sentence).unwrap_or(paragraph.len());
        let text = paragraph[..end].trim_end_matches('.').replace('`', "");
        (!text.is_empty()).then(|| Label { model: model.into(), name: name.into(), text })
    }
}

#[cfg(test)]
mod tests {
    use super::Label;

    #[test]
    fn a_label_is_the_first_sentence() {
        let text = |comment| Label::from_comment("M", "x", comment).map(|label| label.text);
        assert_eq!(text("Failures of a `Pump`,\nper hour. It is a guess.").unwrap(), "Failures of a Pump, per hour");
        assert_eq!(text("Max. load (0.5 is usual)\n\nMore.").unwrap(), "Max. load (0.5 is usual)");
        assert_eq!(text(" "), None);
    }
}
