//! Users, roles and what keeps them apart. Each refusal stands beside its allowed twin.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

#[test]
fn without_users_the_server_keeps_to_loopback_and_its_own_pages() {
    let lab = Lab::local(json!({}));
    assert_has!(lab.run("serve --listen 0.0.0.0:0").exits(2).err, "refusing to listen", "users add");
    let mut server = lab.serve("--cors-origin https://lims.example.org/");
    let with = |method: &str, header: &str, value: &str| {
        send(
            server
                .request(method, "projects")
                .header(header, value)
                .json(&json!({"name": fastrand::u32(..).to_string()})),
        )
    };
    assert_eq!(
        ["evil.example", "localhost.evil.example:80", "localhost:80", "[::1]:80"]
            .map(|host| with("GET", "host", host).status),
        [403, 403, 200, 200]
    );
    assert_eq!(
        ["https://evil.example", "null", "http://127.0.0.1:1", &server.url, "https://lims.example.org"]
            .map(|origin| with("POST", "origin", origin).status),
        [403, 403, 403, 201, 201]
    );
    assert_eq!(["cross-site", "same-origin"].map(|site| with("POST", "sec-fetch-site", site).status), [403, 201]);
    let allowed = |origin| with("GET", "origin", origin).header("access-control-allow-origin").to_owned();
    assert_eq!(["https://evil.example", "https://lims.example.org"].map(allowed), ["", "https://lims.example.org"]);

    let token = lab.user("ops", "operator");
    assert_eq!(
        ["runs", "/", "/openapi.json", "/metrics", "/nothing", "nothing", "/healthz", "/readyz", "/signin"]
            .map(|path| server.get(path).status),
        [401, 401, 401, 401, 401, 401, 200, 200, 200]
    );
    send(server.as_user(&token).request("GET", "runs").header("host", "pipeyard.example.org")).is(200);
    assert_has!(lab.run("users remove ops").exits(1).err, "last user");
}

#[test]
fn every_route_in_the_openapi_document_enforces_its_rule() {
    let lab = Lab::local(json!({}));
    let roles = ["viewer", "member", "operator"];
    let tokens = roles.map(|role| lab.user(role, role));
    let mut server = lab.serve("--catalogue gmi --catalogue respire");
    let document = server.as_user(&tokens[0]).get("/openapi.json").is(200).json;
    assert_has!(keys(&document["paths"]), "/gmi/studies", "/respire/data/download");
    // RESPIRE reads by POST.
    let only_reads = ["/respire/studies/searchMetadata", "/respire/data/download"];
    let mut open = Vec::new();
    for (template, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            let rule = operation["x-role"].as_str().unwrap_or_else(|| panic!("{method} {template} has no rule"));
            let least = roles.iter().position(|role| *role == rule);
            assert!(
                method == "get"
                    || least > Some(0)
                    || template.contains("/tokens")
                    || only_reads.contains(&template.as_str()),
                "a viewer may {method} {template}"
            );
            open.extend(least.is_none().then_some(template));
            let mut status = |token: Option<&String>| {
                server.token = token.cloned();
                send(server.request(&method.to_uppercase(), &template.replace(['{', '}'], "")).json(&json!({}))).status
            };
            assert_eq!(status(None) == 401, least.is_some(), "{method} {template} without a token");
            for (rank, token) in tokens.iter().enumerate() {
                let status = status(Some(token));
                assert!(
                    status != 401 && status < 500 && (status == 403) == (Some(rank) < least),
                    "{method} {template} as {}: {status}",
                    roles[rank]
                );
            }
        }
    }
    assert_eq!(open, ["/healthz", "/readyz"]);
}

#[test]
fn a_token_that_is_wrong_or_has_expired_is_refused() {
    let lab = Lab::local(json!({}));
    let token = lab.user("member-a", "member");
    let mut server = lab.serve("");
    let brief = lab.json("tokens create member-a --expires-in-days 0.00003");
    wait_until("the expiry", || server.as_user(brief["token"].as_str().unwrap()).get("runs").status == 401);
    server.as_user("pyd_wrong").get("runs").is(401);
    server.as_user(&token).post("tokens", json!({"user": "someone"})).is(403);
}

