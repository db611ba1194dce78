//! A report's content, worded and formatted, with nothing in it that depends on the kind of test.
//!
//! Titles and labels are [`Wording`]s and values are anything that can be [`Show`]n:
//!
//! ```text
//! view.headline("swell.heave", results.heave.decimals(2)).section(
//!     Section::results(locale)
//!         .fact("field.height", results.height)
//!         .table(
//!             Table::of(locale, &results.steps)
//!                 .numbered("field.step")
//!                 .column("field.pressure", |step| step.pressure)
//!                 .column("field.void_ratio", |step| step.void_ratio.decimals(3)),
//!         )
//!         .chart(chart),
//! )
//! ```

use lempung_soil::finding::Severity;
use serde::{Deserialize, Serialize};

use crate::chart::Chart;
use crate::datum::{Datum, Show, Style};
use crate::locale::{Locale, Wording, join_unit};

/// Everything that a report says. All its text is plain: whoever lays it out must escape it.
#[derive(Clone, Debug, Serialize)]
pub struct View {
    pub locale: Locale,
    pub title: String,
    /// The method's number and edition.
    pub standard: String,
    /// What a reader must see before the results.
    pub notices: Vec<Paragraph>,
    pub sample: Vec<Fact>,
    /// The few results that the test was done for.
    pub headlines: Vec<Fact>,
    pub sections: Vec<Section>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Section {
    /// What a template calls it, in any language.
    pub name: String,
    pub title: String,
    /// Long tables of readings come last, and the terminal leaves them out.
    pub is_appendix: bool,
    pub blocks: Vec<Block>,
    #[serde(skip)]
    locale: Locale,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", content = "content", rename_all = "lowercase")]
pub enum Block {
    Facts(Vec<Fact>),
    Table(Table),
    Chart(Box<Chart>),
    Paragraph(Paragraph),
}

/// One labelled value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fact {
    pub label: String,
    pub value: String,
    pub unit: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Paragraph {
    /// A few words set in bold before the text; may be empty.
    pub lead: String,
    pub text: String,
    pub severity: Option<Severity>,
}

/// Every row has a cell for every column.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// May be empty.
    pub caption: String,
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub label: String,
    /// The unit of every cell; empty if there is none, or if each cell has its own.
    pub unit: String,
    /// Numbers are set flush right.
    pub is_numeric: bool,
}

impl View {
    pub fn new(locale: Locale, title: impl Wording) -> Self {
        Self {
            locale,
            title: title.worded(locale),
            standard: String::new(),
            notices: Vec::new(),
            sample: Vec::new(),
            headlines: Vec::new(),
            sections: Vec::new(),
        }
    }

    /// An absent headline shows as a dash, so that the reader sees that it was not determined.
    pub fn headline(mut self, label: impl Wording, value: impl Show) -> Self {
        self.headlines.push(Fact::new(self.locale, label, value));
        self
    }

    /// A section with nothing in it is left out.
    pub fn section(mut self, section: Section) -> Self {
        if !section.blocks.is_empty() {
            self.sections.push(section);
        }
        self
    }

    pub fn sections(self, sections: impl IntoIterator<Item = Section>) -> Self {
        sections.into_iter().fold(self, Self::section)
    }
}

impl Section {
    pub fn new(locale: Locale, name: &str, title: impl Wording) -> Self {
        Self { name: name.to_owned(), title: title.worded(locale), is_appendix: false, blocks: Vec::new(), locale }
    }

    pub(crate) fn results(locale: Locale) -> Self {
        Self::new(locale, "results", "section.results")
    }

    pub(crate) fn of_charts(locale: Locale) -> Self {
        Self::new(locale, "charts", "section.charts")
    }

    pub(crate) fn specimen(locale: Locale) -> Self {
        Self::new(locale, "specimen", "section.specimen")
    }

    pub(crate) fn method(locale: Locale) -> Self {
        Self::new(locale, "method", "section.method")
    }

    pub(crate) fn readings(locale: Locale) -> Self {
        Self::new(locale, "readings", "section.readings").appendix()
    }

    /// See [`Self::is_appendix`].
    pub fn appendix(self) -> Self {
        Self { is_appendix: true, ..self }
    }

    /// Joins the facts just before it. An absent value is left out.
    pub fn fact(mut self, label: impl Wording, value: impl Show) -> Self {
        let datum = value.datum();
        if datum.is_absent() {
            return self;
        }
        let fact = Fact::new(self.locale, label, datum);
        match self.blocks.last_mut() {
            Some(Block::Facts(facts)) => facts.push(fact),
            _ => self.blocks.push(Block::Facts(vec![fact])),
        }
        self
    }

    /// A table with no rows or no columns is left out.
    pub fn table(self, table: impl Into<Table>) -> Self {
        let table = table.into();
        if table.rows.is_empty() || table.columns.is_empty() { self } else { self.block(Block::Table(table)) }
    }

    pub(crate) fn tables(self, tables: impl IntoIterator<Item = impl Into<Table>>) -> Self {
        tables.into_iter().fold(self, Self::table)
    }

    /// A chart with no data is left out. On paper, narrow charts in a row stand two abreast.
    pub fn chart(self, chart: Chart) -> Self {
        if chart.is_empty() { self } else { self.block(Block::Chart(Box::new(chart))) }
    }

    pub fn charts(self, charts: impl IntoIterator<Item = Chart>) -> Self {
        charts.into_iter().fold(self, Self::chart)
    }

    /// Empty text is left out.
    pub fn paragraph(self, text: impl Wording) -> Self {
        let paragraph = Paragraph { lead: String::new(), text: text.worded(self.locale), severity: None };
        if paragraph.text.trim().is_empty() { self } else { self.block(Block::Paragraph(paragraph)) }
    }

