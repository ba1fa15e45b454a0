//! The doors for catalogues: GMI's and RESPIRE's.

use serde_json::{Map, Value, json};

use crate::assert_has;
use crate::support::archive::{table, unpack};
use crate::support::*;

const STUDY: &str = "application/vnd.gmi.study-v1+json";
const SAMPLE: &str = "application/vnd.gmi.sample-v1+json";

/// It knows one address, and from there only follows links.
struct GmiClient {
    root: String,
    token: String,
}

impl GmiClient {
    fn request(&self, method: &str, href: &str) -> reqwest::RequestBuilder {
        http_client().request(method.parse().unwrap(), href).basic_auth("anyone", Some(&self.token))
    }

    fn get(&self, href: &str, accept: &str) -> Reply {
        send(self.request("GET", href).header("accept", accept))
    }

    fn post(&self, href: &str, kind: &str, body: &Value) -> Reply {
        send(self.request("POST", href).header("content-type", kind).body(body.to_string()))
    }

    fn follow(&self, from: &Value, rel: &str) -> Value {
        self.get(&href(from, rel), "application/json").is(200).json
    }

    fn studies(&self) -> String {
        href(&self.get(&self.root, "*/*").is(200).json, "studies")
    }

    fn status_since(&self, href: &str, earlier: &Reply) -> u16 {
        send(self.request("GET", href).header("if-modified-since", earlier.header("last-modified"))).status
    }
}

#[track_caller]
fn href(resource: &Value, rel: &str) -> String {
    let rel = if matches!(rel, "self" | "next") { rel.to_owned() } else { format!("http://www.g-m-i.org/links/{rel}") };
    let link = resource["links"].as_array().unwrap().iter().find(|link| link["rel"] == rel);
    link.unwrap_or_else(|| panic!("no {rel} in {resource}"))["href"].as_str().unwrap().to_owned()
}

fn gmi() -> (Lab, Server, GmiClient) {
    let lab = Lab::local(json!({}));
    let token = lab.user("member", "member");
    let server = lab.serve("--catalogue gmi");
    let client = GmiClient { root: format!("{}/gmi", server.url), token };
    (lab, server, client)
}

/// Gives the address of its samples.
fn new_study(client: &GmiClient) -> String {
    href(
        &client.post(&client.studies(), STUDY, &json!({"description": {"title": "lab"}})).is(201).json,
        "study/samples",
    )
}

#[test]
fn both_doors_are_shut_until_they_are_asked_for() {
    let lab = Lab::local(json!({}));
    for (flags, expected) in [("", [404, 404]), ("--catalogue gmi", [200, 404]), ("--catalogue respire", [404, 200])] {
        let server = lab.serve(flags);
        assert_eq!(["/gmi/studies", "/respire/admin/inputs"].map(|path| server.get(path).status), expected, "{flags}");
    }
}

#[test]
fn gmi_creates_a_study_and_gives_back_all_that_was_said_of_it() {
    let (lab, _server, client) = gmi();
    let sent = json!({
        "external-database-identifiers": {"ncbi/genbank": {"href": "https://archive.example/bioproject/1"}, "ebi/ena": {"accession": "ERP2"}},
        "description": {
            "title": "Isolates from dairies",
            "internal-name": "dairies",
            "abstract": "Short.",
            "description": "Rather longer.",
            "type": "Whole Genome Sequencing",
            "related-studies": ["https://archive.example/bioproject/2"],
        },
        "related-resources": ["https://lab.example/protocol"],
        "additional-properties": {"freezer": 4},
        "submitter": [{"href": "https://archive.example/submitters/lab"}],
    });
    let created = client.post(&client.studies(), STUDY, &sent).is(201);
    let study = client.get(created.header("location"), STUDY).is(200);
    assert_eq!((study.header("content-type"), href(&study.json, "self").as_str()), (STUDY, created.header("location")));
    for member in keys(&sent) {
        assert_eq!(study.json[member], sent[member], "{member}");
    }
    let outward = ["submitter", "study/related-studies", "related-resources"].map(|rel| href(&study.json, rel));
    assert_eq!(
        outward,
        [
            "https://archive.example/submitters/lab",
            "https://archive.example/bioproject/2",
            "https://lab.example/protocol"
        ]
    );
    assert_eq!(client.get(&client.studies(), "application/json").json["studies"], json!([study.json]));
    let project = lab.json("projects show dairies");
    assert_eq!((&project["title"], &project["members"]), (&json!("Isolates from dairies"), &json!(["member"])));

    let titled = json!({"description": {"title": "long ".repeat(60)}});
    client.post(&client.studies(), STUDY, &titled).is(201);
    for (faulty, field) in [
        (sent, "internal-name"),
        (titled, "title"),
        (json!({}), "internal-name"),
        (json!({"description": {"title": 5}}), "title"),
    ] {
        assert_eq!(client.post(&client.studies(), STUDY, &faulty).is(400).json["invalidFields"], json!([field]));
    }
}

