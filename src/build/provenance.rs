//! What a store remembers of how its input was read, so that an update gives the graph that a build
//! of all the rows would. `docs/format.md` lists the fields.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::repeats::Duplicates;
use crate::error::Result;
use crate::input::{Conventions, EdgeBatch, NameRef};
use crate::store::StoreFile;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// The direction that the user gave.
    pub directed: Option<bool>,
    /// The direction that the files declared.
    pub declared: Option<bool>,
    /// The rule for repeats that the user gave.
    pub duplicates: Option<Duplicates>,
    /// Whether every edge was listed from both ends, and counted once.
    pub mirrored: bool,
    /// The [`balance`] of all the rows.
    pub balance: u64,
    pub conventions: Conventions,
    /// Whether a node stays when it loses its last edge.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keeps_nodes: bool,
    /// Whether the store was created for layers. It may have none yet.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub layered: bool,
    /// Whether it was created empty and has had no edges yet. The first are read as a build would.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub awaits_input: bool,
}

impl Provenance {
    /// `None` if the store was built in a format that had no such record.
    pub fn of(store: &StoreFile) -> Result<Option<Self>> {
        let json = &store.metadata.provenance;
        if json.is_empty() {
            return Ok(None);
        }
        let mut provenance: Self = serde_json::from_str(json)
            .map_err(|_| store.damaged("the record of its input is malformed"))?;
        provenance.balance = provenance.balance.wrapping_add(store.pending_balance());
        Ok(Some(provenance))
    }

    pub fn to_json(&self) -> Arc<str> {
        serde_json::to_string(self).unwrap_or_default().into()
    }
}

/// A sum of hashes of a batch's weighted rows, in which `a b w` and `b a w` cancel. Over any number
/// of batches it is 0 if every row has a mirror image, and otherwise only by a chance of about
/// 2⁻⁶⁰.
pub fn balance(batch: &EdgeBatch) -> u64 {
    let mut hashes = batch.names.iter().map(|name| match name {
        NameRef::Text(text) => match NameRef::new(text) {
            NameRef::Integer(number) => xxh3_64(&number.to_le_bytes()),
            NameRef::Text(text) => xxh3_64(text.as_bytes()),
        },
        NameRef::Integer(number) => xxh3_64(&number.to_le_bytes()),
    });
    let mut sum = 0u64;
    for &weight in &batch.weights {
        let Some((source, target)) = hashes.next().zip(hashes.next()) else {
            break;
        };
        let edge = source.wrapping_add(target) ^ u64::from((weight as f32).to_bits());
        let term = source
            .wrapping_sub(target)
            .wrapping_mul(xxh3_64(&edge.to_le_bytes()) | 1);
        sum = sum.wrapping_add(term);
    }
    sum
}
