//! Whom a request's answer is worded for. That is set once, so that it need not be handed to every piece of markup.

use axum::response::{IntoResponse, Response};
use axum::{extract::Request, middleware::Next};
use serde::Serialize;

use super::extract::Languages;
use crate::model::message::{Language, Voice};

/// The pages' scripts send this header, to get the API's messages as the pages word them.
const FROM_A_PAGE: &str = "pipeyard-page";

tokio::task_local! {
    static VOICE: Voice;
}

pub fn current() -> Voice {
    VOICE.try_get().unwrap_or(Voice::Terminal)
}

pub async fn for_pages(Languages(wanted): Languages, request: Request, next: Next) -> Response {
    let language = wanted.iter().find_map(|tag| Language::of_tag(tag)).unwrap_or(Language::English);
    VOICE.scope(Voice::Pages(language), next.run(request)).await
}

/// Programs get one wording, whatever language they accept for pipelines' names.
pub async fn for_api(languages: Languages, request: Request, next: Next) -> Response {
    if request.headers().contains_key(FROM_A_PAGE) {
        for_pages(languages, request, next).await
    } else {
        next.run(request).await
    }
}

/// A reply in JSON, with its messages in the request's voice.
pub struct Json<T>(pub T);

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        current().speaking(|| axum::Json(self.0).into_response())
    }
}
