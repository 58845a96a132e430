//! The one way from the payload of a graph page to its lists.

use super::codec::decode::Decoder;
use super::list::{Lens, Lists};
use super::{PageCost, PageId};

/// All that it takes to decode the lists of one direction.
pub struct Coding {
    pub cost: PageCost,
}

impl Coding {
    /// Fills `lists` from the payload of `page`. `None` means that the page is malformed.
    pub fn decode(
        &self,
        decoder: &mut Decoder,
        _page: PageId,
        payload: &[u8],
        lens: &Lens,
        lists: &mut Lists,
    ) -> Option<()> {
        decoder.read_stored(&self.cost, payload, lists)?;
        lists.weigh(lens);
        Some(())
    }
}
