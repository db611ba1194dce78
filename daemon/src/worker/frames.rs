//! What goes down a worker's pipes: runs of bytes, each after its length.

use std::io::{self, Read, Write};

pub(super) fn write(pipe: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    pipe.write_all(&(bytes.len() as u64).to_le_bytes())?;
    pipe.write_all(bytes)?;
    pipe.flush()
}

/// One of more than `most` bytes is refused unread, as `FileTooLarge`.
pub(super) fn read(pipe: &mut impl Read, most: usize) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    pipe.read_exact(&mut length)?;
    let length = usize::try_from(u64::from_le_bytes(length)).ok().filter(|length| *length <= most);
    let mut bytes = vec![0; length.ok_or(io::ErrorKind::FileTooLarge)?];
    pipe.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The first frame that a worker is sent.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Opening {
    pub most_bytes: usize,
}

/// Starts a request. The task follows as JSON, and then the content of each file.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Heading {
    pub task: String,
    pub files: Vec<String>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_comes_back_unless_it_is_cut_short_or_too_long() {
        let mut pipe = Vec::new();
        write(&mut pipe, b"four").unwrap();
        assert_eq!(read(&mut &pipe[..], 4).unwrap(), b"four");
        assert_eq!(read(&mut &pipe[..], 3).unwrap_err().kind(), io::ErrorKind::FileTooLarge);
        assert_eq!(read(&mut &pipe[..11], 4).unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
    }
}
