//! Modbus read from pymodbus. `LEMPUNG_PYTHON` names an interpreter that has `tests/requirements.txt` installed.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::broker::free_port;
use crate::peers::Process;
use crate::support::{Lab, in_project};

/// A field, its register, and what `modbus_slaves.py` keeps there. No slave has the address 9, or the register 90.
const REGISTERS: [(&str, &str, Option<&str>); 10] = [
    ("short", "slave = 1, address = 0, type = 'i16'", Some("-1234")),
    ("word", "slave = 1, address = 1, type = 'u16'", Some("54321")),
    ("long", "slave = 1, address = 2, type = 'i32'", Some("-123456789")),
    ("double-word", "slave = 1, address = 4, type = 'u32'", Some("4000000000")),
    ("float", "slave = 1, address = 6, type = 'f32'", Some("-12.625")),
    ("input", "slave = 1, address = 0, type = 'i16', table = 'input'", Some("777")),
    ("weight", "slave = 2, address = 7, type = 'u32', sign = { address = 6, bit = 7 }", Some("-1234")),
    ("other-input", "slave = 2, address = 0, type = 'f32', table = 'input'", Some("0.5")),
    ("no-register", "slave = 1, address = 90, type = 'i16'", None),
    ("no-slave", "slave = 9, address = 0, type = 'i16'", None),
];

fn read_slaves(arguments: &[&str], format: &str, place_key: &str) {
    let mut python = Command::new(std::env::var_os("LEMPUNG_PYTHON").unwrap_or("python3".into()));
    python.arg(in_project("tests/integration/servers/modbus_slaves.py")).args(arguments).stdout(Stdio::piped());
    let mut slaves = Process::start(&mut python);
    let place = BufReader::new(slaves.0.stdout.take().unwrap()).lines().next();
    let place = place.expect("pymodbus did not start; install tests/requirements.txt and set LEMPUNG_PYTHON").unwrap();

    let registers = REGISTERS.map(|(field, keys, _)| format!("{{ field = '{field}', {keys} }}")).join(", ");
    let channels = REGISTERS
        .map(|(field, ..)| format!("channel.{field} = {{ source = 'bus', field = '{field}', unit = 'count' }}\n"));
    let lab = Lab::new(&format!(
        "[[source]]\nid = 'bus'\n{place_key} = '{place}'\nformat = '{format}'\npoll = '0.1 s'\nregister = [{registers}]\n\
         [[rig]]\nid = 'bench'\nkind = 'triaxial'\n{}",
        channels.concat()
    ));
    let daemon = lab.start();
    let expected: BTreeSet<_> = REGISTERS.iter().filter_map(|(field, _, raw)| Some((*field, (*raw)?))).collect();
    daemon.api.wait_until_stored(5 * expected.len() as u64).unwrap();
    let rows = lab.export("bench");
    assert_eq!(rows.iter().map(|row| (&*row["channel"], &*row["raw"])).collect::<BTreeSet<_>>(), expected);
}

#[test]
#[ignore = "needs pymodbus"]
fn rtu_slaves_on_one_bus_are_read() {
    read_slaves(&["rtu"], "modbus-rtu", "serial");
}

#[test]
#[ignore = "needs pymodbus"]
fn tcp_slaves_behind_one_address_are_read() {
    read_slaves(&["tcp", &free_port().unwrap().to_string()], "modbus-tcp", "tcp");
}
