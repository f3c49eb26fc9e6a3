//! The wall time and peak heap of one process.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, thread};

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    heap_kilobytes: u64,
}

impl fmt::Display for Cost {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.seconds {
            ..0.02 => write!(formatter, "{:.1} ms", self.seconds * 1000.0),
            seconds => write!(formatter, "{seconds:.2} s, {} MB", self.heap_kilobytes / 1024),
        }
    }
}

/// The quickest of several runs; none if the program is missing or cannot do the job.
pub fn best_of(runs: usize, command: impl Fn() -> Command, input: &Path) -> Option<Cost> {
    let costs: Option<Vec<Cost>> = (0..runs).map(|_| run(command(), input)).collect();
    costs?.into_iter().min_by(|left, right| left.seconds.total_cmp(&right.seconds))
}

fn run(mut command: Command, input: &Path) -> Option<Cost> {
    let stdin =
        File::open(input).ok().filter(|file| file.metadata().is_ok_and(|file| file.len() > 0))?;
    let is_diff = command.get_args().any(|arg| arg == "diff");
    let start = Instant::now();
    let mut child =
        command.stdin(stdin).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    let (id, has_ended) = (child.id(), AtomicBool::new(false));
    thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = 0;
            while !has_ended.load(Ordering::Relaxed) {
                peak = peak.max(heap_kilobytes(id).unwrap_or(0));
                thread::sleep(Duration::from_millis(5));
            }
            peak
        });
        let (status, seconds) = (child.wait(), start.elapsed().as_secs_f64());
        has_ended.store(true, Ordering::Relaxed);
        let cost = Cost { seconds, heap_kilobytes: watcher.join().ok()? };
        // That two messages differ is an answer, not a failure.
        status.ok()?.code().filter(|&code| code == 0 || code == 1 && is_diff).map(|_| cost)
    })
}

/// Mapped files are left out: the kernel can drop their pages at any time.
fn heap_kilobytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:"))?
        .trim()
        .strip_suffix(" kB")?
        .parse()
        .ok()
}
