//! Reads a PMTiles archive, from a file or by HTTP range requests.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::OnceLock;

use drape_data::option_names::OptionName;
use futures_lite::future::block_on;
use parking_lot::Mutex;
use pmtiles::{
    AsyncBackend, AsyncPmTilesReader, BackendResponse, HashMapCache, PmtError, PmtResult, TileCoord, TileType,
};
use serde_json::{Value, json};

use crate::http::{Client, MAX_REPLY_BYTES, Request};
use crate::mercator::TileId;
use crate::metadata::TileMetadata;
use crate::store::TileStore;

/// A [`TileStore`] for an open PMTiles archive.
pub struct Archive(AsyncPmTilesReader<Backend, HashMapCache>);

impl Archive {
    /// Reads the archive's header and metadata.
    pub fn open(backend: Backend) -> Result<(Self, TileMetadata), String> {
        let reader = block_on(AsyncPmTilesReader::try_from_cached_source(backend, HashMapCache::default()))
            .map_err(describe_error)?;
        let json_text = match block_on(reader.get_metadata()) {
            // The tiles can be read without it.
            Err(PmtError::InvalidMetadata) => String::new(),
            result => result.map_err(describe_error)?,
        };
        let json = serde_json::from_str::<Value>(&json_text).unwrap_or_default();
        let header = reader.get_header();
        let mut metadata = TileMetadata::from_json(&json!({
            "minzoom": header.min_zoom,
            "maxzoom": header.max_zoom,
            "bounds": [header.min_longitude, header.min_latitude, header.max_longitude, header.max_latitude],
            "encoding": json["encoding"],
            "attribution": json["attribution"],
        }));
        metadata.are_vectors = matches!(header.tile_type, TileType::Mvt | TileType::Mlt);
        Ok((Self(reader), metadata))
    }
}

impl TileStore for Archive {
    fn tile(&self, TileId { zoom, x, y }: TileId) -> Result<Option<Vec<u8>>, String> {
        let coordinates = TileCoord::new(zoom, x, y).map_err(describe_error)?;
        let bytes = block_on(self.0.get_tile_decompressed(coordinates)).map_err(describe_error)?;
        Ok(bytes.map(Vec::from))
    }
}

fn describe_error(error: PmtError) -> String {
    match error {
        PmtError::Reading(error) => error.to_string(),
        PmtError::InvalidMagicNumber => "is not a PMTiles archive".into(),
        PmtError::UnexpectedNumberOfBytesReturned(..) => "is cut short".into(),
        other => format!("cannot be read as PMTiles of version 3: {other}"),
    }
}

/// The bytes of an archive.
///
/// The `pmtiles` crate is asynchronous. But these reads block, so its futures are always ready and need no executor.
pub enum Backend {
    File(Mutex<File>),
    Remote(Box<RemoteFile>),
}

impl AsyncBackend for Backend {
    async fn read(&self, offset: u64, length: usize) -> PmtResult<BackendResponse> {
        let length = length as u64;
        if length > MAX_REPLY_BYTES {
            let cause = format!("a part of it is larger than the limit of {} MB", MAX_REPLY_BYTES >> 20);
            return Err(io::Error::other(cause).into());
        }
        let bytes = match self {
            Self::File(file) => read_range(&mut file.lock(), offset, length)?,
            Self::Remote(file) => file.read_range(offset, length).map_err(io::Error::other)?,
        };
        Ok(BackendResponse::new(bytes.into()))
    }
}

fn read_range(file: &mut File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A file on a server that is read in ranges.
pub struct RemoteFile {
    client: Client,
    url: String,
    /// The version of the file in the first reply. Offsets from one version are meaningless in another.
    version: OnceLock<String>,
}

impl RemoteFile {
    pub fn new(client: Client, url: &str) -> Self {
        Self { client, url: url.to_owned(), version: OnceLock::new() }
    }

    fn read_range(&self, offset: u64, length: u64) -> Result<Vec<u8>, String> {
        let reply = self.client.get(&Request {
            url: &self.url,
            // HTTP has no way to ask for an empty range.
            range: Some(offset..offset.saturating_add(length.max(1))),
            version: self.version.get().map_or("", String::as_str),
            is_valid: |_| true,
        })?;
        let version = reply.version().unwrap_or_default().to_owned();
        let bytes = reply.into_found_body()?;
        if *self.version.get_or_init(|| version.clone()) != version {
            let no_cache = OptionName::new("no-cache");
            return Err(format!("it has changed on the server; open it again, with {no_cache} if this persists"));
        }
        Ok(bytes)
    }
}
