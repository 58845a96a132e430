use std::io::Read;
use std::sync::Arc;

use parquet::data_type::{
    ByteArray, ByteArrayType, DataType, FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::{expect, read, read_files};

fn column<T: DataType>(group: &mut SerializedRowGroupWriter<'_, Vec<u8>>, values: &[Option<T::T>]) {
    let levels: Vec<i16> = values.iter().map(|value| value.is_some().into()).collect();
    let values: Vec<_> = values.iter().flatten().cloned().collect();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<T>()
        .write_batch(&values, Some(&levels), None)
        .unwrap();
    column.close().unwrap();
}

fn writer(schema: &str) -> SerializedFileWriter<Vec<u8>> {
    let schema = parse_message_type(schema).unwrap();
    let properties = WriterProperties::default();
    SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties)).unwrap()
}

/// A row group for each row of: the weight in hundredths, the target, the source.
fn table(rows: &[(i32, Option<&str>, i64)]) -> Vec<u8> {
    let schema = "message edges {
        optional int32 weight (DECIMAL(9,2)); optional binary dst (UTF8); optional int64 src;
    }";
    let mut writer = writer(schema);
    for &(weight, target, source) in rows {
        let mut group = writer.next_row_group().unwrap();
        column::<Int32Type>(&mut group, &[Some(weight)]);
        column::<ByteArrayType>(&mut group, &[target.map(ByteArray::from)]);
        column::<Int64Type>(&mut group, &[Some(source)]);
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn columns_go_by_their_names_and_types() {
    let bytes = table(&[(150, Some("007"), 7), (25, Some("b"), -1)]);
    expect(read(&bytes, ""), "7-007=1.5 -1-b=0.25 // Parquet");
    expect(
        read(&bytes, "columns:source=weight,target=src"),
        "1.50-7 0.25--1",
    );
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(&bytes[..], Default::default())
        .read_to_end(&mut packed)
        .unwrap();
    expect(read(packed, "unweighted"), "7-007 -1-b // gzip");
}

#[test]
fn nulls_damage_and_huge_pages_are_refused() {
    let bytes = table(&[(100, Some("a"), 1), (100, None, 2)]);
    expect(read(&bytes, ""), "! row 2*target is missing");
    expect(read(&bytes, "skip"), "1-a=1 // skipped 1");
    expect(read(&bytes[..bytes.len() - 3], ""), "! cut short");
    expect(read(table(&[]), ""), "! only a header");
    expect(
        read(table(&[(1, Some(&"x".repeat(3 << 20)), 1)]), ""),
        "! --memory",
    );
}

#[test]
fn dates_are_spelled_as_dates_and_folders_give_columns() {
    let mut writer = writer(
        "message edges {
            optional int32 target (DATE); optional int64 seen (TIMESTAMP(MILLIS,false));
            optional fixed_len_byte_array(2) weight (FLOAT16);
        }",
    );
    let mut group = writer.next_row_group().unwrap();
    column::<Int32Type>(&mut group, &[Some(18263)]);
    column::<Int64Type>(&mut group, &[Some(-1)]);
    column::<FixedLenByteArrayType>(&mut group, &[Some(vec![0x00, 0x3e].into())]);
    group.close().unwrap();
    let bytes = writer.into_inner().unwrap();
    let read = |name, settings| read_files(&[(name, &bytes)], settings);
    expect(
        read("year=1/source=a%2Fb/p", ""),
        "a/b-2020-01-02=1.5 // ignored columns seen, year",
    );
    expect(
        read("p", "columns:source=seen"),
        "1969-12-31 23:59:59.999-2020-01-02=1.5",
    );
    expect(
        read("source=a/p", "columns:weight=seen"),
        "! row 1*not a number",
    );
    expect(
        read("source=__HIVE_DEFAULT_PARTITION__/p", ""),
        "! row 1*source is missing",
    );
}
