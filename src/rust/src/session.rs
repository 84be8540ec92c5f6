//! All that Rust asks of R. Each request goes through `src/shim.c`, which holds R's long jumps back
//! until Rust has returned. No other file may call R, or make an `Robj`.

use extendr_api::{GetSexp, Robj};
use extendr_ffi::{R_ExternalPtrAddr, R_NaReal, R_NilValue, SEXP, SEXPTYPE, TYPEOF};
use std::ffi::{c_char, c_int, c_void, CStr, CString};
use std::marker::PhantomData;
use std::ptr::{null, null_mut};

/// The shim's record of one call.
#[repr(C)]
struct Call([u8; 0]);

// Rust never looks behind a `SEXP`.
#[allow(improper_ctypes)]
extern "C" {
    fn metainfluence_request(call: *mut Call) -> *const Node<'static>;
    fn metainfluence_answer(call: *mut Call, result: SEXP);
    fn metainfluence_poll(call: *mut Call, share: f64) -> bool;
    fn metainfluence_vector(
        call: *mut Call,
        kind: c_int,
        length: usize,
        items: *const c_void,
        names: SEXP,
        data: *mut *mut c_void,
    ) -> SEXP;
    fn metainfluence_shape(call: *mut Call, vector: SEXP, dim: SEXP, dimnames: SEXP) -> bool;
}

/// Enters the handle and `NULL` in extendr's table for good. `NULL` goes first, because the table
/// is allocated for the first object, before that is protected.
#[no_mangle]
extern "C" fn metainfluence_hold(handle: SEXP) {
    std::mem::forget(Robj::from(()));
    // SAFETY: the shim passes a protected object.
    std::mem::forget(unsafe { Robj::from_sexp(handle) });
}

/// An R object of the request, which the shim has laid out as plain memory.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Node<'a> {
    name: *const c_char,
    data: *const c_void,
    length: usize,
    object: SEXP,
    kind: c_int,
    lifetime: PhantomData<&'a ()>,
}

// SAFETY: the memory stays as it is for the whole call, and reading it does not call R.
unsafe impl Sync for Node<'_> {}

impl<'a> Node<'a> {
    /// Numbers that stand in for an entry of a request.
    pub fn of_numbers(name: &'a CStr, numbers: &'a [f64]) -> Self {
        Self {
            name: name.as_ptr(),
            data: numbers.as_ptr().cast(),
            length: numbers.len(),
            object: Object::null().0,
            kind: SEXPTYPE::REALSXP as c_int,
            lifetime: PhantomData,
        }
    }

    pub fn is_named(&self, name: &str) -> bool {
        // SAFETY: every node has a name, if only an empty one.
        unsafe { CStr::from_ptr(self.name) }.to_bytes() == name.as_bytes()
    }

    pub fn is_null(&self) -> bool {
        self.kind == SEXPTYPE::NILSXP as c_int
    }

    /// `T` must be the type of the entries of this `kind`.
    unsafe fn entries<T>(&self, kind: SEXPTYPE) -> Option<&'a [T]> {
        (self.kind == kind as c_int).then(|| match self.length {
            0 => &[],
            length => std::slice::from_raw_parts(self.data.cast(), length),
        })
    }

    pub fn numbers(&self) -> Option<&'a [f64]> {
        // SAFETY: here and below, the shim stores entries of this type for this kind.
        unsafe { self.entries(SEXPTYPE::REALSXP) }
    }

    pub fn integers(&self) -> Option<&'a [i32]> {
        unsafe { self.entries(SEXPTYPE::INTSXP) }
    }

    pub fn logicals(&self) -> Option<&'a [i32]> {
        unsafe { self.entries(SEXPTYPE::LGLSXP) }
    }

    pub fn items(&self) -> Option<&'a [Node<'a>]> {
        unsafe { self.entries(SEXPTYPE::VECSXP) }
    }

    pub fn text(&self) -> Option<&'a str> {
        (self.kind == SEXPTYPE::STRSXP as c_int && self.length == 1).then_some(())?;
        unsafe { CStr::from_ptr(self.data.cast()) }.to_str().ok()
    }

    pub fn object(&self) -> Object {
        Object(self.object)
    }
}

/// An R object that stays protected until the call ends.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Object(SEXP);

impl Object {
    pub fn null() -> Self {
        // SAFETY: R sets this once, when it starts.
        Self(unsafe { R_NilValue })
    }
}

/// R's `NA_real_`.
pub fn missing() -> f64 {
    // SAFETY: R sets this once, when it starts.
    unsafe { R_NaReal }
}

/// R wants to leave the call, and will as soon as Rust returns.
pub struct Jumped;

