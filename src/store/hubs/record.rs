//! What a table keeps for one node, and the pages that hold those records.

use bincode::{Decode, Encode};
use byteorder::{LittleEndian, ReadBytesExt};

use super::row::{EVERYONE, HubRow, Level};

/// The bits of a record's first byte. The low five count the entries of a solved row.
const HAS_SOLVED_ROW: u8 = 1 << 5;
const HAS_DERIVED_ROW: u8 = 1 << 6;
const HAS_DEFECT: u8 = 1 << 7;
/// A page's first node, and its count of nodes.
const PAGE_HEADER_BYTES: usize = 6;

/// The size of a group's number in a solved row.
#[derive(Clone, Copy)]
pub enum GroupWidth {
    /// 255 stands for [`EVERYONE`].
    OneByte,
    TwoBytes,
}

impl GroupWidth {
    fn write(self, group: u16, bytes: &mut Vec<u8>) {
        match self {
            Self::OneByte => bytes.push(group as u8),
            Self::TwoBytes => bytes.extend(group.to_le_bytes()),
        }
    }

    fn read(self, bytes: &mut &[u8]) -> Option<u16> {
        match self {
            Self::OneByte => match bytes.read_u8().ok()? {
                u8::MAX => Some(EVERYONE),
                group => Some(group.into()),
            },
            Self::TwoBytes => bytes.read_u16::<LittleEndian>().ok(),
        }
    }
}

/// Bounds on one group's value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
pub struct GroupRange {
    pub lower: f32,
    pub upper: f32,
}

/// Bounds on a value for each group.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub struct Profile {
    /// Some groups, ascending, each with bounds of its own.
    pub entries: Vec<(u16, GroupRange)>,
    /// The bounds for every other group.
    pub rest: GroupRange,
}

/// A node's values in the graph that the table was made for.
#[derive(Clone, Debug, PartialEq)]
pub enum StoredRow {
    /// Found by the sweeps that made the table.
    Solved(HubRow),
    /// Worked out from its neighbours' rows, before its list changed.
    Derived(Profile),
}

/// What a table keeps for one node.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HubRecord {
    /// Without one, the node's list is as it was, and every node in it has a row.
    pub row: Option<StoredRow>,
    /// By how much its values miss their equation, if its list has changed.
    pub defect: Option<Profile>,
}

/// What an update leaves in one table for a node whose list it changes.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Wear {
    pub node: u32,
    /// Its row, unless it has a solved one.
    pub row: Option<Profile>,
    /// The defect from all its changes so far. It replaces any earlier one.
    pub defect: Profile,
}

impl Profile {
    /// With no more entries than these, a record fits the smallest page.
    pub const ROW_ENTRIES: usize = 12;
    pub const DEFECT_ENTRIES: usize = 8;

    fn is_sound(&self, most_entries: usize) -> bool {
        let is_range = |range: GroupRange| range.lower <= range.upper;
        self.entries.len() <= most_entries
            && self.entries.is_sorted_by(|(a, _), (b, _)| a < b)
            && self.entries.iter().all(|&(_, range)| is_range(range))
            && is_range(self.rest)
    }

    fn write(&self, bytes: &mut Vec<u8>) {
        let write_range = |range: GroupRange, bytes: &mut Vec<u8>| {
            bytes.extend(range.lower.to_le_bytes());
            bytes.extend(range.upper.to_le_bytes());
        };
        bytes.push(self.entries.len() as u8);
        write_range(self.rest, bytes);
        for &(group, range) in &self.entries {
            bytes.extend(group.to_le_bytes());
            write_range(range, bytes);
        }
    }

    fn read(bytes: &mut &[u8], most_entries: usize) -> Option<Self> {
        let read_range = |bytes: &mut &[u8]| {
            let lower = bytes.read_f32::<LittleEndian>().ok()?;
            let upper = bytes.read_f32::<LittleEndian>().ok()?;
            Some(GroupRange { lower, upper })
        };
        let count = bytes.read_u8().ok()?;
        let mut profile = Self {
            entries: Vec::new(),
            rest: read_range(bytes)?,
        };
        for _ in 0..count {
            let group = bytes.read_u16::<LittleEndian>().ok()?;
            profile.entries.push((group, read_range(bytes)?));
        }
        profile.is_sound(most_entries).then_some(profile)
    }
}

impl Wear {
    /// About the most memory that one takes.
    pub const BYTES: usize = 400;

    pub fn is_sound(&self) -> bool {
        self.defect.is_sound(Profile::DEFECT_ENTRIES)
            && self
                .row
                .iter()
                .all(|row| row.is_sound(Profile::ROW_ENTRIES))
    }

    /// A node's record once this has happened to it.
    pub fn applied_to(&self, record: HubRecord) -> HubRecord {
        let row = self.row.clone().map(StoredRow::Derived).or(record.row);
        HubRecord {
            row,
            defect: Some(self.defect.clone()),
        }
    }
}

