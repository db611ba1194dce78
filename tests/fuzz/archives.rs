//! Damage to a zip file mostly just breaks a checksum. To reach what reads its parts, damage one and pack them again.

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;

pub type Parts = Vec<(String, Vec<u8>)>;

pub fn unpacked(archive: &[u8]) -> Parts {
    let mut zip = zip::ZipArchive::new(Cursor::new(archive)).unwrap();
    let read = |index| {
        let (mut entry, mut bytes) = (zip.by_index(index).ok()?, Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        Some((String::from_utf8_lossy(entry.name_raw()).into_owned(), bytes))
    };
    (0..).map_while(read).filter(|(_, bytes)| !bytes.is_empty()).collect()
}

/// With `content` in the place of the part at `index`.
pub fn packed(parts: &Parts, index: usize, content: &[u8]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (at, (name, bytes)) in parts.iter().enumerate() {
        zip.start_file(name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(if at == index { content } else { bytes }).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
