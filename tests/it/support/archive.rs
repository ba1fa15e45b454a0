//! Unpacking a download.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use sha2::{Digest, Sha256};

/// The files of a ZIP by name. Its `SHA256SUMS` must hold for each of the others.
pub fn unpack(bytes: &[u8]) -> BTreeMap<String, Vec<u8>> {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut files = BTreeMap::new();
    let mut sums = String::new();
    for position in 0..zip.len() {
        let mut file = zip.by_index(position).unwrap();
        let name = file.name().unwrap().into_owned();
        let mut content = Vec::new();
        file.read_to_end(&mut content).unwrap();
        if name != "SHA256SUMS" {
            sums += &format!("{}  {name}\n", hex::encode(Sha256::digest(&content)));
        }
        files.insert(name, content);
    }
    assert_eq!(files.remove("SHA256SUMS").unwrap(), sums.as_bytes());
    files
}

/// The rows of a CSV file, as objects.
pub fn table(csv: &[u8]) -> serde_json::Value {
    let rows = csv::Reader::from_reader(csv).into_deserialize::<BTreeMap<String, String>>();
    rows.map(|row| serde_json::json!(row.unwrap())).collect()
}
