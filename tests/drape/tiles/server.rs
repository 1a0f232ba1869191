//! An HTTP server on the loopback address, which remembers what it was asked.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

#[derive(Clone, Debug)]
pub struct Request {
    pub path: String,
    /// Their names are in lower case.
    pub headers: HashMap<String, String>,
    /// How many came before it.
    pub number: usize,
    pub time: Instant,
    /// How many were being answered then, itself among them.
    pub in_flight: usize,
}

impl Request {
    /// The zoom, column and row that its path ends in.
    pub fn tile(&self) -> Option<[u32; 3]> {
        let steps: Vec<&str> = self.path.split(['.', '?']).next()?.split('/').collect();
        let [z, x, y] = steps.last_chunk()?.map(|step| step.parse().ok());
        Some([z?, x?, y?])
    }
}

pub struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
}

impl Reply {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: String::new(), body: body.into() }
    }

    pub fn with(self, header: &str) -> Self {
        Self { headers: format!("{}{header}\r\n", self.headers), ..self }
    }
}

#[derive(Default)]
struct Log {
    requests: Mutex<Vec<Request>>,
    in_flight: AtomicUsize,
    is_closed: AtomicBool,
}

pub struct Server {
    address: SocketAddr,
    log: Arc<Log>,
    listening: Option<JoinHandle<()>>,
}

fn serve(mut stream: TcpStream, log: &Log, answer: &impl Fn(&Request) -> Reply) -> Option<()> {
    let mut lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let path = lines.next()?.split(' ').nth(1)?.to_owned();
    let header = |line: String| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()));
    let (headers, in_flight) = (lines.filter_map(header).collect(), log.in_flight.fetch_add(1, SeqCst) + 1);
    let mut requests = log.requests.lock().unwrap();
    let request = Request { path, headers, number: requests.len(), time: Instant::now(), in_flight };
    requests.push(request.clone());
    drop(requests);
    let Reply { status, headers, body } = answer(&request);
    log.in_flight.fetch_sub(1, SeqCst);
    let head = format!("HTTP/1.1 {status} \r\nConnection: close\r\nContent-Length: {}\r\n{headers}\r\n", body.len());
    stream.write_all(&[head.into_bytes(), body].concat()).ok()
}

impl Server {
    pub fn new(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let (listener, log) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Log>::default());
        let (address, own_log) = (listener.local_addr().unwrap(), log.clone());
        let listen = move || {
            std::thread::scope(|scope| {
                for stream in listener.incoming().flatten().take_while(|_| !own_log.is_closed.load(SeqCst)) {
                    scope.spawn(|| serve(stream, &own_log, &answer));
                }
            });
        };
        Self { address, log, listening: Some(std::thread::spawn(listen)) }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}/{path}", self.address)
    }

    pub fn template(&self) -> String {
        self.url("{z}/{x}/{y}.png")
    }

    /// Those since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.log.requests.lock().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.log.is_closed.store(true, SeqCst);
        // This wakes the listener.
        _ = TcpStream::connect(self.address);
        _ = self.listening.take().map(JoinHandle::join);
    }
}
