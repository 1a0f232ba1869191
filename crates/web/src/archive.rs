//! PMTiles, from a file or by range requests.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, OnceLock, PoisonError};

use futures_lite::future::block_on;
use pmtiles::{
    AsyncBackend, AsyncPmTilesReader, BackendResponse, HashMapCache, PmtError, PmtResult, TileCoord, TileType,
};
use serde_json::{Value, json};

use crate::http::{Client, MOST_REPLY_BYTES, Request};
use crate::{TileId, TileMetadata, TileStore};

/// Where the bytes of an archive are. Reading them blocks, so no future of the reader ever has to wait.
pub enum Backing {
    File(Mutex<File>),
    Remote {
        client: Box<Client>,
        address: String,
        /// That of the first reply. All others must be from the same file.
        version: OnceLock<String>,
    },
}

impl Backing {
    fn read_now(&self, offset: u64, length: u64) -> io::Result<BackendResponse> {
        if length > MOST_REPLY_BYTES {
            return Err(io::Error::other(format!(
                "a part of it is larger than the limit of {} MB",
                MOST_REPLY_BYTES >> 20
            )));
        }
        match self {
            Self::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                let mut bytes = Vec::new();
                file.seek(SeekFrom::Start(offset))?;
                file.by_ref().take(length).read_to_end(&mut bytes)?;
                Ok(BackendResponse::new(bytes.into()))
            }
            Self::Remote { client, address, version } => {
                let range = Some(offset..offset.saturating_add(length.max(1)));
                let request =
                    Request { address, range, version: version.get().map_or("", String::as_str), fits: |_| true };
                let reply = client.get(&request).map_err(io::Error::other)?;
                let own_version = reply.version().unwrap_or_default().to_owned();
                let bytes = reply.body.ok_or_else(|| io::Error::other("the server answered 404 Not Found"))?;
                match *version.get_or_init(|| own_version.clone()) == own_version {
                    true => Ok(BackendResponse::new(bytes.into())),
                    false => Err(io::Error::other(
                        "it has changed on the server; open it again, with --no-cache if this stays",
                    )),
                }
            }
        }
    }
}

impl AsyncBackend for Backing {
    async fn read(&self, offset: u64, length: usize) -> PmtResult<BackendResponse> {
        Ok(self.read_now(offset, length as u64)?)
    }
}

pub struct Archive(AsyncPmTilesReader<Backing, HashMapCache>);

fn explain(error: PmtError) -> String {
    match error {
        PmtError::Reading(error) => error.to_string(),
        PmtError::InvalidMagicNumber => "is no PMTiles archive".into(),
        PmtError::UnexpectedNumberOfBytesReturned(..) => "is cut short".into(),
        other => format!("cannot be read as PMTiles of version 3: {other}"),
    }
}

impl Archive {
    pub fn open(backing: Backing) -> Result<(Self, TileMetadata), String> {
        let reader =
            block_on(AsyncPmTilesReader::try_from_cached_source(backing, HashMapCache::default())).map_err(explain)?;
        let text = match block_on(reader.get_metadata()) {
            Err(PmtError::InvalidMetadata) => String::new(),
            other => other.map_err(explain)?,
        };
        let header = reader.get_header();
        let keys = serde_json::from_str::<Value>(&text).unwrap_or_default();
        let metadata = TileMetadata::of_json(&json!({
            "minzoom": header.min_zoom,
            "maxzoom": header.max_zoom,
            "bounds": [header.min_longitude, header.min_latitude, header.max_longitude, header.max_latitude],
            "encoding": keys["encoding"],
            "attribution": keys["attribution"],
        }));
        let are_vectors = matches!(header.tile_type, TileType::Mvt | TileType::Mlt);
        Ok((Self(reader), TileMetadata { are_vectors, ..metadata }))
    }
}

impl TileStore for Archive {
    fn tile(&self, TileId { zoom, x, y }: TileId) -> Result<Option<Vec<u8>>, String> {
        let found = block_on(self.0.get_tile_decompressed(TileCoord::new(zoom, x, y).map_err(explain)?));
        Ok(found.map_err(explain)?.map(Vec::from))
    }
}
