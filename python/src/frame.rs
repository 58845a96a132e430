//! Python's tables, as the library's choice of columns sees them.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString};
use rwdisk::Result;
use rwdisk::input::{Cell, Frame, FrameRows};

use crate::call::Caller;
use crate::options::Value;

/// `rwdisk._frames.Frame`.
#[derive(FromPyObject)]
pub struct Table {
    names: Vec<String>,
    index: Vec<usize>,
    is_edge_index: bool,
    head: Py<PyAny>,
    rows: Py<PyAny>,
}

/// Is shown each cell that is an edge's end.
pub type EndObserver = Arc<dyn Fn(&Cell<'_>) + Send + Sync>;

/// A table that the library reads through the calling thread.
pub struct PythonFrame {
    table: Arc<Table>,
    caller: Caller,
    observe_end: EndObserver,
}

impl PythonFrame {
    pub fn new(table: Table, caller: &Caller, observe_end: EndObserver) -> Self {
        Self {
            table: Arc::new(table),
            caller: caller.clone(),
            observe_end,
        }
    }

    fn stream(
        &self,
        observe_end: EndObserver,
        call: impl FnOnce(Python<'_>, &Table) -> PyResult<Py<PyAny>> + Send + 'static,
    ) -> Result<FrameRows> {
        let table = self.table.clone();
        let rows = self
            .caller
            .wait(move |py| Ok(call(py, &table)?.bind(py).try_iter()?.unbind()))?;
        Ok(Box::new(self.caller.stream(rows, move |row| {
            let cells = row
                .try_iter()?
                .map(|value| cell(&value?))
                .collect::<PyResult<Vec<_>>>()?;
            cells.iter().take(2).for_each(&*observe_end);
            Ok(cells)
        })))
    }
}

impl Frame for PythonFrame {
    fn header(&self) -> (Vec<String>, Vec<usize>) {
        (self.table.names.clone(), self.table.index.clone())
    }

    fn is_edge_index(&self) -> bool {
        self.table.is_edge_index
    }

    fn head(&mut self, count: usize) -> Result<FrameRows> {
        self.stream(Arc::new(|_| {}), move |py, table| {
            table.head.call1(py, (count,))
        })
    }

    fn rows(&mut self, columns: Vec<usize>) -> Result<FrameRows> {
        self.stream(self.observe_end.clone(), move |py, table| {
            table.rows.call1(py, (columns,))
        })
    }
}

/// A value, spelled as it would be from Parquet.
fn cell(value: &Value<'_>) -> PyResult<Cell<'static>> {
    let text = |value: &Value<'_>| Ok(Cell::Text(value.str()?.to_str()?.to_owned().into()));
    if let Ok(text) = value.cast::<PyString>() {
        return Ok(text
            .to_str()
            .map_or(Cell::Unfit, |text| Cell::Text(text.to_owned().into())));
    } else if let Ok(float) = value.cast::<PyFloat>() {
        return Ok(Cell::Float(float.value()));
    } else if let Ok(integer) = value.extract() {
        return Ok(Cell::Exact(integer, 0));
    } else if let Ok(bytes) = value.cast::<PyBytes>() {
        let decoded = String::from_utf8(bytes.as_bytes().to_vec());
        return Ok(decoded.map_or(Cell::Unfit, |text| Cell::Text(text.into())));
    }
    match value.get_type().name()?.to_str()? {
        "NoneType" | "NAType" | "NaTType" => Ok(Cell::Null),
        "Decimal" | "UUID" => text(value),
        _ if value.is_instance_of::<PyInt>() => text(value),
        _ if value.hasattr("isoformat")? => text(value),
        _ => Ok(value.extract().map_or(Cell::Unfit, Cell::Float)),
    }
}
