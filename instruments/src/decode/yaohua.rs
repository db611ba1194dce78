//! The continuous frames of Yaohua's XK3190 indicators, after the manuals of the A12, the A23p and the A26.

use super::text::cell;
use super::{Cells, UNIT, VALUE};
use crate::config::DigitOrder;

pub(super) const STX: u8 = 0x02;
pub(super) const ETX: u8 = 0x03;
const PLAIN_CHARACTERS: usize = 8;

pub(super) fn cells(frame: &str, order: Option<DigitOrder>) -> Result<Cells, String> {
    match frame.as_bytes() {
        [STX, rest @ ..] => framed(checked(rest)?),
        line @ [b'W' | b' ', ..] => weight_line(checked(line)?),
        _ => plain(frame, order),
    }
}

/// `=000.3000`.
fn plain(frame: &str, order: Option<DigitOrder>) -> Result<Cells, String> {
    let digits = frame.strip_prefix('=').filter(|digits| digits.len() == PLAIN_CHARACTERS);
    let digits = digits.ok_or_else(|| format!("not `=` and {PLAIN_CHARACTERS} characters, nor a checked frame"))?;
    let number = match order {
        Some(DigitOrder::Forward) => digits.to_owned(),
        Some(DigitOrder::Reversed) => digits.chars().rev().collect(),
        None => return Err("a frame that starts with `=` needs the format \"yaohua\" and `digit_order`".to_owned()),
    };
    Ok(vec![(VALUE.to_owned(), cell(&number))])
}

/// The bytes before the last two, if those are their XOR in hexadecimal.
fn checked(frame: &[u8]) -> Result<&[u8], String> {
    let sum = |body: &[u8]| format!("{:02X}", body.iter().fold(0, |sum, byte| sum ^ byte));
    match frame.split_last_chunk::<2>() {
        Some((body, given)) if sum(body).as_bytes() == given => Ok(body),
        _ => Err("its checksum is wrong".to_owned()),
    }
}

/// A sign, six digits, and how many of those are decimals.
fn framed(body: &[u8]) -> Result<Cells, String> {
    match body {
        [b'+' | b'-', digits @ .., decimals @ b'0'..=b'4'] if digits.len() == 6 => {
            let (whole, fraction) = body.split_at(7 - usize::from(decimals - b'0'));
            let number = [whole, b".", fraction.split_last().map_or(&[], |(_, digits)| digits)].concat();
            Ok(vec![(VALUE.to_owned(), cell(&String::from_utf8_lossy(&number)))])
        }
        _ => Err("not a sign, six digits and a count of decimals".to_owned()),
    }
}

/// `W`, gross or net, seven characters of weight, and two of unit.
fn weight_line(body: &[u8]) -> Result<Cells, String> {
    let text = |bytes: &[u8]| cell(&String::from_utf8_lossy(bytes));
    match body {
        [b'W', b'G' | b'N', weight @ .., first, second] if weight.len() == 7 => {
            Ok(vec![(VALUE.to_owned(), text(weight)), (UNIT.to_owned(), text(&[*first, *second]))])
        }
        [.., b'O', b'L'] => Err("the indicator is overloaded".to_owned()),
        [.., b'L', b'O'] => Err("the indicator is underloaded".to_owned()),
        _ => Err("not a gross or net weight".to_owned()),
    }
}
