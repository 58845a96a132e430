//! Arrow's IPC files and streams, and so Feather. The chosen columns of one batch are in memory at
//! a time, with their dictionaries.

mod column;
mod messages;

use self::column::{Column, Stored};
use self::messages::{Batch, Failure, Field, Kind, Message, Messages, Outcome, Place};
use super::records::{Head, Records};
use crate::error::Result;
use crate::input::bytes::region::Region;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::table::hive::Location;

pub fn read(
    file: Unwrapped,
    location: Location<'_>,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let region = file.seekable(collector.context)?;
    read_table(&region, location, collector).map_err(|failure| match failure {
        Failure::Ours(error) => error,
        Failure::Damage(detail) => {
            collector.error(None, format!("the Arrow file is cut short or damaged: {detail}"))
        }
    })
}

fn read_table(
    region: &Region,
    location: Location<'_>,
    collector: &mut Collector<'_>,
) -> Outcome<Reading> {
    let (schema, _) = Messages::open(region)?;
    let mut head = Head::new(schema.fields.iter().map(|field| field.name.clone()).collect());
    head.describe_index(&schema.description);
    let (wanted, mut samples) = (head.wanted(), Vec::new());
    for field in &schema.fields {
        let mut sample = Vec::new();
        // A column that is too large or damaged stops the read only if it is chosen.
        let outcome = each_batch(region, &[field], true, collector, |readers, rows, _| {
            let rows = 0..rows.min(wanted - sample.len());
            sample.extend(rows.map(|row| readers[0].cell(row).sample()));
            Ok(sample.len() < wanted)
        });
        if let Err(Failure::Ours(error)) = outcome {
            return Err(error.into());
        }
        samples.push(sample);
    }
    let constants = head.add_columns(samples, location, collector);
    let mut records = Records::open(head, collector)?;
    let mut chosen = records.columns();
    chosen.retain(|&column| column < schema.fields.len());
    chosen.sort_unstable();
    chosen.dedup();
    let fields: Vec<_> = chosen.iter().map(|&column| &schema.fields[column]).collect();
    if let Some(field) = fields.iter().find(|field| field.kind == Kind::Other) {
        let message = format!(
            "the column {:?} holds neither text nor plain numbers; pass --columns",
            field.name
        );
        return Err(collector.error(None, message).into());
    }
    each_batch(region, &fields, false, collector, |readers, rows, collector| {
        for row in 0..rows {
            let cell = |column| match chosen.binary_search(&column) {
                Ok(index) => readers[index].cell(row),
                Err(_) => Cell::Text(constants[column - schema.fields.len()].as_str().into()),
            };
            records.add(cell, collector)?;
        }
        Ok(true)
    })?;
    collector.context.progress.advance(region.size)?;
    Ok(records.finish("Arrow", collector)?)
}

/// A column in the current batch.
#[derive(Default)]
struct Reader {
    values: Option<Column>,
    /// The parts of its dictionary, if the values index one, each with its first index.
    dictionary: Option<Vec<(u64, Column)>>,
    dictionary_size: u64,
}

impl Reader {
    fn cell(&self, row: usize) -> Cell<'_> {
        let cell = self.values.as_ref().map_or(Cell::Null, |values| values.cell(row));
        let Some(parts) = self.dictionary.as_ref().filter(|_| cell != Cell::Null) else {
            return cell;
        };
        let find = |index: u64| {
            let (first, part) = parts[..parts.partition_point(|it| it.0 <= index)].last()?;
            (index - first < part.rows as u64).then(|| part.cell((index - first) as usize))
        };
        cell.integer().and_then(find).unwrap_or(Cell::Unfit)
    }
}

/// Loads the `fields` of one batch after another, for as long as `take` asks for more.
fn each_batch<'c>(
    region: &Region,
    fields: &[&Field],
    is_sample: bool,
    collector: &mut Collector<'c>,
    mut take: impl FnMut(&[Reader], usize, &mut Collector<'c>) -> Result<bool>,
) -> Outcome<()> {
    let (_, mut messages) = Messages::open(region)?;
    let mut readers: Vec<Reader> = fields.iter().map(|_| Reader::default()).collect();
    let reserve = |readers: &[Reader], more: u64, collector: &mut Collector<'_>| -> Outcome<()> {
        let bytes = readers.iter().map(|it| it.dictionary_size).fold(more, u64::saturating_add);
        if is_sample && bytes > collector.context.most_memory() {
            return Err("a batch is too large".into());
        }
        Ok(collector.reserve("a batch of the Arrow table", bytes)?)
    };
    while let Some(message) = messages.next()? {
        collector.context.progress.check()?;
        readers.iter_mut().for_each(|reader| reader.values = None);
        match message {
            Message::Schema(_) => return Err("it has a second schema".into()),
            Message::Dictionary(id, is_delta, batch) => {
                for (index, field) in fields.iter().enumerate() {
                    if field.dictionary.is_some_and(|(other, _)| other == id) {
                        if !is_delta {
                            readers[index] = Reader::default();
                        }
                        let stored = Stored::find(&batch, field.kind, Place::default())?;
                        reserve(&readers, stored.size(), collector)?;
                        readers[index].dictionary_size += stored.size();
                        let parts = readers[index].dictionary.get_or_insert_default();
                        let first =
                            parts.last().map_or(0, |it| it.0.saturating_add(it.1.rows as u64));
                        parts.push((first, stored.load()?));
                    }
                }
            }
            Message::Rows(batch) => {
                let stored =
                    fields.iter().map(|field| find(&batch, field)).collect::<Outcome<Vec<_>>>()?;
                reserve(
                    &readers,
                    stored.iter().map(Stored::size).fold(0, u64::saturating_add),
                    collector,
                )?;
                for ((reader, stored), field) in readers.iter_mut().zip(stored).zip(fields) {
                    reader.values = Some(stored.load()?);
                    if field.dictionary.is_some() {
                        reader.dictionary.get_or_insert_default();
                    }
                }
                if !take(&readers, batch.rows, collector)? {
                    break;
                }
            }
        }
    }
    Ok(())
}

fn find(batch: &Batch, field: &Field) -> Outcome<Stored> {
    Stored::find(batch, field.dictionary.map_or(field.kind, |(_, index)| index), field.place)
}
