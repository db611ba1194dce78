//! Reading registers from Modbus slaves. Nothing is ever written to one.

use std::io;
use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::Instant;
use tokio_modbus::client::{Context, Reader, rtu, tcp};
use tokio_modbus::slave::{Slave, SlaveContext};

use super::Reporter;
use super::endpoint::Wire;
use super::polling::{Answer, Poller, UNASKED};
use crate::config::{ByteOrder, NumberType, RegisterConfig, RegisterTable};
use crate::message::{Content, Frame, Message};

/// More than any Modbus frame, which has at most 260 bytes.
const MAX_EXCHANGE_BYTES: usize = 1024;

/// Neighbouring registers of one slave, read in one request.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    pub slave: u8,
    pub table: RegisterTable,
    pub first: u16,
    pub last: u16,
    pub registers: Vec<RegisterConfig>,
}

impl Block {
    fn count(&self) -> u16 {
        self.last - self.first + 1
    }

    fn value(&self, register: &RegisterConfig, words: &[u16]) -> Option<f64> {
        let word = |address: u16| words.get(usize::from(address.checked_sub(self.first)?)).copied();
        let swapped = matches!(register.order, ByteOrder::Badc | ByteOrder::Dcba);
        let ordered = |address| word(address).map(|word| if swapped { word.swap_bytes() } else { word });
        let first = ordered(register.address)?;
        let long = || {
            let (first, second) = (u32::from(first), u32::from(ordered(register.address.checked_add(1)?)?));
            let low_first = matches!(register.order, ByteOrder::Cdab | ByteOrder::Dcba);
            Some(if low_first { second << 16 | first } else { first << 16 | second })
        };
        let value = match register.number {
            NumberType::U16 => f64::from(first),
            NumberType::I16 => f64::from(first.cast_signed()),
            NumberType::U32 => f64::from(long()?),
            NumberType::I32 => f64::from(long()?.cast_signed()),
            // By way of its shortest decimal form, so that 0.1 is not stored as 0.10000000149.
            NumberType::F32 => f32::from_bits(long()?).to_string().parse().ok()?,
        };
        match register.sign {
            Some(sign) if word(sign.address)? >> sign.bit & 1 == 1 => Some(0.0 - value),
            _ => Some(value),
        }
    }
}

/// The library speaks through a pipe, and we carry its bytes to and from the wire. That lets us drain the wire
/// between requests, keep each reply's bytes, and tell a failed wire from a garbled reply.
pub(super) struct Master<'a> {
    rtu: bool,
    blocks: &'a [Block],
    no_value: &'a [f64],
    client: Option<(Context, DuplexStream)>,
}

type Reply = tokio_modbus::Result<Vec<u16>>;

/// Many two-wire RS-485 adapters hear what they send, so the request comes back before its reply.
#[derive(Default)]
struct Echo {
    /// Until it has come back, or something else has.
    request: Vec<u8>,
    passed: usize,
}

impl Echo {
    /// Takes the request off the front of all that was received, and returns what is new of the reply.
    fn strip<'a>(&mut self, received: &'a mut Vec<u8>) -> &'a [u8] {
        if received.starts_with(&self.request) {
            received.drain(..self.request.len());
        } else if self.request.starts_with(received) {
            return &[];
        }
        self.request.clear();
        received.get(std::mem::replace(&mut self.passed, received.len())..).unwrap_or_default()
    }
}

impl<'a> Master<'a> {
    pub fn new(rtu: bool, blocks: &'a [Block], no_value: &'a [f64]) -> Self {
        Self { rtu, blocks, no_value, client: None }
    }

