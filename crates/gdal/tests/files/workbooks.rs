//! Workbooks are edited cell by cell, and one sheet can be extracted without anything of the others.

use drape_data::FileError;
use drape_gdal::{MapFile, create_output};
use drape_geometry::Simplifier;
use drape_geometry::compliance::CpuCompliance;
use drape_geometry::simplify::select_vertices;

use crate::samples::*;

fn put_zip_of_texts(samples: &Samples, name: &str, members: &[(&str, String)]) {
    let files: Vec<String> = (0..members.len()).map(|index| format!("member{index}")).collect();
    for ((_, text), file) in members.iter().zip(&files) {
        samples.put(file, text);
    }
    let pairs = members.iter().zip(&files).map(|((member, _), file)| (*member, file.as_str()));
    samples.put_zip(name, &pairs.collect::<Vec<_>>());
}

fn member(samples: &Samples, archive: &str, name: &str) -> String {
    String::from_utf8(samples.member(archive, name)).unwrap()
}

/// The names and the texts of all the members of an archive.
fn unpacked(samples: &Samples, name: &str) -> String {
    let archive = zip::ZipArchive::new(std::fs::File::open(samples.path(name)).unwrap()).unwrap();
    let entries = archive.file_names().flatten().map(|entry| format!("{entry}: {}\n", member(samples, name, &entry)));
    entries.collect()
}

/// Rounds the coordinates of the sheet `wells` to two decimals.
fn round_wells(samples: &Samples, from: &str, to: &str) -> Result<(), FileError> {
    let mut output = create_output(&samples.path(to), true)?;
    let (mut file, map) = MapFile::open(&samples.path(from), &only_layer("wells"))?;
    let simplifier = Simplifier::new().epsilon(0.0).ground_scale(file.scale(&map));
    file.cut_and_round(&map, &mut select_vertices(&map, &simplifier, &CpuCompliance).unwrap(), 2, &[])?;
    file.write(std::slice::from_mut(&mut output))?;
    drop(file);
    output.finish()
}

fn relationships_xml(targets: &[(&str, &str)]) -> String {
    let link = |(&(kind, target), number): (&(&str, &str), u8)| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationship Id="rId{number}" Type="{kind}" Target="{target}"/>"#)
    };
    format!("<Relationships>{}</Relationships>", targets.iter().zip(1..).map(link).collect::<String>())
}