#[test]
fn a_session_lasts_until_its_token_is_revoked() {
    let lab = Lab::local(json!({}));
    let token = lab.user("member-a", "member");
    let server = lab.serve("");
    let sign_in =
        |token: &str| send(server.request("POST", "/signin").form(&[("token", token), ("next", "//evil.example")]));
    sign_in("wrong").is(401);
    let signed_in = sign_in(&token).is(303);
    assert_has!(signed_in.header("set-cookie"), "HttpOnly", "SameSite=Lax");
    assert_eq!(signed_in.header("location"), "/");
    let with_cookie = |method: &str, path: &str| {
        server.request(method, path).header("cookie", signed_in.header("set-cookie").split(';').next().unwrap())
    };
    send(with_cookie("GET", "/runs")).is(200);
    send(with_cookie("GET", "/operator")).is(403);
    send(with_cookie("POST", "projects").header("origin", "https://evil.example").json(&json!({"name": "x"}))).is(403);

    let listed = lab.json("tokens list");
    lab.json(&format!("tokens revoke {}", each(&listed["items"], "id")[0]));
    send(with_cookie("GET", "/runs")).is(401);
    assert_has!(lab.run(&format!("--server {} --token {token} runs list", server.url)).exits(2).err, "valid token");
}

#[test]
fn a_tokens_secret_is_never_stored() {
    let lab = Lab::empty();
    lab.user("member-a", "member");
    lab.json("backup all.gz");
    assert!(
        !std::io::read_to_string(flate2::read::GzDecoder::new(std::fs::File::open(lab.path("all.gz")).unwrap()))
            .unwrap()
            .contains("pyd_")
    );
    assert!(!lab.json("tokens list").to_string().contains("pyd_"));
}

#[test]
fn members_see_their_own_projects_only() {
    let lab = Lab::local(json!({}));
    let [insider, outsider, viewer] =
        [("insider", "member"), ("outsider", "member"), ("viewer", "viewer")].map(|(name, role)| lab.user(name, role));
    let project = lab.json("projects create ours")["id"].as_str().unwrap().to_owned();
    for user in ["insider", "viewer"] {
        lab.json(&format!("projects add-member ours {user}"));
    }
    lab.json(&format!("samples add ours patient-7 --file {}", lab.fastq("private/p.fq", 1)));
    let automation =
        lab.json("automations add read-stats --project ours --cron @yearly")["id"].as_str().unwrap().to_owned();
    let mut server = lab.serve("");
    let id =
        server.as_user(&insider).post("runs", json!({"pipeline": "read-stats", "project": "ours"})).is(201).json["id"]
            .as_str()
            .unwrap()
            .to_owned();
    assert_eq!(server.run_in(&id, "completed")["launched_by"], "insider");

    let of_run = ["", "/events", "/logs", "/outputs", "/sheet", "/archive", "/notifications", "/file?path=summary.csv"]
        .map(|part| format!("runs/{id}{part}"));
    let of_project =
        ["", "/samples", "/samples/patient-7", "/fields", "/export"].map(|part| format!("projects/{project}{part}"));
    let filtered = ["runs", "automations", "reports/usage", "/usage"].map(|list| format!("{list}?project=ours"));
    let others = [
        format!("automations/{automation}/history"),
        format!("/automations/{automation}"),
        format!("/runs/{id}"),
        "/projects/ours".to_owned(),
        format!("/pipelines/read-stats/versions/1.0?from={id}"),
    ];
    for path in of_run.iter().chain(&of_project).chain(&filtered).chain(&others) {
        assert_eq!(
            [&insider, &viewer, &outsider].map(|token| server.as_user(token).get(path).status),
            [200, 200, 404],
            "{path}"
        );
    }
    for list in ["runs", "projects", "automations", "reports/usage"] {
        assert_eq!(
            [&insider, &outsider].map(|token| server.as_user(token).get(list).json["items"].as_array().unwrap().len()),
            [1, 0],
            "{list}"
        );
    }
    let launch = json!({"pipeline": "probe", "project": "ours"});
    for (path, body) in [
        ("runs".to_owned(), launch),
        (format!("runs/{id}/retry"), json!({})),
        (format!("automations/{automation}/pause"), json!({})),
        ("projects/ours/samples".to_owned(), json!({"name": "n"})),
    ] {
        assert_eq!(
            [&outsider, &viewer, &insider].map(|token| server.as_user(token).post(&path, body.clone()).status.max(201)),
            [404, 403, 201],
            "{path}"
        );
    }
    let own = server.as_user(&outsider).launch();
    assert_eq!(each(&server.get("projects").json["items"], "name"), ["~outsider"]);
    server.as_user(&insider).post(&format!("runs/{own}/cancel"), json!({})).is(404);
    lab.json("projects remove-member ours insider");
    server.get(&format!("runs/{id}")).is(404);
}

