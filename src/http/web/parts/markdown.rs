//! A schema's Markdown, which comes from a stranger's repository.

use maud::{Markup, PreEscaped};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

/// HTML in it stays text, images are left out, links lead only to the web or to mail, and headings
/// become bold lines, so that they keep out of the page's outline.
pub fn render(markdown: &str) -> Markup {
    let mut link_was_kept = false;
    let events = Parser::new_ext(markdown, Options::ENABLE_TABLES).filter_map(|event| match event {
        Event::Html(html) | Event::InlineHtml(html) if matches!(html.trim(), "<br>" | "<br/>" | "<br />") => {
            Some(Event::HardBreak)
        }
        Event::Html(html) | Event::InlineHtml(html) => Some(Event::Text(html)),
        Event::Start(Tag::Image { .. }) | Event::End(TagEnd::Image) => None,
        Event::Start(Tag::Heading { .. }) => Some(Event::Html("<p><strong>".into())),
        Event::End(TagEnd::Heading(_)) => Some(Event::Html("</strong></p>".into())),
        Event::Start(Tag::Link { dest_url, .. }) => {
            link_was_kept = ["https://", "http://", "mailto:"].iter().any(|scheme| dest_url.starts_with(scheme));
            let address = maud::html! { (&*dest_url) }.into_string();
            // A new tab, so that the form is not lost.
            link_was_kept.then(|| {
                Event::InlineHtml(format!(r#"<a href="{address}" target="_blank" rel="noopener noreferrer">"#).into())
            })
        }
        Event::End(TagEnd::Link) => link_was_kept.then_some(Event::InlineHtml("</a>".into())),
        other => Some(other),
    });
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    PreEscaped(html)
}
