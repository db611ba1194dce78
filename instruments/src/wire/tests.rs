use std::io::Write;
use std::os::unix::fs::symlink;
use std::time::Duration;

use tokio::time::sleep;

use super::*;
use crate::testing::{Bench, Instrument, answer, plan, show, soon};

/// Fault 1.
#[tokio::test]
async fn an_unplugged_port_is_closed_and_reopened_when_it_returns() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("by-id");
    let mut bench = Bench::start(&format!("[[source]]\nid = 's'\nserial = {name:?}\nformat = 'mitutoyo'"));
    assert!(bench.absent().await.contains("plug it in"));
    for reading in ["1", "2"] {
        let mut gauge = Instrument::new();
        symlink(&gauge.path, &name).unwrap();
        assert!(!bench.up().await);
        gauge.send(format!("01A+000{reading}.000\r"));
        assert_eq!(bench.shown().await, format!("1={reading}"));
        std::fs::remove_file(&name).unwrap();
        drop(gauge);
        bench.absent().await;
    }
}

/// Fault 2. A reopening would be reported, and `shown` allows no such report.
#[tokio::test]
async fn a_silent_instrument_does_not_get_its_port_reopened() {
    let balance = Instrument::new();
    let mut bench = Bench::start(&balance.source("s", "format = 'mt-sics'\npoll = '10 ms'\ntimeout = '30 ms'"));
    bench.up().await;
    let mut requests = 0;
    balance.answer(4, move |request| {
        requests += 1;
        if request == b"SI\r\n" && requests > 3 { b"S S     100.00 g\r\n".to_vec() } else { Vec::new() }
    });
    assert_eq!(bench.shown().await, r#"! no reply to "SI\r\n" within 30ms"#);
    assert_eq!(bench.shown().await, "value=100 g");
}

/// Fault 3.
#[tokio::test]
async fn a_pseudo_terminal_is_read_without_modem_lines_parity_or_an_exclusive_flag() {
    let mut gauge = Instrument::new();
    let mut bench = Bench::start(&gauge.source("s", "format = 'sylvac'"));
    assert_eq!(bench.link().await, Link::Up { lossless: false });
    gauge.send("+012.345\r");
    assert_eq!(bench.shown().await, "value=12.345");
    bench.sources.stop().await;
    let Endpoint::Serial(line) = plan(&gauge.source("s", "format = 'sylvac'")).wires.remove(0).endpoint else {
        panic!()
    };
    assert!(!line.open().unwrap().exclusive());
}

/// Fault 4, between processes.
#[tokio::test]
async fn a_second_reader_of_a_port_waits_until_the_first_has_gone() {
    let mut gauge = Instrument::new();
    let source = gauge.source("s", "format = 'mw'");
    let mut first = Bench::start(&source);
    first.up().await;
    let mut second = Bench::start(&source);
    assert!(second.absent().await.contains("in use"));
    first.sources.stop().await;
    second.up().await;
    gauge.send("2 MW-00088.29 mm\r\n");
    assert_eq!(second.shown().await, "2=-88.29 mm");
}

#[tokio::test]
async fn the_tail_of_a_line_begun_before_opening_is_not_a_reading() {
    for (format, unit) in [("arduino", ""), ("ohaus", " g")] {
        let mut instrument = Instrument::new();
        instrument.send(format!("34.5{unit}\n1234.5{unit}\n"));
        let mut bench = Bench::start(&instrument.source("s", &format!("format = '{format}'")));
        bench.up().await;
        assert_eq!(bench.shown().await, "! only part of a frame arrived");
        assert_eq!(bench.shown().await, format!("value=1234.5{unit}"));
    }
}

#[tokio::test]
async fn the_last_frame_without_a_line_ending_is_ended_by_silence() {
    let mut indicator = Instrument::new();
    let mut bench = Bench::start(&indicator.source("s", "format = 'yaohua'\ndigit_order = 'reversed'"));
    bench.up().await;
    indicator.send("=000.3000");
    assert_eq!(bench.shown().await, "value=3");
}

#[tokio::test]
async fn a_late_reply_without_an_address_is_not_given_to_the_next_module() {
    let bus = Instrument::new();
    let mut bench = Bench::start(&bus.source("s", "format = 'adam'\nchannels = [1, 26]\ntimeout = '600 ms'"));
    bench.up().await;
    bus.answer(4, |request| {
        let value = if request == b"#1A\r" { "+2.0000" } else { "+1.0000" };
        if request == b"#01\r" {
            std::thread::sleep(Duration::from_millis(850));
        }
        format!(">{}\r", value.repeat(8)).into()
    });
    assert!(bench.shown().await.starts_with("! no reply to \"#01"));
    assert!(bench.shown().await.starts_with("! came late"));
    assert!(bench.shown().await.starts_with("26/0=2 26/1=2"));
}

#[tokio::test]
async fn a_device_server_is_read_and_reconnected() {
    let server = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut bench =
        Bench::start(&format!("[[source]]\nid = 's'\ntcp = '{}'\nformat = 'counter'", server.local_addr().unwrap()));
    for _ in 0..2 {
        let mut connection = soon(server.accept()).await.unwrap().0.into_std().unwrap();
        bench.up().await;
        connection.write_all(b"7682,    -1.893,   MM,01\r\n").unwrap();
        assert_eq!(bench.shown().await, "1=-1.893 mm");
        drop(connection);
        assert!(bench.absent().await.contains("closed"));
    }
}

/// A filter that drops every packet stands in for the power cut: nothing is acknowledged, and nothing is closed.
#[tokio::test]
async fn a_polled_device_that_loses_power_is_absent_until_it_is_back() {
    const RETURN_NO_BYTES: socket2::SockFilter = socket2::SockFilter::new(0x06, 0, 0, 0);
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    let (connections, accepted) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for (grams, connection) in (1..=2).zip(server.incoming().map(Result::unwrap)) {
            connections.send(connection.try_clone().unwrap()).unwrap();
            std::thread::spawn(move || answer(connection, 4, |_| format!("S S {grams} g\r\n").into()));
        }
    });
    let mut bench = Bench::start(&format!("[[source]]\nid = 's'\ntcp = '{address}'\nformat = 'mt-sics'\npoll = '1 s'"));
    bench.up().await;
    assert_eq!(bench.shown().await, "value=1 g");
    let dead = accepted.recv().unwrap();
    socket2::SockRef::from(&dead).attach_filter(&[RETURN_NO_BYTES]).unwrap();
    let reason = loop {
        if let Report::Link { link: Link::Absent { reason }, .. } = bench.report().await {
            break reason;
        }
    };
    assert!(reason.contains("timed out"), "{reason}");
    bench.up().await;
    assert_eq!(bench.shown().await, "value=2 g");
}

