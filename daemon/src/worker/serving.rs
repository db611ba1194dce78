//! The worker's own side.

use std::io::{self, Read};
use std::sync::mpsc;

use lempung_sheet::intake::File;

use super::frames::{self, Heading, Opening};
use super::lanes::Task;
use super::pasting::ReadPaste;
use super::reading::{MapCells, NameFiles, ReadOne, ReadSet};
use super::rehearsal::Rehearse;
use super::typesetting::Typeset;
use crate::SOFTWARE;

/// Typst recurses deeply, and a main thread on Windows has only one mebibyte.
const STACK_BYTES: usize = 16 << 20;

struct Request {
    task: String,
    json: Vec<u8>,
    files: Vec<File>,
}

/// Does the tasks that come on standard input, until that is closed. The program must then exit.
///
/// `cap_memory` is called once with a number of bytes, beyond which the global allocator is to refuse.
pub fn serve(cap_memory: impl FnOnce(usize)) -> io::Result<()> {
    let mut input = io::stdin().lock();
    let Opening { most_bytes } = serde_json::from_slice(&frames::read(&mut input, 1 << 10)?)?;
    cap_memory(most_bytes);
    // If the whole computer runs out of memory, Linux is to kill this and not the daemon.
    #[cfg(target_os = "linux")]
    std::fs::write("/proc/self/oom_score_adj", "1000").ok();
    frames::write(&mut io::stdout(), SOFTWARE.as_bytes())?;

    let (requests, queue) = mpsc::channel();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let work = || queue.iter().try_for_each(|request| frames::write(&mut io::stdout(), &answer(request)?));
        // A panic has said why already.
        if let Ok(Err(error)) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)) {
            eprintln!("{error}");
        }
        std::process::exit(1)
    })?;
    // This thread only reads, so that a worker ends with its daemon even in the midst of an endless task.
    while read_request(&mut input).is_ok_and(|request| requests.send(request).is_ok()) {}
    Ok(())
}

fn read_request(input: &mut impl Read) -> io::Result<Request> {
    let mut frame = || frames::read(input, usize::MAX);
    let (Heading { task, files }, json) = (serde_json::from_slice(&frame()?)?, frame()?);
    Ok(Request { task, json, files: files.into_iter().map(|name| Ok((name, frame()?))).collect::<io::Result<_>>()? })
}

fn answer(request: Request) -> io::Result<Vec<u8>> {
    match request.task.as_str() {
        NameFiles::NAME => answer_as::<NameFiles>(request),
        ReadSet::NAME => answer_as::<ReadSet>(request),
        ReadOne::NAME => answer_as::<ReadOne>(request),
        MapCells::NAME => answer_as::<MapCells>(request),
        ReadPaste::NAME => answer_as::<ReadPaste>(request),
        Rehearse::NAME => answer_as::<Rehearse>(request),
        Typeset::NAME => answer_as::<Typeset>(request),
        other => Err(io::Error::other(format!("there is no task \"{other}\""))),
    }
}

fn answer_as<T: Task>(Request { json, files, .. }: Request) -> io::Result<Vec<u8>> {
    let task: T = serde_json::from_slice(&json)?;
    drop(json);
    Ok(serde_json::to_vec(&task.run(files))?)
}
