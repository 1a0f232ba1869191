//! Fetches files from one source, with caching, retries and redirects.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use chrono::DateTime;
use drape_data::cache::Cache;
use drape_data::text_without_secrets;
use ureq::http::{HeaderMap, Response, StatusCode, header};
use ureq::tls::TlsConfig;
use ureq::{Agent, Body};
use url::Url;

use super::links::follow_link;
use super::reply::Reply;
use super::reply_cache::ReplyCache;
use super::request::Request;
use super::socket_thread::with_sockets;
use super::throttle::{MAX_IN_FLIGHT, Throttle};

/// A larger reply is refused.
pub const MAX_REPLY_BYTES: u64 = 16 << 20;

const USER_AGENT: &str = concat!("drape/", env!("CARGO_PKG_VERSION"));
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 5;
const MAX_ATTEMPTS: u32 = 4;

/// The wait before the first retry. It doubles for each later one.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(400);

/// If a server asks for a longer wait than this, requests fail instead of waiting, until that time is over.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(20);

/// After all attempts at a request have failed, the server is left alone for this long.
const COOL_DOWN: Duration = Duration::from_secs(20);

const INVALID_URL: &str = "it is not a valid address";

/// Whether a [`Client`] follows redirects.
#[derive(Clone, Copy, PartialEq)]
pub enum Redirects {
    Follow,
    Refuse,
}

/// Why an attempt at a request failed.
enum Failure {
    /// Another attempt may succeed.
    Temporary {
        cause: String,
        /// The wait that the server has asked for.
        retry_after: Option<Duration>,
    },
    /// Another attempt would fail in the same way.
    Permanent { cause: String },
}

impl Failure {
    fn temporary(cause: impl Into<String>) -> Self {
        Self::Temporary { cause: cause.into(), retry_after: None }
    }

    fn permanent(cause: impl Into<String>) -> Self {
        Self::Permanent { cause: cause.into() }
    }
}

impl From<ureq::Error> for Failure {
    /// Avoids the library's own messages where it can, since they may quote the URL with its key.
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{BadUri, ConnectionFailed, HostNotFound, Http, Io, Timeout};
        match error {
            Timeout(_) => Self::temporary("the server took too long"),
            HostNotFound => Self::temporary("the host was not found"),
            ConnectionFailed => Self::temporary("no connection could be made"),
            Io(error) => Self::temporary(error.to_string()),
            Http(_) | BadUri(_) => Self::permanent(INVALID_URL),
            other => Self::permanent(text_without_secrets(&other.to_string())),
        }
    }
}

/// The HTTP client of one source. It can be used from several threads at once.
pub struct Client {
    agent: Agent,
    cache: Option<ReplyCache>,
    throttle: Throttle,
    redirects: Redirects,
    /// Whether the source has ever given a file. If so, a later refusal is about one file and not about the whole source.
    has_served_file: AtomicBool,
}

impl Client {
    /// Creates the client for `source`, which is a URL or a template of URLs.
    pub fn new(source: &str, cache: Option<Cache>, redirects: Redirects) -> Self {
        Self {
            agent: new_agent(source),
            cache: cache.map(|cache| ReplyCache::new(cache, source)),
            throttle: Throttle::default(),
            redirects,
            has_served_file: AtomicBool::new(false),
        }
    }

    /// Answers `request` from the cache if that is fresh, or else from the server. If the server cannot be reached, a
    /// stale reply is used.
    pub fn get(&self, request: &Request) -> Result<Reply, String> {
        let mut cached = self.cache.as_ref().and_then(|cache| cache.get(request));
        self.has_served_file.fetch_or(cached.as_ref().is_some_and(|reply| reply.body.is_some()), Relaxed);
        if let Some(fresh) = cached.take_if(|reply| reply.is_fresh()) {
            return Ok(fresh);
        }

        // With a stale reply to fall back on, retries are not worth the wait.
        let has_fallback = cached.as_ref().is_some_and(Reply::may_serve_stale);
        let max_attempts = if has_fallback { 1 } else { MAX_ATTEMPTS };
        match self.fetch_with_retries(request, cached.as_ref(), max_attempts) {
            Ok(reply) => {
                self.has_served_file.fetch_or(reply.body.is_some(), Relaxed);
                if let Some(cache) = &self.cache
                    && reply.body.as_deref().is_none_or(request.is_valid)
                {
                    cache.insert(request, &reply);
                }
                Ok(reply)
            }
            Err(Failure::Temporary { cause, .. }) if has_fallback => cached.ok_or(cause),
            Err(Failure::Temporary { cause, .. } | Failure::Permanent { cause }) => Err(cause),
        }
    }

    fn fetch_with_retries(
        &self,
        request: &Request,
        stale: Option<&Reply>,
        max_attempts: u32,
    ) -> Result<Reply, Failure> {
        let mut failed_attempts = 0;
        loop {
            let _permit = self.throttle.acquire().map_err(Failure::temporary)?;
            let (mut cause, retry_after) = match self.fetch(request, stale) {
                Err(Failure::Temporary { cause, retry_after }) => (cause, retry_after),
                result => return result,
            };
            let delay = retry_after.unwrap_or_default().max(FIRST_RETRY_DELAY * 2_u32.pow(failed_attempts));
            failed_attempts += 1;
            if delay > MAX_RETRY_DELAY {
                cause = format!("{cause}, and asks for a wait of {} s", delay.as_secs());
            } else if failed_attempts < max_attempts {
                self.throttle.pause(delay);
                continue;
            }
            self.throttle.close(delay.max(COOL_DOWN), &cause);
            return Err(Failure::temporary(cause));
        }
    }