#[tokio::test]
async fn the_echo_of_a_request_is_not_taken_for_its_reply() {
    let bus = Instrument::new();
    let mut bench = Bench::start(&bus.source("s", "format = 'adam'\nchannels = [1, 2]"));
    bench.up().await;
    bus.answer(4, |request| {
        [request, format!(">{}\r", format!("+{}.0000", request[2] - b'0').repeat(8)).as_bytes()].concat()
    });
    assert!(bench.shown().await.starts_with("1/0=1 1/1=1"));
    assert!(bench.shown().await.starts_with("2/0=2 2/1=2"));
}

#[tokio::test]
async fn balances_are_asked_in_their_own_words_on_their_own_line() {
    for (format, request, reply) in
        [("a-and-d-balance", "Q\r\n", "ST,+00012.78  g\r\n"), ("ohaus", "IP\r\n", "      12.78 g  \r\n")]
    {
        let balance = Instrument::new();
        let mut bench = Bench::start(&balance.source("s", &format!("format = '{format}'\npoll = '1 s'")));
        bench.up().await;
        balance.answer(request.len(), move |asked| if asked == request.as_bytes() { reply.into() } else { Vec::new() });
        assert_eq!(bench.shown().await, "value=12.78 g");
    }
    let source = Instrument::new().source("s", "format = 'a-and-d-balance'");
    let Endpoint::Serial(line) = plan(&source).wires.remove(0).endpoint else { panic!() };
    assert_eq!(
        format!("{} {:?} {:?} {:?}", line.baud, line.data_bits, line.parity, line.stop_bits),
        "2400 Seven Even One"
    );
}

#[tokio::test]
async fn a_new_plan_reopens_only_the_ports_that_changed() {
    let (mut kept, mut changed) = (Instrument::new(), Instrument::new());
    let text = |format: &str| kept.source("kept", "format = 'json'") + &changed.source("changed", format);
    let (before, after) = (text("format = 'json'"), text("format = 'mw'"));
    let mut bench = Bench::start(&before);
    bench.up().await;
    bench.up().await;
    kept.send("{\"a\":");
    sleep(Duration::from_millis(50)).await;
    bench.sources.apply(plan(&after)).await;
    assert!(matches!(bench.report().await, Report::Link { source, link: Link::Up { .. } } if &*source == "changed"));
    kept.send("1}\n");
    assert_eq!(bench.shown().await, "a=1");
    changed.send("2 MW-00088.29 mm\r\n");
    assert_eq!(bench.shown().await, "2=-88.29 mm");
}

#[tokio::test]
async fn a_port_is_read_and_stamped_while_the_sink_is_full() {
    let mut arduino = Instrument::new();
    let mut bench = Bench::start(&arduino.source("s", "format = 'number'"));
    bench.up().await;
    // Far more than a pseudo-terminal holds, so the writer finishes only if we keep reading.
    let lines: String = (0..30_000).map(|number| format!("{number}\n")).collect();
    let writer = tokio::task::spawn_blocking(move || {
        arduino.send(lines);
        arduino
    });
    let _arduino = soon(writer).await.unwrap();
    let written = Instant::now();
    let mut next = 0;
    while next < 30_000 {
        let delivery = bench.delivery().await;
        assert!(next > 10_000 || delivery.arrived < written);
        for frame in &delivery.frames {
            assert_eq!(show(frame), format!("value={next}"));
            next += 1;
        }
    }
}

#[tokio::test]
async fn an_overflowing_buffer_is_reported_as_a_break_in_the_link() {
    let (sink, mut reports) = tokio::sync::mpsc::channel(8);
    let mut forwarders = tokio::task::JoinSet::new();
    let mut reporter = Reporter { source: "s".into(), outbox: Outbox::new(sink, 1, &mut forwarders), link: None };
    for name in ["kept", "lost", "lost too"] {
        reporter.reject(&[], name);
    }
    reporter.outbox.room().await;
    reporter.reject(&[], "resumed");
    drop(reporter);
    let mut seen = Vec::new();
    while let Some(report) = reports.recv().await {
        seen.push(match report {
            Report::Delivery(delivery) => show(&delivery.frames[0]),
            Report::Link { link, .. } => {
                if link == (Link::Up { lossless: false }) { "up" } else { "absent" }.to_owned()
            }
        });
    }
    assert_eq!(seen, ["up", "! kept", "absent", "up", "! resumed"]);
}
