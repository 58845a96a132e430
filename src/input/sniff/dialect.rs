//! Works out an edge list's dialect from its first rows.

use std::borrow::Cow;

use super::delimiter::{DELIMITER_LINES, sample_rows, splitter_of, usual};
use super::preamble::Preamble;
use super::shapes;
use super::top::Top;
use crate::input::collect::rows::Fault;
use crate::input::collect::sides::{Claim, left_and_right};
use crate::input::conventions::TableLayout;
use crate::input::formats::list::dialect::{Dialect, Extras, Hashtags, List};
use crate::input::options::{Column, InputOptions};
use crate::input::table::head::{Kind, Table, shown};
use crate::input::table::headings::{Arrow, arrow_of, marked_ends};
use crate::input::table::plan::{Place, Plan, RATINGS};
use crate::input::text::fields::{Fields, Splitter, Style, width};
use crate::input::text::lines::{Sample, quoted};
use crate::input::text::literal::{attributes, is_dictionary};
use crate::input::text::number::{Decimal, is_number};

/// `None` if there are no rows. `earlier` is the layout of the rows that came before, whose header
/// these share if they have none. A fault is of the first row.
pub fn list_of(
    sample: Sample<'_>,
    preamble: &Preamble,
    options: &InputOptions,
    earlier: Option<&TableLayout>,
) -> Result<Option<List>, Fault> {
    let text = sample.whole_lines();
    let has_comments = !options.no_comments;
    let mut splitter = splitter_of(text, preamble, options)?;
    let (rows, ends) = sample_rows(text, splitter, has_comments);
    if rows.is_empty() {
        return match splitter.split(text, &mut Vec::new()) {
            Err(unsplit) => Err(unsplit.message()),
            Ok(_) if sample.is_all => Ok(None),
            Ok(_) => Err("the file begins with too many empty rows".into()),
        };
    }
    let is_declared = preamble.roles.is_some() || preamble.variety == Some("KONECT");
    let before = earlier.filter(|_| preamble.goes_on);
    if options.columns.source.is_none() && preamble.roles.is_none() && before.is_none() {
        shapes::refuse_impostors(&rows, splitter.delimiter, sample.is_all, is_declared)?;
    }
    let is_counted = !is_declared && shapes::are_counted_triples(&rows, sample.is_all, options)?;
    let top = match is_counted {
        true => Top { header: Some(0), names: None },
        false => Top::find(&rows, splitter, preamble, options, before)?,
    };
    let body = &rows[top.header.map_or(0, |header| header + 1)..];
    let (mut table, least) = table_of(body, top.names.clone(), splitter, options.skip_bad_lines);
    if let Some(before) = before.filter(|_| top.names.is_none() && options.header != Some(true)) {
        table.names =
            Some(before.headings.clone()).filter(|names| names.len() == table.kinds.len());
    }
    table.delimiter = splitter.style.has_delimiter().then_some(splitter.delimiter.into());
    table.is_unweighted = preamble.is_unweighted || is_counted;
    table.is_declared = is_declared;
    let is_open = table.names.is_none() && !is_declared && !options.columns.has_ends();
    if is_open && table.keys.is_none() {
        shapes::refuse_ragged_rows(body)?;
    }
    if table.kinds.len() < 2 {
        return Err(format!(
            "expected a source and a target split by {}, found {}; pass --delimiter or \
             --input-format if the file is of another kind",
            splitter.describe(),
            quoted(&rows[0].join(" "))
        ));
    }
    let has_unit_weights = preamble.has_counts && table.names.is_none();
    if has_unit_weights && table.kinds.len() == 2 {
        table.kinds.push(Kind::Numbers);
    }
    let mut plan = table.plan(&with_declared_columns(options, preamble), earlier)?;
    if preamble.is_bipartite && options.bipartite != Some(false) {
        plan.claim = Claim::Certain(left_and_right());
    }
    // Only MovieLens and its imitators write so.
    if splitter.style == Style::Mark("::")
        && is_open
        && options.bipartite.is_none()
        && earlier.is_none()
    {
        return Err(format!("{RATINGS}{}", shown(body)));
    }
    let seen = Decimal::of(values(body, &plan.weight).chain(values(body, &plan.probability)));
    let decimal = match (options.decimal, before.and_then(|before| before.decimal)) {
        (Some(mark), _) => Decimal::Told(mark),
        (None, Some(mark)) if seen == Decimal::Unknown => Decimal::Told(mark),
        _ => seen,
    };
    plan.layout.decimal = decimal.mark();
    if (decimal, splitter.delimiter) == (Decimal::Unknown, b';') {
        shapes::check_thousands(values(body, &plan.weight))?;
    }
    plan.notes.extend(top_note(&rows, &top, is_counted));
    plan.notes
        .extend((decimal == Decimal::Seen(',')).then(|| "numbers have decimal commas".into()));
    let is_bare = table.names.is_none()
        && options.header.is_none()
        && preamble.variety.is_none()
        && before.is_none();
    let hashtags = hashtags_of(&table, options);
    // Above a header, a comment is no row.
    let comments = preamble.comments.iter().filter(|_| top.names.is_none());
    let is_tagged = |(_, comment): &&(u64, String)| {
        let fields = splitter.fields(comment);
        let is_named = |name: &Cow<'_, str>| {
            name.starts_with('#') || body.iter().flatten().any(|it| it == name)
        };
        before.is_some() && splitter.delimiter != b' '
            || fields.iter().skip(1).take(1).any(is_named)
    };
    let comments = comments.filter(is_tagged).cloned().collect();

    let extras = extras_of(&table, preamble, options);
    let is_ragged = extras != Extras::None || table.names.is_some() && splitter.delimiter != b' ';
    let needed = plan.columns().fold(0, usize::max) + 1;
    let has_unit_weights = has_unit_weights && plan.weight.is_some();
    let least = match () {
        () if has_unit_weights => plan.ends[0].max(plan.ends[1]) + 1,
        () if is_ragged => needed,
        () => least.max(needed),
    };
    splitter.comments_from = splitter.comments_from.max(needed);
    let has_no_numbers = plan.weight.is_none() && plan.probability.is_none();
    let marked = match splitter.style {
        Style::Mark(mark) => arrow_of(mark.trim()).map(|arrow| arrow != Arrow::Both),
        _ => None,
    };
    let is_pair_list = is_open && table.kinds.len() <= 3 && shapes::has_unique_sources(body);
    Ok(Some(List {
        skip: top.header.map_or(0, |header| ends[header]),
        directed: plan.direction.map(|(_, has_arcs)| has_arcs).or(marked).or(preamble.directed),
        claimed_rows: if is_counted { rows[0][0].parse().ok() } else { preamble.rows },
        comments,
        format: describe(&table, &plan, splitter, preamble),
        columns: table.describe(&plan),
        rows_under_size_line: shapes::rows_under_size_line(&rows, sample.is_all)
            .filter(|_| is_bare),
        dialect: Dialect {
            splitter,
            has_comments,
            hashtags,
            decimal,
            spelling: preamble.spelling,
            widths: least..=table.kinds.len(),
            extras,
            refuses_weights: table.keys.is_some() && has_no_numbers && !options.unweighted,
            has_unit_weights,
            may_be_adjacency: is_pair_list
                && table.kinds.iter().all(|&kind| kind == table.kinds[0]),
            may_be_tgf: is_pair_list
                && !sample.is_all
                && table.kinds[..2] == [Kind::Numbers, Kind::Text],
            plan,
            directed: None,
            header: top.header.and(top.names),
            names: table.names,
        },
    }))
}

