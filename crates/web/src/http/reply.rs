//! Replies in the cache. No part of an address is stored but the label, which has no keys.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::SystemTime;

use drape_data::cache::{Cache, Key};
use drape_data::distinctive_secrets;
use http_cache_semantics::{CacheOptions, CachePolicy};
use serde::{Deserialize, Serialize};
use ureq::http::{self, HeaderMap};

use super::Request;

/// The headers that say how long a reply holds, and how to ask whether it still does.
const KEPT_HEADERS: [&str; 7] = ["age", "cache-control", "date", "etag", "expires", "last-modified", "pragma"];
/// For a reply that has nothing to go by, HTTP leaves the guess to us.
const USUAL_LIFE: &str = "max-age=3600";

#[derive(Clone, Serialize, Deserialize)]
struct Head {
    received: SystemTime,
    headers: BTreeMap<String, String>,
    has_body: bool,
}

/// What a server has answered.
#[derive(Clone)]
pub struct Reply {
    head: Head,
    /// None if it has no such thing.
    pub body: Option<Vec<u8>>,
}

fn kept(headers: &HeaderMap) -> impl Iterator<Item = (String, String)> {
    KEPT_HEADERS.into_iter().filter_map(|name| {
        let values: Vec<&str> = headers.get_all(name).iter().filter_map(|value| value.to_str().ok()).collect();
        (!values.is_empty()).then(|| (name.to_owned(), values.join(", ")))
    })
}

impl Reply {
    pub(super) fn new(headers: &HeaderMap, body: Option<Vec<u8>>) -> Self {
        Self {
            head: Head { received: SystemTime::now(), headers: kept(headers).collect(), has_body: body.is_some() },
            body,
        }
    }

    /// The same, once the server has said that it still holds.
    pub(super) fn confirmed(&self, headers: &HeaderMap) -> Self {
        let mut reply = self.clone();
        reply.head.received = SystemTime::now();
        reply.head.headers.remove("age");
        reply.head.headers.extend(kept(headers));
        reply
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.head.headers.get(name).map(String::as_str)
    }

    /// What tells this state of the file from another.
    pub fn version(&self) -> Option<&str> {
        self.header("etag").or(self.header("last-modified"))
    }

    pub(super) fn conditions(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let pairs = [("if-none-match", "etag"), ("if-modified-since", "last-modified")];
        pairs.into_iter().filter_map(|(condition, name)| Some((condition, self.header(name)?)))
    }

    fn policy(&self) -> Option<CachePolicy> {
        let mut response =
            self.head.headers.iter().fold(http::Response::builder(), |own, (name, value)| own.header(name, value));
        if ["cache-control", "expires", "last-modified", "pragma"].iter().all(|name| self.header(name).is_none()) {
            response = response.header("cache-control", USUAL_LIFE);
        }
        let options = CacheOptions { shared: false, ..CacheOptions::default() };
        Some(CachePolicy::new_options(&http::Request::new(()), &response.body(()).ok()?, self.head.received, options))
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.policy().is_some_and(|policy| !policy.is_stale(SystemTime::now()))
    }

    /// Whether it may stand in while its server cannot be had.
    pub(super) fn may_serve_stale(&self) -> bool {
        let directives = self.header("cache-control").unwrap_or_default().to_lowercase();
        !directives.contains("must-revalidate") && !directives.contains("no-cache")
    }
}

/// One source's part of the cache.
pub struct ReplyCache {
    pub cache: Option<Cache>,
    pub label: String,
}

/// Two hashes of the request, so that no key in its address is written down.
fn key_of(request: &Request) -> Key {
    let [subject, check] = [0_u8, 1].map(|salt| {
        let mut hasher = DefaultHasher::new();
        (salt, request.address, &request.range).hash(&mut hasher);
        hasher.finish()
    });
    Key { subject: format!("reply {subject:016x}{check:016x}"), version: request.version.to_owned() }
}

/// Swaps each key of `request` in a TileJSON for a mark that JSON cannot hold, or the other way round. The same call
/// hides the keys and brings them back.
fn with_keys_swapped(body: &[u8], request: &Request) -> Vec<u8> {
    let mut text = match str::from_utf8(body) {
        Ok(text) if request.range.is_none() => text.to_owned(),
        _ => return body.to_vec(),
    };
    let is_marked = text.contains('\0');
    for (index, key) in distinctive_secrets(request.address).into_iter().enumerate() {
        let mark = format!("\0{index}\u{1}");
        text = if is_marked { text.replace(&mark, key) } else { text.replace(key, &mark) };
    }
    text.into_bytes()
}

impl ReplyCache {
    pub fn find(&self, request: &Request) -> Option<Reply> {
        let bytes = self.cache.as_ref()?.read(&key_of(request))?;
        let (head, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n')?);
        let head: Head = serde_json::from_slice(head).ok()?;
        Some(Reply { body: head.has_body.then(|| with_keys_swapped(&body[1..], request)), head })
    }

    /// A cache that cannot be written only costs another request.
    pub fn keep(&self, request: &Request, reply: &Reply) {
        let Some(cache) = self.cache.as_ref().filter(|_| reply.policy().is_some_and(|policy| policy.is_storable()))
        else {
            return;
        };
        let head = serde_json::to_vec(&reply.head).unwrap_or_default();
        let body = with_keys_swapped(reply.body.as_deref().unwrap_or_default(), request);
        let bytes = [&head[..], b"\n", &body].concat();
        cache.write(&key_of(request), &self.label, bytes).ok();
    }
}
