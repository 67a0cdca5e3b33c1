//! `fetch` against a server on this machine.

mod common;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use common::{Run, Sandbox};
use sha2::{Digest, Sha256};

#[derive(Default)]
struct Site {
    files: BTreeMap<String, Vec<u8>>,
    /// The connection drops when it reaches this offset of a file.
    cut_at: Option<usize>,
    ignores_ranges: bool,
    /// Each request's file, and the offset asked for.
    requests: Vec<(String, usize)>,
}

struct Server {
    url: String,
    site: Arc<Mutex<Site>>,
}

fn signal() -> Vec<u8> {
    (0..50_000u32).map(|n| (n % 251) as u8).collect()
}

impl Site {
    fn answer(&mut self, lines: &[String]) -> Vec<u8> {
        let name = lines[0].split(' ').nth(1).unwrap().trim_start_matches("/mitdb/1.0.0/");
        let asked = lines
            .iter()
            .find_map(|line| line.to_lowercase().strip_prefix("range: bytes=")?.trim_end_matches('-').parse().ok());
        self.requests.push((name.to_owned(), asked.unwrap_or(0)));
        let (status, start, body) = match (self.files.get(name), asked.filter(|_| !self.ignores_ranges)) {
            (None, _) => ("404 Not Found", 0, &[][..]),
            (Some(bytes), Some(start)) if start >= bytes.len() => ("416 Range Not Satisfiable", 0, &[][..]),
            (Some(bytes), Some(start)) => ("206 Partial Content", start, &bytes[start..]),
            (Some(bytes), None) => ("200 OK", 0, &bytes[..]),
        };
        let head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
        [head.as_bytes(), &body[..self.cut_at.map_or(body.len(), |cut| cut.saturating_sub(start).min(body.len()))]]
            .concat()
    }
}

impl Server {
    fn new() -> Server {
        let files = [("100.dat", signal()), ("100.hea", b"100 1 360".to_vec()), ("x_mitdb/x_108.dat", vec![1])];
        let listing: String =
            files.iter().map(|(name, bytes)| format!("{:x} {name}\n", Sha256::digest(bytes))).collect();
        let files =
            files.into_iter().chain([("SHA256SUMS.txt", listing.into())]).map(|(name, bytes)| (name.to_owned(), bytes));
        let (listener, site) = (
            TcpListener::bind("127.0.0.1:0").unwrap(),
            Arc::new(Mutex::new(Site { files: files.collect(), ..Site::default() })),
        );
        let server = Server { url: format!("http://{}", listener.local_addr().unwrap()), site: site.clone() };
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines: Vec<String> =
                    BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                let answer = site.lock().unwrap().answer(&lines);
                let _ = stream.write_all(&answer);
            }
        });
        server
    }

    fn change(&self, change: impl FnOnce(&mut Site)) {
        change(&mut self.site.lock().unwrap());
    }

    /// The run, and the requests for anything but the listing.
    fn fetch(&self, sandbox: &Sandbox) -> (Run, Vec<(String, usize)>) {
        // With no environment there is no proxy either.
        let run = Run::of(sandbox.command(&format!("fetch mitdb --base-url {}", self.url)).env_clear());
        (run, std::mem::take(&mut self.site.lock().unwrap().requests).split_off(1))
    }
}

#[test]
fn an_interrupted_download_goes_on_where_it_stopped_and_a_finished_one_is_left_alone() {
    let (server, sandbox) = (Server::new(), Sandbox::new());
    server.change(|site| site.cut_at = Some(20_000));
    server.fetch(&sandbox).0.assert_refused("run this again to go on");
    assert!(!sandbox.path("mitdb/100.dat").exists());

    server.change(|site| site.cut_at = None);
    let (run, requests) = server.fetch(&sandbox);
    assert_eq!(requests, [("100.dat".to_owned(), 20_000), ("100.hea".to_owned(), 0)]);
    assert!(
        run.stdout.contains("2 files match their checksums, 2 of them new") && run.stderr.contains("2 of 2"),
        "{run:?}"
    );
    assert_eq!(std::fs::read(sandbox.path("mitdb/100.dat")).unwrap(), signal());
    assert_eq!(std::fs::read_dir(sandbox.path("mitdb")).unwrap().count(), 2);
    assert!(matches!(server.fetch(&sandbox), (Run { code: Some(0), .. }, requests) if requests.is_empty()));
}

#[test]
fn a_damaged_or_overlong_part_and_a_server_without_ranges_still_end_in_the_right_file() {
    for (part, ignores_ranges) in [(vec![9; 100], false), (vec![9; 60_000], false), (signal()[..100].to_vec(), true)] {
        let (server, sandbox) = (Server::new(), Sandbox::new());
        server.change(|site| site.ignores_ranges = ignores_ranges);
        sandbox.write("mitdb/100.dat.part", part);
        assert_eq!(server.fetch(&sandbox).0.code, Some(0));
        assert_eq!(std::fs::read(sandbox.path("mitdb/100.dat")).unwrap(), signal());
    }
}

#[test]
fn a_wrong_checksum_a_missing_file_and_a_path_outside_are_refused_and_no_file_is_lost() {
    let outside = format!("{} ..\\100.dat\n", "0".repeat(64));
    for (name, contents, words) in [
        ("100.dat", Some("other"), "100.dat: its checksum is wrong"),
        ("100.dat", None, "100.dat: the server answered 404"),
        ("SHA256SUMS.txt", Some("<html>"), "line 1 is not a checksum and a path"),
        ("SHA256SUMS.txt", Some(&outside), "not a plain path within the database"),
    ] {
        let (server, sandbox) = (Server::new(), Sandbox::new());
        server.change(|site| {
            drop(contents.map_or(site.files.remove(name), |text| site.files.insert(name.to_owned(), text.into())))
        });
        server.fetch(&sandbox).0.assert_refused(words);
        assert!(!sandbox.path("mitdb/100.dat").exists());
    }
    let sandbox = Sandbox::new();
    sandbox.write("mitdb/100.hea", "my notes");
    Server::new().fetch(&sandbox).0.assert_refused("move it away");
    assert_eq!(sandbox.read("mitdb/100.hea"), "my notes");
}