/// A workbook in which all that does not belong to the sheet `wells` says `secret`.
fn put_xlsx(samples: &Samples, longitude_cell: &str) {
    let types = r#"<Types><Override PartName="/xl/secret.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/>
        <Override PartName="/xl/wells.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/></Types>"#;
    let workbook = r#"<workbook><fileSharing userName="secret"/><workbookPr date1904="1"/><sheets><sheet name="secret" sheetId="1" r:id="rId1"/>
        <sheet name="wells" sheetId="2" r:id="rId2"/></sheets><definedNames><definedName name="secret_rate">0.3</definedName>
        <definedName name="_xlnm.Print_Area" localSheetId="1">wells!$A$1:$C$3</definedName></definedNames></workbook>"#;
    let strings =
        ["secret", "lon", "lat", "47,12345", "secret too"].map(|text| format!("<si><t>{text}</t></si>")).concat();
    let wells = format!(
        r#"<worksheet><sheetData><row r="2"><c r="B2" t="s"><v>1</v></c><c r="C2" t="s"><v>2</v></c></row>
        <row r="3"><c r="B3" s="0">{longitude_cell}</c><c r="C3" t="s"><v>3</v></c><c r="D3"><f>B3*2</f><v>18</v></c>
        <c r="E3"><f t="shared" si="0" ref="E3:F3">secret!A1</f><v>5</v></c><c r="F3"><f t="shared" si="0"/><v>6</v></c>
        <c r="G3"><f>secret_rate</f><v>0.3</v></c></row></sheetData>
        <dataValidations><dataValidation sqref="E3"><formula1>secret!A:A</formula1></dataValidation></dataValidations><drawing r:id="rId1"/></worksheet>"#
    );
    let homes = r#"<worksheet><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>4</v></c></row></sheetData></worksheet>"#;
    let drawing = r#"<wsDr><anchor><blip r:embed="rId1"/></anchor><anchor><from/><chart r:id="rId2"/></anchor></wsDr>"#;
    let parts = [
        ("worksheet", "secret.xml"),
        ("worksheet", "/xl/wells.xml"),
        ("sharedStrings", "sharedStrings.xml"),
        ("styles", "styles.xml"),
    ];
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0 m"/><numFmt numFmtId="165" formatCode="0 secret"/></numFmts>
        <cellXfs><xf numFmtId="164" xfId="0"/><xf numFmtId="165" xfId="1"/></cellXfs><cellStyles><cellStyle name="secret" xfId="1"/></cellStyles></styleSheet>"#;
    let members = [
        ("[Content_Types].xml", types.into()),
        ("_rels/.rels", relationships_xml(&[("officeDocument", "xl/workbook.xml"), ("thumbnail", "secret.jpeg")])),
        ("secret.jpeg", "secret".into()),
        ("xl/workbook.xml", workbook.into()),
        ("xl/_rels/workbook.xml.rels", relationships_xml(&parts)),
        ("xl/sharedStrings.xml", format!("<sst>{strings}</sst>")),
        ("xl/styles.xml", styles.into()),
        ("xl/secret.xml", homes.into()),
        ("xl/wells.xml", wells),
        (
            "xl/_rels/wells.xml.rels",
            relationships_xml(&[("drawing", "d/1.xml"), ("comments", "c.xml"), ("pivotTable", "p.xml")]),
        ),
        ("xl/c.xml", "<comments>Dry in May</comments>".into()),
        ("xl/p.xml", "<pivot>secret</pivot>".into()),
        ("xl/d/1.xml", drawing.into()),
        ("xl/d/_rels/1.xml.rels", relationships_xml(&[("image", "../logo.png"), ("chart", "../chart.xml")])),
        ("xl/logo.png", "Our logo".into()),
        ("xl/chart.xml", "<chartSpace><ser><f>secret!A1</f><v>secret</v></ser></chartSpace>".into()),
    ];
    put_zip_of_texts(samples, "a.xlsx", &members);
}

