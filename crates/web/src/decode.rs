//! The pixels of a tile, exactly as they are stored: a colour profile or a gamma would falsify heights.

use std::error::Error;
use std::io::Cursor;

use drape_data::Grid;
use glam::UVec2;
use zune_jpeg::zune_core::bytestream::ZCursor;

const MOST_SIDE_PX: u32 = 2048;

/// Bytes, with the same number of them for each pixel.
pub(crate) struct Decoded {
    size: UVec2,
    bytes: Vec<u8>,
}

/// It is checked before any room is made for it.
fn checked(size: UVec2) -> Result<UVec2, String> {
    match size.x == size.y && size.x.is_power_of_two() && size.x <= MOST_SIDE_PX {
        true => Ok(size),
        false => Err(format!("it is {} by {} pixels, and must be a square of 256, 512 or the like", size.x, size.y)),
    }
}

fn png(file: &[u8]) -> Result<Decoded, Box<dyn Error>> {
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let size = checked(reader.info().size().into())?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    reader.next_frame(&mut bytes)?;
    Ok(Decoded { size, bytes })
}

fn webp(file: &[u8]) -> Result<Decoded, Box<dyn Error>> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(file))?;
    let size = checked(decoder.dimensions().into())?;
    let mut bytes = vec![0; decoder.output_buffer_size().unwrap_or(0)];
    decoder.read_image(&mut bytes)?;
    Ok(Decoded { size, bytes })
}

fn jpeg(file: &[u8]) -> Result<Decoded, Box<dyn Error>> {
    let mut decoder = zune_jpeg::JpegDecoder::new(ZCursor::new(file));
    decoder.decode_headers()?;
    let size = checked(decoder.info().map_or(UVec2::ZERO, |info| UVec2::new(info.width.into(), info.height.into())))?;
    Ok(Decoded { size, bytes: decoder.decode()? })
}

type Decoder = fn(&[u8]) -> Result<Decoded, Box<dyn Error>>;

pub(crate) fn decoder_for(file: &[u8]) -> Option<Decoder> {
    match file {
        [0x89, b'P', b'N', b'G', ..] => Some(png),
        [b'R', b'I', b'F', b'F', ..] => Some(webp),
        [0xFF, 0xD8, ..] => Some(jpeg),
        _ => None,
    }
}

/// From PNG, WebP or JPEG, whatever the file is called, to RGBA with straight alpha.
pub fn decode(file: &[u8]) -> Result<Grid<[u8; 4]>, String> {
    let decoder = decoder_for(file).ok_or("it is no PNG, WebP or JPEG")?;
    let Decoded { size, bytes } = decoder(file).map_err(|error| error.to_string())?;
    let pixel = |channels: &[u8]| match *channels {
        [grey] => [grey, grey, grey, u8::MAX],
        [grey, alpha] => [grey, grey, grey, alpha],
        [red, green, blue] => [red, green, blue, u8::MAX],
        [red, green, blue, alpha, ..] => [red, green, blue, alpha],
        [] => [0; 4],
    };
    let count = size.element_product() as usize;
    let values: Vec<_> = bytes.chunks_exact((bytes.len() / count).max(1)).map(pixel).collect();
    if values.len() == count { Ok(Grid { size, values }) } else { Err("it is cut short".into()) }
}
