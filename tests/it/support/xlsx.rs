//! The least that makes an XLSX workbook.

use std::io::{Cursor, Write};

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// One worksheet for each list of rows. A cell is text, or `=NUMBER|FORMAT` with one of these
/// formats, or an error such as `#N/A`.
pub fn workbook(sheets: &[&[&[&str]]]) -> Vec<u8> {
    const FORMATS: [&str; 5] = ["General", "locale-date", "dd/mm/yyyy", "000", "0%"];
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy"/><numFmt numFmtId="165" formatCode="000"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="9"/></cellXfs></styleSheet>"#;
    let cell = |place: String, text: &str| match text.strip_prefix('=').and_then(|rest| rest.split_once('|')) {
        Some((number, format)) => format!(
            r#"<c r="{place}" s="{}"><v>{number}</v></c>"#,
            FORMATS.iter().position(|known| *known == format).unwrap()
        ),
        None if text.starts_with('#') => format!(r#"<c r="{place}" t="e"><v>{text}</v></c>"#),
        None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let mut files = vec![("xl/styles.xml".to_owned(), styles.to_owned())];
    let (mut names, mut relations) = (String::new(), String::new());
    for (rows, number) in sheets.iter().zip(1..) {
        let row = |(cells, line): (&&[&str], usize)| {
            format!(
                r#"<row r="{line}">{}</row>"#,
                cells.iter().zip('A'..).map(|(text, column)| cell(format!("{column}{line}"), text)).collect::<String>()
            )
        };
        files.push((
            format!("xl/worksheets/sheet{number}.xml"),
            format!(
                "<worksheet><sheetData>{}</sheetData></worksheet>",
                rows.iter().zip(1..).map(row).collect::<String>()
            ),
        ));
        names += &format!(r#"<sheet name="Sheet{number}" sheetId="{number}" r:id="s{number}"/>"#);
        relations += &format!(
            r#"<Relationship Id="s{number}" Type="{TYPES}/worksheet" Target="worksheets/sheet{number}.xml"/>"#
        );
    }
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    files.push((
        "xl/workbook.xml".to_owned(),
        format!(r#"<workbook xmlns:r="{TYPES}"><sheets>{names}</sheets></workbook>"#),
    ));
    files.push(("xl/_rels/workbook.xml.rels".to_owned(), format!("<Relationships>{relations}</Relationships>")));
    files.push(("_rels/.rels".to_owned(), format!(r#"<Relationships><Relationship Id="w" Type="{TYPES}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#)));
    zip(&files.iter().map(|(name, content)| (name.as_str(), content.as_bytes())).collect::<Vec<_>>())
}
