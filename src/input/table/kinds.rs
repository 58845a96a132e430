//! What kind of thing a heading names, and so whether two columns hold the same kind.

use super::headings::tokens;
use crate::input::collect::sides::left_and_right;
use crate::input::conventions::Prefixes;

/// Tokens that say how a thing is identified, and not what it is.
const IDENTIFIERS: &str = "id ids idx index key no nr num number code name uuid guid pk fk";

/// Words for the part that a node plays in an edge. Either end may then be of any kind.
const ROLES: &str = "source src target tgt trg dst dest destination origin orig from to start end \
    head tail subject object parent child friend follower followee followed following sender \
    receiver recipient citing cited citation reference referenced referrer referred ref bait prey \
    other related similar neighbor neighbour next prev previous left right first second node \
    vertex caller callee manager boss supervisor mentor mentee winner loser rater ratee rated \
    trustor trustee truster payer payee partner contact regulator dependency reply link entity \
    ego alter peer recommended co also";

/// People under different names. Two of these may or may not share their ids.
const PEOPLE: &str = "user uid customer cust client visitor member account person people player \
    author actor director student teacher patient doctor employee reviewer buyer seller shopper \
    listener reader viewer subscriber consumer developer contributor voter investor inventor \
    guest host driver passenger profile owner donor editor researcher learner critic character \
    hero candidate senator legislator worker";

/// Kinds of thing. The words of one line are taken for the same kind.
const THINGS: &str = "
    item iid product prod sku asin article good listing book isbn movie film anime title video \
        song track game app recipe paper publication pmid doi work document doc news story
    business venue poi place location store shop restaurant hotel merchant vendor provider brand \
        supplier hospital company firm organization organisation org institution school university employer publisher
    gene protein symbol entrez uniprot
    drug compound chemical molecule
    disease phenotype diagnosis symptom
    tag hashtag keyword term word token topic category genre label concept
    group team club community subreddit forum channel board committee department
    page url website site domain
    post tweet comment thread question answer message
    order basket cart invoice
    repo repository project package
    artist band
    session
    playlist
    album
    course class lesson exercise problem
    skill
    job
    ingredient
    pathway
    ad campaign
    device
    country
    city
    bill
    patent
    comic
    journal conference
    plant
    pollinator";

/// Headings of a column that numbers the rows themselves.
const ROW_WORDS: &str = "edge row record interaction transaction review rating event line";

fn has(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

/// A heading without the words that only say "id".
struct HeadingStem {
    tokens: Vec<String>,
    /// Whether it had any such word.
    is_id: bool,
}

fn stem(heading: &str) -> HeadingStem {
    let mut tokens = tokens(heading);
    let count = tokens.len();
    tokens.retain(|token| !has(IDENTIFIERS, token));
    let mut is_id = tokens.len() < count;
    if let Some(last) = tokens.last_mut().filter(|last| class(last).is_none())
        && let Some(bare) = last.strip_suffix("id")
        && (class(bare).is_some() || has(ROLES, bare))
    {
        *last = bare.to_owned();
        is_id = true;
    }
    HeadingStem { tokens, is_id }
}

/// 0 for people, and another number for each line of [`THINGS`].
fn class(token: &str) -> Option<usize> {
    let singular = token.strip_suffix('s').unwrap_or(token);
    [PEOPLE]
        .into_iter()
        .chain(THINGS.lines())
        .position(|it| has(it, token) || has(it, singular))
}

/// Whether the heading names something that may be a node.
pub fn names_things(heading: &str) -> bool {
    let stem = stem(heading);
    stem.is_id
        || stem
            .tokens
            .iter()
            .any(|token| class(token).is_some() || has(ROLES, token))
}

/// Whether the heading is one word for a known kind of thing, as `user` and `movieId` are.
pub fn is_known_kind(heading: &str) -> bool {
    matches!(&stem(heading).tokens[..], [word] if class(word).is_some())
}

/// Whether the heading is that of a row's own number or of its time.
pub fn is_about_the_row(heading: &str) -> bool {
    let is_time = |word: &str| has("time timestamp date datetime ts", word);
    let stem = stem(heading);
    if stem.tokens.is_empty() {
        return stem.is_id && tokens(heading) != ["name"];
    }
    stem.tokens
        .iter()
        .all(|word| is_time(word) || stem.is_id && has(ROW_WORDS, word))
}

/// What two headings say about their columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndKinds {
    /// The same kind of thing, or nothing says otherwise.
    One,
    /// Ids of things with different names, which may be parts that one kind of thing plays.
    Unsure,
    Two,
}

pub fn kinds(headings: [&str; 2]) -> EndKinds {
    let [first, second] = headings.map(stem);
    let are_ids = first.is_id && second.is_id;
    let is_role = first
        .tokens
        .iter()
        .chain(&second.tokens)
        .any(|token| has(ROLES, token));
    let (Some(first), Some(second)) = (first.tokens.last(), second.tokens.last()) else {
        return EndKinds::One;
    };
    let is_tag = |token: &str| token.len() == 1 || token.starts_with(|c: char| c.is_ascii_digit());
    match (class(first), class(second)) {
        _ if is_role || first == second || is_tag(first) || is_tag(second) => EndKinds::One,
        (Some(first), Some(second)) if first != second => EndKinds::Two,
        _ if are_ids => EndKinds::Unsure,
        _ => EndKinds::One,
    }
}

/// `user:` for `userId`, and so on, or `left:` and `right:` if the headings do not differ.
pub fn prefixes(headings: [&str; 2]) -> Prefixes {
    let stems = headings.map(|heading| stem(heading).tokens.join("_"));
    let letters = stems
        .each_ref()
        .map(|stem| stem.replace(|c: char| !c.is_alphabetic(), ""));
    let is_fit = |stem: &String| (1..=40).contains(&stem.len());
    let are_usable = letters[0] != letters[1] && letters.iter().chain(&stems).all(is_fit);
    if are_usable {
        stems.map(|stem| stem + ":")
    } else {
        left_and_right()
    }
}
