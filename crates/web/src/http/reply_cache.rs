//! Keeps replies in the cache on disk, without writing the user's keys there.
//!
//! An entry is one line of JSON with the reply's [`Head`], followed by its body. It is filed under a hash of the URL.

use std::hash::{DefaultHasher, Hash, Hasher};

use drape_data::cache::{Cache, Key};
use drape_data::{distinctive_secrets, without_secrets};

use super::reply::{Head, Reply};
use super::request::Request;

/// The cached replies of one source.
pub struct ReplyCache {
    cache: Cache,
    /// The source's address without its keys, which is shown when the user lists the cache.
    label: String,
}

impl ReplyCache {
    pub fn new(cache: Cache, source: &str) -> Self {
        Self { cache, label: without_secrets(source) }
    }

    /// The cached reply to `request`, which may be stale.
    pub fn get(&self, request: &Request) -> Option<Reply> {
        let entry = self.cache.read(&cache_key(request))?;
        let head_length = entry.iter().position(|&byte| byte == b'\n')?;
        let head: Head = serde_json::from_slice(&entry[..head_length]).ok()?;
        let body = head.has_body.then(|| restore_keys(&entry[head_length + 1..], request));
        Some(Reply { head, body })
    }

    /// Stores `reply`, if its headers allow that.
    pub fn insert(&self, request: &Request, reply: &Reply) {
        if !reply.is_storable() {
            return;
        }
        let mut entry = serde_json::to_vec(&reply.head).unwrap_or_default();
        entry.push(b'\n');
        entry.extend(mask_keys(reply.body.as_deref().unwrap_or_default(), request));
        // A cache that cannot be written only costs another request next time.
        self.cache.write(&cache_key(request), &self.label, entry).ok();
    }
}

fn cache_key(request: &Request) -> Key {
    // Two hashes with different salts give 128 bits, which makes a collision negligible.
    let [first, second] = [0_u8, 1].map(|salt| {
        let mut hasher = DefaultHasher::new();
        (salt, request.url, &request.range).hash(&mut hasher);
        hasher.finish()
    });
    Key { subject: format!("reply {first:016x}{second:016x}"), version: request.version.to_owned() }
}

/// Replaces the keys of the request's URL in `body` with masks. A TileJSON often repeats them in its template.
fn mask_keys(body: &[u8], request: &Request) -> Vec<u8> {
    replace_for_each_key(body, request, |text, key, mask| text.replace(key, mask))
}

/// Undoes [`mask_keys`].
fn restore_keys(body: &[u8], request: &Request) -> Vec<u8> {
    replace_for_each_key(body, request, |text, key, mask| text.replace(mask, key))
}

/// Calls `replace(text, key, mask)` for each key of the request's URL, if `body` is a whole file of text.
fn replace_for_each_key(body: &[u8], request: &Request, replace: fn(&str, &str, &str) -> String) -> Vec<u8> {
    let mut text = match str::from_utf8(body) {
        Ok(text) if request.range.is_none() => text.to_owned(),
        _ => return body.to_vec(),
    };
    for (index, key) in distinctive_secrets(request.url).into_iter().enumerate() {
        // JSON cannot contain these control characters.
        text = replace(&text, key, &format!("\0{index}\u{1}"));
    }
    text.into_bytes()
}
