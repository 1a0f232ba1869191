//! Strings that are passed to and from GDAL's C functions.

use std::ffi::{CStr, CString, c_char};
use std::path::Path;

/// Command-line arguments for one of GDAL's programs that is called as a function, such as `GDALWarp`.
pub(crate) struct Arguments {
    /// Owns the strings that `pointers` points to.
    _strings: Vec<CString>,
    pointers: Vec<*mut c_char>,
}

impl Arguments {
    /// Copies `arguments`. One that contains a NUL byte becomes empty.
    pub fn new<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Self {
        let strings: Vec<CString> =
            arguments.into_iter().map(|argument| CString::new(argument).unwrap_or_default()).collect();
        let mut pointers: Vec<*mut c_char> = strings.iter().map(|string| string.as_ptr().cast_mut()).collect();
        pointers.push(std::ptr::null_mut());
        Self { _strings: strings, pointers }
    }

    /// A null-terminated list of the arguments. It is valid for as long as `self` lives.
    pub fn as_mut_ptr(&mut self) -> *mut *mut c_char {
        self.pointers.as_mut_ptr()
    }
}

/// Copies a string that GDAL owns. A null pointer gives an empty string.
///
/// # Safety
/// `pointer` must be null, or point to a NUL-terminated string.
pub(crate) unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: the caller guarantees that the string is NUL-terminated.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}

/// Converts a path for GDAL's C functions. A path that contains a NUL byte becomes empty, and so names no file.
pub(crate) fn c_path(path: &Path) -> CString {
    CString::new(path.to_string_lossy().as_bytes()).unwrap_or_default()
}
