//! The options for reading any table.

use clap::{Args, ValueEnum};

use crate::io::{Decimal, Table, TableReader};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum DecimalName {
    /// 1,029.8
    Point,
    /// 1.029,8
    Comma,
}

#[derive(Args, Clone, Copy, Default, PartialEq)]
pub(super) struct Reading {
    /// A value that marks a row to skip; may be nan
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// The decimal mark, where a table's numbers leave it in doubt
    #[arg(long, value_enum)]
    decimal: Option<DecimalName>,
}

impl Reading {
    pub fn reader(self) -> TableReader {
        let reader = self.nodata.into_iter().fold(Table::reader(), TableReader::nodata);
        let mark = self.decimal.map(|name| if name == DecimalName::Point { Decimal::Point } else { Decimal::Comma });
        mark.into_iter().fold(reader, TableReader::decimal)
    }
}
