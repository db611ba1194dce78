//! Numbers written with a decimal point or a decimal comma, and the doubt about `1.234`.

use crate::error::{Cause, excerpt};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

/// What the way a number is written tells of the writer's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clue {
    None,
    /// As in `0,25`.
    Decimal(Mark),
    /// As in `1.234,5` or `1.234.567`: this is the decimal mark, and the other groups thousands.
    Grouped(Mark),
    /// As in `1.234`: this mark may be either.
    Doubtful(Mark),
}

/// A number whose doubtful mark, if it has one, is taken as decimal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Numeral {
    pub value: f64,
    pub clue: Clue,
}

/// The clues gathered from several numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    point: bool,
    comma: bool,
    groups_thousands: bool,
}

impl Mark {
    pub fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

impl Numeral {
    /// Its value, if `decimal` is the writer's decimal mark.
    pub fn with_decimal(self, decimal: Mark) -> f64 {
        if self.clue == Clue::Doubtful(decimal.other()) { (self.value * 1000.0).round() } else { self.value }
    }

    /// Its value by the mark that the sheet states. Failing that, nothing if it has a doubtful mark that is not `usual`.
    pub fn settled(self, stated: Option<Mark>, usual: Option<Mark>) -> Option<f64> {
        let is_clear = !matches!(self.clue, Clue::Doubtful(mark) if Some(mark) != usual);
        stated.map(|decimal| self.with_decimal(decimal)).or(is_clear.then_some(self.value))
    }
}

impl Habits {
    pub fn note(&mut self, clue: Clue) {
        match clue {
            Clue::Decimal(Mark::Point) | Clue::Grouped(Mark::Point) => self.point = true,
            Clue::Decimal(Mark::Comma) | Clue::Grouped(Mark::Comma) => self.comma = true,
            Clue::None | Clue::Doubtful(_) => {}
        }
        self.groups_thousands |= matches!(clue, Clue::Grouped(_));
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            point: self.point || other.point,
            comma: self.comma || other.comma,
            groups_thousands: self.groups_thousands || other.groups_thousands,
        }
    }

    pub fn is_silent(self) -> bool {
        !self.point && !self.comma
    }

    /// The decimal mark, if just one was seen.
    pub fn decimal(self) -> Option<Mark> {
        (self.point != self.comma).then_some(if self.point { Mark::Point } else { Mark::Comma })
    }

    /// The mark that was seen to group thousands, and never to start decimals.
    pub fn thousands(self) -> Option<Mark> {
        self.decimal().filter(|_| self.groups_thousands).map(Mark::other)
    }
}

/// The error for a number with a [`Clue::Doubtful`] mark.
pub fn doubt(text: &str) -> Cause {
    let decimal: String = text.chars().take_while(|c| c.is_ascii_digit() || ".,+-−".contains(*c)).collect();
    Cause::DoubtfulNumber { text: excerpt(text), thousands: decimal.replace(['.', ','], ""), decimal }
}

/// The number that `text` starts with, and the trimmed rest. It allocates only for thousands separators.
pub fn split(text: &str) -> Option<(Numeral, &str)> {
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    if let Some((value, rest)) = with_fraction(text) {
        return Some((Numeral { value: sign * value, clue: Clue::None }, rest.trim_start()));
    }
    let (mantissa, rest) = text.split_at_checked(mantissa_length(text))?;
    let (exponent, rest) = rest.split_at_checked(exponent_length(rest))?;
    let (value, clue) = match mantissa.bytes().position(|byte| !byte.is_ascii_digit()) {
        None => (parse_joined(&[mantissa, exponent])?, Clue::None),
        Some(at) => read_marked(mantissa, at, exponent)?,
    };
    value.is_finite().then_some((Numeral { value: sign * value, clue }, rest.trim_start()))
}

