//! The one way from the payload of a graph page to its lists.

use std::sync::Arc;

use super::list::{LayerView, PageLists};
use crate::store::codec::decode::ListDecoder;
use crate::store::log::pending::PendingChanges;
use crate::store::{PageCost, PageId};

/// All that it takes to decode the lists of one direction.
#[derive(Clone)]
pub struct PageDecoder {
    pub cost: PageCost,
    pub pending: Arc<PendingChanges>,
    /// The page after the stored lists. It stands for the new nodes' lists, whatever its payload.
    pub new_page: PageId,
    /// All the lists, of a graph that is held in memory and has no other page.
    pub held: Option<Arc<PageLists>>,
}

impl PageDecoder {
    /// Fills `lists` from the payload of `page` and the pending changes, and applies the layer
    /// view. `None` means that the page is malformed.
    pub fn decode(
        &self,
        decoder: &mut ListDecoder,
        page: PageId,
        payload: &[u8],
        layer_view: &LayerView,
        lists: &mut PageLists,
    ) -> Option<()> {
        if let Some(held) = &self.held {
            *lists = PageLists::clone(held);
        } else {
            if page == self.new_page {
                self.pending.begin_new_page(lists);
            } else {
                decoder.read_stored(&self.cost, payload, lists)?;
            }
            self.pending.patch(&self.cost, lists, &mut decoder.spare)?;
        }
        lists.weigh(layer_view);
        Some(())
    }
}
