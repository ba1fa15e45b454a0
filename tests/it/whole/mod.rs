//! What holds across subjects: the API's conventions, the docs, the layers, the languages and the stored formats.

mod api;
mod docs;
mod layers;
mod memory;
mod pages;
mod release;
mod wording;
