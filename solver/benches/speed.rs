//! Speed, as ratios from one run: `make bench [PROBLEMS=folder] [PEER='dreal {}']`.

use clap::Parser;
use deltacert_checker::{Settings, check_stream};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

#[derive(Parser)]
struct Arguments {
    /// A folder of .smt2 and .drh files
    folder: PathBuf,
    /// Another solver's command, in which {} is the file. It gets the .smt2 files
    #[arg(long, default_value = "")]
    peer: String,
    /// Seconds for each run
    #[arg(long, default_value_t = 10)]
    timeout: u64,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The seconds of the fastest of several runs.
fn fastest(runs: usize, mut job: impl FnMut()) -> f64 {
    let time = |_| {
        let started = Instant::now();
        job();
        started.elapsed().as_secs_f64()
    };
    (0..runs).map(time).fold(f64::INFINITY, f64::min)
}

/// The seconds that a command takes, if it succeeds within the limit.
fn run(command: &mut Command, limit: Duration) -> Option<f64> {
    let started = Instant::now();
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    while child.try_wait().ok()?.is_none() && started.elapsed() < limit {
        std::thread::sleep(Duration::from_micros(100).max(started.elapsed() / 200));
    }
    let seconds = started.elapsed().as_secs_f64();
    child.kill().and_then(|()| child.wait()).ok()?.success().then_some(seconds)
}

/// The seconds of solving, and the certificate.
fn solve(file: &Path, limit: Duration) -> Option<(f64, Vec<u8>)> {
    let certificate = tempfile::NamedTempFile::new().ok()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_deltacert"));
    let seconds = run(
        command.args(["--no-check", "-j1", "--cert"]).arg(certificate.path()).arg(file),
        limit,
    )?;
    Some((seconds, std::fs::read(certificate.path()).ok()?))
}

fn check(certificate: &[u8], exact: bool, runs: usize) -> f64 {
    fastest(runs, || {
        drop(
            check_stream(certificate, Settings { exact, pool: None, ..Default::default() })
                .expect("the certificate is valid"),
        )
    })
}

fn problems(Arguments { folder, peer, timeout, .. }: &Arguments) {
    let entries = folder.read_dir().unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    let has = |file: &Path, wanted: &str| {
        file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
    };
    files.retain(|file| has(file, "smt2") || has(file, "drh"));
    files.sort();
    let (limit, words, mut speedups) = (
        Duration::from_secs(*timeout),
        shlex::split(peer).expect("the peer's quotes are balanced"),
        Vec::new(),
    );
    println!(
        "{:34} {:>9} {:>9} {:>12} {:>10}",
        "problem", "solve ms", "check ms", "check/solve", "peer/ours"
    );
    for file in files {
        let name = deltacert_spec::text::printable(
            &file.file_name().unwrap_or_default().to_string_lossy(),
        );
        let Some((solving, certificate)) = solve(&file, limit) else {
            println!("{name:34} no verdict");
            continue;
        };
        let checking = check(&certificate, false, 1);
        let peer =
            words.split_first().filter(|_| has(&file, "smt2")).map(|(program, arguments)| {
                let arguments = arguments
                    .iter()
                    .map(|word| if word == "{}" { file.as_os_str() } else { word.as_ref() });
                run(
                    Command::new(program)
                        .args(arguments)
                        .args((!words.iter().any(|word| word == "{}")).then_some(&file)),
                    limit,
                )
            });
        let speedup = peer.map(|seconds| seconds.map(|seconds| seconds / (solving + checking)));
        let shown = speedup.map_or("-".into(), |speedup| {
            speedup.map_or("no verdict".into(), |speedup| format!("{speedup:.1}"))
        });
        println!(
            "{name:34} {:9.1} {:9.1} {:12.2} {shown:>10}",
            1e3 * solving,
            1e3 * checking,
            checking / solving
        );
        speedups.extend(speedup.flatten());
    }
    if !speedups.is_empty() {
        let mean = (speedups.iter().map(|speedup| speedup.ln()).sum::<f64>()
            / speedups.len() as f64)
            .exp();
        println!(
            "peer / (solve + check): {mean:.1}, the geometric mean over the {} that both finish",
            speedups.len()
        );
    }
}

/// Problems whose proofs are nearly all steps of one rule.
const STEPS: [(&str, &str); 2] = [
    (
        "flowpipe step",
        "(declare-const x0 Real [1, 1]) (declare-const y0 Real [2, 2]) (declare-const x Real) \
         (declare-const y Real)
         (define-ode f ((= d/dt[x] y) (= d/dt[y] (- (* (- 1 (* x x)) y) (sin x)))))
         (assert (= [x y] (integral 0 40 [x0 y0] f)))",
    ),
    (
        "conflict by combine",
        "(declare-const x Real [-2, 2]) (declare-const y Real [-2, 2])
         (assert (< (+ (^ (sin (* x y)) 2) (* (cos (* x y)) (cos (* y x 1.0001)))) 0.99))",
    ),
];

fn kernels() {
    let time = |mut job: Box<dyn FnMut()>| fastest(20, || (0..1000).for_each(|_| job()));
    let (kernel, inari) = (
        time(Box::new(deltacert::benchmarks::kernel_product())),
        time(Box::new(deltacert::benchmarks::inari_product())),
    );
    println!(
        "\nproduct of two Taylor series of order 20: {:.0} ns; plain inari / kernel = {:.1}",
        1e6 * kernel,
        inari / kernel
    );
    let ((layer, products), (peak, most)) =
        (deltacert::benchmarks::dense_layer(), deltacert::benchmarks::peak_products());
    let rate = products as f64 / time(Box::new(layer));
    println!(
        "dense layer: {:.1} products in a ns; {:.0}% of this machine's peak with AVX2",
        1e-6 * rate,
        100.0 * rate * time(Box::new(peak)) / most as f64
    );
    for (rule, source) in STEPS {
        let solution = deltacert::Problem::from_smt2(source)
            .and_then(|problem| problem.solve(&deltacert::Options::new()));
        let certificate = solution
            .expect("the problem is valid")
            .certificate()
            .expect("it has a verdict")
            .to_vec();
        let steps =
            deltacert_checker::check(&certificate).expect("the certificate is valid").claims()[0]
                .tally
                .steps[rule];
        let (small, exact) = (check(&certificate, false, 5), check(&certificate, true, 1));
        println!(
            "checker, {rule}: {:.1} µs; GMP rationals / machine integers = {:.0}",
            1e6 * small / steps as f64,
            exact / small
        );
    }
}

fn main() {
    problems(&Arguments::parse());
    kernels();
}
