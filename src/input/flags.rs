//! [`InputOptions`] as command-line flags, for the subcommands that read edges to flatten.

use super::options::{Columns, InputFormat, InputOptions};

#[derive(Clone, Debug, clap::Args)]
pub struct InputFlags {
    #[arg(help = format!("One of {} [default: by content]", InputFormat::choices()))]
    #[arg(long, value_name = "F", help_heading = "Input")]
    input_format: Option<InputFormat>,

    /// Columns for source, target, weight, probability, layer: a number from 1, or a header name
    #[arg(long, value_name = "ROLE=COLUMN,...", help_heading = "Input")]
    columns: Option<Columns>,

    /// The character between columns, or `tab` or `space` [default: by content]
    #[arg(long, value_name = "C", value_parser = character, help_heading = "Input")]
    delimiter: Option<char>,

    /// The decimal mark, `point` or `comma` [default: by content]
    #[arg(long, value_name = "C", value_parser = character, help_heading = "Input")]
    decimal: Option<char>,

    /// utf-8, utf-16le, windows-1252, shift_jis and so on [default: utf-8]
    #[arg(long, value_name = "E", help_heading = "Input")]
    encoding: Option<String>,

    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", help_heading = "Input")]
    header: bool,

    /// The first row is an edge
    #[arg(long, help_heading = "Input")]
    no_header: bool,

    /// Lines that begin with # or % are edges too
    #[arg(long, help_heading = "Input")]
    no_comments: bool,

    /// Lines that begin with # or % are comments, even if they are shaped like an edge
    #[arg(long, conflicts_with = "no_comments", help_heading = "Input")]
    comments: bool,

    /// Take the edges that are there, though the file claims another number
    #[arg(long, help_heading = "Input")]
    ignore_counts: bool,

    /// Count and skip lines that cannot be read
    #[arg(long, help_heading = "Input")]
    skip_bad_lines: bool,

    /// Ignore all weights
    #[arg(long, help_heading = "Input")]
    unweighted: bool,

    /// Make each file a layer, named after the file
    #[arg(long, help_heading = "Input")]
    layer_per_file: bool,

    /// Sources and targets are different things, even where they have the same id
    #[arg(long, conflicts_with = "no_bipartite", help_heading = "Input")]
    bipartite: bool,

    /// An id is one node in either column, whatever the header says
    #[arg(long, help_heading = "Input")]
    no_bipartite: bool,

    /// Drop rows that hold this for a missing value, such as NA; may be repeated
    #[arg(long, value_name = "TEXT", help_heading = "Input")]
    missing: Vec<String>,

    /// Any other name such as NA or NULL is a node
    #[arg(long, help_heading = "Input")]
    no_missing: bool,

    /// Names are text even where all are numbers: 2.0 is not 2
    #[arg(long, conflicts_with = "numeric_ids", help_heading = "Input")]
    no_numeric_ids: bool,

    /// Read names that are whole numbers as numbers: 2.0, 2e+00 and 02 are all 2
    #[arg(long, help_heading = "Input")]
    numeric_ids: bool,

    /// The file or folder of an archive, or the sheet or array, to read; may be repeated
    #[arg(
        long,
        visible_alias = "sheet",
        value_name = "NAME",
        help_heading = "Input"
    )]
    member: Vec<String>,

    /// The attribute that names the nodes of GraphML, GEXF, GML, JSON or TGF, or `id`
    #[arg(long, value_name = "ATTRIBUTE", help_heading = "Input")]
    node_names: Option<String>,
}

impl From<InputFlags> for InputOptions {
    fn from(flags: InputFlags) -> Self {
        Self {
            format: flags.input_format,
            delimiter: flags.delimiter,
            encoding: flags.encoding,
            header: (flags.header || flags.no_header).then_some(flags.header),
            columns: flags.columns.unwrap_or_default(),
            decimal: flags.decimal,
            no_comments: flags.no_comments,
            comments: flags.comments,
            ignore_counts: flags.ignore_counts,
            no_missing: flags.no_missing,
            no_numeric_ids: flags.no_numeric_ids,
            skip_bad_lines: flags.skip_bad_lines,
            unweighted: flags.unweighted,
            layer_per_file: flags.layer_per_file,
            bipartite: (flags.bipartite || flags.no_bipartite).then_some(flags.bipartite),
            missing: flags.missing,
            numeric_ids: flags.numeric_ids,
            member: flags.member,
            node_names: flags.node_names,
        }
    }
}

fn character(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" | "whitespace" => Ok(' '),
        "comma" => Ok(','),
        "point" => Ok('.'),
        "semicolon" => Ok(';'),
        "::" | "colon" => Ok(':'),
        "bar" | "pipe" => Ok('|'),
        _ => text
            .parse()
            .map_err(|_| "expected one character, or a word such as tab or comma"),
    }
}
