use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, LazyLock, Mutex};

use reqwest::{Client, RequestBuilder, header::HeaderMap};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use super::{RUNTIME, wait_for};

pub fn http_client() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .build()
            .unwrap()
    });
    &CLIENT
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null unless the body is JSON.
    pub json: Value,
}

impl Reply {
    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

pub fn send(request: RequestBuilder) -> Reply {
    RUNTIME.block_on(async {
        let response = request.send().await.unwrap();
        let (status, headers, text) =
            (response.status().as_u16(), response.headers().clone(), response.text().await.unwrap());
        Reply { status, headers, json: text.parse().unwrap_or_default(), text }
    })
}

/// A running `pipeyard serve`. Dropping it is `kill -9`.
pub struct Server {
    child: Child,
    log: Arc<Mutex<String>>,
    pub url: String,
    pub token: Option<String>,
}

impl Server {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (log, stderr) = (Arc::<Mutex<String>>::default(), BufReader::new(child.stderr.take().unwrap()));
        let sink = log.clone();
        std::thread::spawn(move || {
            stderr.lines().map_while(Result::ok).for_each(|line| sink.lock().unwrap().push_str(&(line + "\n")))
        });
        let mut server = Self { child, log, url: String::new(), token: None };
        server.url = wait_for("the server to listen", || {
            assert!(server.child.try_wait().unwrap().is_none(), "the server stopped");
            Some(server.log().split_once("listening on ")?.1.split(['\n', '"']).next()?.replace("0.0.0.0", "127.0.0.1"))
        });
        server
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_for("the server to stop", || self.child.try_wait().unwrap()).code()
    }

    pub fn as_user(&mut self, token: &str) -> &Self {
        self.token = Some(token.to_owned());
        self
    }

    /// A path that begins with `/` is taken as it is; any other lies under `/api/v1/`.
    pub fn request(&self, method: &str, path: &str) -> RequestBuilder {
        let request = http_client().request(
            method.parse().unwrap(),
            format!("{}{}{path}", self.url, if path.starts_with('/') { "" } else { "/api/v1/" }),
        );
        self.token.iter().fold(request, |request, token| request.bearer_auth(token))
    }

    pub fn get(&self, path: &str) -> Reply {
        send(self.request("GET", path))
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        send(self.request("POST", path).json(&body))
    }

    /// Launches `probe` with one sample, and gives the run's id.
    #[track_caller]
    pub fn launch(&self) -> String {
        self.post("runs", json!({"pipeline": "probe", "rows": [{"sample": "S1"}]})).is(201).json["id"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// The run, once `holds` is true of it.
    #[track_caller]
    pub fn run_where(&self, id: &str, holds: impl Fn(&Value) -> bool) -> Value {
        wait_for("the run", || {
            let run = self.get(&format!("runs/{id}")).json;
            assert!(holds(&run) || run["ended_at"].is_null(), "the run ended otherwise: {run:#}");
            holds(&run).then_some(run)
        })
    }

    #[track_caller]
    pub fn run_in(&self, id: &str, state: &str) -> Value {
        self.run_where(id, |run| run["state"] == state)
    }

    #[track_caller]
    pub fn run_waiting_for(&self, id: &str, words: &str) -> Value {
        self.run_where(id, |run| run["waiting"].as_str().is_some_and(|why| why.contains(words)))
    }

    pub fn runs(&self, query: &str) -> Vec<Value> {
        self.get(&format!("runs?limit=1000&{query}")).is(200).json["items"].as_array().unwrap().clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
        let log = self.log();
        if std::thread::panicking() {
            eprintln!("the server's last lines:\n{}", log.lines().rev().take(12).collect::<Vec<_>>().join("\n"));
        } else {
            assert!(!log.contains("panicked"), "{log}");
        }
    }
}
