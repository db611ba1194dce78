//! Cells named as a spreadsheet names them: `B3:D20`, rows `3:20`, or columns `B:D`.

use std::ops::RangeInclusive;

/// The rows and columns of a grid that are to be read.
#[derive(Clone, Debug, Default)]
pub struct Area {
    /// Each counts from 1. None at all stands for every one.
    rows: Vec<RangeInclusive<usize>>,
    columns: Vec<RangeInclusive<usize>>,
}

impl Area {
    /// Reads ranges with commas between them.
    pub fn parse(text: &str) -> Option<Self> {
        let mut area = Self::default();
        for range in text.split(',') {
            let (first, last) = range.split_once(':')?;
            let ((left, top), (right, bottom)) = (corner(first)?, corner(last)?);
            for (list, ends) in [(&mut area.columns, (left, right)), (&mut area.rows, (top, bottom))] {
                match ends {
                    (Some(first), Some(last)) if first <= last => list.push(first..=last),
                    (None, None) => {}
                    _ => return None,
                }
            }
        }
        Some(area)
    }

    /// The same rows, in the columns at these indices.
    pub fn with_columns(&self, indices: impl Iterator<Item = usize>) -> Self {
        Self { rows: self.rows.clone(), columns: indices.map(|index| index + 1..=index + 1).collect() }
    }

    pub fn transposed(&self) -> Self {
        Self { rows: self.columns.clone(), columns: self.rows.clone() }
    }

    /// The numbers of its first and last rows, if it picks rows.
    pub fn row_span(&self) -> Option<(usize, usize)> {
        self.rows.iter().map(|rows| *rows.start()).min().zip(self.rows.iter().map(|rows| *rows.end()).max())
    }

    pub fn picks_columns(&self) -> bool {
        !self.columns.is_empty()
    }

    pub fn has_row(&self, number: usize) -> bool {
        self.rows.is_empty() || self.rows.iter().any(|rows| rows.contains(&number))
    }

    pub fn has_column(&self, index: usize) -> bool {
        self.columns.is_empty() || self.columns.iter().any(|columns| columns.contains(&(index + 1)))
    }
}

/// The column and the row of `B3`, `B` or `3`, from 1.
pub fn corner(text: &str) -> Option<(Option<usize>, Option<usize>)> {
    const MOST_LETTERS: usize = 3;
    let text = text.trim().to_ascii_uppercase();
    let digits = text.trim_start_matches(|c: char| c.is_ascii_uppercase());
    let letters = text.strip_suffix(digits).filter(|letters| letters.len() <= MOST_LETTERS && !text.is_empty())?;
    let column = letters.bytes().fold(0, |number, letter| number * 26 + usize::from(letter - b'A') + 1);
    let row = if digits.is_empty() { None } else { Some(digits.parse::<u32>().ok().filter(|row| *row > 0)? as usize) };
    Some(((column > 0).then_some(column), row))
}

/// Of the column with this number, from 1.
pub fn letters(number: usize) -> String {
    let Some(index) = number.checked_sub(1) else { return String::new() };
    format!("{}{}", letters(index / 26), char::from(b'A' + (index % 26) as u8))
}

/// `rows` are numbers, and `columns` are indices.
pub fn address(rows: RangeInclusive<usize>, columns: RangeInclusive<usize>) -> String {
    let name = |column: &usize, row: &usize| format!("{}{row}", letters(column + 1));
    let (first, last) = (name(columns.start(), rows.start()), name(columns.end(), rows.end()));
    if first == last { first } else { format!("{first}:{last}") }
}

/// Whole rows or columns, by their numbers from 1.
pub fn lines(first: usize, last: usize, are_columns: bool) -> String {
    if are_columns { format!("{}:{}", letters(first), letters(last)) } else { format!("{first}:{last}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_agree_with_a_spreadsheet() {
        assert_eq!(address(3..=20, 25..=26), "Z3:AA20");
        let area = Area::parse("a:a, Z3:AA20").unwrap();
        assert_eq!([0, 1, 25, 26, 27].map(|index| area.has_column(index)), [true, false, true, true, false]);
        assert_eq!(area.row_span(), Some((3, 20)));
        for text in ["", ":", "3", "A:3", "5:2", "0:2", "Data:Data"] {
            assert!(Area::parse(text).is_none(), "{text}");
        }
    }
}