#[test]
fn gmi_adds_a_sample_to_a_study_or_names_the_field_at_fault() {
    let (_lab, _server, client) = gmi();
    let samples = new_study(&client);
    let created = client.post(&samples, SAMPLE, &json!({"sampleName": "S1", "host": "cattle"})).is(201);
    let listed = client.get(&samples, "application/json").is(200);
    let sample = &listed.json["samples"][0];
    assert_eq!(
        (listed.header("content-type"), href(sample, "self").as_str()),
        ("application/json", created.header("location"))
    );
    assert_eq!((&sample["sampleName"], &sample["host"]), (&json!("S1"), &json!("cattle")));
    assert_eq!(&client.get(created.header("location"), SAMPLE).is(200).json, sample);

    let faults = [
        (json!({"sample-name": "S2"}), "sampleName"),
        (json!({"sampleName": 2}), "sampleName"),
        (json!({"sampleName": "S1"}), "sampleName"),
        (json!({"sampleName": "S2", "a\tb": 1}), "a\tb"),
    ];
    for (faulty, field) in faults {
        let refusal = client.post(&samples, SAMPLE, &faulty).is(400);
        assert_eq!(
            (refusal.header("content-type"), &refusal.json["invalidFields"]),
            ("application/json", &json!([field]))
        );
        assert!(refusal.json["message"].is_string());
    }
}

#[test]
fn gmi_has_one_form_for_its_errors_wherever_they_arise() {
    let (_lab, _server, client) = gmi();
    let samples = new_study(&client);
    let refusals = [
        client.get(&format!("{samples}?cursor=%00"), SAMPLE).is(400),
        client.get(&format!("{samples}/%FF"), SAMPLE).is(400),
        client.get(&format!("{}/", client.root), SAMPLE).is(404),
        send(client.request("DELETE", &samples)).is(405),
        send(client.request("POST", &samples).header("origin", "http://elsewhere.invalid")).is(403),
    ];
    for refusal in refusals {
        assert_eq!(refusal.header("content-type"), "application/json");
        assert!(refusal.json["message"].is_string(), "{}", refusal.text);
    }
}

#[test]
fn gmi_refuses_other_media_types_before_it_stores_anything_and_asks_for_a_password() {
    let (lab, _server, mut client) = gmi();
    let samples = new_study(&client);
    let new = json!({"sampleName": "S1"});
    for kind in ["application/xml", "application/json", STUDY, "application/vnd.gmi.sample-v2+json"] {
        client.post(&samples, kind, &new).is(415);
    }
    for accept in ["application/xml", STUDY, "*/*;q=0", "text/*"] {
        client.get(&samples, accept).is(406);
    }
    send(
        client
            .request("POST", &samples)
            .header("content-type", SAMPLE)
            .header("accept", "text/xml")
            .body(new.to_string()),
    )
    .is(406);
    let listed = client.get(&samples, "application/xml, application/*;q=0.5").is(200);
    assert_eq!((listed.header("content-type"), &listed.json["samples"]), (SAMPLE, &json!([])));

    client.token = lab.user("stranger", "member");
    client.get(&samples, SAMPLE).is(404);
    client.token = "wrong".to_owned();
    assert_has!(client.get(&samples, SAMPLE).is(401).header("www-authenticate"), "Basic realm=");
}

