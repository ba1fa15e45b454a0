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
/// formats, or a formula without a result, or an error such as `#N/A`, or `^` for part of the cell above.
pub fn workbook(sheets: &[&[&[&str]]]) -> Vec<u8> {
    const FORMATS: [&str; 8] = ["General", "locale-date", "dd/mm/yyyy", "000", "0%", "S000", "00-0000", "0 ng"];
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yyyy"/><numFmt numFmtId="165" formatCode="000"/>
        <numFmt numFmtId="166" formatCode="&quot;S&quot;000"/><numFmt numFmtId="167" formatCode="00\-0000"/><numFmt numFmtId="168" formatCode="0&quot; ng&quot;"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="9"/>
        <xf numFmtId="166"/><xf numFmtId="167"/><xf numFmtId="168"/></cellXfs></styleSheet>"#;
    let cell = |place: String, text: &str| match text.strip_prefix('=').and_then(|rest| rest.split_once('|')) {
        Some((number, format)) => format!(
            r#"<c r="{place}" s="{}"><v>{number}</v></c>"#,
            FORMATS.iter().position(|known| *known == format).unwrap()
        ),
        None if text == "^" => String::new(),
        None if text.starts_with('=') => format!(r#"<c r="{place}"><f>{}</f><v></v></c>"#, &text[1..]),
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
        let merges = rows.iter().zip(1..).flat_map(|(cells, line): (_, usize)| {
            let merged = cells.iter().zip('A'..).filter(|(text, _)| **text == "^");
            merged.map(move |(_, column)| format!(r#"<mergeCell ref="{column}{}:{column}{line}"/>"#, line - 1))
        });
        files.push((
            format!("xl/worksheets/sheet{number}.xml"),
            format!(
                "<worksheet><sheetData>{}</sheetData><mergeCells>{}</mergeCells></worksheet>",
                rows.iter().zip(1..).map(row).collect::<String>(),
                merges.collect::<String>()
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
