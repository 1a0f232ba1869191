//! A column of attributes, which is either in memory or on disk.

use std::borrow::Cow;
use std::sync::Arc;

use crate::cache::Store;
use crate::stored::{ColumnIndex, ROWS_PER_PAGE, StoredValues};
use crate::value::{Value, ValueTypes};

/// One field of a layer, with a value for each feature.
#[derive(Clone, Debug)]
pub struct Column {
    /// The name of the field.
    pub name: String,
    values: Values,
}

#[derive(Clone, Debug)]
enum Values {
    InMemory(Vec<Value>),
    /// The column of a streamed layer.
    OnDisk(Arc<StoredValues>),
}

impl ColumnIndex {
    /// Opens the column that was written to `store`. No values are read until they are needed.
    pub fn open(self, store: &Arc<Store>) -> Column {
        Column { name: self.name.clone(), values: Values::OnDisk(Arc::new(StoredValues::new(self, store.clone()))) }
    }
}

impl Column {
    /// Creates a column in memory, with one value for each feature.
    pub fn new<T: Into<Value>>(name: &str, values: impl IntoIterator<Item = T>) -> Self {
        Self { name: name.to_owned(), values: Values::InMemory(values.into_iter().map(Into::into).collect()) }
    }

    /// Returns the value of one feature, or null if the column is too short.
    ///
    /// For a column on disk, this reads the feature's whole page and keeps it in memory. To go through all the values,
    /// use [`Column::for_each`] or [`Column::page`], which keep nothing.
    pub fn get(&self, feature: usize) -> &Value {
        let value = match &self.values {
            Values::InMemory(values) => values.get(feature),
            Values::OnDisk(stored) => stored.get(feature),
        };
        value.unwrap_or(&Value::Null)
    }

    /// Calls `visit` with the index and the value of each feature.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &Value)) {
        match &self.values {
            Values::InMemory(values) => {
                for (feature, value) in values.iter().enumerate() {
                    visit(feature, value);
                }
            }
            Values::OnDisk(stored) => stored.for_each(visit),
        }
    }

    /// Returns the values of one page of [`ROWS_PER_PAGE`] features.
    /// The last page may be shorter, and later ones are empty.
    pub fn page(&self, page: usize) -> Cow<'_, [Value]> {
        match &self.values {
            Values::InMemory(values) => values.chunks(ROWS_PER_PAGE).nth(page).unwrap_or_default().into(),
            Values::OnDisk(stored) => stored.read_page(page).into(),
        }
    }

    /// Returns a copy of all the values.
    pub fn to_vec(&self) -> Vec<Value> {
        let mut values = Vec::new();
        self.for_each(|_, value| values.push(value.clone()));
        values
    }

    /// Returns the types of value that occur in the column.
    pub fn value_types(&self) -> ValueTypes {
        match &self.values {
            Values::InMemory(values) => values.iter().fold(ValueTypes::default(), ValueTypes::including),
            Values::OnDisk(stored) => stored.value_types(),
        }
    }

    /// Returns whether the column has numbers, and no text.
    pub fn is_numeric(&self) -> bool {
        let types = self.value_types();
        (types.has_integers || types.has_reals) && !types.has_text
    }
}