#[test]
fn gmi_answers_304_until_something_changes_even_within_the_same_second() {
    let (lab, _server, client) = gmi();
    let samples = new_study(&client);
    let sample = client.post(&samples, SAMPLE, &json!({"sampleName": "S1"})).is(201).json;
    let [study, sample] = ["study", "self"].map(|rel| href(&sample, rel));
    let changes = [
        (&study, "projects edit lab --title New"),
        (&sample, "samples edit lab S1 --set host=human"),
        (&samples, "samples add lab S2"),
        (&samples, "samples delete lab S2"),
    ];
    for (address, change) in changes {
        let before = client.get(address, "*/*").is(200);
        assert_eq!(client.status_since(address, &before), 304, "{change}");
        lab.json(change);
        assert_eq!(client.status_since(address, &before), 200, "{change}");
    }
}

#[test]
fn gmi_leads_from_a_sample_to_its_sets_of_reads_and_its_analyses_which_are_read_only() {
    let (lab, _server, client) = gmi();
    let samples = new_study(&client);
    for lane in ["L001", "L002"] {
        lab.mates(&format!("first/A_S1_{lane}_R#_001.fastq"), lane, 3);
    }
    lab.fastq("second/A.fastq", 2);
    lab.fastq("second/B.fastq", 3);
    for folder in ["first", "second"] {
        lab.json(&format!("samples import lab {folder}"));
    }
    let run = lab.json("launch read-stats --project lab --sample A --update-samples");
    let listed = client.get(&samples, SAMPLE).json["samples"].clone();
    let sets = client.follow(&listed[0], "sample/runs")["runs"].clone();
    let reads: Vec<_> = sets.as_array().unwrap().iter().map(|set| each(&set["files"], "read").concat()).collect();
    assert_eq!(reads, ["1212", "1"]);
    assert_eq!(client.get(&href(&sets[1], "self"), "application/vnd.gmi.run-v1+json").is(200).json, sets[1]);

    let address = href(&client.follow(&listed[0], "sample/analyses")["analyses"][0], "self");
    let analysis = client.get(&address, "application/vnd.gmi.analysis-v1+json").is(200).json;
    assert_eq!(
        (&analysis["state"], each(&analysis["files"], "name")),
        (&json!("completed"), vec!["A.stats.json".to_owned()])
    );
    client.get(&format!("{}/{}", href(&listed[1], "sample/analyses"), id_of(&run)), "*/*").is(404);
    for rel in ["sample/runs", "sample/analyses"] {
        client.post(&href(&listed[0], rel), SAMPLE, &json!({})).is(405);
    }
}

#[test]
fn gmi_links_on_to_the_rest_of_a_large_study() {
    let (lab, _server, client) = gmi();
    let samples = new_study(&client);
    let rows: String = (0..1_001).map(|number| format!("s{number},x\n")).collect();
    lab.json(&format!("samples import lab {}", lab.write("meta.csv", format!("sample,links\n{rows}"))));
    let last = &client.follow(&client.get(&samples, SAMPLE).json, "next")["samples"];
    assert_eq!((each(last, "sampleName"), &last[0]["metadata.links"]), (vec!["s1000".to_owned()], &json!("x")));
}

/// What RESPIRE's front end sends: each input's value under its `searchField`. `chosen` is by label.
fn search_as_front_end(server: &Server, chosen: &Value) -> Value {
    let mut search = Map::new();
    for input in server.get("/respire/admin/inputs").is(200).json["inputs"].as_array().unwrap() {
        let args = &input["args"];
        let untouched = match input["function"].as_str().unwrap() {
            "textInput" => json!(""),
            "numberInput" => args["defaultValue"].clone(),
            "checkboxInput" => json!(false),
            "selectInput" => json!([]),
            other => panic!("the front end has no {other}"),
        };
        let value = chosen.get(args["label"].as_str().unwrap()).cloned().unwrap_or(untouched);
        for option in value.as_array().into_iter().flatten() {
            assert!(args["options"].as_array().unwrap().contains(option), "{option} is not on offer in {input}");
        }
        search.insert(input["searchField"].as_str().unwrap().to_owned(), value);
    }
    server.post("/respire/studies/searchMetadata", search.into()).is(200).json
}