    /// Makes one attempt. If there is a `stale` reply, the server is asked whether that is still valid.
    fn fetch(&self, request: &Request, stale: Option<&Reply>) -> Result<Reply, Failure> {
        let (head, body) = self.send_following_redirects(request, stale)?.into_parts();
        let status = head.status;
        let headers = &head.headers;
        let success = if request.range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
        if status == success {
            return Ok(Reply::new(headers, Some(read_body(body)?)));
        }
        if status == StatusCode::NOT_MODIFIED
            && let Some(stale) = stale
        {
            return Ok(stale.revalidated(headers));
        }
        if self.means_missing_file(status, headers) {
            return Ok(Reply::new(headers, None));
        }

        let cause = format!("the server answered {status}");
        if status == StatusCode::OK {
            Err(Failure::permanent("the server sends no parts of files; download it, and open the copy"))
        } else if status.is_server_error()
            || [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&status)
        {
            Err(Failure::Temporary { cause, retry_after: retry_after(headers) })
        } else {
            Err(Failure::Permanent { cause })
        }
    }

    fn means_missing_file(&self, status: StatusCode, headers: &HeaderMap) -> bool {
        match status {
            StatusCode::NOT_FOUND | StatusCode::GONE | StatusCode::NO_CONTENT => true,
            // An S3 bucket that may not be listed answers 403 for a file that it lacks.
            StatusCode::FORBIDDEN => {
                self.has_served_file.load(Relaxed) && headers.get(header::SERVER).is_some_and(|name| name == "AmazonS3")
            }
            _ => false,
        }
    }

    fn send_following_redirects(&self, request: &Request, stale: Option<&Reply>) -> Result<Response<Body>, Failure> {
        let max_redirects = if self.redirects == Redirects::Follow { MAX_REDIRECTS } else { 0 };
        let mut url = request.url.to_owned();
        for _ in 0..=max_redirects {
            let response = self.send(&url, request, stale)?;
            let Some(location) = redirect_location(&response) else { return Ok(response) };
            let base = Url::parse(&url).map_err(|_| Failure::permanent(INVALID_URL))?;
            url = follow_link(location, &base, request.url).map_err(Failure::permanent)?.into();
        }
        Err(Failure::permanent("it leads on to another address, which cannot be followed"))
    }

    /// Sends `request` to `url`, which is the request's own or one that it was redirected to.
    fn send(&self, url: &str, request: &Request, stale: Option<&Reply>) -> Result<Response<Body>, Failure> {
        let mut builder = self.agent.get(url);
        if let Some(Range { start, end }) = request.range {
            // With compression, the range would count the compressed bytes.
            builder = builder
                .header(header::RANGE, format!("bytes={start}-{}", end - 1))
                .header(header::ACCEPT_ENCODING, "identity");
        }
        for (name, value) in stale.into_iter().flat_map(Reply::conditional_headers) {
            builder = builder.header(name, value);
        }
        let result =
            with_sockets(move || builder.call()).ok_or_else(|| Failure::temporary("no thread could be started"))?;
        Ok(result?)
    }
}

fn new_agent(source: &str) -> Agent {
    #[expect(deprecated, reason = "it has no post-quantum algorithms, but the other provider takes minutes to build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut config = Agent::config_builder()
        .user_agent(USER_AGENT)
        .http_status_as_error(false)
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_global(Some(REQUEST_TIMEOUT))
        // The client follows redirects itself, to keep the user's keys from other servers.
        .max_redirects(0)
        .max_idle_connections_per_host(MAX_IN_FLIGHT)
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build());
    // A proxy cannot reach a server on this machine.
    if Url::parse(source).is_ok_and(|url| matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"))) {
        config = config.proxy(None);
    }
    config.build().new_agent()
}

/// The link that a response redirects to, if it is a redirect.
fn redirect_location(response: &Response<Body>) -> Option<&str> {
    if !matches!(response.status().as_u16(), 301..=303 | 307 | 308) {
        return None;
    }
    response.headers().get(header::LOCATION)?.to_str().ok()
}

/// The wait that a `Retry-After` header asks for. It holds either a number of seconds or a date.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    if let Ok(seconds) = text.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let unix_seconds = u64::try_from(DateTime::parse_from_rfc2822(text).ok()?.timestamp()).ok()?;
    let now = SystemTime::UNIX_EPOCH.elapsed().ok()?;
    Some(Duration::from_secs(unix_seconds).saturating_sub(now))
}

fn read_body(body: Body) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    body.into_reader().take(MAX_REPLY_BYTES + 1).read_to_end(&mut bytes).map_err(ureq::Error::from)?;
    if bytes.len() as u64 > MAX_REPLY_BYTES {
        return Err(Failure::permanent(format!("the reply is larger than the limit of {} MB", MAX_REPLY_BYTES >> 20)));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let wait = |value: &str| retry_after(&HeaderMap::from_iter([(header::RETRY_AFTER, value.parse().unwrap())]));
        assert_eq!(wait("7"), Some(Duration::from_secs(7)));
        assert_eq!(wait("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
        assert!(wait("Fri, 31 Dec 9999 23:59:59 GMT").unwrap() > MAX_RETRY_DELAY);
        assert_eq!(wait("soon"), None);
    }
}