#[test]
fn only_operators_set_what_runs_with_the_services_rights() {
    let (lab, _wes) = Lab::on_wes(json!({}));
    let tokens = [lab.user("member", "member"), lab.user("operator", "operator")];
    let mut server = lab.serve("");
    server.as_user(&tokens[0]).post("projects", json!({"name": "lab"})).is(201);
    let launch =
        |key: &str, value: Value| ("runs", json!({"pipeline": "probe", "rows": [{"sample": "a"}], key: value}));
    for ((path, body), statuses) in [
        (launch("params", json!({"secret_switch": true})), [422, 201]),
        (launch("params", json!({"outdir": "/tmp"})), [422, 422]),
        (launch("engine_parameters", json!({"-profile": "test"})), [403, 201]),
        (launch("engine_parameters", json!({"-profile": "a;b"})), [403, 422]),
        (launch("notify", json!({"webhooks": ["http://127.0.0.1:9/"]})), [403, 201]),
        (
            (
                "automations",
                json!({"project": "lab", "pipeline": "probe", "trigger": {"type": "folder", "path": lab.path("config")}}),
            ),
            [403, 201],
        ),
        (
            (
                "automations",
                json!({"project": "lab", "pipeline": "probe", "trigger": {"type": "files"}, "params": {"secret_switch": true}}),
            ),
            [422, 201],
        ),
        (("projects", json!({"name": "rich", "monthly_budget": "5"})), [403, 201]),
    ] {
        assert_eq!(
            tokens.each_ref().map(|token| server.as_user(token).post(path, body.clone()).status),
            statuses,
            "{body}"
        );
    }
    let id = server.as_user(&tokens[0]).launch();
    assert_eq!(
        server.as_user(&tokens[1]).post(&format!("runs/{id}/cancel"), json!({})).json["canceled_by"],
        "operator"
    );
}

#[test]
fn members_paths_must_lie_under_a_data_root() {
    let lab = Lab::local(json!({}));
    let token = lab.user("member", "member");
    let (inside, outside) = (lab.fastq("data/a.fq", 1), lab.fastq("data-private/b.fq", 1));
    for (target, link) in
        [(outside.as_str(), "data/link.fq"), (&lab.path("data-private"), "data/folder"), ("/none", "data/dangling")]
    {
        std::os::unix::fs::symlink(target, lab.path(link)).unwrap();
    }
    let mut server = lab.serve(&format!("--data-root {} --data-root s3://bucket/lab", lab.path("data")));
    server.as_user(&token).post("projects", json!({"name": "lab"})).is(201);
    let is_refused = |reply: Reply| {
        reply.json["errors"].as_array().is_some_and(|errors| errors.iter().any(|error| error["rule"] == "data-root"))
    };
    let validate = |mut request: Value| {
        json_patch::merge(&mut request, &json!({"pipeline": "probe", "file_checks": false}));
        is_refused(server.post("runs/validate", request))
    };
    let local = [
        "data/../data-private/b.fq",
        "data/link.fq",
        "data/folder/b.fq",
        "data/folder/new.fq",
        "data/dangling",
        "data/none/../../data-private/b.fq",
        "data/*.fq",
    ]
    .map(|path| lab.path(path));
    let remote = [
        &outside,
        &format!("file://{outside}"),
        "s3://bucket/laboratory/a",
        "s3://bucket/lab/../x",
        "s3://bucket/lab/%2e%2e/x",
        "https://bucket/lab/a",
        "${projectDir}/../x",
        "${launchDir}/x",
    ]
    .map(str::to_owned);
    let allowed = [inside.clone(), lab.path("data/new.fq"), "s3://bucket/lab/a.fq".to_owned()];
    for (path, refused) in
        local.iter().chain(&remote).map(|path| (path, true)).chain(allowed.iter().map(|path| (path, false)))
    {
        let places = [
            validate(json!({"params": {"reference": path}})),
            validate(json!({"params": {"label": format!("a,{path}")}})),
            validate(json!({"rows": [{"sample": "a", "stats": path}]})),
            validate(json!({"rows": [{"sample": "a", "unknown": path}]})),
            is_refused(
                server.post("projects/lab/samples", json!({"name": fastrand::u32(..).to_string(), "files": [path]})),
            ) || (refused && path.starts_with('$')),
        ];
        assert_eq!(places, [refused; 5], "{path}");
    }
    assert!(
        validate(json!({"params": {"input": lab.path("sheet.csv")}}))
            && validate(json!({"params": {"reference": "b.fq"}, "base_dir": lab.path("data-private")}))
    );
    assert!(is_refused(server.post("projects/lab/import", json!({"path": lab.path("data-private")}))));
    let import = json!({"path": lab.path("data"), "allow": ["shared-file"]});
    assert_eq!(server.post("projects/lab/import", import).is(200).json["added"], json!(["a"]));
}

