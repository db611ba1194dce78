//! The pattern that issued reports are numbered by.

use jiff::civil::Date;

const ROMAN_MONTHS: [&str; 12] = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"];
const PLACEHOLDERS: [&str; 5] = ["{serial}", "{year}", "{month}", "{roman_month}", "{site}"];
const LONGEST: usize = 80;

#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Numbering(String);

impl Default for Numbering {
    fn default() -> Self {
        Self("LHU/{site}/{year}/{serial}".to_owned())
    }
}

impl TryFrom<String> for Numbering {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        let rest = PLACEHOLDERS.iter().fold(pattern.clone(), |rest, name| rest.replace(name, ""));
        if !pattern.contains("{serial}")
            || rest.contains(['{', '}'])
            || rest.contains(char::is_control)
            || pattern.len() > LONGEST
        {
            let others = PLACEHOLDERS.iter().skip(1).copied().collect::<Vec<_>>().join(", ");
            return Err(format!("write up to {LONGEST} characters with {{serial}} in them, and any of {others}"));
        }
        Ok(Self(pattern))
    }
}

impl Numbering {
    pub fn number(&self, serial: u32, day: Date, site: &str) -> String {
        let roman_month = ROMAN_MONTHS.get(day.month().unsigned_abs() as usize - 1).copied().unwrap_or_default();
        let values = [
            format!("{serial:04}"),
            day.year().to_string(),
            format!("{:02}", day.month()),
            roman_month.to_owned(),
            site.to_uppercase(),
        ];
        PLACEHOLDERS.iter().zip(values).fold(self.0.clone(), |number, (name, value)| number.replace(name, &value))
    }

    /// Serials start again each year if the number says which year it is.
    pub fn is_yearly(&self) -> bool {
        self.0.contains("{year}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_needs_its_serial_and_knows_its_placeholders() {
        let parse = |pattern: &str| Numbering::try_from(pattern.to_owned());
        let number =
            parse("{serial}/LHU-{site}/{roman_month}/{year}").unwrap().number(7, jiff::civil::date(2026, 8, 17), "bdg");
        assert_eq!(number, "0007/LHU-BDG/VIII/2026");
        assert!(parse("LHU/{year}").is_err() && parse("{serial}/{tahun}").is_err());
    }
}