/// What to say of the rows above the first edge.
fn top_note(rows: &[Fields<'_>], top: &Top, is_counted: bool) -> Option<String> {
    if is_counted {
        let note = "the first line counts the rows, and their third column numbers relations; \
                    --columns layer=3 keeps it as the layer";
        return Some(note.into());
    }
    let first = quoted(&rows[0].join(" "));
    match top.header? {
        0 => rows[0].iter().all(|it| is_number(it)).then(|| format!("took {first} as a header")),
        _ => Some(format!("skipped a title above the header: {first}")),
    }
}

fn hashtags_of(table: &Table<'_>, options: &InputOptions) -> Hashtags {
    let are_numbers = table.kinds[0] == Kind::Numbers && !table.rows.is_empty();
    if options.comments || are_numbers || table.is_declared {
        Hashtags::Comments
    } else if table.names.is_some() && table.delimiter != Some(' ') {
        Hashtags::Edges
    } else {
        Hashtags::Unknown
    }
}

fn values<'a>(
    rows: &'a [Fields<'_>],
    place: &Option<Place>,
) -> impl Iterator<Item = &'a str> + Clone {
    let index = if let Some(Place::Column(index)) = place { *index } else { usize::MAX };
    rows.iter().filter_map(move |row| row.get(index)).map(Cow::as_ref)
}