/// Reads `¼`, `1½`, `3/8` or `1 1/2`. Only the halvings that minutes and inches come in, so that a date is none.
fn with_fraction(text: &str) -> Option<(f64, &str)> {
    const SIGNS: [(char, f64); 7] =
        [('¼', 0.25), ('½', 0.5), ('¾', 0.75), ('⅛', 0.125), ('⅜', 0.375), ('⅝', 0.625), ('⅞', 0.875)];
    fn fraction(text: &str) -> Option<(f64, &str)> {
        if let Some(found) = SIGNS.iter().find_map(|&(sign, value)| Some((value, text.strip_prefix(sign)?))) {
            return Some(found);
        }
        let (over, rest) = text.split_at_checked(digits(text))?;
        let rest = rest.strip_prefix(['/', '⁄']).filter(|_| !over.starts_with('0'))?;
        let (under, rest) = rest.split_at_checked(digits(rest))?;
        let over: f64 = over.parse().ok()?;
        let under: f64 = under.parse().ok().filter(|_| ["2", "4", "8", "16", "32"].contains(&under))?;
        (over < under && !rest.starts_with(['/', '.', ',', '-'])).then_some((over / under, rest))
    }
    // Nearly every number ends, or goes on with a decimal mark, after its first digits.
    if matches!(text.as_bytes().get(digits(text)), None | Some(b'.' | b',')) {
        return None;
    }
    fraction(text).or_else(|| {
        let (whole, rest) = text.split_at_checked(digits(text))?;
        let (part, rest) = fraction(rest.trim_start())?;
        Some((whole.parse::<f64>().ok().filter(|whole| whole.is_finite())? + part, rest))
    })
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn is_spacer(c: char) -> bool {
    matches!(c, ' ' | '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '’')
}

fn mantissa_length(text: &str) -> usize {
    let spaces_thousands = |at: usize, c: char| is_spacer(c) && text.get(at + c.len_utf8()..).map(digits) == Some(3);
    let end = text.char_indices().find(|&(at, c)| !matches!(c, '0'..='9' | '.' | ',') && !spaces_thousands(at, c));
    end.map_or(text.len(), |(at, _)| at)
}

fn exponent_length(text: &str) -> usize {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return 0 };
    let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match digits(unsigned) {
        0 => 0,
        count => text.len() - unsigned.len() + count,
    }
}

/// Reads digits whose first mark is at `at`.
fn read_marked(mantissa: &str, at: usize, exponent: &str) -> Option<(f64, Clue)> {
    let (whole, marked) = mantissa.split_at_checked(at)?;
    let separator = marked.chars().next()?;
    let after = marked.get(separator.len_utf8()..)?;
    let mark = [Mark::Point, Mark::Comma].into_iter().find(|mark| mark.symbol() == separator);
    let may_lead_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
    if let Some(mark) = mark.filter(|_| digits(after) == after.len()) {
        let doubtful = may_lead_thousands && after.len() == 3 && exponent.is_empty();
        let clue = if doubtful { Clue::Doubtful(mark) } else { Clue::Decimal(mark) };
        return Some((parse_joined(&[whole, ".", after, exponent])?, clue));
    }
    let decimal = [Mark::Point, Mark::Comma].into_iter().find(|m| Some(*m) != mark && after.contains(m.symbol()));
    let (groups, fraction) = decimal.and_then(|mark| after.split_once(mark.symbol())).unwrap_or((after, ""));
    let in_threes = groups.split(separator).all(|group| group.len() == 3 && digits(group) == 3);
    let value = parse_joined(&[whole, &groups.replace(separator, ""), ".", fraction, exponent])?;
    let clue = mark.map(|mark| Clue::Grouped(mark.other())).or(decimal.map(Clue::Decimal)).unwrap_or(Clue::None);
    (may_lead_thousands && in_threes).then_some((value, clue))
}

fn parse_joined(parts: &[&str]) -> Option<f64> {
    let mut buffer = [0; 40];
    let mut length = 0;
    for part in parts {
        let Some(room) = buffer.get_mut(length..length + part.len()) else { return parts.concat().parse().ok() };
        room.copy_from_slice(part.as_bytes());
        length += part.len();
    }
    std::str::from_utf8(buffer.get(..length)?).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::Mark::{Comma, Point};
    use super::*;

    #[test]
    fn reads_numbers_as_people_write_them() {
        for (text, value, clue, rest) in [
            ("12", 12.0, Clue::None, ""),
            ("−0,25 mm", -0.25, Clue::Decimal(Comma), "mm"),
            (".5", 0.5, Clue::Decimal(Point), ""),
            ("0.125", 0.125, Clue::Decimal(Point), ""),
            ("1234,567", 1234.567, Clue::Decimal(Comma), ""),
            ("1.234E+02", 123.4, Clue::Decimal(Point), ""),
            ("+1.234", 1.234, Clue::Doubtful(Point), ""),
            ("1.234,5g", 1234.5, Clue::Grouped(Comma), "g"),
            ("1,234,567", 1_234_567.0, Clue::Grouped(Point), ""),
            ("1\u{a0}440,5", 1440.5, Clue::Decimal(Comma), ""),
            ("¼", 0.25, Clue::None, ""),
            ("1½ menit", 1.5, Clue::None, "menit"),
            ("1 1/2\"", 1.5, Clue::None, "\""),
            ("3/8 in", 0.375, Clue::None, "in"),
            ("3/4/2024", 3.0, Clue::None, "/4/2024"),
            ("1 440 min", 1440.0, Clue::None, "min"),
        ] {
            assert_eq!(split(text), Some((Numeral { value, clue }, rest)), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_no_number() {
        for text in ["", ".", "-", "nan", "inf", "e5", "1.2.3", "1,23.4", "1.234,5,6", "0.123 456", "1e999", "--1"] {
            assert_eq!(split(text), None, "{text}");
        }
    }
}
