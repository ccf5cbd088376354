//! Other tools' files, imported and solved through the `sant` library. The fixtures have the shape that those tools
//! write. Expected values are closed forms, or what g++, GreatSPN, SCRAM or Storm gives.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod coloured;
mod galileo;
mod greatspn;
mod mobius;
mod open_psa;
mod pnml;
mod sandbox;
mod symmetric;
mod timenet;
mod xml;
