//! The laboratory's logo, in a form that PDF/A can hold.

use std::io::Cursor;

use typst::foundations::Bytes;
use typst::visualize::{ImageFormat, RasterImage, SvgImage, VectorFormat};
use zune_jpeg::JpegDecoder;

/// A picture that is known to be sound.
#[derive(Clone, Debug)]
pub struct Logo(pub(crate) Bytes);

impl Logo {
    /// Nothing, if `file` is damaged or is not a picture that a report can hold.
    pub fn decode(file: Vec<u8>) -> Option<Self> {
        embeddable(Bytes::new(file)).map(Self)
    }

    /// A file that decodes to this same picture.
    pub fn file(&self) -> &[u8] {
        &self.0
    }
}

fn embeddable(bytes: Bytes) -> Option<Bytes> {
    match ImageFormat::detect(&bytes)? {
        ImageFormat::Vector(VectorFormat::Pdf) => None,
        ImageFormat::Vector(VectorFormat::Svg) => SvgImage::new(bytes.clone()).ok().map(|_| bytes),
        ImageFormat::Raster(format) => {
            let picture = RasterImage::plain(bytes.clone(), format).ok()?;
            if is_cmyk_jpeg(&bytes) { as_rgb_png(&picture) } else { Some(bytes) }
        }
    }
}

/// Print shops save logos so, and Typst's PDF/A takes no CMYK.
fn is_cmyk_jpeg(bytes: &[u8]) -> bool {
    let mut decoder = JpegDecoder::new(Cursor::new(bytes));
    decoder.decode_headers().is_ok() && decoder.input_colorspace().is_some_and(|space| space.num_components() == 4)
}

fn as_rgb_png(picture: &RasterImage) -> Option<Bytes> {
    let mut png = Cursor::new(Vec::new());
    picture.dynamic().write_to(&mut png, image::ImageFormat::Png).ok()?;
    Some(Bytes::new(png.into_inner()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cmyk_logo_keeps_its_colours() {
        // Written by Pillow: the left half is pure cyan ink, and the right half black.
        let logo = Logo::decode(include_bytes!("cyan-black-cmyk.jpg").to_vec()).unwrap();
        let picture = image::load_from_memory(&logo.0).unwrap().into_rgb8();
        assert_eq!([picture[(0, 0)].0, picture[(15, 0)].0], [[0, 255, 255], [0, 0, 0]]);
    }
}
