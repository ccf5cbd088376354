//! HTML in which users' text stays text: a string becomes markup only by being escaped.

use sant_diagnostics::markup::escaped;

/// A table has this many rows at most.
const MOST_ROWS: usize = 5_000;

#[derive(Clone, Debug, Default)]
pub struct Html(String);

impl Html {
    pub fn text(text: impl AsRef<str>) -> Html {
        Html(escaped(text.as_ref()))
    }

    /// A picture that santc has drawn, whose texts are escaped already.
    pub fn svg(picture: String) -> Html {
        Html(picture)
    }

    /// This within an element, whose opening `tag` may have attributes.
    pub fn within(self, tag: &'static str) -> Html {
        let name = tag.split(' ').next().unwrap_or(tag);
        Html(format!("<{tag}>{}</{name}>{}", self.0, if matches!(name, "td" | "th" | "code") { "" } else { "\n" }))
    }

    pub fn into_string(self) -> String {
        self.0
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Html(parts.into_iter().map(|part| part.0).collect())
    }
}

pub fn element(tag: &'static str, text: impl AsRef<str>) -> Html {
    Html::text(text).within(tag)
}

/// A table under `title`, or nothing if it has no rows. Each row is a list of cells.
pub fn table(title: &str, headings: &[&str], rows: impl IntoIterator<Item = Vec<Html>>) -> Html {
    let mut rows = rows.into_iter().map(|cells| Html::from_iter(cells).within("tr")).peekable();
    if rows.peek().is_none() {
        return Html::default();
    }
    let head = headings.iter().map(|heading| element("th", heading)).collect::<Html>().within("tr").within("thead");
    let body = rows.by_ref().take(MOST_ROWS).collect::<Html>().within("tbody");
    let more = Some(rows.count())
        .filter(|more| *more > 0)
        .map(|more| element("p", format!("{more} more rows are left out; `--format csv` gives them all.")));
    let table = Html::from_iter([head, body]).within("table").within("div class=\"scroll\"");
    [element("h3", title), table].into_iter().chain(more).collect()
}
