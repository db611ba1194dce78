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
        loop {
            tokio::select! {
                biased;
                reply = &mut call => return Ok(Some(reply)),
                count = pipe.read(&mut request) => wire.write(request.get(..count?).unwrap_or_default()).await?,
                bytes = wire.read(deadline) => match bytes? {
                    Some(bytes) if received.len() + bytes.len() <= MAX_EXCHANGE_BYTES => {
                        received.extend_from_slice(bytes);
                        pipe.write_all(bytes).await?;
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
