//! The description of one thing to fetch.

use std::ops::Range;

/// A GET request for a file or a part of one.
pub struct Request<'a> {
    pub url: &'a str,
    /// The bytes that are wanted, or `None` for the whole file. It must not be empty.
    pub range: Option<Range<u64>>,
    /// The [version](super::reply::Reply::version) of the file that a cached reply must be for. Empty if unknown.
    pub version: &'a str,
    /// Whether a body is the kind of thing that was requested. One that is not, such as a hotel's login page, is still
    /// returned, but is not cached.
    pub is_valid: fn(&[u8]) -> bool,
}

impl<'a> Request<'a> {
    /// A request for all of the file at `url`.
    pub fn whole(url: &'a str, is_valid: fn(&[u8]) -> bool) -> Self {
        Self { url, range: None, version: "", is_valid }
    }
}