#[test]
fn respire_builds_a_search_from_the_inputs_and_unpacks_the_download() {
    let lab = Lab::local(json!({}));
    let token = lab.user("catalogue", "viewer");
    let many: String = (0..30)
        .map(|number| format!("m{number},{},{number}\n", if number < 4 { "\"cattle, dairy\"" } else { "human" }))
        .collect();
    for (project, rows) in [("dairy", "a,\"cattle, dairy\",1\n"), ("clinic", many.as_str()), ("secret", "s,bison,1\n")]
    {
        lab.json(&format!("projects create {project} --description 'Isolates of the {project}.'"));
        lab.json(&format!(
            "samples import {project} {}",
            lab.write("meta.csv", format!("sample,host,coverage\n{rows}"))
        ));
    }
    lab.json("projects edit dairy --title 'Milk survey' --accession bioproject=PRJNA77");
    lab.json(&format!("samples edit dairy a --file {}", lab.fastq("a.fastq", 2)));
    for project in ["dairy", "clinic"] {
        lab.json(&format!("projects add-member {project} catalogue"));
    }
    let mut server = lab.serve("--catalogue respire");
    let inputs = server.as_user(&token).get("/respire/admin/inputs").json["inputs"].clone();
    assert_eq!(each(&inputs, "function"), ["textInput", "numberInput", "checkboxInput", "selectInput"]);
    assert_eq!(inputs[3]["args"]["options"], json!(["cattle, dairy", "human"]));

    let searches = [
        (json!({}), "clinic 30, Milk survey 1"),
        (json!({"Search": "prjna77 MILK"}), "Milk survey 1"),
        (json!({"Has data": true}), "Milk survey 1"),
        (json!({"host": ["cattle, dairy"]}), "clinic 4, Milk survey 1"),
        (json!({"host": ["cattle, dairy"], "Least number of samples": "4"}), "clinic 4"),
        (json!({"host": "human", "Search": "dairy"}), ""),
    ];
    for (chosen, expected) in searches {
        let studies = search_as_front_end(&server, &chosen);
        let found: Vec<_> = each(&studies, "title")
            .iter()
            .zip(each(&studies, "n_samples"))
            .map(|(title, count)| format!("{title} {count}"))
            .collect();
        assert_eq!(found.join(", "), expected, "{chosen}");
    }
    server.post("/respire/studies/searchMetadata", json!({"hast_data": true})).is(422);

    let ids = each(&search_as_front_end(&server, &json!({})), "accession_number");
    let request = server.request("POST", "/respire/data/download").json(&ids);
    let files = unpack(&RUNTIME.block_on(async { request.send().await.unwrap().bytes().await.unwrap() }));
    assert_eq!(files["projects/dairy/files/a/a.fastq"], lab.read("a.fastq").as_bytes());
    let structure = server.get("/respire/admin/dataStructure").is(200).json;
    let tables = [
        ("study_metadata_table", "projects.csv"),
        ("sample_metadata_table", "projects/clinic/samples.csv"),
        ("data_table", "files.csv"),
    ];
    for (described, file) in tables {
        let mut fields: Vec<_> = structure[described]["fields"].as_array().unwrap().iter().flat_map(keys).collect();
        fields.sort_unstable();
        assert_eq!(fields, keys(&table(&files[file])[0]), "{file}");
    }
    assert_has!(structure["sample_metadata_table"], r#"{"coverage":"numeric"},{"host":"character"}"#);
    assert_eq!(each(&table(&files["projects.csv"]), structure["shared_key"].as_str().unwrap()), ids);
    server.post("/respire/data/download", json!([ids[0], "secret"])).is(404);
}

#[test]
fn respire_tells_the_spellings_of_a_number_apart() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json(&format!("samples import lab {}", lab.write("meta.csv", "sample,cluster\na,1.10\nb,1.1\nc,1.1\n")));
    let server = lab.serve("--catalogue respire");
    for (cluster, count) in [("1.10", 1), ("1.1", 2)] {
        let chosen = json!({"cluster": [cluster], "Least number of samples": 1.0});
        assert_eq!(search_as_front_end(&server, &chosen)[0]["n_samples"], count);
    }
    server.post("/respire/data/download", json!([])).is(422);
}
