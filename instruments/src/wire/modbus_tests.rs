use std::time::Duration;

use crate::testing::{Bench, Instrument, answer, show};

/// Appends the CRC of Modbus over Serial Line 1.02, 6.2.2.
fn sealed(frame: &[u8]) -> Vec<u8> {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = frame.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    [frame, &crc.to_le_bytes()].concat()
}

async fn bus(keys: &str, reply: impl FnMut(&[u8]) -> Vec<u8> + Send + 'static) -> Bench {
    let bus = Instrument::new();
    let mut bench =
        Bench::start(&bus.source("s", &format!("format = 'modbus-rtu'\npoll = '10 ms'\npause = '5 ms'\n{keys}")));
    bench.up().await;
    bus.answer(8, reply);
    bench
}

fn word(field: &str, slave: u8, address: u16) -> String {
    format!("[[source.register]]\nfield = '{field}'\nslave = {slave}\naddress = {address}\ntype = 'u16'\n")
}

#[tokio::test]
async fn a_transmitters_frames_give_its_weight_its_refusal_and_nothing_when_damaged() {
    const WEIGHT: [u8; 11] = [0x01, 0x03, 0x06, 0x08, 0x80, 0x00, 0x00, 0x04, 0xD2, 0xA3, 0x7E];
    let mut damaged = WEIGHT.to_vec();
    damaged[8] ^= 1;
    let mut replies = [WEIGHT.to_vec(), vec![0x01, 0x83, 0x02, 0xC0, 0xF1], damaged].into_iter().cycle();
    let keys = "timeout = '500 ms'
        register = [{ field = 'load', slave = 1, address = 7, type = 'u32', sign = { address = 6, bit = 7 } }]";
    let mut bench = bus(keys, move |request| {
        assert_eq!(request, [0x01, 0x03, 0x00, 0x06, 0x00, 0x03, 0xE5, 0xCA]);
        replies.next().unwrap()
    })
    .await;
    let frame = bench.frame().await;
    assert_eq!((show(&frame).as_str(), frame.bytes.as_slice()), ("load=-1234", WEIGHT.as_slice()));
    assert_eq!(bench.shown().await, "! slave 1 refused: Illegal data address");
    assert_eq!(bench.shown().await, "! not a valid reply from slave 1");
    assert_eq!(bench.shown().await, "load=-1234");
}

#[tokio::test]
async fn an_adapter_that_echoes_each_request_is_read_and_a_silent_slave_behind_it_is_told() {
    let mut bench = bus(&format!("timeout = '600 ms'\n{}{}", word("a", 1, 10), word("b", 2, 20)), |request| {
        let reply = if request[0] == 1 { sealed(&[1, 3, 2, 0, 42]) } else { Vec::new() };
        [request, &reply].concat()
    })
    .await;
    let frame = bench.frame().await;
    assert_eq!((show(&frame).as_str(), frame.bytes), ("a=42", sealed(&[1, 3, 2, 0, 42])));
    assert!(bench.shown().await.starts_with("! no reply to the read of slave 2"));
    assert_eq!(bench.shown().await, "a=42");
}

/// Fault 5. The two replies differ in nothing but their data.
#[tokio::test]
async fn a_late_reply_does_not_put_every_later_one_behind() {
    let mut first = true;
    let mut bench = bus(&format!("timeout = '600 ms'\n{}{}", word("a", 1, 10), word("b", 1, 20)), move |request| {
        if std::mem::take(&mut first) {
            std::thread::sleep(Duration::from_millis(850));
        }
        sealed(&[1, 3, 2, 0, request[3]])
    })
    .await;
    assert!(bench.shown().await.starts_with("! no reply to the read of slave 1 at address 10"));
    assert!(bench.shown().await.starts_with("! came late"));
    for expected in ["b=20", "a=10", "b=20", "a=10"] {
        assert_eq!(bench.shown().await, expected);
    }
}

/// Fault 5.
#[tokio::test]
async fn a_dead_slave_does_not_starve_the_others_and_is_taken_back() {
    let mut tries = 0;
    let mut bench =
        bus(&format!("timeout = '200 ms'\n{}{}", word("dead", 1, 0), word("alive", 2, 0)), move |request| {
            tries += u8::from(request[0] == 1);
            if request[0] == 1 && tries < 3 { Vec::new() } else { sealed(&[request[0], 3, 2, 0, tries]) }
        })
        .await;
    let mut seen = Vec::new();
    while seen.last().is_none_or(|last| last != "dead=3") {
        seen.push(bench.shown().await);
    }
    // Asked in strict turn, the living slave would have been read once between the second try and the third.
    assert!(seen.iter().filter(|line| *line == "alive=2").count() > 1, "{seen:?}");
}

#[tokio::test]
async fn modbus_tcp_reads_every_type_in_every_byte_order() {
    // From Python's struct.pack: '>f' of 123456.0 is 47 F1 20 00, '>f' of 0.1 is 3D CC CC CD, '>i' of -70000 is FF FE EE 90.
    let registers: [(&str, &str, &[u8], &str); 10] = [
        ("f32", "abcd", &[0x47, 0xF1, 0x20, 0x00], "123456"),
        ("f32", "cdab", &[0x20, 0x00, 0x47, 0xF1], "123456"),
        ("f32", "badc", &[0xF1, 0x47, 0x00, 0x20], "123456"),
        ("f32", "dcba", &[0x00, 0x20, 0xF1, 0x47], "123456"),
        ("f32", "abcd", &[0x3D, 0xCC, 0xCC, 0xCD], "0.1"),
        ("i32", "abcd", &[0xFF, 0xFE, 0xEE, 0x90], "-70000"),
        ("u32", "cdab", &[0xEE, 0x90, 0xFF, 0xFE], "4294897296"),
        ("i16", "abcd", &[0xFF, 0xFE], "-2"),
        ("u16", "badc", &[0xFE, 0xFF], "65534"),
        ("f32", "abcd", &[0x7F, 0xC0, 0x00, 0x00], "NaN"),
    ];
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut text = format!(
        "[[source]]\nid = 's'\ntcp = '{}'\nformat = 'modbus-tcp'\npoll = '10 ms'\n",
        server.local_addr().unwrap()
    );
    let (mut memory, mut expected) = (Vec::new(), Vec::new());
    for (number, order, bytes, value) in registers {
        let address = memory.len() / 2;
        text += &word(&format!("r{address}"), 9, address as u16).replace("u16", number);
        text += &format!("order = '{order}'\ntable = 'input'\n");
        memory.extend(bytes);
        expected.extend((value != "NaN").then(|| format!("r{address}={value}")));
    }
    std::thread::spawn(move || {
        answer(server.accept().unwrap().0, 12, |request| {
            assert_eq!(request[6..], [9, 4, 0, 0, 0, 18]);
            [&request[..4], &[0, 39, 9, 4, 36], &memory[..]].concat()
        });
    });
    let mut bench = Bench::start(&text);
    bench.up().await;
    for _ in 0..2 {
        assert_eq!(bench.shown().await, expected.join(" "));
    }
}