#[test]
fn secrets_reach_no_log_error_or_stored_run() {
    let (mut lab, wes) = Lab::on_wes(json!({}));
    lab.set("GIT_ALLOW_PROTOCOL", "http");
    lab.reconfigure(json!({"private": Lab::entry("http://user:hunter2-git@127.0.0.1:9/lab/p.git", json!({}))}));
    lab.set("PIPEYARD_WES_TOKEN", "hunter2-wes")
        .set("PIPEYARD_GITHUB_TOKEN", "hunter2-github")
        .set("PIPEYARD_LOG", "debug");
    wes.world().detail = json!({"run_log": {"stderr": "Authorization: Bearer hunter2-wes"}});
    wes.set_all("EXECUTOR_ERROR");
    let server = lab.serve("");
    let run = server.run_in(&server.launch(), "error");
    assert_has!(run["message"], "Bearer [redacted]");
    let pages = ["pipelines", "registry/check", "doctor", "/operator", run["links"]["logs"].as_str().unwrap()]
        .map(|path| server.get(path).is(200).text);
    let failure = lab.run("runs list --database-url postgres://user:hunter2-db@127.0.0.1:9/x").exits(3).err;
    for text in pages.into_iter().chain([server.log(), lab.run("serve --help").out, failure]) {
        assert!(!text.contains("hunter2"), "{text}");
    }
}

#[test]
fn a_results_scripts_cannot_act_as_the_user() {
    let lab = Lab::local(json!({}));
    let script = lab.write("s.sh", "echo '<script></script>' >'a\"; b=é.html'; echo >x.js");
    let run = lab.json(&format!("launch probe --input sheet.csv -p script={script}"));
    let server = lab.serve("");
    let [page, script] = [0, 1].map(|index| run["outputs"][index]["href"].as_str().unwrap());
    assert_eq!(
        server.get(page).header("content-disposition"),
        "attachment; filename=\"a___b__.html\"; filename*=UTF-8''a%22%3B%20b%3D%C3%A9.html"
    );
    let shown = server.get(&format!("{page}&inline=true"));
    assert!(
        shown.header("content-security-policy").starts_with("sandbox ")
            && !shown.header("content-security-policy").contains("allow-same-origin")
    );
    assert_eq!(
        [server.get(script).header("content-type"), shown.header("x-content-type-options")],
        ["text/plain; charset=utf-8", "nosniff"]
    );
}

#[test]
#[ignore = "needs an OpenID Connect provider"]
fn browsers_sign_in_with_openid_connect() {
    let (lab, issuer) = (Lab::local(json!({})), service("OIDC"));
    lab.json("users add known --role member --email Known@example.org");
    let server =
        lab.serve(&format!("--oidc-issuer {issuer} --oidc-client-id pipeyard --oidc-client-secret client-secret"));
    let cookie = |reply: &Reply| reply.header("set-cookie").split(';').next().unwrap().to_owned();
    let sign_in = |subject: &str, tamper: fn(&str) -> String| {
        let begun = server.get("/auth/login?next=/runs").is(303);
        let (mut url, mut cookies) = (begun.header("location").to_owned(), std::collections::BTreeMap::new());
        let mut prompts = ["login", "consent"].into_iter();
        while !url.starts_with(&server.url) {
            let request = match url.contains("/interaction/") {
                true => http_client().post(&url).form(&[("prompt", prompts.next().unwrap()), ("login", subject)]),
                false => http_client().get(&url),
            };
            let reply = send(request.header("cookie", Vec::from_iter(cookies.values().cloned()).join("; "))).is(303);
            for set in reply.headers.get_all("set-cookie") {
                let pair = set.to_str().unwrap().split(';').next().unwrap().to_owned();
                cookies.insert(pair.split('=').next().unwrap().to_owned(), pair);
            }
            url = url::Url::parse(&issuer).unwrap().join(reply.header("location")).unwrap().into();
        }
        send(http_client().get(tamper(&url)).header("cookie", cookie(&begun)))
    };
    sign_in("unverified", str::to_owned).is(403);
    sign_in("first", |url| url.replace("state=", "state=x")).is(401);
    let signed_in = sign_in("first", str::to_owned).is(303);
    assert_eq!(signed_in.header("location"), "/runs");
    let with_cookie =
        |method: &str, path: &str| send(server.request(method, path).header("cookie", cookie(&signed_in)));
    assert_has!(with_cookie("GET", "/runs").is(200).text, "known");
    sign_in("same-email-later", str::to_owned).is(403);
    with_cookie("POST", "/signout").is(303);
    with_cookie("GET", "/runs").is(401);
}

