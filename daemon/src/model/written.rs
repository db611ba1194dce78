//! Quantities as people write them in requests and in the configuration.

use std::str::FromStr;

use lempung_soil::quantity::Quantity;
use lempung_soil::unit::QuantityError;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A quantity such as `"24 h"`, which is stored and shown again just as it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Written<Q> {
    text: String,
    pub value: Q,
}

impl<Q: Quantity> FromStr for Written<Q> {
    type Err = QuantityError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self { value: Q::from_base(Q::DIMENSION.parse(text)?), text: text.trim().to_owned() })
    }
}

impl<Q> std::fmt::Display for Written<Q> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl<Q> Serialize for Written<Q> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl<'de, Q: Quantity> Deserialize<'de> for Written<Q> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // A bare number is let through to the parser, whose message says which unit to add.
        let text = match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::String(text) => text,
            other => other.to_string(),
        };
        text.parse().map_err(de::Error::custom)
    }
}
