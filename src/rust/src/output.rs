//! The results that go back to R. NaN becomes NA.

use crate::session::{missing, Jumped, Object, Request};
use metainfluence_core::column::Column;

pub enum Value {
    Numbers(Vec<f64>),
    /// R counts these from one.
    Positions(Vec<usize>),
    Flags(Vec<bool>),
    Text(String),
    List(Vec<Value>),
    Record(&'static [&'static str], Vec<Value>),
    /// A large result that was written straight into R's memory.
    Made(Object),
}

/// A named list of anything that converts to a [`Value`].
macro_rules! record {
    ($($name:ident = $value:expr),* $(,)?) => {
        $crate::output::Value::Record(
            &[$(stringify!($name)),*],
            vec![$($crate::output::Value::from($value)),*],
        )
    };
}
pub(crate) use record;

fn fill<T, U>(
    (vector, entries): (Object, &mut [U]),
    values: Vec<T>,
    convert: impl Fn(T) -> U,
) -> Object {
    for (entry, value) in entries.iter_mut().zip(values) {
        *entry = convert(value);
    }
    vector
}

fn list(request: &Request, items: Vec<Value>, names: Option<Object>) -> Result<Object, Jumped> {
    let items = items.into_iter().map(|item| item.into_r(request));
    request.list(&items.collect::<Result<Vec<_>, _>>()?, names)
}

impl Value {
    /// Each vector is freed once R has its copy, so the result never exists twice.
    pub fn into_r(self, request: &Request) -> Result<Object, Jumped> {
        Ok(match self {
            Self::Numbers(values) => {
                let missing = missing();
                let convert = |value: f64| if value.is_nan() { missing } else { value };
                fill(request.numbers(values.len())?, values, convert)
            }
            Self::Positions(values) => {
                fill(request.integers(values.len())?, values, |at| at as i32 + 1)
            }
            Self::Flags(values) => fill(request.logicals(values.len())?, values, i32::from),
            Self::Text(text) => request.strings(&[&text])?,
            Self::List(items) => list(request, items, None)?,
            Self::Record(names, items) => list(request, items, Some(request.strings(names)?))?,
            Self::Made(object) => object,
        })
    }
}

macro_rules! convert {
    ($($name:ident: $kind:ty => $value:expr;)*) => {$(
        impl From<$kind> for Value {
            fn from($name: $kind) -> Self {
                $value
            }
        }
    )*};
}

convert! {
    values: Vec<f64> => Self::Numbers(values);
    values: &[f64] => values.to_vec().into();
    value: f64 => vec![value].into();
    value: Option<f64> => value.unwrap_or(f64::NAN).into();
    count: usize => (count as f64).into();
    column: Column => column.into_vec().into();
    columns: Vec<Column> => list_of(columns);
    positions: Vec<usize> => Self::Positions(positions);
    flags: Vec<bool> => Self::Flags(flags);
    text: &str => Self::Text(text.into());
    object: Object => Self::Made(object);
}

pub fn list_of<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Value {
    Value::List(items.into_iter().map(T::into).collect())
}

/// One number for each item.
pub fn numbers<T>(items: impl IntoIterator<Item = T>, number: impl FnMut(T) -> f64) -> Vec<f64> {
    items.into_iter().map(number).collect()
}
