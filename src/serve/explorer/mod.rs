//! The explorer's files, each with its route and its content type.

pub const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("index.html")),
    ("/explorer.css", "text/css", include_str!("explorer.css")),
    ("/address.js", "text/javascript", include_str!("address.js")),
    ("/advice.js", "text/javascript", include_str!("advice.js")),
    ("/api.js", "text/javascript", include_str!("api.js")),
    ("/clicks.js", "text/javascript", include_str!("clicks.js")),
    ("/dom.js", "text/javascript", include_str!("dom.js")),
    ("/drawing.js", "text/javascript", include_str!("drawing.js")),
    ("/explorer.js", "text/javascript", include_str!("explorer.js")),
    ("/export.js", "text/javascript", include_str!("export.js")),
    ("/form.js", "text/javascript", include_str!("form.js")),
    ("/measures.js", "text/javascript", include_str!("measures.js")),
    ("/numbers.js", "text/javascript", include_str!("numbers.js")),
    ("/pages.js", "text/javascript", include_str!("pages.js")),
    ("/ranking.js", "text/javascript", include_str!("ranking.js")),
    ("/search.js", "text/javascript", include_str!("search.js")),
    ("/status.js", "text/javascript", include_str!("status.js")),
    ("/text.js", "text/javascript", include_str!("text.js")),
    ("/walks.js", "text/javascript", include_str!("walks.js")),
];
