//! A polite client: it asks for little at once, waits when it is told to, and asks for nothing that it has.

mod links;
mod reply;
mod socket_thread;
mod throttle;

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use drape_data::cache::Cache;
use drape_data::{text_without_secrets, without_secrets};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc2822;
use ureq::http::{HeaderMap, Response, StatusCode, Uri, header};
use ureq::tls::TlsConfig;

pub use self::links::onward;
pub use self::reply::Reply;
use self::reply::ReplyCache;
pub use self::socket_thread::reserve_thread;
use self::throttle::Throttle;

const USER_AGENT: &str = concat!("drape/", env!("CARGO_PKG_VERSION"));
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(30);
pub const MOST_REPLY_BYTES: u64 = 16 << 20;
const MOST_TRIES: u32 = 4;
const MAX_REDIRECTS: usize = 5;
/// Each later wait is twice as long.
const FIRST_WAIT: Duration = Duration::from_millis(400);
/// A server that asks for a longer wait counts as down for so long.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// One that has failed every try is left alone for so long.
const REST: Duration = Duration::from_secs(20);

/// One thing to fetch.
pub struct Request<'a> {
    pub address: &'a str,
    /// Only these bytes of it.
    pub range: Option<Range<u64>>,
    /// The state of the file that the range must be from, if that is known.
    pub version: &'a str,
    /// Whether a body is what was asked for, and so worth keeping. A hotel's login page is not.
    pub fits: fn(&[u8]) -> bool,
}

/// Why a try came to nothing.
enum Failure {
    /// Another try may do, after this wait if the server has named one.
    ForNow(String, Option<Duration>),
    ForGood(String),
}

/// The client of one source.
pub struct Client {
    agent: ureq::Agent,
    replies: ReplyCache,
    throttle: Throttle,
    max_redirects: usize,
    /// Whether anything has come, so that a refusal is not one of the whole source.
    has_served: AtomicBool,
}

pub fn is_address(text: &str) -> bool {
    text.split_once("://")
        .is_some_and(|(scheme, _)| ["http", "https"].iter().any(|own| scheme.eq_ignore_ascii_case(own)))
}

/// A bucket that may not be listed answers 403 for a file that is not in it.
fn hides_what_it_lacks(headers: &HeaderMap) -> bool {
    headers.get(header::SERVER).is_some_and(|server| server == "AmazonS3")
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    if let Ok(seconds) = text.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let until = SystemTime::from(OffsetDateTime::parse(text, &Rfc2822).ok()?);
    Some(until.duration_since(SystemTime::now()).unwrap_or_default())
}

/// In our own words, since the library's may quote the address.
fn failure(error: ureq::Error) -> Failure {
    use ureq::Error::*;
    let for_now = |cause: &str| Failure::ForNow(cause.to_owned(), None);
    match error {
        Timeout(_) => for_now("the server took too long"),
        HostNotFound => for_now("the host was not found"),
        ConnectionFailed => for_now("no connection could be made"),
        Io(error) => for_now(&error.to_string()),
        Http(_) | BadUri(_) => Failure::ForGood("it is no valid address".into()),
        other => Failure::ForGood(text_without_secrets(&other.to_string())),
    }
}

fn read_body(body: ureq::Body) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    body.into_reader().take(MOST_REPLY_BYTES + 1).read_to_end(&mut bytes).map_err(|error| failure(error.into()))?;
    if bytes.len() as u64 > MOST_REPLY_BYTES {
        return Err(Failure::ForGood(format!("the reply is larger than the limit of {} MB", MOST_REPLY_BYTES >> 20)));
    }
    Ok(bytes)
}

