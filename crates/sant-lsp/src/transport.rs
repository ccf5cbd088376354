//! The framing of messages on standard input and output. Unlike that of `lsp_server`, it goes on after a bad one.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

const LENGTH_FIELD: &[u8] = b"content-length:";
/// No line of a header is read beyond this.
const LONGEST_LINE: u64 = 1024;

pub enum Incoming {
    Message(Message),
    /// The response to what was no message.
    Refusal(Value),
}

/// The next message of at most `most` bytes, or `None` at the end of the input.
pub fn read(input: &mut impl BufRead, most: u64) -> io::Result<Option<Incoming>> {
    if !skip_to_length(input)? {
        return Ok(None);
    }
    let length = line(input)?.parse::<u64>().ok().filter(|length| *length <= most);
    while !line(input)?.is_empty() {}
    // The body, if there is one, is passed over in the search for the next header.
    let Some(length) = length else {
        let reason = format!("`Content-Length` must be a number up to {most}");
        return Ok(Some(refusal(Value::Null, ErrorCode::InvalidRequest, reason)));
    };
    let mut body = Vec::new();
    if input.take(length).read_to_end(&mut body)? as u64 != length {
        return Ok(None);
    }
    Ok(Some(parse(&without_lone_surrogates(&String::from_utf8_lossy(&body)))))
}

pub fn write(output: &mut impl Write, mut message: Value) -> io::Result<()> {
    message["jsonrpc"] = "2.0".into();
    let body = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}

/// Reads up to the value of the next `Content-Length`, if there is one.
fn skip_to_length(input: &mut impl BufRead) -> io::Result<bool> {
    let mut matched = 0;
    for byte in input.bytes() {
        let byte = byte?.to_ascii_lowercase();
        matched = if byte == LENGTH_FIELD[matched] { matched + 1 } else { usize::from(byte == LENGTH_FIELD[0]) };
        if matched == LENGTH_FIELD.len() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn line(input: &mut impl BufRead) -> io::Result<String> {
    let mut bytes = Vec::new();
    input.take(LONGEST_LINE).read_until(b'\n', &mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).trim().into())
}

fn parse(text: &str) -> Incoming {
    let value: Value = match serde_json::from_str(text) {
        Ok(value) => value,
        Err(error) => return refusal(Value::Null, ErrorCode::ParseError, error.to_string()),
    };
    let id = value.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    match serde_json::from_value(value) {
        // What has an id waits for an answer, also if the id is not one that the protocol allows.
        Ok(Message::Notification(_)) if id.is_some() => {}
        Ok(message) => return Incoming::Message(message),
        Err(_) => {}
    }
    refusal(id.unwrap_or_default(), ErrorCode::InvalidRequest, "this is no request, response or notification".into())
}

fn refusal(id: Value, code: ErrorCode, message: String) -> Incoming {
    Incoming::Refusal(json!({ "id": id, "error": { "code": code as i32, "message": message } }))
}

/// An editor's text may hold half of a character, and Rust's cannot. The replacement character has the same length in
/// UTF-16, so every position stays right, where a refused edit would leave the two texts apart for good.
fn without_lone_surrogates(json: &str) -> String {
    const ESCAPE: usize = r"\ud83d".len();
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix(r"\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(at) = rest.find('\\') {
        mended += &rest[..at];
        rest = &rest[at..];
        let length = match (unit(rest), rest.get(ESCAPE..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => 2 * ESCAPE,
            (Some(0xd800..0xe000), _) => {
                mended.push(char::REPLACEMENT_CHARACTER);
                rest = &rest[ESCAPE..];
                continue;
            }
            _ => 1 + usize::from(rest.starts_with(r"\\")),
        };
        mended += &rest[..length];
        rest = &rest[length..];
    }
    mended + rest
}

#[cfg(test)]
mod tests {
    use super::without_lone_surrogates;

    #[test]
    fn only_half_characters_are_replaced() {
        let mended = without_lone_surrogates(r"\ud83d\udd27 \ud83d\n \udd27 \\ud83d \u00e9 \");
        assert_eq!(mended, r"\ud83d\udd27 �\n � \\ud83d \u00e9 \");
    }
}