    pub fn block(mut self, block: Block) -> Self {
        self.blocks.push(block);
        self
    }
}

impl Fact {
    pub fn new(locale: Locale, label: impl Wording, value: impl Show) -> Self {
        let (value, unit) = value.datum().parts(locale);
        Self { label: label.worded(locale), value, unit }
    }

    /// The value with its unit.
    pub fn text(&self) -> String {
        join_unit(&self.value, &self.unit)
    }
}

impl Table {
    /// Starts a table with a row for each of `items`.
    pub fn of<T>(locale: Locale, items: impl IntoIterator<Item = T>) -> TableBuilder<T> {
        TableBuilder { locale, items: items.into_iter().collect(), caption: String::new(), columns: Vec::new() }
    }
}

/// A [`Table`] that is built a column at a time.
#[derive(Debug)]
pub struct TableBuilder<T> {
    locale: Locale,
    items: Vec<T>,
    caption: String,
    columns: Vec<(Column, Vec<String>)>,
}

impl<T> TableBuilder<T> {
    pub fn caption(self, caption: impl Wording) -> Self {
        Self { caption: caption.worded(self.locale), ..self }
    }

    /// A column that counts the rows from one.
    pub fn numbered(self, label: impl Wording) -> Self {
        let numbers = (1..=self.items.len()).map(Show::datum).collect();
        self.with_cells(label, numbers)
    }

    /// A column whose cells share their unit and decimals. One with no value in it is left out.
    pub fn column<V: Show>(self, label: impl Wording, cell: impl Fn(&T) -> V) -> Self {
        let cells = self.items.iter().map(|item| cell(item).datum()).collect();
        self.with_cells(label, cells)
    }

    /// Turns the table on its side, as forms do for a few specimens: a row for each column, and a column for each item,
    /// headed by the first column's label and cell.
    pub fn transposed(self) -> Table {
        let mut columns = self.columns.into_iter();
        let Some((first, names)) = columns.next() else { return Table::default() };
        let head = |label, is_numeric| Column { label, unit: String::new(), is_numeric };
        let with_unit = |column: Column| match column.unit.as_str() {
            "" => column.label,
            unit => format!("{} ({unit})", column.label),
        };
        Table {
            caption: self.caption,
            columns: [head(with_unit(first), false)]
                .into_iter()
                .chain(names.into_iter().map(|n| head(n, true)))
                .collect(),
            rows: columns.map(|(column, cells)| [vec![with_unit(column)], cells].concat()).collect(),
        }
    }

    fn with_cells(mut self, label: impl Wording, cells: Vec<Datum>) -> Self {
        let locale = self.locale;
        let present = || cells.iter().filter(|cell| !cell.is_absent());
        let mut units = present().filter(|cell| !cell.is_text()).map(|cell| cell.parts(locale).1);
        let unit = units.next().unwrap_or_default();
        let shares_unit = units.all(|other| other == unit);
        let Some(style) = present().map(|cell| cell.style(locale)).reduce(Style::merge) else { return self };
        let text = |cell: &Datum| {
            if shares_unit { cell.parts_in(locale, style).0 } else { locale.measure(cell.clone()) }
        };
        let column = Column {
            label: label.worded(locale),
            unit: if shares_unit { unit } else { String::new() },
            is_numeric: !present().all(Datum::is_text),
        };
        self.columns.push((column, cells.iter().map(text).collect()));
        self
    }
}

impl<T> From<TableBuilder<T>> for Table {
    fn from(builder: TableBuilder<T>) -> Self {
        let (columns, cells): (_, Vec<_>) = builder.columns.into_iter().unzip();
        let row = |index| cells.iter().filter_map(|column| column.get(index).cloned()).collect();
        Self { caption: builder.caption, columns, rows: (0..builder.items.len()).map(row).collect() }
    }
}

#[cfg(test)]
mod tests {
    use lempung_soil::quantity::{Length, Pressure};

    use super::*;

    fn steps() -> TableBuilder<Option<f64>> {
        Table::of(Locale::default(), [Some(12.5), None, Some(1600.0)])
            .numbered("field.step")
            .column("field.pressure", |kpa| kpa.map(Pressure::kpa))
            .column("field.height", |_| None::<Length>)
    }

    #[test]
    fn a_column_shares_its_unit_and_decimals_and_an_empty_one_is_dropped() {
        let table = Table::from(steps());
        assert_eq!(table.rows, [["1", "12,5"], ["2", "–"], ["3", "1600,0"]]);
        assert_eq!(table.columns[1].unit, "kPa");
    }

    #[test]
    fn a_column_has_powers_of_ten_in_all_its_cells_or_none() {
        let table = Table::of(Locale::default(), [0.00123, 0.000987]).column("field.value", |value| value.figures(3));
        assert_eq!(Table::from(table).rows, [["1,23×10⁻³"], ["9,87×10⁻⁴"]]);
    }

    #[test]
    fn a_transposed_table_has_a_column_for_each_item() {
        let table = steps().transposed();
        assert_eq!(table.columns.iter().map(|column| &column.label).collect::<Vec<_>>(), ["Tahap", "1", "2", "3"]);
        assert_eq!(table.rows, [["Tekanan (kPa)", "12,5", "–", "1600,0"]]);
    }

    #[test]
    fn cells_of_different_dimensions_keep_their_own_units() {
        let mixed = Table::of(Locale::default(), [Length::mm(2.0).datum(), Pressure::kpa(2.0).datum()]);
        let table = Table::from(mixed.column("field.value", Datum::clone));
        assert_eq!((table.columns[0].unit.as_str(), &table.rows[1][0]), ("", &"2,0 kPa".to_owned()));
    }
}
