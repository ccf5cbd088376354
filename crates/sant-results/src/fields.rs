//! How the fields that serde has no ready form for are stored.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Real(#[serde(with = "sant_net::real")] f64);

pub mod optional_real {
    use super::*;

    pub fn serialize<S: Serializer>(x: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
        x.map(Real).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
        Ok(Option::<Real>::deserialize(deserializer)?.map(|x| x.0))
    }
}

pub mod real_pair {
    use super::*;

    pub fn serialize<S: Serializer>(pair: &Option<[f64; 2]>, serializer: S) -> Result<S::Ok, S::Error> {
        pair.map(|pair| pair.map(Real)).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 2]>, D::Error> {
        Ok(Option::<[Real; 2]>::deserialize(deserializer)?.map(|pair| pair.map(|x| x.0)))
    }
}

/// Named values as a map that keeps their order.
pub mod pairs {
    use indexmap::IndexMap;

    use super::*;
    use crate::Value;

    pub fn serialize<S: Serializer>(pairs: &[(String, Value)], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(String, Value)>, D::Error> {
        Ok(IndexMap::<String, Value>::deserialize(deserializer)?.into_iter().collect())
    }
}
