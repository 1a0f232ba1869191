//! A server's reply, and HTTP's rules for how long it may be reused.

use std::collections::BTreeMap;
use std::time::SystemTime;

use http_cache_semantics::{CacheOptions, CachePolicy};
use serde::{Deserialize, Serialize};
use ureq::http::{self, HeaderMap};

/// The headers that say how long a reply is fresh, and how to revalidate it. All others are dropped.
const CACHE_HEADERS: [&str; 7] = ["age", "cache-control", "date", "etag", "expires", "last-modified", "pragma"];

/// The headers from which a lifetime can be worked out.
const LIFETIME_HEADERS: [&str; 4] = ["cache-control", "expires", "last-modified", "pragma"];

/// The lifetime of a reply that has none of the [`LIFETIME_HEADERS`]. HTTP leaves that to the client.
const DEFAULT_CACHE_CONTROL: &str = "max-age=3600";

/// Everything about a reply but its body. The cache stores this as JSON.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Head {
    received: SystemTime,
    headers: BTreeMap<String, String>,
    pub has_body: bool,
}

/// A server's answer: a file, or the fact that it has no such file.
#[derive(Clone)]
pub struct Reply {
    pub(super) head: Head,
    /// `None` if the server has no such file.
    pub body: Option<Vec<u8>>,
}

impl Reply {
    pub(super) fn new(headers: &HeaderMap, body: Option<Vec<u8>>) -> Self {
        let headers = cache_headers(headers).collect();
        Self { head: Head { received: SystemTime::now(), headers, has_body: body.is_some() }, body }
    }

    /// This reply, renewed by the `headers` of a "304 Not Modified".
    pub(super) fn revalidated(&self, headers: &HeaderMap) -> Self {
        let mut reply = self.clone();
        reply.head.received = SystemTime::now();
        reply.head.headers.remove("age");
        reply.head.headers.extend(cache_headers(headers));
        reply
    }

    /// The body, for a caller to whom a missing file is an error.
    pub fn into_found_body(self) -> Result<Vec<u8>, String> {
        self.body.ok_or_else(|| "the server answered 404 Not Found".into())
    }

    /// Text that changes whenever the file does: its ETag, or else its time of modification.
    pub fn version(&self) -> Option<&str> {
        self.header("etag").or(self.header("last-modified"))
    }

    /// The request headers that ask the server whether this reply is still valid.
    pub(super) fn conditional_headers(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let validators = [("if-none-match", "etag"), ("if-modified-since", "last-modified")];
        validators.into_iter().filter_map(|(condition, name)| Some((condition, self.header(name)?)))
    }

    /// Whether the reply may be written to the cache.
    pub(super) fn is_storable(&self) -> bool {
        self.policy().is_some_and(|policy| policy.is_storable())
    }

    /// Whether the reply may be used without asking the server.
    pub(super) fn is_fresh(&self) -> bool {
        self.policy().is_some_and(|policy| !policy.is_stale(SystemTime::now()))
    }

    /// Whether the reply may be used after it has expired, if the server cannot be reached.
    pub(super) fn may_serve_stale(&self) -> bool {
        let directives = self.header("cache-control").unwrap_or_default().to_lowercase();
        !directives.contains("must-revalidate") && !directives.contains("no-cache")
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.head.headers.get(name).map(String::as_str)
    }

    fn policy(&self) -> Option<CachePolicy> {
        let mut response = http::Response::builder();
        for (name, value) in &self.head.headers {
            response = response.header(name, value);
        }
        if LIFETIME_HEADERS.iter().all(|name| self.header(name).is_none()) {
            response = response.header("cache-control", DEFAULT_CACHE_CONTROL);
        }
        let options = CacheOptions { shared: false, ..CacheOptions::default() };
        Some(CachePolicy::new_options(&http::Request::new(()), &response.body(()).ok()?, self.head.received, options))
    }
}

/// The names and values of the [`CACHE_HEADERS`] among `headers`. A repeated header has its values joined.
fn cache_headers(headers: &HeaderMap) -> impl Iterator<Item = (String, String)> {
    CACHE_HEADERS.into_iter().filter_map(|name| {
        let values: Vec<&str> = headers.get_all(name).iter().filter_map(|value| value.to_str().ok()).collect();
        if values.is_empty() { None } else { Some((name.to_owned(), values.join(", "))) }
    })
}
