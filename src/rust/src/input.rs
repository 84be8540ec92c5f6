//! Reads the entries of a request. R has checked the user's input, so a missing or mistyped entry
//! is a bug in this package and panics.

use crate::session::Node;
use std::ops::Range;

/// Ends the call on a name that no arm of a `match` knows, so that none becomes a default.
pub fn unknown(entry: &str, name: &str) -> ! {
    panic!("`{entry}` is \"{name}\", which the core does not know")
}

/// A named list. Of two entries with one name, the first counts.
#[derive(Clone, Copy)]
pub struct Input<'a>(pub &'a [Node<'a>]);

fn only<T: Copy>(values: &[T]) -> Option<T> {
    (values.len() == 1).then(|| values[0])
}

impl<'a> Input<'a> {
    pub fn new(list: &Node<'a>) -> Self {
        Self(list.items().expect("a request is a list"))
    }

    pub fn optional(&self, name: &str) -> Option<&'a Node<'a>> {
        let entry = self.0.iter().find(|node| node.is_named(name));
        entry.filter(|node| !node.is_null())
    }

    pub fn read<T>(&self, name: &str, convert: impl Fn(&Node<'a>) -> Option<T>) -> T {
        let value = self.optional(name).and_then(convert);
        value.unwrap_or_else(|| panic!("`{name}` is missing or of the wrong type"))
    }

    pub fn numbers(&self, name: &str) -> &'a [f64] {
        self.read(name, Node::numbers)
    }

    pub fn optional_numbers(&self, name: &str) -> Option<&'a [f64]> {
        self.optional(name).map(|_| self.numbers(name))
    }

    pub fn logicals(&self, name: &str) -> &'a [i32] {
        self.read(name, Node::logicals)
    }

    pub fn number(&self, name: &str) -> f64 {
        self.read(name, |node| match node.integers() {
            Some(values) => only(values).filter(|&v| v != i32::MIN).map(f64::from),
            None => only(node.numbers()?).filter(|v| !v.is_nan()),
        })
    }

    pub fn count(&self, name: &str) -> usize {
        self.number(name) as usize
    }

    pub fn flag(&self, name: &str) -> bool {
        self.read(name, |node| {
            only(node.logicals()?).filter(|&v| v != i32::MIN)
        }) != 0
    }

    pub fn text(&self, name: &str) -> &'a str {
        self.read(name, Node::text)
    }

    /// R's positions, counted from zero.
    pub fn positions(&self, name: &str) -> Vec<usize> {
        let values = self.read(name, Node::integers).iter();
        values.map(|&position| position as usize - 1).collect()
    }

    /// The items `from` to `to`, inclusive in R.
    pub fn range(&self) -> Range<usize> {
        self.count("from") - 1..self.count("to")
    }

    pub fn records(&self, name: &str) -> Vec<Self> {
        self.read(name, Node::items).iter().map(Self::new).collect()
    }

    pub fn vectors(&self, name: &str) -> Vec<&'a [f64]> {
        self.read(name, |list| {
            list.items()?.iter().map(Node::numbers).collect()
        })
    }
}