impl Client {
    /// For the source at `address`. If it alone is allowed, nothing may lead elsewhere.
    pub fn new(address: &str, cache: Option<Cache>, is_alone_allowed: bool) -> Self {
        #[expect(
            deprecated,
            reason = "it has no post-quantum algorithms, but the other provider takes minutes to build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
        let mut config = ureq::Agent::config_builder()
            .user_agent(USER_AGENT)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(TIMEOUT))
            // We follow them ourselves, to keep keys from other servers.
            .max_redirects(0)
            .max_idle_connections_per_host(throttle::MOST_IN_FLIGHT)
            .tls_config(tls.build());
        let host = address.split('/').take(3).collect::<Vec<_>>().join("/").parse::<Uri>().ok();
        if host.is_some_and(|own| matches!(own.host(), Some("localhost" | "127.0.0.1" | "[::1]"))) {
            config = config.proxy(None);
        }
        Self {
            agent: config.build().new_agent(),
            replies: ReplyCache { cache, label: without_secrets(address) },
            throttle: Throttle::default(),
            max_redirects: if is_alone_allowed { 0 } else { MAX_REDIRECTS },
            has_served: AtomicBool::new(false),
        }
    }

    /// Sends `request` to `address`, which is its own or one that it was redirected to.
    fn call(&self, address: &str, request: &Request, known: Option<&Reply>) -> Result<Response<ureq::Body>, Failure> {
        let mut builder = self.agent.get(address);
        if let Some(Range { start, end }) = request.range {
            builder = builder
                .header(header::RANGE, format!("bytes={start}-{}", end - 1))
                .header(header::ACCEPT_ENCODING, "identity");
        }
        for (name, value) in known.iter().flat_map(|known| known.conditions()) {
            builder = builder.header(name, value);
        }
        let response = socket_thread::with_sockets(move || builder.call());
        response.ok_or_else(|| Failure::ForNow("no thread could be started".into(), None))?.map_err(failure)
    }

    fn call_through_redirects(
        &self,
        request: &Request,
        known: Option<&Reply>,
    ) -> Result<Response<ureq::Body>, Failure> {
        let mut address = request.address.to_owned();
        for _ in 0..=self.max_redirects {
            let response = self.call(&address, request, known)?;
            let is_redirect = matches!(response.status().as_u16(), 301..=303 | 307 | 308);
            let location = response.headers().get(header::LOCATION).and_then(|location| location.to_str().ok());
            match location {
                Some(location) if is_redirect => {
                    address = onward(location, &address, request.address).map_err(Failure::ForGood)?;
                }
                _ => return Ok(response),
            }
        }
        Err(Failure::ForGood("it leads on to another address, which cannot be followed".into()))
    }

    /// One try. With `known`, the server may say that that still holds.
    fn ask(&self, request: &Request, known: Option<&Reply>) -> Result<Reply, Failure> {
        let (head, body) = self.call_through_redirects(request, known)?.into_parts();
        let answered = format!("the server answered {}", head.status);
        let expected = if request.range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
        match (head.status, known) {
            (StatusCode::NOT_MODIFIED, Some(known)) => Ok(known.confirmed(&head.headers)),
            (StatusCode::NOT_FOUND | StatusCode::GONE | StatusCode::NO_CONTENT, _) => {
                Ok(Reply::new(&head.headers, None))
            }
            (StatusCode::FORBIDDEN, _) if self.has_served.load(Relaxed) && hides_what_it_lacks(&head.headers) => {
                Ok(Reply::new(&head.headers, None))
            }
            (status, _) if status == expected => Ok(Reply::new(&head.headers, Some(read_body(body)?))),
            (StatusCode::OK, _) => {
                Err(Failure::ForGood("the server sends no parts of files; download it, and open the copy".into()))
            }
            (status, _) if status.is_server_error() || matches!(status.as_u16(), 408 | 429) => {
                Err(Failure::ForNow(answered, retry_after(&head.headers)))
            }
            _ => Err(Failure::ForGood(answered)),
        }
    }

    fn ask_until_answered(&self, request: &Request, known: Option<&Reply>, most_tries: u32) -> Result<Reply, Failure> {
        let mut tries = 0;
        loop {
            let _permit = self.throttle.enter().map_err(|cause| Failure::ForNow(cause, None))?;
            let (cause, named_wait) = match self.ask(request, known) {
                Err(Failure::ForNow(cause, named_wait)) => (cause, named_wait),
                answer => return answer,
            };
            let wait = named_wait.unwrap_or_default().max(FIRST_WAIT * 2_u32.pow(tries));
            tries += 1;
            if tries >= most_tries || wait > LONGEST_WAIT {
                let cause = if wait > LONGEST_WAIT {
                    format!("{cause}, and asks for a wait of {} s", wait.as_secs())
                } else {
                    cause
                };
                self.throttle.close(wait.max(REST), &cause);
                return Err(Failure::ForNow(cause, None));
            }
            self.throttle.pause(wait);
        }
    }

    /// From the cache if that is fresh, or if the server cannot be had.
    pub fn get(&self, request: &Request) -> Result<Reply, String> {
        let mut known = self.replies.find(request);
        self.has_served.fetch_or(known.as_ref().is_some_and(|known| known.body.is_some()), Relaxed);
        if let Some(fresh) = known.take_if(|known| known.is_fresh()) {
            return Ok(fresh);
        }
        let has_fallback = known.as_ref().is_some_and(Reply::may_serve_stale);
        match (self.ask_until_answered(request, known.as_ref(), if has_fallback { 1 } else { MOST_TRIES }), known) {
            (Ok(reply), _) => {
                self.has_served.fetch_or(reply.body.is_some(), Relaxed);
                if reply.body.as_deref().is_none_or(request.fits) {
                    self.replies.keep(request, &reply);
                }
                Ok(reply)
            }
            (Err(Failure::ForNow(..)), Some(stale)) if has_fallback => Ok(stale),
            (Err(Failure::ForNow(cause, _) | Failure::ForGood(cause)), _) => Err(cause),
        }
    }
}
