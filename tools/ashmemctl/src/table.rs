// SPDX-License-Identifier: GPL-2.0

//! Tables whose columns are as wide as their contents.

use std::fmt::{Display, Write};

/// One long name must not push the rest of the table off the screen.
const MAX_WIDTH: usize = 40;
const SPACES: &str = "                                        ";
const GAP: &str = "  ";

#[derive(Default)]
struct Column {
    width: usize,
    is_number: bool,
    is_hidden: bool,
}

#[derive(Default)]
pub struct Table {
    columns: Vec<Column>,
    /// The text of all cells, row by row. The titles are the first row.
    text: String,
    /// Where each cell ends in `text`, and how many characters it has.
    cells: Vec<(usize, usize)>,
}

impl Table {
    /// The columns of numbers come first, and are aligned to the right.
    pub fn new(numbers: &[&str], words: &[&str]) -> Self {
        let mut table = Self::default();
        for (index, title) in numbers.iter().chain(words).enumerate() {
            table.columns.push(Column {
                is_number: index < numbers.len(),
                ..Column::default()
            });
            table.cell(title);
        }
        table
    }

    /// Fills the next cell.
    pub fn cell(&mut self, value: impl Display) -> &mut Self {
        let (start, index) = (self.text.len(), self.cells.len() % self.columns.len());
        let _ = write!(self.text, "{value}");
        let text = &self.text[start..];
        let width = if text.is_ascii() {
            text.len()
        } else {
            text.chars().count()
        };
        self.cells.push((self.text.len(), width));
        let column = &mut self.columns[index];
        column.width = column.width.max(width.min(MAX_WIDTH));
        self
    }

    /// Fills the next cell with a value that may not be known.
    pub fn maybe(&mut self, value: Option<impl Display>) -> &mut Self {
        match value {
            Some(value) => self.cell(value),
            None => self.cell('-'),
        }
    }

    /// Hides the columns with these indexes, one by one, until the table is no wider than `room`.
    pub fn fit(&mut self, room: usize, dispensable: &[usize]) {
        for &index in dispensable {
            let shown = self.columns.iter().filter(|column| !column.is_hidden);
            let width: usize = shown.map(|column| column.width + GAP.len()).sum();
            self.columns[index].is_hidden = width - GAP.len() > room;
        }
    }

    pub fn render(&self) -> String {
        let (mut out, mut start) = (String::with_capacity(2 * self.text.len()), 0);
        for row in self.cells.chunks(self.columns.len()) {
            for (column, &(end, width)) in self.columns.iter().zip(row) {
                let text = &self.text[start..end];
                let padding = &SPACES[..column.width.saturating_sub(width)];
                start = end;
                match column {
                    _ if column.is_hidden => {}
                    _ if column.is_number => out.extend([padding, text, GAP]),
                    _ => out.extend([text, padding, GAP]),
                }
            }
            out.truncate(out.trim_end_matches(' ').len());
            out.push('\n');
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_align_and_give_way_in_order() {
        let mut table = Table::new(&["A", "B"], &["C", "D"]);
        table.cell(100).maybe(None::<u8>).cell("éé").cell("x");
        assert_eq!(table.render(), "  A  B  C   D\n100  -  éé  x\n");
        table.fit(10, &[1, 2]);
        assert_eq!(table.render(), "  A  C   D\n100  éé  x\n");
    }
}