    async fn exchange(
        &mut self,
        block: &Block,
        deadline: Instant,
        wire: &mut Wire,
        received: &mut Vec<u8>,
    ) -> io::Result<Option<Reply>> {
        let (context, pipe) = self.client.get_or_insert_with(|| {
            let (theirs, ours) = tokio::io::duplex(MAX_EXCHANGE_BYTES);
            (if self.rtu { rtu::attach(theirs) } else { tcp::attach(theirs) }, ours)
        });
        context.set_slave(Slave(block.slave));
        let mut call = match block.table {
            RegisterTable::Holding => context.read_holding_registers(block.first, block.count()),
            RegisterTable::Input => context.read_input_registers(block.first, block.count()),
        };
        let mut request = [0; MAX_EXCHANGE_BYTES];
        let mut echo = Echo::default();
        loop {
            tokio::select! {
                biased;
                reply = &mut call => return Ok(Some(reply)),
                count = pipe.read(&mut request) => {
                    let request = request.get(..count?).unwrap_or_default();
                    wire.write(request).await?;
                    if self.rtu {
                        echo.request.extend_from_slice(request);
                    }
                }
                bytes = wire.read(deadline) => match bytes? {
                    Some(bytes) if received.len() + bytes.len() <= MAX_EXCHANGE_BYTES => {
                        received.extend_from_slice(bytes);
                        pipe.write_all(echo.strip(received)).await?;
                    }
                    _ => return Ok(None),
                },
            }
        }
    }

    fn content(&self, block: &Block, words: &[u16]) -> Content {
        let value = |register: &RegisterConfig| Some((register.field.clone(), block.value(register, words)?));
        let is_reading = |(_, value): &(String, f64)| value.is_finite() && !self.no_value.contains(value);
        let values: Vec<_> = block.registers.iter().filter_map(value).filter(is_reading).collect();
        if values.is_empty() {
            return Content::Rejected { reason: format!("slave {} has no value", block.slave) };
        }
        Content::Message(Message { values, ..Message::default() })
    }
}

impl Poller for Master<'_> {
    fn requests(&self) -> Vec<String> {
        self.blocks
            .iter()
            .map(|block| format!("the read of slave {} at address {}", block.slave, block.first))
            .collect()
    }

    async fn ask(
        &mut self,
        index: usize,
        deadline: Instant,
        wire: &mut Wire,
        reporter: &mut Reporter,
    ) -> io::Result<Answer> {
        let Some(block) = self.blocks.get(index) else { return Ok(Answer::Missing) };
        let mut bytes = Vec::new();
        let slave = block.slave;
        let content = match self.exchange(block, deadline, wire, &mut bytes).await? {
            Some(Ok(Ok(words))) if words.len() == usize::from(block.count()) => self.content(block, &words),
            Some(Ok(Err(exception))) => Content::Rejected { reason: format!("slave {slave} refused: {exception}") },
            None if bytes.is_empty() => return Ok(Answer::Missing),
            _ => {
                // The library's reader may be left in the middle of a frame.
                self.client = None;
                reporter.reject(&bytes, format!("not a valid reply from slave {slave}"));
                return Ok(Answer::Garbled);
            }
        };
        let frame = Frame { source: Arc::clone(&reporter.source), bytes, content };
        reporter.deliver(std::time::Instant::now(), vec![frame]);
        Ok(Answer::Given)
    }

    async fn drain(&mut self, deadline: Instant, wire: &mut Wire, reporter: &mut Reporter) -> io::Result<()> {
        let mut stray = Vec::new();
        while let Some(bytes) = wire.read(deadline).await? {
            stray.extend(bytes.iter().take(MAX_EXCHANGE_BYTES - stray.len()));
            if Instant::now() >= deadline {
                break;
            }
        }
        if !stray.is_empty() {
            reporter.reject(&stray, UNASKED);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reply_is_the_same_with_an_echo_or_without_wherever_the_reads_fall() {
        let (request, reply) = ([1, 3, 2, 6, 0, 1, 0xAA, 0xBB], [1, 3, 2, 6, 7, 0xCC, 0xDD]);
        for sent in [[&request[..], &reply].concat(), reply.to_vec()] {
            for size in 1..=sent.len() {
                let (mut echo, mut received, mut passed) =
                    (Echo { request: request.into(), passed: 0 }, vec![], vec![]);
                for read in sent.chunks(size) {
                    received.extend(read);
                    passed.extend_from_slice(echo.strip(&mut received));
                }
                assert_eq!([passed, received], [reply; 2]);
            }
        }
    }
}
