//! The host's other accounts, and its mounts.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use serde_json::json;

use crate::{assert_has, support::*};

const NOBODY: u32 = 65_534;

fn mode(lab: &Lab, path: &str) -> String {
    format!("{:o}", fs::metadata(lab.path(path)).unwrap().permissions().mode() & 0o777)
}

fn set_mode(lab: &Lab, path: &str, mode: u32) {
    fs::set_permissions(lab.path(path), Permissions::from_mode(mode)).unwrap();
}

#[test]
#[ignore = "needs root, to act as other accounts"]
fn a_server_without_users_answers_only_its_own_account_and_root() {
    let lab = Lab::with_config(json!({}));
    fs::copy(env!("CARGO_BIN_EXE_pipeyard"), lab.path("pipeyard")).unwrap();
    set_mode(&lab, "", 0o777);
    for address in ["127.0.0.1:0", "[::1]:0"] {
        let mut command = lab.program(&lab.path("pipeyard"));
        command.args(["serve", "--listen", address]).uid(NOBODY);
        let server = Server::start(command);
        let status = |account: u32, path: &str| {
            let mut curl = lab.program("curl");
            curl.args(["-s", "--noproxy", "*", "-o", "/dev/null", "-w", "%{http_code}"])
                .arg(format!("{}{path}", server.url));
            String::from_utf8(curl.uid(account).output().unwrap().stdout).unwrap()
        };
        for path in ["/api/v1/runs", "/runs"] {
            assert_eq!([NOBODY, 0, NOBODY - 1].map(|account| status(account, path)), ["200", "200", "403"]);
        }
        assert_eq!(status(NOBODY - 1, "/healthz"), "200");
    }
}

#[test]
fn the_database_a_backup_a_token_uploads_and_results_are_their_owners_alone() {
    let mut lab = Lab::local(json!({}));
    lab.set("PIPEYARD_DATABASE_URL", "sqlite:.pipeyard/pipeyard.db");
    lab.json("launch probe -i sheet.csv");
    lab.json("backup backup.gz");
    let kept = [
        ".pipeyard/pipeyard.db",
        ".pipeyard/local",
        ".pipeyard/checkouts",
        ".pipeyard/storage/runs",
        ".pipeyard/storage/uploads",
    ];
    let closed = ["600", "700", "700", "700", "700"];
    assert_eq!(
        (kept.map(|path| mode(&lab, path)), mode(&lab, "backup.gz")),
        (closed.map(String::from), "600".to_owned())
    );

    lab.shell("chmod -R go+rX .pipeyard backup.gz");
    lab.json("projects list");
    assert_eq!(kept.map(|path| mode(&lab, path)), closed);
    lab.json("restore backup.gz --database-url sqlite:restored.db");
    assert_eq!(["backup.gz", "restored.db"].map(|path| mode(&lab, path)), ["600"; 2]);

    // A WES server may be another account.
    let wes = wes::FakeWes::start();
    lab.write("token", "token-for-wes");
    set_mode(&lab, "token", 0o644);
    lab.detach(&format!("probe -i sheet.csv --wes-url {} --wes-token-file token", wes.url));
    lab.json("projects list");
    assert_eq!(mode(&lab, "token"), "600");
    assert_eq!(mode(&lab, ".pipeyard/storage/runs"), mode(&lab, "config").replace("55", "51"));
    assert_has!(lab.read(repo("deploy/pipeyard.service")), "\nUMask=0077\n");
}

#[test]
#[ignore = "needs root and rclone, to make a mount"]
fn sqlite_on_a_network_mount_is_refused_with_the_remedy() {
    let lab = Lab::with_config(json!({}));
    let script = r#"mkdir remote home; rclone mount --config /dev/null --vfs-cache-mode writes remote home &
        trap 'umount home' EXIT; until mountpoint -q home; do sleep 0.1; done
        unset PIPEYARD_DATABASE_URL
        "$0" projects create lab --data-dir home/data 2>&1; echo "status $?"
        "$0" projects list --data-dir home/data --database-url sqlite:local.db"#;
    let output =
        lab.program("unshare").args(["--mount", "sh", "-c", script, env!("CARGO_BIN_EXE_pipeyard")]).output().unwrap();
    assert_has!(
        String::from_utf8(output.stdout).unwrap(),
        "network mount (fuse.rclone)",
        "--database-url",
        "status 2",
        "No projects."
    );
}