impl HubRecord {
    /// Appends it. A record with no row and no defect takes no bytes.
    fn write(&self, group_width: GroupWidth, bytes: &mut Vec<u8>) {
        let defect = if self.defect.is_some() { HAS_DEFECT } else { 0 };
        match &self.row {
            None if defect == 0 => {}
            None => bytes.push(defect),
            Some(StoredRow::Derived(row)) => {
                bytes.push(HAS_DERIVED_ROW | defect);
                row.write(bytes);
            }
            Some(StoredRow::Solved(row)) => {
                bytes.push(HAS_SOLVED_ROW | defect | row.entries().count() as u8);
                bytes.extend(row.rest.0.to_le_bytes());
                for (group, level) in row.entries() {
                    group_width.write(group, bytes);
                    bytes.extend(level.0.to_le_bytes());
                }
            }
        }
        self.defect.iter().for_each(|defect| defect.write(bytes));
    }

    fn read(group_width: GroupWidth, mut bytes: &[u8]) -> Option<Self> {
        let mut record = Self::default();
        let Ok(flags) = bytes.read_u8() else {
            return Some(record);
        };
        if flags & HAS_SOLVED_ROW != 0 {
            let mut row = HubRow::default();
            row.rest = Level(bytes.read_u16::<LittleEndian>().ok()?);
            for _ in 0..flags % HAS_SOLVED_ROW {
                let group = group_width.read(&mut bytes)?;
                row.add(group, Level(bytes.read_u16::<LittleEndian>().ok()?));
            }
            record.row = Some(StoredRow::Solved(row));
        } else if flags & HAS_DERIVED_ROW != 0 {
            record.row = Some(StoredRow::Derived(Profile::read(
                &mut bytes,
                Profile::ROW_ENTRIES,
            )?));
        }
        if flags & HAS_DEFECT != 0 {
            record.defect = Some(Profile::read(&mut bytes, Profile::DEFECT_ENTRIES)?);
        }
        bytes.is_empty().then_some(record)
    }
}

/// A page of records in the making: its first node, their lengths, and then the records.
pub struct RecordPage {
    group_width: GroupWidth,
    first: u32,
    lengths: Vec<u8>,
    records: Vec<u8>,
}

impl RecordPage {
    /// The first page of a table.
    pub fn new(group_width: GroupWidth) -> Self {
        Self {
            group_width,
            first: 0,
            lengths: Vec::new(),
            records: Vec::new(),
        }
    }

    /// Adds the next node's record, unless the page would then pass `payload_size`.
    pub fn push(&mut self, record: &HubRecord, payload_size: usize) -> bool {
        let start = self.records.len();
        record.write(self.group_width, &mut self.records);
        let fits = PAGE_HEADER_BYTES + self.lengths.len() + 1 + self.records.len() <= payload_size;
        if fits {
            self.lengths.push((self.records.len() - start) as u8);
        } else {
            self.records.truncate(start);
        }
        fits
    }

    /// Appends the page to `payload`, and begins the next.
    pub fn finish(&mut self, payload: &mut Vec<u8>) {
        payload.extend(self.first.to_le_bytes());
        payload.extend((self.lengths.len() as u16).to_le_bytes());
        self.first += self.lengths.len() as u32;
        payload.append(&mut self.lengths);
        payload.append(&mut self.records);
    }

    /// A node's record, or `None` if the page is malformed or is not that node's.
    pub fn find(mut payload: &[u8], node: u32, group_width: GroupWidth) -> Option<HubRecord> {
        let first = payload.read_u32::<LittleEndian>().ok()?;
        let place = node.checked_sub(first)? as usize;
        let count = payload.read_u16::<LittleEndian>().ok()?;
        let (lengths, records) = payload.split_at_checked(count.into())?;
        let length = usize::from(*lengths.get(place)?);
        let start = lengths[..place]
            .iter()
            .map(|&length| u32::from(length))
            .sum::<u32>() as usize;
        HubRecord::read(group_width, records.get(start..start + length)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_of_every_kind_are_found_again_and_the_largest_fits_the_smallest_page() {
        let range = GroupRange {
            lower: -0.25,
            upper: 0.5,
        };
        let profile = |entries| Profile {
            entries: (0..entries as u16).map(|group| (group, range)).collect(),
            rest: range,
        };
        let mut row = HubRow::default();
        for (group, value) in [(EVERYONE, 0.9), (254, 0.1), (0, 0.01)] {
            row.add(group, Level::above(value));
        }
        let defect = Some(profile(Profile::DEFECT_ENTRIES));
        let largest = HubRecord {
            row: Some(StoredRow::Derived(profile(Profile::ROW_ENTRIES))),
            defect: defect.clone(),
        };
        assert!(RecordPage::new(GroupWidth::TwoBytes).push(&largest, 252));

        let solved = Some(StoredRow::Solved(row));
        let records = [
            HubRecord {
                row: solved.clone(),
                defect: None,
            },
            HubRecord::default(),
            largest,
            HubRecord {
                row: solved,
                defect,
            },
        ];
        for group_width in [GroupWidth::TwoBytes, GroupWidth::OneByte] {
            let mut page = RecordPage::new(group_width);
            assert!(records.iter().all(|record| page.push(record, 1000)));
            let mut payload = Vec::new();
            page.finish(&mut payload);
            let found = (0..5).map_while(|node| RecordPage::find(&payload, node, group_width));
            assert!(found.eq(records.iter().cloned()));
        }
    }
}