#[test]
fn a_member_cannot_get_round_roots_or_budgets_but_may_write_ordinary_text() {
    let lab = Lab::local(json!({}));
    let token = lab.user("member", "member");
    lab.json("projects create lab");
    lab.json("projects add-member lab member");
    let sheet = lab.write("data/sheet.csv", "sample\nA\n");
    let mut server = lab.serve(&format!("--require-project --data-root {}", lab.path("data")));
    server.as_user(&token).post("projects", json!({"name": "mine"})).is(403);
    let launch = |project: Option<&str>, input: &str, label: &str| {
        let params = json!({"input": input, "label": label});
        let reply =
            server.post("runs", json!({"pipeline": "probe", "project": project, "params": params, "sample_count": 1}));
        reply.json.get("errors").map(faults).unwrap_or_default().join(" ")
    };
    assert_eq!(launch(None, &sheet, "x"), "project");
    assert_eq!(launch(Some("lab"), &sheet.replace("sheet", "sh*"), "x"), "input:unchecked");
    for label in ["--gtf /etc/passwd", "--gtf=/etc/passwd", "~root/x"] {
        assert_eq!(launch(Some("lab"), &sheet, label), "label:data-root", "{label}");
    }
    for label in ["~5 ng/ul", "Depth, ~30x/sample", "1 / 2, as in https://example.org/protocol"] {
        assert_eq!(launch(Some("lab"), &sheet, label), "", "{label}");
    }
}

#[test]
fn a_token_that_is_made_with_another_ends_with_it() {
    let lab = Lab::local(json!({}));
    lab.user("member", "member");
    lab.json("users add operator --role operator");
    let first = lab.json("tokens create operator --expires-in-days 2");
    let mut server = lab.serve("");
    let mut mint = |with: &Value, user: &str| {
        let request = json!({"user": user, "expires_in_days": 3650});
        server.as_user(with["token"].as_str().unwrap()).post("tokens", request).is(201).json
    };
    let second = mint(&first, "operator");
    let third = mint(&second, "member");
    assert_eq!([&second["expires_at"], &third["expires_at"]], [&first["expires_at"]; 2]);
    server.as_user(third["token"].as_str().unwrap()).get("runs").is(200);
    lab.json(&format!("tokens revoke {} --yes", first["id"].as_str().unwrap()));
    for token in [second, third] {
        server.as_user(token["token"].as_str().unwrap()).get("runs").is(401);
    }
}

#[test]
fn the_last_operator_can_be_neither_demoted_nor_removed() {
    let lab = Lab::empty();
    lab.json("users add first --role operator");
    lab.json("users add second --role member");
    for command in ["users edit first --role viewer", "users remove first"] {
        assert_has!(lab.refused(command)["detail"], "last operator");
    }
    lab.json("users edit second --role operator");
    lab.json("users edit first --role viewer");
}

#[test]
fn a_member_renames_only_the_projects_that_she_made() {
    let lab = Lab::local(json!({}));
    let token = lab.user("member", "member");
    lab.json("projects create theirs");
    lab.json("projects add-member theirs member");
    let mut server = lab.serve("");
    server.as_user(&token).post("projects", json!({"name": "hers"})).is(201);
    let rename =
        |project: &str| send(server.request("PATCH", &format!("projects/{project}")).json(&json!({"name": "new"})));
    rename("theirs").is(403);
    rename("hers").is(200);
}

#[test]
fn a_url_that_its_password_has_broken_is_never_shown() {
    let lab = Lab::with_config(json!({"p": Lab::entry("http://user:hunter/2@127.0.0.1:9/p.git", json!({}))}));
    for password in ["hunter/2", "9/hunter2", "9?hunter2", "9#hunter2", "/hunter2", "hun ter[hunter"] {
        for flag in ["--database-url 'postgres", "--smtp-url 'smtp", "--wes-url 'http"] {
            let said = lab.run(&format!("pipelines {flag}://localhost:{password}@127.0.0.1:9/x'"));
            assert!(!format!("{said:?}").contains("hunter"), "{said:?}");
        }
    }
    assert_has!(lab.run("runs list --database-url postgres://user:a/b@127.0.0.1:9/x").exits(2).err, "PGPASSWORD");
}