/// The call in progress. It cannot leave R's thread.
pub struct Request(*mut Call);

/// The handle of `enter_core()`. Anything else gives a request that does nothing, because extendr
/// would raise a failure here from within Rust.
impl From<&Robj> for Request {
    fn from(handle: &Robj) -> Self {
        // SAFETY: both functions only read the object, which is protected.
        Self(unsafe {
            match TYPEOF(handle.get()) == SEXPTYPE::EXTPTRSXP {
                true => R_ExternalPtrAddr(handle.get()).cast(),
                false => null_mut(),
            }
        })
    }
}

// SAFETY, for all of this block: a request is only used within `answer`, where its call is alive.
impl Request {
    /// Hands R the result of `work`, which gets the list that R sent.
    pub fn answer(&self, work: impl FnOnce(&Node) -> Result<Object, Jumped>) {
        if !self.0.is_null() {
            if let Ok(result) = work(unsafe { &*metainfluence_request(self.0) }) {
                unsafe { metainfluence_answer(self.0, result.0) };
            }
        }
    }

    /// Lets R show the progress and act on an interrupt, and says whether to go on.
    pub fn poll(&self, share: f64) -> bool {
        unsafe { metainfluence_poll(self.0, share) }
    }

    fn vector(
        &self,
        kind: SEXPTYPE,
        length: usize,
        items: *const c_void,
        names: Option<Object>,
    ) -> Result<(Object, *mut c_void), Jumped> {
        let (names, mut data) = (names.map_or(null_mut(), |names| names.0), null_mut());
        let made =
            unsafe { metainfluence_vector(self.0, kind as c_int, length, items, names, &mut data) };
        (!made.is_null())
            .then_some((Object(made), data))
            .ok_or(Jumped)
    }

    /// A new vector, and its entries, all of which the caller must write.
    fn unwritten<'a, T>(
        &self,
        kind: SEXPTYPE,
        length: usize,
    ) -> Result<(Object, &'a mut [T]), Jumped> {
        let (vector, data) = self.vector(kind, length, null(), None)?;
        let entries = match length {
            0 => &mut [],
            _ => unsafe { std::slice::from_raw_parts_mut(data.cast(), length) },
        };
        Ok((vector, entries))
    }

    /// A virtual machine can take several times as long to supply a huge page for the first time as
    /// the same memory in small ones. This is for results where a session's first call counts.
    pub fn numbers_in_small_pages(&self, length: usize) -> Result<(Object, &mut [f64]), Jumped> {
        self.unwritten(SEXPTYPE::REALSXP, length)
    }

    pub fn numbers(&self, length: usize) -> Result<(Object, &mut [f64]), Jumped> {
        self.unwritten(SEXPTYPE::REALSXP, length).map(in_huge_pages)
    }

    pub fn integers(&self, length: usize) -> Result<(Object, &mut [i32]), Jumped> {
        self.unwritten(SEXPTYPE::INTSXP, length).map(in_huge_pages)
    }

    pub fn logicals(&self, length: usize) -> Result<(Object, &mut [i32]), Jumped> {
        self.unwritten(SEXPTYPE::LGLSXP, length).map(in_huge_pages)
    }

    pub fn strings(&self, texts: &[&str]) -> Result<Object, Jumped> {
        let terminated = |text: &&str| CString::new(text.replace('\0', " ")).unwrap_or_default();
        let texts: Vec<CString> = texts.iter().map(terminated).collect();
        let starts: Vec<*const c_char> = texts.iter().map(|text| text.as_ptr()).collect();
        let made = self.vector(SEXPTYPE::STRSXP, starts.len(), starts.as_ptr().cast(), None)?;
        Ok(made.0)
    }

    pub fn list(&self, items: &[Object], names: Option<Object>) -> Result<Object, Jumped> {
        let made = self.vector(SEXPTYPE::VECSXP, items.len(), items.as_ptr().cast(), names)?;
        Ok(made.0)
    }

    /// Makes a matrix of `vector`. Doing that in R would copy it.
    pub fn shape(&self, vector: Object, sizes: [usize; 2], dimnames: Object) -> Result<(), Jumped> {
        let (dim, entries) = self.integers(2)?;
        entries.copy_from_slice(&sizes.map(|size| size as i32));
        let done = unsafe { metainfluence_shape(self.0, vector.0, dim.0, dimnames.0) };
        done.then_some(()).ok_or(Jumped)
    }
}

fn in_huge_pages<T>(made: (Object, &mut [T])) -> (Object, &mut [T]) {
    prefer_huge_pages(made.1);
    made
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
