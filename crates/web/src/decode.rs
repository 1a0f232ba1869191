//! Decodes the image file of a tile.
//!
//! The pixels are returned exactly as they are stored. Applying a colour profile or a gamma would falsify heights.

use std::error::Error;
use std::io::Cursor;

use drape_data::Grid;
use glam::UVec2;
use zune_jpeg::zune_core::bytestream::ZCursor;

const MAX_SIDE_PX: u32 = 2048;

/// Pixels of one to four 8-bit channels, row by row.
struct RawImage {
    size: UVec2,
    bytes: Vec<u8>,
}

type Decoder = fn(&[u8]) -> Result<RawImage, Box<dyn Error>>;

/// Decodes a PNG, WebP or JPEG file to RGBA with straight alpha. The format is recognised by the file's first bytes.
///
/// Fails unless the image is a square whose side is a power of two, up to 2,048 pixels.
pub fn decode(file: &[u8]) -> Result<Grid<[u8; 4]>, String> {
    let decoder = decoder_for(file).ok_or("it is no PNG, WebP or JPEG file")?;
    let RawImage { size, bytes } = decoder(file).map_err(|error| error.to_string())?;
    let to_rgba = |channels: &[u8]| match *channels {
        [grey] => [grey, grey, grey, u8::MAX],
        [grey, alpha] => [grey, grey, grey, alpha],
        [red, green, blue] => [red, green, blue, u8::MAX],
        [red, green, blue, alpha, ..] => [red, green, blue, alpha],
        [] => [0; 4],
    };
    let pixel_count = size.element_product() as usize;
    let channel_count = (bytes.len() / pixel_count).max(1);
    let values: Vec<_> = bytes.chunks_exact(channel_count).map(to_rgba).collect();
    if values.len() != pixel_count {
        return Err("it is cut short".into());
    }
    Ok(Grid { size, values })
}

/// Whether `file` starts like an image that [`decode`] can read.
pub(crate) fn is_image(file: &[u8]) -> bool {
    decoder_for(file).is_some()
}

fn decoder_for(file: &[u8]) -> Option<Decoder> {
    match file {
        [0x89, b'P', b'N', b'G', ..] => Some(decode_png),
        [b'R', b'I', b'F', b'F', ..] => Some(decode_webp),
        [0xFF, 0xD8, ..] => Some(decode_jpeg),
        _ => None,
    }
}

/// Checks the size in an image's header. Call it before allocating memory for the pixels.
fn checked_size(size: UVec2) -> Result<UVec2, String> {
    if size.x != size.y || !size.x.is_power_of_two() || size.x > MAX_SIDE_PX {
        return Err(format!("it is {} by {} pixels, and must be a square of 256, 512 or the like", size.x, size.y));
    }
    Ok(size)
}

fn decode_png(file: &[u8]) -> Result<RawImage, Box<dyn Error>> {
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let size = checked_size(reader.info().size().into())?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    reader.next_frame(&mut bytes)?;
    Ok(RawImage { size, bytes })
}

fn decode_webp(file: &[u8]) -> Result<RawImage, Box<dyn Error>> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(file))?;
    let size = checked_size(decoder.dimensions().into())?;
    let mut bytes = vec![0; decoder.output_buffer_size().unwrap_or(0)];
    decoder.read_image(&mut bytes)?;
    Ok(RawImage { size, bytes })
}

fn decode_jpeg(file: &[u8]) -> Result<RawImage, Box<dyn Error>> {
    let mut decoder = zune_jpeg::JpegDecoder::new(ZCursor::new(file));
    decoder.decode_headers()?;
    let size = decoder.info().map_or(UVec2::ZERO, |info| UVec2::new(info.width.into(), info.height.into()));
    Ok(RawImage { size: checked_size(size)?, bytes: decoder.decode()? })
}
