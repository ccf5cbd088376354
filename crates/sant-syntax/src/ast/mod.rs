//! The syntax tree. Names are unresolved and nothing has a type yet.
//!
//! Expressions lie in the file's [`Exprs`]. Flat chains (`a + b + c`, `else if`) are one node, and the parser refuses
//! nesting past [`sant_diagnostics::Limit::Nesting`], so a recursive walk is safe.

mod activity;
mod expr;
mod item;
mod types;

pub use activity::*;
pub use expr::*;
pub use item::*;
use sant_diagnostics::Span;
pub use types::*;

/// A name, without its backticks. Two spellings of one identifier (`µ` and `μ`) have the same text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// The `///` lines before something, without the slashes and one space, joined by `\n`.
pub type Doc = Option<String>;

/// A parsed file.
#[derive(Clone, Debug, Default)]
pub struct File {
    /// The comment that opens the file, if a blank line sets it apart from the first item.
    pub doc: Doc,
    pub items: Vec<Item>,
    pub exprs: Exprs,
}