fn describe(table: &Table<'_>, plan: &Plan, splitter: Splitter, preamble: &Preamble) -> String {
    let is_gephi = plan.direction.is_some() && table.names.is_some();
    let marked = table.names.as_deref().and_then(marked_ends).map(|(_, variety)| variety);
    let others = table.keys.as_ref().map(|_| "networkx").or(is_gephi.then_some("Gephi"));
    let variety = marked.or(preamble.variety).or(others).map(|variety| format!("{variety} "));
    let header = if table.names.is_some() { "with a" } else { "no" };
    format!(
        "{}edge list split by {}, {header} header",
        variety.unwrap_or_default(),
        splitter.describe()
    )
}

fn extras_of(table: &Table<'_>, preamble: &Preamble, options: &InputOptions) -> Extras {
    if preamble.is_sheet {
        if table.names.is_some() { Extras::Any } else { Extras::AfterGap }
    } else if table.names.is_some() {
        Extras::None
    } else if options.columns.source.is_some() && options.columns.target.is_some() {
        Extras::Any
    } else if options.unweighted || preamble.variety == Some("KONECT") {
        Extras::Numbers
    } else {
        Extras::None
    }
}

/// The table, and the fewest columns that a row may have.
fn table_of<'a>(
    body: &'a [Fields<'a>],
    mut names: Option<Vec<String>>,
    splitter: Splitter,
    by_majority: bool,
) -> (Table<'a>, usize) {
    let widths = || body.iter().map(|row| width(row)).filter(|&width| width >= 2);
    let (usual_width, _) = usual(widths().take(DELIMITER_LINES).collect::<Vec<_>>().into_iter());
    let mut count = if by_majority { usual_width } else { widths().next().unwrap_or(0) };
    if let Some(names) = &mut names {
        // R leaves the column of row names without a name.
        let has_row_names = |(row, number): (&Fields<'_>, u64)| {
            row[0].parse() == Ok(number) && row.len() == names.len() + 1
        };
        if !body.is_empty()
            && names.len() > 1
            && !is_number(&names[0])
            && body.iter().zip(1..).all(has_row_names)
        {
            names.insert(0, String::new());
        }
        count = if names.iter().all(|name| is_number(name)) || names.len() < 2 {
            count
        } else {
            names.len()
        };
    }
    let names =
        names.filter(|names| names.len() == count && !names.iter().all(|name| is_number(name)));
    let least = count;
    // Rows that all end in a delimiter have a last column, though the first rows leave it empty.
    let length = body.first().map_or(0, Vec::len);
    let is_note = |row: &Fields<'_>| row.get(2).is_some_and(|it| !it.is_empty() && !is_number(it));
    if names.is_none()
        && splitter.delimiter != b' '
        && (count > 2 || count == 2 && body.iter().any(is_note))
        && body.iter().all(|row| row.len() == length)
    {
        count = length;
    }
    let dictionaries =
        || body.iter().filter_map(|row| row.get(2)).filter(|field| is_dictionary(field));
    let keys = (count == 3 && dictionaries().next().is_some()).then(|| {
        let mut keys: Vec<_> =
            dictionaries().flat_map(|field| attributes(field)).map(|(key, _)| key).collect();
        keys.sort_unstable();
        keys.dedup();
        keys.into_iter().map(str::to_owned).collect()
    });
    (Table { keys, ..Table::new(names, count, body) }, least)
}

/// Our own declaration names columns that a header alone would leave unread.
fn with_declared_columns(options: &InputOptions, preamble: &Preamble) -> InputOptions {
    let mut options = options.clone();
    if options.columns == Default::default() && options.header.is_none() {
        let declared = |role: &str| {
            preamble.roles.iter().flatten().find(|name| *name == role).cloned().map(Column::Name)
        };
        options.columns.probability = declared("probability");
        options.columns.layer = declared("layer");
    }
    options
}
