//! The explorer: a page for browsing the store, whose files are built into the program.

/// A file that is served as it is.
pub struct Asset {
    pub route: &'static str,
    pub content_type: &'static str,
    pub text: &'static str,
}

macro_rules! script {
    ($name:literal) => {
        Asset {
            route: concat!("/", $name),
            content_type: "text/javascript",
            text: include_str!($name),
        }
    };
}

pub const ASSETS: &[Asset] = &[
    Asset {
        route: "/",
        content_type: "text/html; charset=utf-8",
        text: include_str!("index.html"),
    },
    Asset {
        route: "/explorer.css",
        content_type: "text/css",
        text: include_str!("explorer.css"),
    },
    script!("address.js"),
    script!("advice.js"),
    script!("api.js"),
    script!("clicks.js"),
    script!("dom.js"),
    script!("drawing.js"),
    script!("explorer.js"),
    script!("export.js"),
    script!("form.js"),
    script!("measures.js"),
    script!("numbers.js"),
    script!("pages.js"),
    script!("ranking.js"),
    script!("search.js"),
    script!("status.js"),
    script!("text.js"),
    script!("walks.js"),
];
