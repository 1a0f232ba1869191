//! A minimal HTTP server on the loopback address, which records the requests that it receives.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

/// A request that a [`Server`] has received.
#[derive(Clone, Debug)]
pub struct Request {
    /// The path, with its leading slash and its query string.
    pub path: String,
    /// The header values, by lower-case name.
    pub headers: HashMap<String, String>,
    /// The number of earlier requests since the server started, or since the last [`Server::take_requests`].
    pub number: usize,
    /// When the request arrived.
    pub time: Instant,
    /// The number of requests that were being handled when this one arrived, itself included.
    pub in_flight: usize,
}

impl Request {
    /// Returns the zoom, column and row of a path that ends in `{z}/{x}/{y}`, ignoring an extension and a query.
    pub fn tile(&self) -> Option<[u32; 3]> {
        let stem = self.path.split(['.', '?']).next()?;
        let segments: Vec<&str> = stem.split('/').collect();
        let [zoom, x, y] = segments.last_chunk()?.map(|segment| segment.parse().ok());
        Some([zoom?, x?, y?])
    }
}

/// An HTTP response.
pub struct Reply {
    status: u16,
    /// Extra header lines, each of which ends in CRLF.
    headers: String,
    body: Vec<u8>,
}

impl Reply {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: String::new(), body: body.into() }
    }

    /// Adds a header line, such as `Retry-After: 2`.
    pub fn with_header(self, header: &str) -> Self {
        Self { headers: format!("{}{header}\r\n", self.headers), ..self }
    }
}

/// The state that a [`Server`] shares with its threads.
#[derive(Default)]
struct SharedState {
    requests: Mutex<Vec<Request>>,
    in_flight: AtomicUsize,
    is_closed: AtomicBool,
}

/// A server that listens on a free port until it is dropped, and handles each connection on a thread of its own.
pub struct Server {
    address: SocketAddr,
    state: Arc<SharedState>,
    listener_thread: Option<JoinHandle<()>>,
}

/// Reads one request, records it, and sends the handler's reply. Returns `None` if the client has hung up.
fn handle_connection(mut stream: TcpStream, state: &SharedState, handler: &impl Fn(&Request) -> Reply) -> Option<()> {
    let mut lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let path = lines.next()?.split(' ').nth(1)?.to_owned();
    let parse_header = |line: String| {
        let (name, value) = line.split_once(": ")?;
        Some((name.to_lowercase(), value.to_owned()))
    };
    let headers = lines.filter_map(parse_header).collect();
    let in_flight = state.in_flight.fetch_add(1, SeqCst) + 1;

    let mut requests = state.requests.lock().unwrap();
    let request = Request { path, headers, number: requests.len(), time: Instant::now(), in_flight };
    requests.push(request.clone());
    drop(requests);

    let Reply { status, headers, body } = handler(&request);
    state.in_flight.fetch_sub(1, SeqCst);
    let head = format!("HTTP/1.1 {status} \r\nConnection: close\r\nContent-Length: {}\r\n{headers}\r\n", body.len());
    stream.write_all(&[head.into_bytes(), body].concat()).ok()
}

impl Server {
    /// Starts a server that answers every request with `handler`.
    pub fn new(handler: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let state = Arc::<SharedState>::default();
        let thread_state = state.clone();
        let listener_thread = std::thread::spawn(move || {
            std::thread::scope(|scope| {
                for stream in listener.incoming().flatten() {
                    if thread_state.is_closed.load(SeqCst) {
                        break;
                    }
                    scope.spawn(|| handle_connection(stream, &thread_state, &handler));
                }
            });
        });
        Self { address, state, listener_thread: Some(listener_thread) }
    }

    /// Returns the URL of `path`, which has no leading slash.
    pub fn url(&self, path: &str) -> String {
        format!("http://{}/{path}", self.address)
    }

    /// Returns a URL template for PNG tiles on this server.
    pub fn tile_template(&self) -> String {
        self.url("{z}/{x}/{y}.png")
    }

    /// Returns the requests that have arrived since the last call, in order.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state.requests.lock().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.state.is_closed.store(true, SeqCst);
        // The listener checks the flag only when it accepts a connection.
        _ = TcpStream::connect(self.address);
        if let Some(thread) = self.listener_thread.take() {
            _ = thread.join();
        }
    }
}
