//! Small numbers in few bytes, and those bytes as the text that a note can hold.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

#[derive(Debug, Default)]
pub(super) struct Packer(Vec<u8>);

impl Packer {
    /// LEB128: seven bits to a byte.
    pub fn number(&mut self, mut number: u128) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    /// Zigzag, so that a small difference is short whatever its sign.
    pub fn difference(&mut self, difference: i128) {
        self.number((difference << 1 ^ difference >> 127).cast_unsigned());
    }

    pub fn low_bytes(&mut self, number: u64, count: usize) {
        self.0.extend(number.to_le_bytes().into_iter().take(count));
    }

    pub fn text(&mut self, text: &str) {
        self.number(text.len() as u128);
        self.0.extend(text.bytes());
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn finish(&self) -> String {
        STANDARD_NO_PAD.encode(&self.0)
    }
}

/// Each method gives `None` for bytes that no [`Packer`] wrote.
pub(super) struct Unpacker(std::vec::IntoIter<u8>);

impl Unpacker {
    pub fn new(packed: &str) -> Option<Self> {
        Some(Self(STANDARD_NO_PAD.decode(packed).ok()?.into_iter()))
    }

    pub fn number<T: TryFrom<u128>>(&mut self) -> Option<T> {
        let mut number = 0;
        for shift in (0..u128::BITS).step_by(7) {
            let byte = self.0.next()?;
            number |= u128::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    pub fn difference(&mut self) -> Option<i128> {
        let zigzag: u128 = self.number()?;
        Some((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed())
    }

    pub fn low_bytes(&mut self, count: usize) -> Option<u64> {
        (0..count.min(8)).try_fold(0, |number, place| Some(number | u64::from(self.0.next()?) << (8 * place)))
    }

    pub fn text(&mut self) -> Option<String> {
        let length = self.number()?;
        String::from_utf8(self.0.by_ref().take(length).collect()).ok().filter(|text| text.len() == length)
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }
}
