//! Reads the entries of a request. R has checked the user's input, so a missing or mistyped entry
//! is a bug in this package and panics.

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use std::ops::Range;

/// Ends the call on a name that no arm of a `match` knows, so that none becomes a default.
pub fn unknown(entry: &str, name: &str) -> ! {
    panic!("`{entry}` is \"{name}\", which the core does not know")
}

pub struct Input(Vec<(&'static str, Robj)>);

impl Input {
    pub fn new(list: &Robj) -> Self {
        Self(
            list.as_list()
                .expect("a request is a list")
                .iter()
                .collect(),
        )
    }

    pub fn optional(&self, name: &str) -> Option<&Robj> {
        let entry = self.0.iter().find(|(key, _)| *key == name);
        entry
            .map(|(_, value)| value)
            .filter(|value| !value.is_null())
    }

    fn read<'a, T>(&'a self, name: &str, convert: impl Fn(&'a Robj) -> Option<T>) -> T {
        let value = self.optional(name).and_then(convert);
        value.unwrap_or_else(|| panic!("`{name}` is missing or of the wrong type"))
    }

    // The slices point into the request, which R keeps alive for the whole call.
    pub fn numbers<'a>(&self, name: &str) -> &'a [f64] {
        self.read(name, |value| value.as_typed_slice())
    }

    pub fn optional_numbers<'a>(&self, name: &str) -> Option<&'a [f64]> {
        self.optional(name).map(|_| self.numbers(name))
    }

    pub fn logicals<'a>(&'a self, name: &str) -> &'a [i32] {
        let values = self.read(name, |value| value.as_logical_slice());
        // SAFETY: R stores a logical as an `i32`, which `Rbool` wraps transparently.
        unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
    }

    pub fn number(&self, name: &str) -> f64 {
        self.read(name, |value| {
            value.as_real().or(value.as_integer().map(f64::from))
        })
    }

    pub fn count(&self, name: &str) -> usize {
        self.number(name) as usize
    }

    pub fn flag(&self, name: &str) -> bool {
        self.read(name, |value| value.as_bool())
    }

    pub fn text<'a>(&self, name: &str) -> &'a str {
        self.read(name, |value| value.as_str())
    }

    /// R's positions, counted from zero.
    pub fn positions(&self, name: &str) -> Vec<usize> {
        let values = self.read(name, |value| value.as_integer_slice());
        values
            .iter()
            .map(|&position| position as usize - 1)
            .collect()
    }

    /// The items `from` to `to`, inclusive in R.
    pub fn range(&self) -> Range<usize> {
        self.count("from") - 1..self.count("to")
    }

    pub fn items(&self, name: &str) -> Vec<Robj> {
        self.read(name, |value| value.as_list()).values().collect()
    }

    pub fn records(&self, name: &str) -> Vec<Self> {
        self.items(name).iter().map(Self::new).collect()
    }

    pub fn vectors<'a>(&self, name: &str) -> Vec<&'a [f64]> {
        let numbers = |item: &Robj| item.as_typed_slice().expect("a list of numeric vectors");
        self.items(name).iter().map(numbers).collect()
    }
}
