//! What a shard of one simulation observed. Only the simulator knows its fields, so here it is a tree of values.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// `untagged` makes serde buffer the tree, which is the one way in which RON tells the names of enum variants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Statistics {
    Tree(serde_json::Value),
}

impl Statistics {
    pub fn pack(observed: &impl Serialize) -> serde_json::Result<Self> {
        serde_json::to_value(observed).map(Statistics::Tree)
    }

    pub fn unpack<T: DeserializeOwned>(self) -> serde_json::Result<T> {
        let Statistics::Tree(tree) = self;
        serde_json::from_value(tree)
    }
}