/// Like [`put_xlsx`], for OpenDocument. Its rows and cells are stored as repeats.
fn put_ods(samples: &Samples) {
    let text = |text: &str| {
        format!(r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#)
    };
    let comment = "<office:annotation><text:p>From GPS</text:p></office:annotation><text:p>";
    let content = format!(
        r#"<?xml version="1.0"?><office:document-content><office:automatic-styles><style:style style:name="a" style:master-page-name="secret"/><style:style style:name="ours"/></office:automatic-styles>
        <office:body><office:spreadsheet><table:table table:name="secret" table:style-name="a"><table:table-row>{}</table:table-row><draw:image xlink:href="Pictures/secret.png"/></table:table>
        <table:table table:name="wells" table:style-name="ours"><table:shapes><draw:image xlink:href="Pictures/logo.png"/></table:shapes>
        <table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row><table:table-row>{}</table:table-row>
        <table:table-row table:number-rows-repeated="2"><table:table-cell table:number-columns-repeated="3" office:value-type="float" office:value="9.12345"><text:p>9,1</text:p></table:table-cell>
        <table:table-cell table:formula="of:=[$secret.A1]" office:value-type="float" office:value="5"/><table:table-cell table:formula="of:=[.A4]*2" office:value-type="float" office:value="18"/></table:table-row></table:table>
        <table:named-expressions><table:named-range table:name="secret"/></table:named-expressions></office:spreadsheet></office:body></office:document-content>"#,
        text("secret"),
        ["lon", "lat", "depth", "rate", "double"].map(text).concat().replacen("<text:p>", comment, 1),
    );
    let pages = r#"<office:document-styles><office:master-styles><style:master-page style:name="Default"/><style:master-page style:name="secret"/></office:master-styles></office:document-styles>"#;
    let entries = ["/", "content.xml", "Pictures/logo.png", "Pictures/secret.png"];
    let entries = entries.map(|name| format!(r#"<manifest:file-entry manifest:full-path="{name}"/>"#)).concat();
    let members = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("content.xml", content),
        ("styles.xml", pages.into()),
        ("meta.xml", "secret".into()),
        ("settings.xml", "<secret/>".into()),
        ("Thumbnails/thumbnail.png", "secret".into()),
        ("Pictures/secret.png", "secret".into()),
        ("Pictures/logo.png", "Our logo".into()),
        ("META-INF/manifest.xml", format!("<manifest:manifest>{entries}</manifest:manifest>")),
    ];
    put_zip_of_texts(samples, "a.ods", &members);
}

#[test]
fn rounding_an_excel_workbook_in_place_changes_only_its_coordinates() {
    let samples = Samples::new();
    put_xlsx(&samples, "<v>9.12345</v>");
    let before = ["xl/secret.xml", "xl/wells.xml"].map(|name| member(&samples, "a.xlsx", name));
    round_wells(&samples, "a.xlsx", "a.xlsx").unwrap();
    assert_eq!(samples.layer("a.xlsx").paths.points[0].0.to_array(), [9.12, 47.12]);
    assert_eq!(member(&samples, "a.xlsx", "xl/secret.xml"), before[0]);
    let expected =
        before[1].replace("9.12345", "9.12").replace(r#""s"><v>3</v>"#, r#""inlineStr"><is><t>47,12</t></is>"#);
    assert_eq!(member(&samples, "a.xlsx", "xl/wells.xml"), expected);
    let strings = member(&samples, "a.xlsx", "xl/sharedStrings.xml");
    assert!(strings.contains("secret too") && !strings.contains("12345"), "{strings}");
}

#[test]
fn a_coordinate_that_a_formula_would_restore_is_refused() {
    let samples = Samples::new();
    put_xlsx(&samples, "<f>9+0.12345</f><v>9.12345</v>");
    assert_mentions(&round_wells(&samples, "a.xlsx", "b.xlsx").unwrap_err().cause, &["`wells`", "row 3", "formula"]);
}

#[test]
fn repeated_cells_of_an_open_document_are_edited_apart() {
    let samples = Samples::new();
    put_ods(&samples);
    round_wells(&samples, "a.ods", "a.ods").unwrap();
    let layer = samples.layer("a.ods");
    assert_eq!(layer.paths.points, [0, 1].map(|row| ([9.12, 9.12].into(), row)));
    assert_eq!(texts(&layer, "depth"), ["9.12345"; 2]);
    assert_mentions(&member(&samples, "a.ods", "content.xml"), &["[$secret.A1]", "<text:p>secret</text:p>"]);
}

#[test]
fn one_sheet_comes_with_what_is_on_it_and_nothing_else() {
    let samples = Samples::new();
    put_xlsx(&samples, "<v>9.12345</v>");
    put_ods(&samples);
    for (from, to, kept) in [
        ("a.xlsx", "b.xlsx", &["<f>B3*2</f>", "<v>5</v>", "Dry in May", "date1904", "0.0 m", "localSheetId=\"0\""][..]),
        (
            "a.ods",
            "b.ods",
            &["[.A4]*2", "From GPS", "office:value=\"5\"", "style:name=\"ours\"", "style:name=\"Default\""],
        ),
    ] {
        samples.simplify_with(from, to, &only_layer("wells")).unwrap();
        assert_eq!(samples.layer(to).paths.points, samples.layer(from).paths.points);
        let everything = unpacked(&samples, to);
        assert_mentions(&everything, kept);
        assert_mentions(&everything, &["Our logo"]);
        for gone in ["secret", "t=\"shared\"", "dataValidation", "chart"] {
            assert!(!everything.contains(gone), "`{gone}` is in {everything}");
        }
    }
}
