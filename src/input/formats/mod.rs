//! One reader a format. Each is told what its file is, and hands rows to the collector.
//!
//! | Module | Reads |
//! |---|---|
//! | `list` | Edge lists in text, on several threads |
//! | `adjacency`, `edge_index`, `matrix` | Lists of neighbours, two rows of ends, and dense matrices |
//! | `numbered` | Matrix Market, METIS, DIMACS and Pajek |
//! | `graphs` | GraphML, GEXF, GML and TGF, whose nodes and edges have attributes |
//! | `json`, `numpy`, `parquet`, `arrow`, `workbook`, `rdf` | The formats that they are named for |
//! | `caller` | Edges and tables in the caller's memory |
//!
//! Tables with typed columns share `records`. A reader that needs a heavy library is behind a
//! feature.

pub mod adjacency;
#[cfg(feature = "arrow")]
mod arrow;
pub mod caller;
pub mod edge_index;
pub mod graphs;
pub mod json;
pub mod list;
pub mod matrix;
pub mod numbered;
#[cfg(feature = "numpy")]
mod numpy;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "rdf")]
mod rdf;
mod records;
#[cfg(feature = "workbooks")]
mod workbook;

#[cfg(feature = "arrow")]
pub use self::arrow::read as arrow;
#[cfg(feature = "numpy")]
pub use self::numpy::{read_array as npy, read_bundle as npz};
#[cfg(feature = "parquet")]
pub use self::parquet::read as parquet;
#[cfg(feature = "rdf")]
pub use self::rdf::read as rdf;
#[cfg(feature = "workbooks")]
pub use self::workbook::sheets;

/// Stands in for a reader in a build without its feature.
macro_rules! absent {
    ($feature:literal, $what:literal, $name:ident($($argument:ty),* $(,)?) -> $output:ty) => {
        #[cfg(not(feature = $feature))]
        pub fn $name(
            $(_: $argument,)*
            collector: &mut super::collect::collector::Collector<'_>,
        ) -> crate::error::Result<$output> {
            let message = concat!("reading ", $what, " needs a build with the feature `", $feature, "`");
            Err(collector.error(None, message))
        }
    };
}

absent!(
    "arrow",
    "Arrow",
    arrow(
        super::bytes::unwrap::Unwrapped,
        super::table::hive::Location<'_>,
    ) -> super::summary::Reading
);
absent!(
    "parquet",
    "Parquet",
    parquet(
        super::bytes::unwrap::Unwrapped,
        super::table::hive::Location<'_>,
    ) -> super::summary::Reading
);
absent!("numpy", "NumPy's arrays", npy(super::bytes::unwrap::Unwrapped) -> super::summary::Reading);
absent!("numpy", "NumPy's arrays", npz(
    &[super::bytes::archive::ArchiveMember], &[String]
) -> super::summary::Reading);
absent!("rdf", "RDF", rdf(
    &mut super::text::lines::LineReader, super::options::InputFormat
) -> super::summary::Reading);
absent!("workbooks", "a workbook", sheets(
    super::bytes::region::FileRegion, &[super::bytes::archive::ArchiveMember], &[String]
) -> Vec<super::text::grid::SheetText>);
