//! Builds the lists that go back to R. NaN becomes NA.

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use extendr_ffi::{Rf_allocVector, SEXPTYPE};
use metainfluence_core::column::Column;

pub trait ToR {
    fn to_r(self) -> Robj;
}

/// A named list of anything that is [`ToR`].
macro_rules! record {
    ($($name:ident = $value:expr),* $(,)?) => {
        extendr_api::Robj::from(
            extendr_api::List::from_names_and_values(
                [$(stringify!($name)),*],
                [$($crate::output::ToR::to_r($value)),*],
            )
            .expect("as many names as values"),
        )
    };
}
pub(crate) use record;

/// A new R vector with its entries not yet written, and those entries.
fn allocate<'a, T>(
    kind: SEXPTYPE,
    length: usize,
    data: impl Fn(&mut Robj) -> Option<*mut T>,
) -> (Robj, &'a mut [T]) {
    // SAFETY: this runs on R's thread, and the caller writes every entry while it holds the vector.
    unsafe {
        let mut vector = Robj::from_sexp(Rf_allocVector(kind, length as isize));
        let entries = match data(&mut vector).filter(|_| length > 0) {
            Some(start) => std::slice::from_raw_parts_mut(start, length),
            None => &mut [],
        };
        prefer_huge_pages(entries);
        (vector, entries)
    }
}

pub fn allocate_numbers<'a>(length: usize) -> (Robj, &'a mut [f64]) {
    allocate(SEXPTYPE::REALSXP, length, |v| {
        Some(v.as_real_slice_mut()?.as_mut_ptr())
    })
}

pub fn allocate_logicals<'a>(length: usize) -> (Robj, &'a mut [i32]) {
    allocate(SEXPTYPE::LGLSXP, length, |v| {
        let values: &mut [Rbool] = v.as_typed_slice_mut()?;
        Some(values.as_mut_ptr().cast())
    })
}

/// Page faults are most of the cost of filling a result of a million rows.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(entries: &mut [T]) {
    const PAGE: usize = 2 << 20;
    let range = entries.as_mut_ptr_range();
    let (start, end) = (
        (range.start as usize).next_multiple_of(PAGE),
        range.end as usize / PAGE * PAGE,
    );
    if start < end {
        // SAFETY: the range lies within the vector, and the advice changes none of its contents.
        unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}

impl ToR for &[f64] {
    fn to_r(self) -> Robj {
        let ((vector, entries), missing) = (allocate_numbers(self.len()), f64::na());
        for (entry, &value) in entries.iter_mut().zip(self) {
            *entry = if value.is_nan() { missing } else { value };
        }
        vector
    }
}

impl ToR for Vec<f64> {
    fn to_r(self) -> Robj {
        self[..].to_r()
    }
}

impl ToR for f64 {
    fn to_r(self) -> Robj {
        [self][..].to_r()
    }
}

impl ToR for Option<f64> {
    fn to_r(self) -> Robj {
        self.unwrap_or(f64::NAN).to_r()
    }
}

impl ToR for usize {
    fn to_r(self) -> Robj {
        (self as f64).to_r()
    }
}

impl ToR for Column {
    fn to_r(self) -> Robj {
        self.into_vec().to_r()
    }
}

impl ToR for Vec<Column> {
    fn to_r(self) -> Robj {
        list_of(self)
    }
}

/// Positions, which R counts from one.
impl ToR for Vec<usize> {
    fn to_r(self) -> Robj {
        self.into_iter()
            .map(|position| position as i32 + 1)
            .collect_robj()
    }
}

impl ToR for Robj {
    fn to_r(self) -> Robj {
        self
    }
}

pub fn list_of<T: ToR>(items: impl IntoIterator<Item = T>) -> Robj {
    List::from_values(items.into_iter().map(ToR::to_r).collect::<Vec<_>>()).into()
}

/// One number for each item.
pub fn numbers<T>(items: impl IntoIterator<Item = T>, number: impl FnMut(T) -> f64) -> Vec<f64> {
    items.into_iter().map(number).collect()
}
