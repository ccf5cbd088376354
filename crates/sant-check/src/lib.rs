//! The checker: it loads a file's modules, resolves names and types each template once, without arguments.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod builtins;
mod checker;
pub mod codes;
mod declare;
pub mod hir;
mod law;
mod lint;
mod load;
mod program;
mod symbols;
mod tables;
mod ty;
mod types;
mod units;

pub use checker::check;
pub use law::Law;
pub use load::{Loader, NoFiles, std_files};
pub use program::{Definition, DefinitionId, DefinitionKind, Parameter, Program, Snapshot, Template, TemplateId, Test};
pub use symbols::{Symbol, SymbolKind};
pub use tables::tables_in;
pub use ty::{Dependence, Named, Ty};
pub use types::{TypeDeclaration, TypeEntry, TypeId, TypeKind};
pub use units::Units;
